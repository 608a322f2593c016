#include "query/session/values.hpp"

#include <absl/container/flat_hash_map.h>
#include <fmt/format.h>
#include <utf8proc.h>

#include <array>
#include <cmath>
#include <utility>

#include "query/language/parse.hpp"
#include "storage/files/write.hpp"
#include "storage/value/text.hpp"

namespace associon {
namespace {

using detail::Access;
using storage::Dictionary;
using storage::Id;

const Dictionary& dictionary_at(const void* address) { return *static_cast<const Dictionary*>(address); }
const query::Result& result_at(const void* address) { return *static_cast<const query::Result*>(address); }

bool has_parts(Id id) {
  return storage::kind_of(id) == storage::Kind::Tuple || storage::kind_of(id) == storage::Kind::Set;
}

storage::WriteOptions write_options(const query::Result& result, Format format, bool header) {
  constexpr std::array kFormats{storage::Format::Tsv, storage::Format::Csv, storage::Format::Json,
                                storage::Format::JsonLines, storage::Format::Assoc};
  storage::WriteOptions options;
  options.format = kFormats.at(static_cast<std::size_t>(format));
  options.relation = "answer";
  options.header = format == Format::Json || format == Format::Jsonl || (header && format != Format::Assoc);
  options.raw = format != Format::Csv;
  for (const std::string& name : result.columns) options.columns.push_back({name});
  return options;
}

}  // namespace

Id query::checked_name(std::string_view text, Dictionary& dictionary) {
  const auto* bytes = reinterpret_cast<const utf8proc_uint8_t*>(text.data());
  for (std::size_t at = 0; at < text.size();) {
    utf8proc_int32_t code = 0;
    const auto length = utf8proc_iterate(bytes + at, static_cast<utf8proc_ssize_t>(text.size() - at), &code);
    if (length < 0) throw storage::Error(storage::Fault::Data, fmt::format("a name is not UTF-8 at byte {}", at + 1));
    at += length;
  }
  return dictionary.name(text);
}

Id query::copy_value(Id value, const Dictionary& from, Dictionary& to) {
  absl::flat_hash_map<Id, Id> copies{{storage::kOm, storage::kOm}};
  for (std::vector<Id> pending{value}; !pending.empty();) {
    const Id id = pending.back();
    if (copies.contains(id)) {
      pending.pop_back();
    } else if (!has_parts(id)) {
      copies[id] = storage::kind_of(id) == storage::Kind::Name ? to.name(from.text(id)) : to.number(from.number_of(id));
    } else {
      std::vector<Id> parts;
      for (const Id part : from.parts(id)) {
        const auto copy = copies.find(part);
        copy == copies.end() ? pending.push_back(part) : parts.push_back(copy->second);
      }
      if (parts.size() < from.parts(id).size()) continue;
      copies[id] = storage::kind_of(id) == storage::Kind::Tuple ? to.tuple(parts) : to.set(parts);
    }
  }
  return copies[value];
}

Value Access::value(const Dictionary& dictionary, Id id) {
  Value value;
  value.dictionary_ = &dictionary;
  value.id_ = id;
  return value;
}

void Access::values(const Dictionary& dictionary, storage::Row row, std::vector<Value>& values) {
  values.clear();
  for (const Id id : row) values.push_back(value(dictionary, id));
}

Rows Access::rows(const query::Result& result) {
  Rows rows;
  rows.answer_ = &result;
  return rows;
}

const query::Result& Access::result(const Rows& rows) { return result_at(rows.answer_); }

Id Access::intern(const Argument& argument, Dictionary& dictionary) {
  if (argument.reading_ == Argument::Reading::Om)
    throw storage::Error(storage::Fault::Data, "om can only be a component of a tuple");
  if (const auto* integer = std::get_if<std::int64_t>(&argument.value_)) return dictionary.integer(*integer);
  if (const auto* natural = std::get_if<std::uint64_t>(&argument.value_)) {
    if (std::in_range<std::int64_t>(*natural)) return dictionary.integer(static_cast<std::int64_t>(*natural));
    throw storage::Error(storage::Fault::Data, fmt::format("the integer {} does not fit 64 bits", *natural));
  }
  if (const auto* real = std::get_if<double>(&argument.value_)) {
    if (std::isfinite(*real)) return dictionary.number(*real);
    throw storage::Error(storage::Fault::Data, fmt::format("the number {} is not finite", *real));
  }
  if (const auto* parts = std::get_if<std::vector<Argument>>(&argument.value_)) {
    std::vector<Id> ids;
    ids.reserve(parts->size());
    for (const Argument& part : *parts) {
      const bool gap = argument.reading_ == Argument::Reading::Tuple && part.reading_ == Argument::Reading::Om;
      ids.push_back(gap ? storage::kOm : intern(part, dictionary));
    }
    return argument.reading_ == Argument::Reading::Set ? dictionary.set(ids) : dictionary.tuple(ids);
  }
  const auto& text = std::get<std::string>(argument.value_);
  const std::optional<Id> typed =
      argument.reading_ == Argument::Reading::Typed ? query::language::parse_value(text, dictionary) : std::nullopt;
  return typed ? *typed : query::checked_name(text, dictionary);
}

Argument Argument::typed(std::string text) {
  Argument argument(std::move(text));
  argument.reading_ = Reading::Typed;
  return argument;
}

Argument Argument::tuple(std::vector<Argument> components) {
  Argument argument(0);
  argument.value_ = std::move(components);
  argument.reading_ = Reading::Tuple;
  return argument;
}

Argument Argument::om() {
  Argument argument(0);
  argument.reading_ = Reading::Om;
  return argument;
}

Argument Argument::set(std::vector<Argument> members) {
  Argument argument = tuple(std::move(members));
  argument.reading_ = Reading::Set;
  return argument;
}

Value::Kind Value::kind() const {
  if (storage::is_small(id_)) return Kind::Integer;
  switch (storage::kind_of(id_)) {
    case storage::Kind::Number:
      return std::holds_alternative<std::int64_t>(dictionary_at(dictionary_).number_of(id_)) ? Kind::Integer
                                                                                             : Kind::Real;
    case storage::Kind::Name:
      return Kind::Name;
    case storage::Kind::Tuple:
      return Kind::Tuple;
    case storage::Kind::Set:
      return Kind::Set;
    default:
      return Kind::Om;
  }
}

std::int64_t Value::integer() const {
  if (storage::is_small(id_)) return storage::small_value(id_);
  return kind() == Kind::Integer ? std::get<std::int64_t>(dictionary_at(dictionary_).number_of(id_)) : 0;
}

double Value::real() const {
  if (storage::is_small(id_)) return storage::small_value(id_);
  if (storage::kind_of(id_) != storage::Kind::Number) return 0;
  return storage::as_double(dictionary_at(dictionary_).number_of(id_));
}

std::string_view Value::name() const {
  return storage::kind_of(id_) == storage::Kind::Name ? dictionary_at(dictionary_).text(id_) : std::string_view();
}

std::size_t Value::size() const { return has_parts(id_) ? dictionary_at(dictionary_).parts(id_).size() : 0; }

Value Value::operator[](std::size_t index) const {
  Value part = *this;
  part.id_ = index < size() ? dictionary_at(dictionary_).parts(id_)[index] : storage::kOm;
  return part;
}

std::string Value::text() const {
  if (storage::is_small(id_)) return std::to_string(storage::small_value(id_));
  return id_ == storage::kOm ? "om" : storage::value_text(dictionary_at(dictionary_), id_);
}

const std::vector<std::string>& Rows::columns() const { return result_at(answer_).columns; }

std::size_t Rows::size() const { return result_at(answer_).answer.count; }

Value Rows::at(std::size_t row, std::size_t column) const {
  const query::Result& result = result_at(answer_);
  const matcher::Answer& answer = result.answer;
  const bool inside = row < answer.count && column < answer.width;
  return Access::value(result.dictionary, inside ? answer.at(row, column) : storage::kOm);
}

void Rows::write(Format format, bool header, const std::function<bool(std::string_view)>& sink) const {
  const query::Result& result = result_at(answer_);
  const matcher::Answer& answer = result.answer;
  if (answer.width == 0) {
    sink(answer.count == 0 ? "false\n" : "true\n");
    return;
  }
  struct Enough {};
  const auto pass_on = [&](std::string_view text) {
    if (!sink(text)) throw Enough{};
  };
  try {
    const auto writer =
        storage::FactWriter::to_text(pass_on, write_options(result, format, header), result.dictionary, result.guard);
    answer.for_each_batch([&](storage::Row rows) {
      writer->write({answer.width, rows.size() / answer.width, rows.data()});
      return true;
    });
    writer->finish();
  } catch (const Enough&) {
    return;
  } catch (const storage::Error&) {
    result.failure = std::current_exception();
  }
}

}  // namespace associon
