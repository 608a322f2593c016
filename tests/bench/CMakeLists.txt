find_package(benchmark REQUIRED)

add_executable(bench_graphs graphs.cpp)
add_executable(bench_sentences sentences.cpp)
target_link_libraries(bench_sentences PRIVATE ${ASSOCION_ALLOCATOR} associon_query)
find_package(SQLite3 REQUIRED)
add_executable(bench_access access.cpp)
target_link_libraries(bench_access PRIVATE ${ASSOCION_ALLOCATOR} associon_query fmt::fmt SQLite::SQLite3)
add_executable(bench_kernels kernels.cpp)
target_link_libraries(bench_kernels PRIVATE associon_storage benchmark::benchmark)

add_custom_target(benchmarks)
add_dependencies(benchmarks bench_graphs bench_sentences bench_access bench_kernels)
