find_package(CLI11 REQUIRED)
pkg_check_modules(EDIT REQUIRED IMPORTED_TARGET libedit)
pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET libutf8proc)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp *.hpp)
add_executable(associon ${sources})
set_target_properties(associon PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
                      ASSOCION_STATIC_ROCKSDB ${ASSOCION_STATIC_ROCKSDB})
target_include_directories(associon PRIVATE ${PROJECT_SOURCE_DIR})
associon_warnings(associon)
set_source_files_properties(arguments.cpp PROPERTIES COMPILE_OPTIONS -O1)

# The allocator comes first, so that it replaces malloc for every other library.
target_link_libraries(associon PRIVATE ${ASSOCION_ALLOCATOR} associon_query CLI11::CLI11 fmt::fmt PkgConfig::EDIT
                      PkgConfig::UTF8PROC)
