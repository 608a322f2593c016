#include "storage/files/column_watch.hpp"

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include "storage/files/data_error.hpp"
#include "storage/value/text.hpp"

namespace associon::storage {

ColumnWatch::ColumnWatch(const Reading& reading, const Selection& selection, std::size_t index, bool mixture)
    : reading_(reading),
      title_(selection.title(index)),
      index_(index),
      width_(selection.columns.size()),
      mixture_(mixture) {}

void ColumnWatch::inspect(const Parsed& batch) {
  if (mixture_) count_kinds(batch);
  if (mixture_ && batch.rows > 0) last_ = batch.ids[batch.ids.size() - width_ + index_];
  if (!warned_) compare_spellings(batch);
}

void ColumnWatch::count_kinds(const Parsed& batch) {
  const Id empty = reading_.dictionary.find_name("").value_or(kOm);
  std::uint64_t numbers = 0;
  for (std::size_t at = index_; at < batch.ids.size(); at += width_) {
    const Id id = batch.ids[at];
    if (kind_of(id) == Kind::Number) {
      ++numbers;
    } else if (id != empty && names_++ == 0) {
      first_name_ = id;
    }
  }
  numbers_ += numbers;
}

void ColumnWatch::compare_spellings(const Parsed& batch) {
  bool wanted = !spellings_.empty();
  for (std::size_t at = index_; !wanted && at < batch.spellings.size(); at += width_) wanted = batch.spellings[at] != 0;
  if (!wanted) {
    rows_before_spellings_ = rows_before_spellings_ || batch.rows > 0;
    return;
  }
  for (std::size_t at = index_; at < batch.ids.size(); at += width_) {
    if (const std::size_t ahead = at + 16 * width_; ahead < batch.ids.size()) spellings_.prefetch(batch.ids[ahead]);
    const Id id = batch.ids[at];
    if (kind_of(id) != Kind::Number) continue;
    const std::uint32_t spelling = at < batch.spellings.size() ? batch.spellings[at] : 0;
    const bool certain = spellings_.try_emplace(id, spelling).first->second != spelling;
    const bool possible = rows_before_spellings_ && spelling != 0 &&
                          std::holds_alternative<std::int64_t>(reading_.dictionary.number_of(id));
    if (!certain && !possible) continue;
    reading_.warn(fmt::format("two spellings in {} {} the one number {}", title_,
                              certain ? "became" : "may have become", value_text(reading_.dictionary, id)),
                  "to keep them apart, load the column as names with --types");
    warned_ = true;
    spellings_ = {};
    return;
  }
}

void ColumnWatch::finish() const {
  if (index_ == 0 && width_ > 1 && kind_of(last_) == Kind::Name) {
    const std::string last = absl::AsciiStrToLower(std::string(reading_.dictionary.text(last_)));
    if (last == "total" || last == "totals" || last == "grand total") {
      reading_.notice("the last row may hold totals, and was loaded as data", "if so, remove it from the file");
    }
  }
  if (names_ == 0 || names_ > numbers_) return;
  reading_.notice(fmt::format("{} has {} and {}, such as {}", title_, counted(numbers_, "number"),
                              counted(names_, "name"), excerpt(reading_.dictionary.text(first_name_))),
                  "give the column one kind with --types");
}

}  // namespace associon::storage
