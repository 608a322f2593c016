#pragma once

#include <cstddef>
#include <string_view>

#include "storage/files/format.hpp"
#include "storage/files/sample.hpp"

// What stands above the data of a delimited file.
namespace associon::storage {

// "# text", "#" and "####", and the same with % as in the files of graph collections.
bool is_plain_comment(std::string_view line);
// How many of the first rows are titles, or comments that only the rows below them show to be. One row is always left.
std::size_t count_titles(SampleRows rows, Format format, const Dialect& dialect);

}  // namespace associon::storage
