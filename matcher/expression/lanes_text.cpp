// Names in lanes. Their bytes stay out of the dictionary until the whole expression has been made.
#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <charconv>

#include "matcher/expression/lane_shapes.hpp"
#include "matcher/expression/lanes.hpp"

namespace associon::matcher {
namespace {

bool is_text_function(const Expression& e) {
  static const Function* const kText = find_function("text");
  return e.op == Op::Call && e.function == kText;
}

}  // namespace

// The language's `+` has no declared type, so the first binding stands for all. Any that differ are left undecided.
bool Lanes::builds_text(const Expression& e) const {
  if (e.op != Op::Add) return makes_text(e) || (is_text_function(e) && kinds_ == Kinds::Integers);
  return std::ranges::any_of(e.operands, [&](const Expression& part) {
    if (!is_leaf(part)) return is_text_function(part) || builds_text(part);
    const Id first = is_common(part) ? common_value(part) : *bindings_.columns[part.value];
    return storage::kind_of(first) == storage::Kind::Name;
  });
}

char* Lanes::room_for_text(std::size_t bytes) {
  if (made_used_ == made_texts_.size()) made_texts_.emplace_back();
  std::vector<char>& made = made_texts_[made_used_++];
  made.resize(bytes);
  return made.data();
}

void Lanes::write_digits(const Expression& e, std::size_t depth) {
  constexpr std::size_t kMostDigits = 20;
  number(e, depth + 1);
  const std::int64_t* values = numbers(depth + 1);
  std::string_view* out = level(depth).texts.data();
  char* end = room_for_text(count_ * kMostDigits);
  for (std::size_t i = 0; i < count_; ++i) {
    char* const start = end;
    end = std::to_chars(start, start + kMostDigits, values[i]).ptr;
    out[i] = {start, end};
  }
}

std::string_view* Lanes::text(const Expression& e, std::size_t depth) {
  level(depth).texts.resize(kLanes);
  std::string_view* out = level(depth).texts.data();
  if (!builds_text(e)) {
    const Id* names = ids(e, depth);
    if (!is_common(e)) dictionary_.prefetch({names, count_});
    for (std::size_t i = 0; i < count_; ++i) {
      const bool named = storage::kind_of(names[i]) == storage::Kind::Name;
      out[i] = i > 0 && names[i] == names[i - 1] ? out[i - 1] : named ? dictionary_.text(names[i]) : std::string_view();
      if (!named) leave(i);
    }
  } else if (primitive_of(e) == Primitive::Substring) {
    text(e.operands[0], depth);
    number(e.operands[1], depth + 1);
    number(e.operands[2], depth + 2);
    const std::int64_t* starts = numbers(depth + 1);
    const std::int64_t* lengths = numbers(depth + 2);
    for (std::size_t i = 0; i < count_; ++i)
      out[i] = out[i].substr(std::min<std::uint64_t>(starts[i], out[i].size()), lengths[i]);
  } else if (primitive_of(e) == Primitive::Digits || is_text_function(e)) {
    write_digits(e.operands[0], depth);
  } else {
    concatenate(e, depth);
  }
  return out;
}

void Lanes::concatenate(const Expression& e, std::size_t depth) {
  constexpr std::size_t kMostBytes = std::size_t{1} << 22;  // longer texts gain nothing by being made together
  absl::InlinedVector<const std::string_view*, 4> columns;
  std::size_t bytes = 0;
  for (const Expression& operand : e.operands) {
    columns.push_back(text(operand, depth + 1 + columns.size()));
    for (std::size_t i = 0; i < count_; ++i) bytes += columns.back()[i].size();
  }
  std::string_view* out = level(depth).texts.data();
  if (bytes > kMostBytes) {
    std::fill_n(out, count_, std::string_view());
    return leave_all();
  }
  char* end = room_for_text(bytes);
  for (std::size_t i = 0; i < count_; ++i) {
    char* const start = end;
    for (const std::string_view* column : columns) end = std::copy(column[i].begin(), column[i].end(), end);
    out[i] = {start, end};
  }
}

}  // namespace associon::matcher
