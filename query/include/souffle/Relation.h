#pragma once

#include <cstdio>
#include <iterator>

#include "../associon/souffle_instance.hpp"
#include "SymbolTable.h"
#include "utility/MiscUtil.h"

namespace souffle {

class Relation;

// A row of one relation, which << fills and >> reads from left to right. A value of the wrong type, one too many, or a
// row given to another relation is a fault of the host: it is named on standard error, and the process aborts.
class tuple {
 public:
  tuple(const Relation* relation);
  tuple(const Relation* relation, std::initializer_list<RamDomain> words);
  tuple(const tuple& other) : relation_(other.relation_), words_(other.words_), next_(other.next_) {}
  tuple& operator=(const tuple& other) {
    if (&other == this) return *this;
    relation_ = other.relation_;
    words_ = other.words_;
    next_ = other.next_;
    data = words_.data();
    return *this;
  }

  const Relation& getRelation() const { return *relation_; }
  std::size_t size() const { return words_.size(); }
  RamDomain& operator[](std::size_t column) { return words_[column]; }
  const RamDomain& operator[](std::size_t column) const { return words_[column]; }
  auto begin() { return words_.begin(); }
  auto end() { return words_.end(); }
  void rewind() { next_ = 0; }

  tuple& operator<<(const std::string& symbol);
  // Also for the word of a record or a branch.
  tuple& operator<<(RamSigned number) { return put("ir+", number); }
  tuple& operator<<(RamUnsigned number) { return put("u", number); }
  tuple& operator<<(RamFloat number) { return put("f", number); }
  tuple& operator>>(std::string& symbol);
  tuple& operator>>(RamSigned& number) { return take("ir+", number); }
  tuple& operator>>(RamUnsigned& number) { return take("u", number); }
  tuple& operator>>(RamFloat& number) { return take("f", number); }

 private:
  RamDomain& advance(const char* kinds);
  template <class Number>
  tuple& put(const char* kinds, Number number) {
    advance(kinds) = ramBitCast(number);
    return *this;
  }
  template <class Number>
  tuple& take(const char* kinds, Number& number) {
    number = ramBitCast<Number>(advance(kinds));
    return *this;
  }

  const Relation* relation_;
  std::vector<RamDomain> words_;
  std::size_t next_ = 0;

 public:
  const RamDomain* data = words_.data();
};

// It belongs to its SouffleProgram, and shows the rows as of the last run with the insertions and purges since.
class Relation {
 public:
  using arity_type = std::size_t;
  using Instance = associon::SouffleInstance<RamDomain>;

  // Goes in order through the rows that there were at begin(), whatever is done to the relation meanwhile.
  class iterator {
   public:
    using iterator_category = std::input_iterator_tag;
    using difference_type = std::ptrdiff_t;
    using value_type = tuple;
    using reference = tuple&;
    using pointer = tuple*;

    iterator() = default;
    iterator(const Relation* relation, std::shared_ptr<const std::vector<RamDomain>> rows)
        : rows_(std::move(rows)), row_(relation), left_(rows_->size()) {}

    tuple& operator*() const {
      std::copy_n(rows_->end() - static_cast<difference_type>(left_), row_->size(), row_->begin());
      row_->rewind();
      return *row_;
    }
    tuple* operator->() const { return &**this; }
    iterator& operator++() {
      left_ -= std::max<std::size_t>(row_->size(), 1);
      return *this;
    }
    iterator operator++(int) {
      iterator before = *this;
      ++*this;
      return before;
    }
    bool operator==(const iterator& other) const { return left_ == other.left_; }
    bool operator!=(const iterator& other) const { return left_ != other.left_; }

   private:
    std::shared_ptr<const std::vector<RamDomain>> rows_;
    mutable std::optional<tuple> row_;
    std::size_t left_ = 0;  // words
  };

  Relation(Instance& instance, std::size_t position, SymbolTable& symbols)
      : instance_(instance), position_(position), about_(instance.relations().at(position)), symbols_(symbols) {}
  Relation(const Relation&) = delete;
  Relation& operator=(const Relation&) = delete;

  void insert(const tuple& row) { instance_.insert(position_, words_of(row)); }
  bool contains(const tuple& row) const { return instance_.contains(position_, words_of(row)); }
  void purge() { instance_.purge(position_); }
  std::size_t size() const { return instance_.size(position_); }
  iterator begin() const { return {this, instance_.rows(position_)}; }
  iterator end() const { return {}; }

  std::string getName() const { return about_.name; }
  arity_type getArity() const { return about_.types.size(); }
  arity_type getPrimaryArity() const { return getArity(); }
  arity_type getAuxiliaryArity() const { return 0; }
  const char* getAttrName(std::size_t column) const { return about_.attributes.at(column).c_str(); }
  // One of i, u, f, s, r for a record and + for an algebraic type; a colon; and the name of the type.
  const char* getAttrType(std::size_t column) const { return about_.types.at(column).c_str(); }
  std::string getSignature() const {
    std::string listed;
    for (const std::string& type : about_.types) listed += (listed.empty() ? "" : ",") + type;
    return '<' + listed + '>';
  }
  SymbolTable& getSymbolTable() const { return symbols_; }

 private:
  friend class tuple;

  void require(bool holds, const char* fault) const {
    if (holds) return;
    std::fprintf(stderr, "%s %s%s\n", fault, about_.name.c_str(), getSignature().c_str());
    std::abort();
  }
  const RamDomain* words_of(const tuple& row) const {
    require(&row.getRelation() == this, "a tuple of another relation is given to");
    return row.data;
  }

  Instance& instance_;
  std::size_t position_;
  const associon::SouffleRelation& about_;
  SymbolTable& symbols_;
};

inline tuple::tuple(const Relation* relation) : relation_(relation), words_(relation->getArity()) {}

inline tuple::tuple(const Relation* relation, std::initializer_list<RamDomain> words)
    : relation_(relation), words_(words), next_(words.size()) {
  relation->require(size() == relation->getArity(), "a tuple has the wrong number of values for");
}

inline RamDomain& tuple::advance(const char* kinds) {
  relation_->require(next_ < size(), "there are too many values for a tuple of");
  relation_->require(std::strchr(kinds, *relation_->getAttrType(next_)) != nullptr,
                     "a value has the wrong type for a tuple of");
  return words_[next_++];
}

inline tuple& tuple::operator<<(const std::string& symbol) { return put("s", relation_->symbols_.encode(symbol)); }

inline tuple& tuple::operator>>(std::string& symbol) {
  symbol = relation_->symbols_.decode(advance("s"));
  return *this;
}

}  // namespace souffle
