# What `cmake --install` installs, and how CPack makes a .deb of it.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

install(TARGETS associon)
install(TARGETS associon_library EXPORT associon INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY query/include/ TYPE INCLUDE)
install(FILES ${CMAKE_CURRENT_LIST_DIR}/associon.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${CMAKE_CURRENT_LIST_DIR}/completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
        RENAME associon)
install(DIRECTORY samples DESTINATION ${CMAKE_INSTALL_DATADIR}/associon)
install(DIRECTORY docs/ TYPE DOC)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/associon)
install(EXPORT associon FILE associon-config.cmake NAMESPACE associon:: DESTINATION ${package_folder})
write_basic_package_version_file(associon-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/associon-config-version.cmake DESTINATION ${package_folder})

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The associon maintainers")
set(CPACK_PACKAGE_DESCRIPTION "Runs rules over tuples to a fixpoint, keeps the results up to date as facts come and go,
and runs Souffle programs. Has the shell, the C++ library and its header.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
# Both have the headers under include/souffle.
set(CPACK_DEBIAN_PACKAGE_CONFLICTS souffle)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# For pictures, and for Soufflé programs that use the preprocessor.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "graphviz, cpp")
include(CPack)
