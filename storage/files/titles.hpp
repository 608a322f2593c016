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
// Whether the cells could be a row like those of `body`: no word stands above a column that has only numbers.
bool could_be_row(const std::vector<std::string>& cells, SampleRows body);
// Whether they also have a number above such a column.
bool is_like_row(const std::vector<std::string>& cells, SampleRows body);
// Whether rows that were split at spaces, for want of another delimiter, are rather a list with an item on each line.
bool is_list(SampleRows rows, std::size_t titles);

}  // namespace associon::storage
