cmake_minimum_required(VERSION 3.22)
project(associon VERSION 0.1.0 DESCRIPTION "An embedded, persistent, incremental Datalog-style database" LANGUAGES CXX)

option(ASSOCION_TESTS "Build the tests and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(ASSOCION_WERROR "Treat warnings in the source as errors" ${PROJECT_IS_TOP_LEVEL})

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(PkgConfig REQUIRED)
find_package(absl REQUIRED)
find_package(fmt REQUIRED)

# A layer is every source file under its folder, so that none can be left out of the build.
function(associon_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp *.hpp)
  add_library(associon_${name} STATIC ${sources})
  set_target_properties(associon_${name} PROPERTIES LINKER_LANGUAGE CXX)
  target_include_directories(associon_${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  target_compile_options(associon_${name} PRIVATE -Wall -Wextra -Wno-missing-field-initializers
                         $<$<BOOL:${ASSOCION_WERROR}>:-Werror>)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    target_compile_options(associon_${name} PRIVATE -mpopcnt)
  endif()
endfunction()

add_subdirectory(storage)
add_subdirectory(matcher)
add_subdirectory(query)
if(ASSOCION_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
