#pragma once

#include <rocksdb/env.h>

#include <memory>

namespace associon::storage::disk {

// `base`, except that each flush or compaction runs on a thread that ends with it. RocksDB's own pools last as long as
// the process. A forked child inherits them without their threads, and would wait for ever to write, and to exit.
std::unique_ptr<rocksdb::Env> with_job_threads(std::unique_ptr<rocksdb::Env> base);

}  // namespace associon::storage::disk
