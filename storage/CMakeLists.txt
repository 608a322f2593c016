find_package(RocksDB REQUIRED)
find_package(TBB CONFIG REQUIRED)
find_package(ZLIB REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(simdjson REQUIRED)
pkg_check_modules(HWY REQUIRED IMPORTED_TARGET libhwy)
pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET libutf8proc)
pkg_check_modules(SERD REQUIRED IMPORTED_TARGET serd-0)

associon_layer(storage)
associon_short_loops(associon_storage)
# Highway includes it again for each instruction set.
set_source_files_properties(set/kernels.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
if(ASSOCION_SANITIZE)
  set_source_files_properties(support/buffer.cpp PROPERTIES COMPILE_DEFINITIONS ASSOCION_SANITIZED)
endif()
if(ASSOCION_SANITIZE STREQUAL thread)
  set_source_files_properties(support/workers.cpp PROPERTIES COMPILE_OPTIONS "-fno-sanitize=thread;-DASSOCION_TSAN")
endif()
target_link_libraries(associon_storage
  PUBLIC absl::flat_hash_map absl::flat_hash_set absl::btree absl::inlined_vector absl::function_ref absl::strings
         fmt::fmt
  PRIVATE RocksDB::rocksdb-shared TBB::tbb ZLIB::ZLIB SQLite::SQLite3 simdjson::simdjson PkgConfig::HWY
          PkgConfig::UTF8PROC PkgConfig::SERD)
