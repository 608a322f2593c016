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
