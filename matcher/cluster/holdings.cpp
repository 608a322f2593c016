#include "matcher/cluster/holdings.hpp"

#include <fmt/core.h>

namespace associon::matcher::cluster {

Holding& Holdings::make(std::uint32_t width) {
  const Id name = context.reserve_name(fmt::format("share{}", ++made_));
  return *(by_name_[name] = std::make_unique<Holding>(Holding{name, context.visible(name, width)}));
}

void Holdings::drop(const Holding& holding) {
  const Id name = holding.name;
  by_name_.erase(name);
  context.release_name(name);
}

void Holdings::deliver(const Table& rows, Holding& holding) {
  Shipment all = shipment();
  all.add_lot(rows.width(), holding.placement);
  all.send(0, rows);
  all.finish();
  Table own = all.take(0);
  own.shrink();
  holding.rows.absorb(std::move(own));
  recount(holding);
}

void Holdings::shed_indexes(Holding& holding) {
  Table old = std::move(holding.rows.take().front());
  old.shrink();
  Table rows(old.width(), old.set_column());
  rows.append(std::move(old));
  holding.rows.absorb(std::move(rows));
}

void Holdings::recount(Holding& holding) {
  holding.total =
      holding.placement.is == Placement::Is::Copied ? holding.rows.size() : courier.sum(holding.rows.size());
}

}  // namespace associon::matcher::cluster
