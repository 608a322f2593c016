find_package(CLI11 REQUIRED)
pkg_check_modules(EDIT REQUIRED IMPORTED_TARGET libedit)
pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET libutf8proc)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp *.hpp)
add_executable(associon ${sources})
set_target_properties(associon PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(associon PRIVATE ${PROJECT_SOURCE_DIR})
associon_warnings(associon)
associon_unity(associon)
set_source_files_properties(arguments.cpp PROPERTIES COMPILE_OPTIONS -O1)
if(ASSOCION_ALLOCATOR)
  set_source_files_properties(allocator.cpp PROPERTIES COMPILE_DEFINITIONS ASSOCION_MIMALLOC)
endif()

# Loading shared libraries takes longer than a small run. These archives come ahead of them on the link line, each
# before those it needs, and the shared ones that are then not needed are dropped.
if(ASSOCION_STATIC AND NOT ASSOCION_SANITIZE)
  foreach(name rocksdb snappy bz2 lz4 zstd z sqlite3 re2 ffi utf8proc edit tinfo bsd md absl_hash absl_city
               absl_low_level_hash absl_raw_hash_set absl_strings absl_strings_internal absl_int128 absl_throw_delegate
               absl_raw_logging_internal)
    find_library(ASSOCION_ARCHIVE_${name} lib${name}.a)
    mark_as_advanced(ASSOCION_ARCHIVE_${name})
    if(ASSOCION_ARCHIVE_${name})
      list(APPEND archives ${ASSOCION_ARCHIVE_${name}})
    endif()
  endforeach()
  target_link_options(associon PRIVATE LINKER:--as-needed)
endif()

# The allocator comes first, so that it replaces malloc for every other library.
target_link_libraries(associon PRIVATE ${ASSOCION_ALLOCATOR} associon_query associon_matcher associon_storage
                      ${archives} CLI11::CLI11 fmt::fmt PkgConfig::EDIT PkgConfig::UTF8PROC)

configure_file(share/associon-souffle ${PROJECT_BINARY_DIR}/associon-souffle COPYONLY)
if(PROJECT_IS_TOP_LEVEL)
  include(GNUInstallDirs)
  install(PROGRAMS share/associon-souffle TYPE BIN)
endif()
