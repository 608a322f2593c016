find_package(Boost 1.74 REQUIRED)
pkg_check_modules(FFI REQUIRED IMPORTED_TARGET libffi)
pkg_check_modules(RE2 REQUIRED IMPORTED_TARGET re2)
pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET libutf8proc)

associon_layer(query)
target_include_directories(associon_query PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(associon_query PRIVATE associon_matcher Boost::headers PkgConfig::FFI PkgConfig::RE2
                      PkgConfig::UTF8PROC ${CMAKE_DL_LIBS})
set_source_files_properties(library/database.cpp PROPERTIES COMPILE_DEFINITIONS ASSOCION_VERSION="${PROJECT_VERSION}")

# What other projects link, as associon::associon. It exports the public header alone, so they need none of its
# dependencies to build.
add_library(associon_library SHARED $<TARGET_OBJECTS:associon_query>)
add_library(associon::associon ALIAS associon_library)
# Raised whenever a struct of the public headers grows: programs then compile as before, but have to be built again.
set(abi 1)
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(associon_library PROPERTIES OUTPUT_NAME associon EXPORT_NAME associon LINKER_LANGUAGE CXX
                      VERSION ${abi}.${PROJECT_VERSION} SOVERSION ${abi}
                      LINK_DEPENDS ${exports})
target_compile_features(associon_library PUBLIC cxx_std_20)
target_include_directories(associon_library PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(associon_library PRIVATE associon_query)
target_link_options(associon_library PRIVATE LINKER:--version-script=${exports})
