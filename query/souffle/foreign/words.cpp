#include "query/souffle/foreign/words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "storage/value/text.hpp"

// A list is a record nested as deeply as the list is long, so nothing here recurses.
namespace associon::query::souffle {
namespace {

using matcher::Scalar;
using storage::Id;

template <class Word>
using FloatOf = std::conditional_t<sizeof(Word) == sizeof(float), float, double>;

[[noreturn]] void refuse_word(const std::string& message) { throw storage::Error(storage::Fault::Data, message); }

[[noreturn]] void refuse_kind(const storage::Dictionary& dictionary, Id value, const Type& type) {
  refuse_word(fmt::format("{} is not of type `{}`", storage::value_text(dictionary, value), type.name));
}

bool is_enumeration(const Type& type) {
  return type.sort == Sort::Algebraic &&
         std::ranges::all_of(type.branches, [](const Branch& branch) { return branch.fields.empty(); });
}

// Converts the fields of a value before the value. `attempt` lists those that it lacks.
template <class From, class To, class Attempt>
To convert(From whole, const Type& type, absl::flat_hash_map<std::pair<From, const Type*>, To>& known,
           const Attempt& attempt) {
  if (const auto found = known.find(std::pair(whole, &type)); found != known.end()) return found->second;
  for (std::vector<std::pair<From, const Type*>> pending{{whole, &type}}; !pending.empty();) {
    const std::pair<From, const Type*> next = pending.back();
    if (const std::optional<To> done = attempt(next.first, *next.second, pending)) {
      known.emplace(next, *done);
      pending.pop_back();
    }
  }
  return known.at(std::pair(whole, &type));
}

}  // namespace

template <class Word>
Words<Word>::Words(storage::Dictionary& dictionary) : dictionary_(dictionary), symbols_(dictionary) {
  intern({});  // foreign code may know that the empty record is 1
}

template <class Word>
Word Words<Word>::primitive_word(Scalar value, const Type& type) const {
  using Natural = std::make_unsigned_t<Word>;
  const bool whole = value.is == Scalar::Is::Integer || value.is == Scalar::Is::Unsigned;
  const bool negative = value.is == Scalar::Is::Integer && value.integer < 0;
  if (type.sort == Sort::Symbol) {
    if (value.is == Scalar::Is::Other && storage::kind_of(value.id) == storage::Kind::Name)
      return symbols_.word_of(value.id);
  } else if (type.sort == Sort::Float) {
    const auto bits = [](auto number) { return std::bit_cast<Word>(static_cast<FloatOf<Word>>(number)); };
    if (value.is == Scalar::Is::Real) return bits(value.real);
    if (whole) return value.is == Scalar::Is::Integer ? bits(value.integer) : bits(value.natural);
  } else if (type.sort == Sort::Signed ? value.is == Scalar::Is::Integer : whole && !negative) {
    const auto bits = value.is == Scalar::Is::Integer ? static_cast<std::uint64_t>(value.integer) : value.natural;
    if (type.sort == Sort::Signed ? std::in_range<Word>(value.integer) : std::in_range<Natural>(bits)) {
      return static_cast<Word>(bits);
    }
    refuse_word(fmt::format("{} does not fit the 32-bit words that it was built for (RAM_DOMAIN_SIZE)",
                            storage::value_text(dictionary_, value.to_id(dictionary_))));
  }
  refuse_kind(dictionary_, value.to_id(dictionary_), type);
}

template <class Word>
Scalar Words<Word>::primitive_value(Word word, const Type& type) const {
  switch (type.sort) {
    case Sort::Signed:
      return Scalar::of_integer(word);
    case Sort::Unsigned:
      return Scalar::of_unsigned(static_cast<std::make_unsigned_t<Word>>(word));
    case Sort::Float:
      return Scalar::of_real(std::bit_cast<FloatOf<Word>>(word));
    default:
      return Scalar::of_id(dictionary_, symbols_.id_of(word));
  }
}

template <class Word>
Word Words<Word>::word_of(Scalar value, const Type& type) {
  if (is_primitive(type.sort)) return primitive_word(value, type);
  const std::lock_guard lock(mutex_);
  return convert(value.to_id(dictionary_), type, words_, [this](auto&... step) { return try_word(step...); });
}

template <class Word>
Scalar Words<Word>::value_of(Word word, const Type& type) {
  if (is_primitive(type.sort)) return primitive_value(word, type);
  const std::lock_guard lock(mutex_);
  return Scalar::of_id(dictionary_, convert(word, type, values_, [this](auto&... step) { return try_value(step...); }));
}

template <class Word>
std::optional<Word> Words<Word>::try_word(Id value, const Type& type,
                                          std::vector<std::pair<Id, const Type*>>& pending) {
  const bool is_tuple = storage::kind_of(value) == storage::Kind::Tuple;
  storage::Row parts = is_tuple ? dictionary_.parts(value) : storage::Row(&value, 1);
  const bool named = !parts.empty() && storage::kind_of(parts[0]) == storage::Kind::Name;
  const Branch* branch = nullptr;
  if (type.sort == Sort::Algebraic) {
    branch = named ? type.find_branch(dictionary_.text(parts[0])) : nullptr;
    if (branch == nullptr) refuse_kind(dictionary_, value, type);
    parts = parts.subspan(1);
  } else if (!is_tuple) {
    if (!named || dictionary_.text(value) != kNil) refuse_kind(dictionary_, value, type);
    return 0;
  }
  const std::vector<Field>& declared = branch != nullptr ? branch->fields : type.fields;
  if (parts.size() != declared.size()) refuse_kind(dictionary_, value, type);

  Fields fields;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    const Type* inner = declared[i].type;
    if (is_primitive(inner->sort)) {
      fields.push_back(primitive_word(Scalar::of_id(dictionary_, parts[i]), *inner));
    } else if (const auto found = words_.find(std::pair(parts[i], inner)); found != words_.end()) {
      fields.push_back(found->second);
    } else {
      pending.emplace_back(parts[i], inner);
    }
  }
  if (fields.size() < parts.size()) return std::nullopt;
  if (branch == nullptr) return intern(fields);
  const auto position = static_cast<Word>(branch - type.branches.data());
  return is_enumeration(type) ? position : intern({position, fields.size() == 1 ? fields[0] : intern(fields)});
}

template <class Word>
std::optional<Id> Words<Word>::try_value(Word word, const Type& type,
                                         std::vector<std::pair<Word, const Type*>>& pending) {
  absl::InlinedVector<Id, 8> parts;
  absl::Span<const Word> fields;
  const std::vector<Field>* declared = &type.fields;
  if (type.sort == Sort::Algebraic) {
    const Word position = is_enumeration(type) ? word : fields_of(word, 2)[0];
    if (position < 0 || std::cmp_greater_equal(position, type.branches.size())) {
      refuse_word(fmt::format("`{}` has no branch at position {}", type.name, position));
    }
    declared = &type.branches[position].fields;
    parts.push_back(dictionary_.name(type.branches[position].name));
    if (declared->empty()) return parts[0];
    const Word& content = fields_of(word, 2)[1];
    fields = declared->size() == 1 ? absl::MakeConstSpan(&content, 1)
                                   : absl::MakeConstSpan(fields_of(content, declared->size()));
  } else if (word == 0) {
    return dictionary_.name(kNil);
  } else {
    fields = fields_of(word, declared->size());
  }

  const std::size_t waiting = pending.size();
  for (std::size_t i = 0; i < fields.size(); ++i) {
    const Type* inner = (*declared)[i].type;
    if (is_primitive(inner->sort)) {
      parts.push_back(primitive_value(fields[i], *inner).to_id(dictionary_));
    } else if (const auto found = values_.find(std::pair(fields[i], inner)); found != values_.end()) {
      parts.push_back(found->second);
    } else if (fields[i] < word || is_enumeration(*inner)) {  // a record is younger than its fields, so this ends
      pending.emplace_back(fields[i], inner);
    } else {
      refuse_word(fmt::format("field `{}` of record {} is not a record", (*declared)[i].name, word));
    }
  }
  return pending.size() == waiting ? std::optional(dictionary_.tuple(parts)) : std::nullopt;
}

template <class Word>
Word Words<Word>::intern(absl::Span<const Word> fields) {
  if (const auto found = by_fields_.find(fields); found != by_fields_.end()) return found->second;
  if (!std::in_range<Word>(records_.size() + 1)) refuse_word("there are too many records for 32-bit words");
  const Fields& kept = records_.emplace_back(fields.begin(), fields.end());
  return by_fields_[absl::MakeConstSpan(kept)] = static_cast<Word>(records_.size());
}

template <class Word>
auto Words<Word>::fields_of(Word record, std::size_t count) const -> const Fields& {
  if (record > 0 && std::cmp_less_equal(record, records_.size()) && records_[record - 1].size() == count) {
    return records_[record - 1];
  }
  refuse_word(record == 0 ? "nil has no fields" : fmt::format("{} is not a record of {} fields", record, count));
}

template <class Word>
Word Words<Word>::pack(const Word* fields, std::size_t count) {
  const std::lock_guard lock(mutex_);
  return intern({fields, count});
}

template <class Word>
const Word* Words<Word>::unpack(Word record, std::size_t count) const {
  const std::lock_guard lock(mutex_);
  return fields_of(record, count).data();
}

template <class Word>
void Words<Word>::enumerate(const typename SouffleRecords<Word>::Visitor& visit) const {
  std::unique_lock lock(mutex_);
  for (std::size_t i = 0, count = records_.size(); i < count; ++i) {
    const Fields& fields = records_[i];
    lock.unlock();  // the visitor may use the table
    visit(fields.data(), fields.size(), static_cast<Word>(i + 1));
    lock.lock();
  }
}

template class Words<std::int32_t>;
template class Words<std::int64_t>;

}  // namespace associon::query::souffle
