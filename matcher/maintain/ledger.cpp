#include "matcher/maintain/ledger.hpp"

#include <fmt/core.h>

#include <array>

#include "matcher/tuning.hpp"

namespace associon::matcher {

Ledger::Ledger(const Context& context, const Relation& head, std::string_view what, std::uint32_t arity)
    : name_(fmt::format("@{}/{}.{}", context.dictionary().text(head.key().name), head.key().arity, what)),
      arity_(arity) {}

Relation* Ledger::find(const Context& context) const {
  const std::optional<Id> name = context.dictionary().find_name(name_);
  return name ? context.store.find({*name, arity_, storage::Part::Derived}) : nullptr;
}

Relation& Ledger::make(Context& context) const {
  return context.store.relation({context.dictionary().name(name_), arity_, storage::Part::Derived});
}

void Ledger::clear(const Context& context) const {
  if (Relation* relation = find(context)) relation->clear();
}

void clear_ledgers(const Context& context, const Relation& head) {
  for (const auto ledger : {Ledger::ranks, Ledger::clock, Ledger::time}) ledger(context, head).clear(context);
}

std::chrono::nanoseconds derivation_time_of(const Context& context, const Relation& head) {
  Relation* ledger = Ledger::time(context, head).find(context);
  if (ledger == nullptr || ledger->empty()) return {};
  const std::vector<Id> row = ledger->whole().rows();
  return std::chrono::seconds(row[0]) + std::chrono::nanoseconds(row[1]);
}

void note_derivation_time(Context& context, const Relation& head, std::chrono::nanoseconds time) {
  const Ledger ledger = Ledger::time(context, head);
  ledger.clear(context);
  if (time < tuning.shortest_noted_time || context.is_scratch(head)) return;
  const auto seconds = std::chrono::floor<std::chrono::seconds>(time);
  ledger.make(context).insert(std::array{static_cast<Id>(seconds.count()), static_cast<Id>((time - seconds).count())});
}

}  // namespace associon::matcher
