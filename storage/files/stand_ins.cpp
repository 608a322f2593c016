#include "storage/files/stand_ins.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "storage/files/encoding.hpp"
#include "storage/value/text.hpp"

namespace associon::storage {
namespace {

bool has_parts(Id id) { return kind_of(id) == Kind::Tuple || kind_of(id) == Kind::Set; }

}  // namespace

void StandIns::define(Id value, std::string& out) {
  const auto unseen = [this](Id id) { return !is_plain(id) && !variables_.contains(id); };
  if (!unseen(value)) return;
  for (std::vector<Id> pending{value}; !pending.empty();) {
    const Id id = pending.back();
    const std::size_t waiting = pending.size();
    if (unseen(id) && has_parts(id)) std::ranges::copy_if(dictionary_.parts(id), std::back_inserter(pending), unseen);
    if (pending.size() > waiting) continue;
    if (unseen(id)) define_whole(id, out);
    pending.pop_back();
  }
}

bool StandIns::needed(Row values) const {
  return count_ != 0 && std::ranges::any_of(values, [this](Id value) { return variable_of(value) != 0; });
}

std::string StandIns::list(Row values) const {
  std::string text;
  for (const Id value : values) {
    if (!text.empty()) text += ", ";
    const std::size_t variable = variable_of(value);
    text += variable != 0 ? fmt::format("$dump{}", variable) : value_text(dictionary_, value);
  }
  return text;
}

// Whether it has a literal and no parts.
bool StandIns::is_plain(Id id) const {
  if (is_small(id) || id == kOm) return true;
  if (kind_of(id) != Kind::Number) return kind_of(id) == Kind::Name && is_utf8(dictionary_.text(id));
  const Number number = dictionary_.number_of(id);
  const double* real = std::get_if<double>(&number);
  return real != nullptr ? std::isfinite(*real) : std::holds_alternative<std::int64_t>(number);
}

std::size_t StandIns::variable_of(Id id) const {
  const auto found = variables_.find(id);
  return found == variables_.end() ? 0 : found->second;
}

// Its parts have been seen.
void StandIns::define_whole(Id id, std::string& out) {
  const std::size_t variable = has_parts(id) && !needed(dictionary_.parts(id)) ? 0 : ++count_;
  variables_[id] = variable;
  if (variable == 0) return;
  if (kind_of(id) == Kind::Number) {
    out += fmt::format(".number $dump{} {}\n", variable, value_text(dictionary_, id));
  } else if (kind_of(id) == Kind::Name) {
    out += fmt::format(".name $dump{} {}\n", variable, quoted_bytes(dictionary_.text(id)));
  } else {
    const std::string_view brackets = kind_of(id) == Kind::Tuple ? "<>" : "{}";
    out += fmt::format("let $dump{} = {}{}{}.\n", variable, brackets[0], list(dictionary_.parts(id)), brackets[1]);
  }
}

bool has_literal(const Dictionary& dictionary, Id value) {
  std::string lines;
  StandIns(dictionary).define(value, lines);
  return lines.empty();
}

std::string quoted_bytes(std::string_view bytes) {
  std::string quoted;
  append_quoted(quoted, bytes);
  std::string out;
  append_escaping_bytes(out, quoted, "\\x");
  return out;
}

}  // namespace associon::storage
