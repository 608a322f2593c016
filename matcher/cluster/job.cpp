#include "matcher/cluster/job.hpp"

#include <algorithm>

#include "matcher/recursion/best_first.hpp"

namespace associon::matcher::cluster {

Job::Job(Exchange& exchange, Context& context, const Thresholds& thresholds, SharedFunctions functions)
    : context_(context),
      functions_(functions),
      courier_(exchange, context.dictionary()),
      peer_(context.store, courier_, {thresholds, context.settings.layout}, functions, context.settings.on_round) {
  announce_job(exchange, JobTerms{thresholds, context.settings.layout});
}

Job::~Job() {
  if (over_) return;
  for (Outgoing& out : courier_.to_all()) out.word(static_cast<std::uint32_t>(Order::End));
  try {
    courier_.swap();
  } catch (const PeerFailure&) {
    // All that was wanted of that peer has come.
  }
}

bool Job::command(Order order, absl::FunctionRef<void(Outgoing&)> write, const Peer::Ends& ends) {
  over_ = true;  // unless this ends well
  try {
    for (Outgoing& out : courier_.to_all()) {
      out.word(static_cast<std::uint32_t>(order));
      write(out);
    }
    courier_.swap();
    const bool done = peer_.obey(static_cast<Order>(courier_.from_all().front().word()), ends);
    over_ = false;
    return done;
  } catch (const PeerFailure& failure) {
    throw failure.error;
  } catch (...) {
    courier_.report_failure();
    throw;
  }
}

bool Job::command(Order order, const Relation& relation, const Peer::Ends& ends) {
  return command(
      order, [&](Outgoing& out) { out.word(number(relation).number); }, ends);
}

Job::Spread& Job::number(const Relation& relation) {
  const auto [found, fresh] = spread_.try_emplace(&relation);
  if (fresh) found->second.number = Peer::number(numbered_++, relation.width());
  return found->second;
}

bool Job::is_at_root(const Relation& relation) const {
  const auto found = spread_.find(&relation);
  return found == spread_.end() || found->second.at_root;
}

std::uint64_t Job::size(const Relation& relation) {
  return is_at_root(relation) ? relation.size() : peer_.total(number(relation).number);
}

void Job::spread(Relation& relation) {
  if (!spread_.contains(&relation) && !relation.empty()) command(Order::Scatter, relation, {&relation.whole()});
}

bool Job::load(Relation& relation, const DividedFile& file, const std::function<void(const storage::FileNote&)>& note) {
  const auto write = [&](Outgoing& out) {
    out.word(number(relation).number);
    file.write(out);
  };
  const bool loaded = command(Order::Load, write, {.note = note});
  number(relation).at_root = false;
  if (!loaded) forget(relation);
  return loaded;
}

bool Job::derive(std::span<const Derivation> recursion) {
  for (const Derivation& derivation : recursion) {
    for (const Read& read : reads_of(context_, derivation.clause)) spread(*read.relation);
  }
  const auto write = [&](Outgoing& out) {
    for (const Derivation& derivation : recursion)
      write_rule(out, context_, derivation, functions_, [this](Relation& relation) { return number(relation).number; });
  };
  const auto warn = [this](std::string_view message, Place place) { context_.warn_once(message, place); };
  const bool derived = command(Order::Derive, write, {.warn = warn});
  context_.complete([] {});  // gives the warnings
  for (const Derivation& derivation : recursion) {
    if (derived) {
      number(*derivation.target).at_root = false;
    } else {
      forget(*derivation.target);
    }
  }
  return derived;
}

void Job::fetch(Relation& relation, Best best) {
  if (is_at_root(relation)) return;
  std::optional<Table> all;
  command(Order::Gather, relation, {.gathered = [&](Table rows) {
            if (all && !all->empty()) {
              all->absorb(std::move(rows));
            } else {
              all = std::move(rows);
            }
          }});
  best == Best::No ? relation.absorb(std::move(*all)) : void(keep_best(context_.dictionary(), best, relation, *all));
  number(relation).at_root = true;
}

void Job::stream(Relation& relation, const std::function<void(const Table&)>& visit) {
  if (is_at_root(relation)) return visit(relation.whole());
  command(Order::Gather, relation, {.gathered = visit});
}

void Job::forget(const Relation& relation) {
  if (!spread_.contains(&relation)) return;
  command(Order::Drop, relation);
  spread_.erase(&relation);
}

}  // namespace associon::matcher::cluster
