# A project that uses the library: within this build, from an installed package, or from the git URL in FETCH_FROM.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

if(FETCH_FROM)
  include(FetchContent)
  FetchContent_Declare(associon GIT_REPOSITORY ${FETCH_FROM} GIT_TAG ${FETCH_COMMIT})
  FetchContent_MakeAvailable(associon)
elseif(PROJECT_IS_TOP_LEVEL)
  find_package(associon 0.1 REQUIRED)
endif()

add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE associon::associon)

enable_testing()
add_test(NAME test_package_consumer COMMAND consumer)
set_tests_properties(test_package_consumer PROPERTIES PASS_REGULAR_EXPRESSION "^bart\n$")
