#include "query/souffle/foreign/symbols.hpp"

#include <fmt/core.h>

#include <mutex>

#include "storage/support/error.hpp"

namespace associon::query::souffle {

template <class Word>
class Symbols<Word>::Cursor final : public SouffleSymbolCursor {
 public:
  Cursor(const Symbols& symbols, std::uint32_t index) : symbols_(symbols), index_(index) {}

  Entry& get() const override {
    if (!entry_ || entry_->second != index_) entry_.emplace(symbols_.decode(index_), index_);
    return *entry_;
  }
  bool equals(const SouffleSymbolCursor& other) override { return index_ == static_cast<const Cursor&>(other).index_; }
  SouffleSymbolCursor& incr() override {
    index_ = symbols_.first_shown(index_ + 1);
    return *this;
  }
  std::unique_ptr<SouffleSymbolCursor> copy() const override { return std::make_unique<Cursor>(symbols_, index_); }

 private:
  const Symbols& symbols_;
  std::uint32_t index_;
  mutable std::optional<std::remove_const_t<Entry>> entry_;
};

template <class Word>
SouffleSymbolIterator Symbols<Word>::begin() const {
  return SouffleSymbolIterator(std::make_unique<Cursor>(*this, first_shown(0)));
}

template <class Word>
SouffleSymbolIterator Symbols<Word>::end() const {
  return SouffleSymbolIterator(std::make_unique<Cursor>(*this, count()));
}

template <class Word>
std::uint32_t Symbols<Word>::first_shown(std::uint32_t index) const {
  const std::shared_lock lock(mutex_);
  while (is_hidden(index) && !texts_.contains(index)) ++index;
  return index;
}

template <class Word>
Word Symbols<Word>::encode(const std::string& text) {
  const Word word = word_of(dictionary_.name(text));
  if (is_hidden(word)) decode(word);
  return word;
}

template <class Word>
storage::Id Symbols<Word>::id_of(Word word) const {
  if (word >= 0 && static_cast<std::uint64_t>(word) < count()) return storage::kFirstName + word;
  throw storage::Error(storage::Fault::Data, fmt::format("no symbol has the number {}", word));
}

template <class Word>
const std::string& Symbols<Word>::decode(Word word) const {
  {
    const std::shared_lock lock(mutex_);
    if (const auto found = texts_.find(word); found != texts_.end()) return found->second;
  }
  const std::string_view text = dictionary_.text(id_of(word));
  const std::unique_lock lock(mutex_);
  return texts_.try_emplace(word, text).first->second;
}

template <class Word>
std::pair<Word, bool> Symbols<Word>::findOrInsert(const std::string& text) {
  const bool fresh = [&] {
    const std::unique_lock lock(mutex_);
    const bool known = weakContains(text);
    dictionary_.name(text);
    return !known;
  }();
  return {encode(text), fresh};
}

template class Symbols<std::int32_t>;
template class Symbols<std::int64_t>;

}  // namespace associon::query::souffle
