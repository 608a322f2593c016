#pragma once

#include <cstddef>
#include <functional>
#include <initializer_list>
#include <iterator>
#include <memory>
#include <string>
#include <utility>

// The tables through which stateful functors and hosts of Soufflé programs see symbols and records as words. Users
// know them as souffle::SymbolTable and souffle::RecordTable. This header is C++17.
//
// The virtual functions stand in the order of Soufflé 2.5's, so that a library built for that can be loaded as it is.
// Every function may be called from any thread. One that is given a word that stands for nothing throws.
namespace associon {

class SouffleSymbolCursor {
 public:
  using Entry = const std::pair<const std::string, const std::size_t>;

  virtual ~SouffleSymbolCursor() = default;
  virtual Entry& get() const = 0;
  virtual bool equals(const SouffleSymbolCursor& other) = 0;
  virtual SouffleSymbolCursor& incr() = 0;
  virtual std::unique_ptr<SouffleSymbolCursor> copy() const = 0;
};

// Goes through the symbols, each with its word, in the order of the words.
class SouffleSymbolIterator {
 public:
  using iterator_category = std::input_iterator_tag;
  using difference_type = std::ptrdiff_t;
  using value_type = SouffleSymbolCursor::Entry;
  using reference = value_type&;
  using pointer = value_type*;

  explicit SouffleSymbolIterator(std::unique_ptr<SouffleSymbolCursor> cursor) : cursor_(std::move(cursor)) {}
  SouffleSymbolIterator(const SouffleSymbolIterator& other) : cursor_(other.cursor_->copy()) {}
  SouffleSymbolIterator(SouffleSymbolIterator&&) noexcept = default;

  reference operator*() const { return cursor_->get(); }
  pointer operator->() const { return &**this; }
  SouffleSymbolIterator& operator++() {
    cursor_->incr();
    return *this;
  }
  SouffleSymbolIterator operator++(int) {
    SouffleSymbolIterator before = *this;
    ++*this;
    return before;
  }
  bool operator==(const SouffleSymbolIterator& other) const { return cursor_->equals(*other.cursor_); }
  bool operator!=(const SouffleSymbolIterator& other) const { return !(*this == other); }

 private:
  std::unique_ptr<SouffleSymbolCursor> cursor_;
};

// A symbol's word is its `ord`.
template <class Word>
class SouffleSymbols {
 public:
  using Iterator = SouffleSymbolIterator;
  using iterator = Iterator;

  virtual ~SouffleSymbols() = default;
  virtual iterator begin() const = 0;
  virtual iterator end() const = 0;
  virtual bool weakContains(const std::string& text) const = 0;
  virtual Word encode(const std::string& text) = 0;
  // The text lasts as long as the table.
  virtual const std::string& decode(Word word) const = 0;
  // As the two before.
  virtual Word unsafeEncode(const std::string& text) = 0;
  virtual const std::string& unsafeDecode(Word word) const = 0;
  // As encode(), and whether the symbol is new.
  virtual std::pair<Word, bool> findOrInsert(const std::string& text) = 0;
};

// Equal records have one word, and nil is 0. A value of an algebraic type none of whose branches has fields is the
// position of its branch, in the order of their names. Any other is the record of that position and of the branch's one
// field, or else of the record of its fields.
template <class Word>
class SouffleRecords {
 public:
  using Visitor = std::function<void(const Word* fields, std::size_t count, Word record)>;

  virtual ~SouffleRecords() = default;
  // Does nothing.
  virtual void setNumLanes(std::size_t lanes) = 0;
  virtual Word pack(const Word* fields, std::size_t count) = 0;
  virtual Word pack(const std::initializer_list<Word>& fields) = 0;
  // The fields last as long as the table.
  virtual const Word* unpack(Word record, std::size_t count) const = 0;
  // Only records that have been packed, or given to a functor or a host, are in the table.
  virtual void enumerate(const Visitor& visit) const = 0;
};

}  // namespace associon
