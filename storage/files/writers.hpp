#pragma once

#include <optional>

#include "storage/files/write.hpp"

namespace associon::storage {

// Takes the width of a file's first rows as that of all, and throws Error for rows that the file cannot have.
void fix_width(std::optional<std::size_t>& width, const RowBatch& rows, const WriteOptions& options);

std::unique_ptr<FactWriter> sqlite_writer(const std::filesystem::path& file, const WriteOptions& options,
                                          const Dictionary& dictionary, const Guard& guard);

}  // namespace associon::storage
