find_package(GTest CONFIG REQUIRED)
find_package(rapidcheck REQUIRED)

# The oracle's own tests, at the root of a cluster. ranks_test.py launches it.
add_executable(oracle_on_ranks oracle_main.cpp ${PROJECT_SOURCE_DIR}/shell/mpi/world.cpp $<TARGET_OBJECTS:test_oracle>)
add_dependencies(oracle_on_ranks test_oracle)
target_link_libraries(oracle_on_ranks PRIVATE associon_query associon_matcher GTest::gmock rapidcheck PkgConfig::OPEN_MPI)
