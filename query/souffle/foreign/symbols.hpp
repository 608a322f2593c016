#pragma once

#include <absl/container/node_hash_map.h>

#include <optional>
#include <shared_mutex>

#include "associon/souffle_tables.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::query::souffle {

// The names of a dictionary as Soufflé's symbol table. Word is std::int32_t or std::int64_t.
template <class Word>
class Symbols final : public SouffleSymbols<Word> {
 public:
  explicit Symbols(storage::Dictionary& dictionary) : dictionary_(dictionary) {}

  SouffleSymbolIterator begin() const override;
  SouffleSymbolIterator end() const override;
  bool weakContains(const std::string& text) const override { return dictionary_.find_name(text).has_value(); }
  Word encode(const std::string& text) override;
  const std::string& decode(Word word) const override;
  Word unsafeEncode(const std::string& text) override { return encode(text); }
  const std::string& unsafeDecode(Word word) const override { return decode(word); }
  std::pair<Word, bool> findOrInsert(const std::string& text) override;

  static Word word_of(storage::Id name) { return static_cast<Word>(name - storage::kFirstName); }
  // Throws Error if there is no such symbol.
  storage::Id id_of(Word word) const;
  std::uint32_t count() const { return dictionary_.pool_sizes()[static_cast<unsigned>(storage::Pool::Names)]; }
  // Iterators pass over the names from `first` up to now, which are those of relations, unless they are used as
  // symbols.
  void hide_from(std::uint32_t first) { hidden_ = {first, count()}; }

 private:
  class Cursor;

  bool is_hidden(std::uint32_t index) const { return index >= hidden_.first && index < hidden_.second; }
  std::uint32_t first_shown(std::uint32_t index) const;

  storage::Dictionary& dictionary_;
  std::pair<std::uint32_t, std::uint32_t> hidden_;
  // Foreign code needs strings that stay where they are and end with a zero.
  mutable absl::node_hash_map<Word, std::string> texts_;
  mutable std::shared_mutex mutex_;
};

}  // namespace associon::query::souffle
