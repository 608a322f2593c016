#include "matcher/delta/router.hpp"

#include <array>

#include "matcher/tuning.hpp"

namespace associon::matcher {
namespace {

// Calls visit(true) if new rows can give the clause a solution at this read, and visit(false) if lost rows can.
template <class Visit>
void for_each_direction(const Read& read, Visit&& visit) {
  if (read.monotone || !read.slot) visit(true);
  if (!read.monotone) visit(false);
}

}  // namespace

class Inboxes::Inbox final : public storage::Observer {
 public:
  struct Tray {
    explicit Tray(std::uint32_t width) : waiting(width), delivered(width) {}
    bool wanted = false;
    Table waiting;
    Relation delivered;
  };

  Inbox(Inboxes& owner, Relation& relation)
      : Observer(relation), trays{Tray(relation.width()), Tray(relation.width())}, owner_(owner) {}

  void on_insert(const Table& rows) override { receive(trays[1], rows); }
  void on_erase(const Table& rows) override { receive(trays[0], rows); }

  std::array<Tray, 2> trays;  // removed, added

 private:
  void receive(Tray& tray, const Table& rows) {
    if (!tray.wanted) return;
    if (!owner_.paused_) tray.waiting.unite(rows);
    owner_.wake_();
  }

  Inboxes& owner_;
};

Inboxes::Inboxes(std::function<void()> wake) : wake_(std::move(wake)) {}

Inboxes::~Inboxes() = default;

Relation& Inboxes::subscribe(Relation& relation, bool added) {
  std::unique_ptr<Inbox>& inbox = inboxes_[&relation];
  if (!inbox) inbox = std::make_unique<Inbox>(*this, relation);
  inbox->trays[added ? 1 : 0].wanted = true;
  return inbox->trays[added ? 1 : 0].delivered;
}

void Inboxes::subscribe(Context& context, const Clause& clause) {
  for (const Read& read : reads_of(context, clause))
    for_each_direction(read, [&](bool added) { subscribe(*read.relation, added); });
}

std::uint64_t Inboxes::deliver() {
  std::uint64_t count = 0;
  for (const auto& [relation, inbox] : inboxes_) {
    for (Inbox::Tray& tray : inbox->trays) {
      count += tray.waiting.size();
      tray.delivered.clear();
      if (!tray.waiting.empty()) tray.delivered.insert_absent(tray.waiting, true);
    }
  }
  return count;
}

Router::Router(Context& context, Inboxes& inboxes, Clause clause, std::vector<Operand> row, Output& output)
    : context_(context), clause_(std::move(clause)), row_(std::move(row)), output_(output) {
  for (const Read& read : reads_of(context, clause_)) {
    for_each_direction(read, [&](bool added) {
      deltas_.emplace_back(context, clause_, Driver::changed(read, inboxes.subscribe(*read.relation, added)), row_,
                           output, tuning.expected_rounds, &boxes_);
    });
  }
}

void Router::run_whole() { Match(context_, clause_, row_, output_).run(); }

void Router::run_changes() {
  for (DeltaRule& delta : deltas_) delta.run();
}

}  // namespace associon::matcher
