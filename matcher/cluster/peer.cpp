#include "matcher/cluster/peer.hpp"

#include "matcher/cluster/joint_fixpoint.hpp"
#include "matcher/cluster/joint_load.hpp"

namespace associon::matcher::cluster {
namespace {

constexpr std::uint32_t kWidths = storage::kMaxArity + 1;

}  // namespace

void announce_job(Exchange& exchange, const std::optional<JobTerms>& terms) {
  Parcel parcel;
  if (terms) {
    const std::uint64_t rows = terms->thresholds.most_rows_copied;
    parcel = {static_cast<std::uint32_t>(rows), static_cast<std::uint32_t>(rows >> 32),
              static_cast<std::uint32_t>(terms->layout)};
  }
  std::vector<Parcel> parcels(exchange.size(), parcel);
  exchange.swap(parcels);
}

std::optional<JobTerms> await_job(Exchange& exchange) {
  std::vector<Parcel> parcels(exchange.size());
  exchange.swap(parcels);
  const Parcel& words = parcels.front();
  if (words.empty()) return std::nullopt;
  return JobTerms{{std::uint64_t{words[1]} << 32 | words[0]}, static_cast<Layout>(words[2])};
}

void serve_job(Exchange& exchange, const JobTerms& terms, SharedFunctions functions, const storage::Guard& guard) {
  storage::Store store(nullptr, guard);
  Courier courier(exchange, store.dictionary());
  try {
    Peer peer(store, courier, terms, functions);
    for (;;) {
      courier.swap();
      const auto order = static_cast<Order>(courier.from_all().front().word());
      if (order == Order::End) return;
      peer.obey(order, {});
    }
  } catch (const PeerFailure&) {
    // The root says why.
  } catch (...) {
    courier.report_failure();
  }
}

Peer::Peer(storage::Store& store, Courier& courier, const JobTerms& terms, SharedFunctions functions,
           std::function<void(const Progress&)> on_round)
    : holdings_(store, {.layout = terms.layout, .on_round = std::move(on_round)}, courier, terms.thresholds),
      functions_(functions) {}

std::uint32_t Peer::number(std::size_t index, std::uint32_t width) {
  return static_cast<std::uint32_t>(index) * kWidths + width;
}

Holding& Peer::holding(std::uint32_t number) {
  Holding*& known = numbered_[number];
  if (known == nullptr) known = &holdings_.make(number % kWidths);
  return *known;
}

bool Peer::obey(Order order, const Ends& ends) {
  Incoming& in = holdings_.courier.from_all().front();
  if (order == Order::Derive) return derive(in, ends.warn);
  const std::uint32_t number = in.word();
  Holding& own = holding(number);
  if (order == Order::Load) return load_jointly(holdings_, DividedFile::read(in), own, ends.note);
  if (order == Order::Scatter) scatter(own, ends.scattered);
  if (order == Order::Gather) gather(own, ends.gathered);
  if (order == Order::Drop) {
    holdings_.drop(own);
    numbered_.erase(number);
  }
  return true;
}

void Peer::scatter(Holding& holding, const Table* rows) {
  const Table none(holding.rows.width());
  if (rows == nullptr) rows = &none;
  holding.placement = Survey(holdings_.courier, rows->width(), {&rows, 1})
                          .split_by(0, rows->width(), holdings_.thresholds.fewest_rows_balanced());
  holdings_.deliver(*rows, holding);
}

void Peer::gather(Holding& holding, const std::function<void(Table)>& take) {
  const Placement at_root = Placement::at_root();
  Shipment shipment = holdings_.shipment();
  shipment.add_lot(holding.rows.width(), at_root);
  if (take) shipment.on_arrival = [&] { take(shipment.take(0)); };
  shipment.send(0, holding.rows.table());
  shipment.finish();
}

bool Peer::derive(Incoming& in, const std::function<void(std::string_view, Place)>& warn) {
  std::vector<Statement> rules;
  while (!in.ended()) rules.push_back(read_rule(in, functions_, [this](std::uint32_t n) { return holding(n).name; }));
  std::vector<std::pair<std::string, Place>> warnings;
  holdings_.context.settings.on_warning = [&](const std::string& text, Place at) { warnings.emplace_back(text, at); };
  const bool derived = derive_jointly(holdings_, std::move(rules));
  holdings_.context.settings.on_warning = nullptr;
  Courier& courier = holdings_.courier;
  for (const auto& [message, place] : warnings) {
    courier.to(0).text(message);
    courier.to(0).place(place);
  }
  courier.swap();
  for (Incoming& from : courier.from_all()) {
    while (!from.ended()) {
      const std::string_view message = from.text();
      warn(message, from.place());
    }
  }
  return derived;
}

}  // namespace associon::matcher::cluster
