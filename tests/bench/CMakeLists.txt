add_executable(bench_graphs graphs.cpp)
add_executable(bench_sentences sentences.cpp)
target_link_libraries(bench_sentences PRIVATE ${ASSOCION_ALLOCATOR} associon_query)

add_custom_target(benchmarks)
add_dependencies(benchmarks bench_graphs bench_sentences)
