find_package(GTest CONFIG REQUIRED)
find_package(rapidcheck REQUIRED)

# Each folder with a file named *_test.cpp is one test program, made of all its sources and named after its path.
file(GLOB_RECURSE test_files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
list(TRANSFORM test_files REPLACE "/[^/]*$" "" OUTPUT_VARIABLE test_folders)
list(REMOVE_DUPLICATES test_folders)
foreach(folder IN LISTS test_folders)
  string(REPLACE "/" "_" name "test_${folder}")
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(${name} ${sources})
  associon_unity(${name})
  # Tests spend their time in the product, and compile several times faster unoptimised.
  target_compile_options(${name} PRIVATE -O0)
  target_compile_definitions(${name} PRIVATE ASSOCION_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                             ASSOCION_PROGRAM="${PROJECT_BINARY_DIR}/associon")
  if(folder MATCHES "^(storage|matcher)")
    target_link_libraries(${name} PRIVATE associon_${CMAKE_MATCH_1})
  else()
    target_link_libraries(${name} PRIVATE associon_query associon_matcher)
  endif()
  target_link_libraries(${name} PRIVATE GTest::gmock_main rapidcheck)
  add_test(NAME ${name} COMMAND ${name})
endforeach()
target_sources(test_query_session PRIVATE storage/disk/faulty_files.cpp)
# The naive evaluator is the exception.
target_compile_options(test_oracle PRIVATE -O1)

# Each file named *_test.py tries the program from outside.
find_package(Python3 REQUIRED)
file(GLOB_RECURSE python_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.py)
foreach(file IN LISTS python_tests)
  string(REGEX REPLACE "_test.py$" "" name "test_${file}")
  string(REPLACE "/" "_" name ${name})
  add_test(NAME ${name} COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/${file})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT
    "ASSOCION_PROGRAM=${PROJECT_BINARY_DIR}/associon;ASSOCION_SANITIZE=${ASSOCION_SANITIZE};PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/shell")
endforeach()

add_subdirectory(bench)
add_subdirectory(package/consumer)

if(ASSOCION_FUZZ)
  file(GLOB fuzzers CONFIGURE_DEPENDS fuzz/*_fuzzer.cpp)
  foreach(source IN LISTS fuzzers)
    string(REGEX REPLACE ".*/(.*)_fuzzer.cpp" "fuzz_\\1" name ${source})
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE associon_query associon_matcher)
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
    string(REPLACE fuzz_ fuzz/seeds/ seeds ${name})
    add_test(NAME ${name} COMMAND ${name} -runs=0 ${CMAKE_CURRENT_SOURCE_DIR}/${seeds})
  endforeach()
endif()
