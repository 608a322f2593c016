#include <algorithm>

#include "matcher/rules/upkeep.hpp"
#include "matcher/schedule/fixpoint.hpp"

namespace associon::matcher {
namespace {

// Removing a row and deriving it again costs many times as much as deriving it in bulk. Past this share of a
// recursion's rows, recomputing is cheaper.
constexpr std::uint64_t kGiveUpShare = 40;
constexpr std::uint64_t kAlwaysTry = 256;

class Rederiver final : public Upkeep {
 public:
  Rederiver(Context& context, std::span<const Derivation> derivations, const Inputs& inputs)
      : context_(context), growth_(context, derivations), routes_(context, inputs) {
    Fixpoint::Hooks hooks{
        .admit = [this](Relation& doomed, Table& rows) { return admit(*by_doomed_.at(&doomed), rows); }};
    for (const Derivation& derivation : derivations) {
      if (hooks.stand_ins.contains(derivation.target)) continue;
      Head& head = *heads_.emplace_back(std::make_unique<Head>(*derivation.target));
      hooks.stand_ins[derivation.target] = &head.doomed;
      by_doomed_[&head.doomed] = &head;
    }
    for (const Derivation& derivation : derivations) {
      Head& head = *by_doomed_[hooks.stand_ins[derivation.target]];
      const bool recursive = std::ranges::any_of(reads_of(context, derivation.clause), [&](const Read& read) {
        return hooks.stand_ins.contains(read.relation);
      });
      recursive_ = recursive_ || recursive;
      if (!head.tally) head.tally = derivation.tally;
      if (!recursive) head.grounds.push_back({&derivation});
      if (recursive || derivation.best != Best::No) head.revivers.push_back({&derivation});
      spreading_.push_back({derivation.clause, &head.doomed, derivation.row});
    }
    decay_.emplace(context, spreading_, std::move(hooks));
    for (std::size_t i = 0; i < derivations.size(); ++i) {
      const Derivation& derivation = derivations[i];
      routes_.add(derivation.clause, derivation.row, decay_->output(*spreading_[i].target),
                  growth_.output(*derivation.target), derivation.tally);
    }
  }

  bool run() override {
    std::uint64_t rows = 0;
    for (const auto& head : heads_) rows += head->target.size();
    allowance_ = recursive_ ? kAlwaysTry + rows / kGiveUpShare : rows;
    routes_.emit_lost();
    if (!decay_->resume()) return false;
    for (const auto& head : heads_) {
      if (head->doomed.empty()) continue;
      Table gone = head->doomed.table().copy();
      head->target.erase(gone);
      if (head->tally) context_.stats(head->tally).removed += gone.size();
    }
    for (const auto& head : heads_) {
      for (Check& reviver : head->doomed.empty() ? std::span<Check>() : head->revivers) {
        check(reviver, head->doomed, growth_.output(head->target));
      }
      head->doomed.clear();
    }
    routes_.emit_gained();
    return growth_.resume();
  }

 private:
  // A derivation, run backwards from some rows of its target.
  struct Check {
    const Derivation* derivation;
    std::unique_ptr<Match> match;
  };
  struct Head {
    explicit Head(Relation& relation)
        : target(relation), doomed(relation.width()), suspects(relation.width()), supported(relation.width()) {}
    Relation& target;
    std::shared_ptr<Tally> tally;  // of its first rule, which is charged with what is removed
    Relation doomed;
    Relation suspects;
    Output supported;
    std::vector<Check> grounds;   // the derivations that do not read the stratum
    std::vector<Check> revivers;  // those that may bring a doomed row back, or the next best in its place
  };

  void check(Check& check, Relation& rows, Output& output) {
    if (!check.match) {
      Clause clause = check.derivation->clause;
      Slot& driver = clause.slots.emplace_back(Slot{&rows, check.derivation->row, false, true});
      if (output.best() != Best::No) driver.columns.back() = Operand::any();
      check.match = std::make_unique<Match>(context_, std::move(clause), check.derivation->row, output, kUpkeepRuns);
    }
    const std::uint64_t emitted = check.match->run();
    if (output.target() != nullptr && check.derivation->tally)
      context_.stats(check.derivation->tally).created += emitted;
  }

  // A row with support from outside the recursion stays, and so does not spread the loss.
  bool admit(Head& head, Table& rows) {
    if (rows.size() > allowance_ && recursive_) return false;
    head.target.keep_present(rows);
    head.suspects.replace(rows.copy());
    for (Check& ground : head.grounds) check(ground, head.suspects, head.supported);
    head.suspects.clear();
    rows.subtract(head.supported.take());
    allowance_ -= std::min(allowance_, rows.size());
    return true;
  }

  Context& context_;
  std::vector<std::unique_ptr<Head>> heads_;
  absl::flat_hash_map<const Relation*, Head*> by_doomed_;
  bool recursive_ = false;
  std::uint64_t allowance_ = 0;
  std::vector<Derivation> spreading_;
  Fixpoint growth_;
  std::optional<Fixpoint> decay_;
  Routes routes_;
};

}  // namespace

std::unique_ptr<Upkeep> make_rederiver(Context& context, std::span<const Derivation> derivations,
                                       const Inputs& inputs) {
  return std::make_unique<Rederiver>(context, derivations, inputs);
}

}  // namespace associon::matcher
