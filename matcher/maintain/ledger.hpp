#pragma once

#include <chrono>
#include <span>
#include <string>

#include "matcher/context.hpp"

namespace associon::matcher {

// A hidden relation in which upkeep keeps something about a derived one, to be committed and rolled back with it.
class Ledger {
 public:
  // The rows of the head, each with its rank.
  static Ledger ranks(const Context& context, const Relation& head) {
    return {context, head, "ranks", head.width() + 1};
  }
  // The highest rank given out in the head's stratum. It is there only while the ranks are right.
  static Ledger clock(const Context& context, const Relation& head) { return {context, head, "clock", 1}; }
  // The seconds and nanoseconds that the head's stratum took to derive.
  static Ledger time(const Context& context, const Relation& head) { return {context, head, "clock", 2}; }

  Relation* find(const Context& context) const;
  Relation& make(Context& context) const;
  void clear(const Context& context) const;

 private:
  Ledger(const Context& context, const Relation& head, std::string_view what, std::uint32_t arity);

  std::string name_;
  std::uint32_t arity_;
};

// For a relation that rules no longer derive.
void clear_ledgers(const Context& context, const Relation& head);

// Zero if it is not known. Only a time that is long enough to matter is noted.
std::chrono::nanoseconds derivation_time_of(const Context& context, const Relation& head);
void note_derivation_time(Context& context, const Relation& head, std::chrono::nanoseconds time);

}  // namespace associon::matcher
