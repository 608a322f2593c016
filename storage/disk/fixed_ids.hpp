#pragma once

namespace associon::storage {

// Once a database has this note, ids have become data, so a compaction keeps every value under the id that it has.
inline constexpr const char* kFixedIdsNote = "fixed-ids";

}  // namespace associon::storage
