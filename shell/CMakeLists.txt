find_package(CLI11 REQUIRED)
pkg_check_modules(EDIT REQUIRED IMPORTED_TARGET libedit)
pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET libutf8proc)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp *.hpp)
list(FILTER sources EXCLUDE REGEX "/shell/(main\\.cpp|mpi/[^/]*)$")
add_library(associon_shell OBJECT ${sources})
target_link_libraries(associon_shell PRIVATE ${ASSOCION_ALLOCATOR} associon_query associon_matcher CLI11::CLI11 fmt::fmt
                      PkgConfig::EDIT PkgConfig::UTF8PROC)
associon_warnings(associon_shell)
associon_unity(associon_shell)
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
  set(link_options LINKER:--as-needed)
endif()

function(associon_program name)
  add_executable(${name} ${ARGN} $<TARGET_OBJECTS:associon_shell>)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  associon_warnings(${name})
  target_link_options(${name} PRIVATE ${link_options})
  # The allocator comes first, so that it replaces malloc for every other library.
  target_link_libraries(${name} PRIVATE ${ASSOCION_ALLOCATOR} associon_query associon_matcher associon_storage
                        ${archives} fmt::fmt PkgConfig::EDIT PkgConfig::UTF8PROC)
endfunction()

associon_program(associon main.cpp)

if(ASSOCION_MPI AND NOT SKBUILD)
  pkg_check_modules(OPEN_MPI IMPORTED_TARGET GLOBAL ompi-c)
endif()
if(ASSOCION_MPI AND OPEN_MPI_FOUND)
  target_compile_definitions(PkgConfig::OPEN_MPI INTERFACE OMPI_SKIP_MPICXX)
  associon_program(associon-mpi mpi/main.cpp mpi/world.cpp)
  target_link_libraries(associon-mpi PRIVATE PkgConfig::OPEN_MPI)
  # Only on request, so that the package does not depend on MPI.
  install(TARGETS associon-mpi COMPONENT mpi EXCLUDE_FROM_ALL)
endif()

configure_file(share/associon-souffle ${PROJECT_BINARY_DIR}/associon-souffle COPYONLY)
if(PROJECT_IS_TOP_LEVEL)
  include(GNUInstallDirs)
  install(PROGRAMS share/associon-souffle TYPE BIN)
endif()
