#include "storage/disk/bytes.hpp"

#include "storage/support/error.hpp"

namespace associon::storage::disk {

void damaged(std::string_view cause) {
  throw Error(Fault::Database, "the database is damaged: " + std::string(cause), {}, "restore it from a backup");
}

}  // namespace associon::storage::disk
