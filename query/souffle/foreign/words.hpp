#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>
#include <absl/types/span.h>

#include <deque>
#include <mutex>
#include <optional>

#include "matcher/form/function.hpp"
#include "query/souffle/check/types.hpp"
#include "query/souffle/foreign/symbols.hpp"

namespace associon::query::souffle {

// Values as foreign code sees them: words, with a table of symbols and one of records. A packed record has no type, so
// it is not a value of the dictionary; it becomes one where it crosses over with a declared type. Both directions are
// remembered, so a list is converted once however it grows. Thread-safe.
template <class Word>
class Words final : public SouffleRecords<Word> {
 public:
  explicit Words(storage::Dictionary& dictionary);

  Symbols<Word>& symbols() { return symbols_; }
  // Both throw Error for what is not of the type, or does not fit a word.
  Word word_of(matcher::Scalar value, const Type& type);
  matcher::Scalar value_of(Word word, const Type& type);

  void setNumLanes(std::size_t /*lanes*/) override {}
  Word pack(const Word* fields, std::size_t count) override;
  Word pack(const std::initializer_list<Word>& fields) override { return pack(fields.begin(), fields.size()); }
  const Word* unpack(Word record, std::size_t count) const override;
  void enumerate(const typename SouffleRecords<Word>::Visitor& visit) const override;

 private:
  using Fields = absl::InlinedVector<Word, 4>;

  Word primitive_word(matcher::Scalar value, const Type& type) const;
  matcher::Scalar primitive_value(Word word, const Type& type) const;

  // The rest need the lock. The first two give nothing if they have added to `pending` fields that must come first.
  std::optional<Word> try_word(storage::Id value, const Type& type,
                               std::vector<std::pair<storage::Id, const Type*>>& pending);
  std::optional<storage::Id> try_value(Word word, const Type& type, std::vector<std::pair<Word, const Type*>>& pending);
  Word intern(absl::Span<const Word> fields);
  const Fields& fields_of(Word record, std::size_t count) const;

  storage::Dictionary& dictionary_;
  Symbols<Word> symbols_;
  mutable std::mutex mutex_;
  std::deque<Fields> records_;  // that of word 1 first
  absl::flat_hash_map<absl::Span<const Word>, Word> by_fields_;
  absl::flat_hash_map<std::pair<storage::Id, const Type*>, Word> words_;
  absl::flat_hash_map<std::pair<Word, const Type*>, storage::Id> values_;
};

}  // namespace associon::query::souffle
