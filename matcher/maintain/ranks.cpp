#include "matcher/maintain/ranks.hpp"

#include <algorithm>
#include <array>
#include <limits>

#include "matcher/maintain/ledger.hpp"
#include "matcher/tuning.hpp"

namespace associon::matcher {

Relation* Ranks::clock() {
  if (clock_ != nullptr && !clock_->empty()) return clock_;
  for (const Relation* head : heads_) {
    clock_ = Ledger::clock(context_, *head).find(context_);
    if (clock_ != nullptr && !clock_->empty()) return clock_;
  }
  return nullptr;
}

Relation& Ranks::of(const Relation& head) {
  Relation*& relation = relations_[&head];
  if (relation == nullptr) relation = &Ledger::ranks(context_, head).make(context_);
  return *relation;
}

bool Ranks::known() { return clock() != nullptr; }

void Ranks::forget() {
  listening_ = false;
  heard_.clear();
  for (const Relation* head : heads_) {
    Ledger::clock(context_, *head).clear(context_);
    Ledger::ranks(context_, *head).clear(context_);
  }
}

void Ranks::begin_anew(std::uint64_t allowed) {
  listening_ = std::ranges::none_of(heads_, [](const Relation* head) { return head->width() >= storage::kMaxArity; });
  anew_ = true;
  now_ = 0;
  allowed_ = allowed;
  heard_.clear();
}

void Ranks::begin_more() {
  listening_ = true;
  anew_ = false;
  now_ = clock()->whole().find(nullptr).first();
  allowed_ = std::numeric_limits<std::int64_t>::max();
  heard_.clear();
}

void Ranks::on_round() {
  now_ += kStep;
  listening_ = listening_ && now_ <= kLast;
}

void Ranks::on_rows(const Relation& target, const Table& rows) {
  for (Table::Entry entry = 0; listening_ && entry < rows.entry_count(); ++entry)
    rows.image(entry).for_each_run([&](Run run) { allowed_ += tuning.rows_ranked_for_each_block * run.size(); });
  listening_ = listening_ && rows.size() <= allowed_;
  if (!listening_) return heard_.clear();
  allowed_ -= rows.size();
  Table& ranked = heard_.try_emplace(&target, target.width() + 1).first->second;
  const Block rank = storage::block_of(now_);
  rows.for_each_row([&](Row row) { ranked.append(row.data(), {&rank, 1}); });
}

void Ranks::end() {
  if (!std::exchange(listening_, false)) return forget();
  if (!anew_ && heard_.empty()) return;
  for (const Relation* head : heads_) {
    const auto found = heard_.find(head);
    Table rows = found != heard_.end() ? std::move(found->second) : Table(head->width() + 1);
    if (anew_) {
      of(*head).replace(std::move(rows));
      Ledger::clock(context_, *head).clear(context_);
    } else if (!rows.empty()) {
      of(*head).absorb(std::move(rows));
    }
  }
  heard_.clear();
  if (anew_) clock_ = &Ledger::clock(context_, *heads_.front()).make(context_);
  clock_->clear();
  clock_->insert(std::array{now_});
}

std::optional<Rank> Ranks::find(const Relation& head, Row row) {
  Relation& ranks = of(head);
  if (ranks.partial()) {
    const Bits columns = Bits::below(head.width());
    if (!ranks.has_fetched(columns, row.data())) ranks.fetch(columns, row);
  }
  const IdSet& rank = ranks.table(head.width()).find(row.data());
  return rank.empty() ? std::nullopt : std::optional(rank.first());
}

void Ranks::set(const Relation& head, Row row, std::optional<Rank> rank) {
  const std::optional<Rank> old = find(head, row);
  absl::InlinedVector<Id, 8> ranked(row.begin(), row.end());
  ranked.push_back(old.value_or(0));
  if (old) of(head).erase(ranked);
  ranked.back() = rank.value_or(0);
  if (rank) of(head).insert(ranked);
}

void Ranks::erase(const Relation& head, const Table& rows) {
  Table ranked(head.width() + 1);
  rows.for_each_row([&](Row row) {
    const Block rank = storage::block_of(find(head, row).value_or(0));
    ranked.append(row.data(), {&rank, 1});
  });
  of(head).erase(ranked);
}

void Ranks::for_each_rival(const Relation& head, const Bits& key, Row row, absl::FunctionRef<void(Row)> visit) {
  absl::InlinedVector<Id, 8> values;
  key.for_each([&](std::uint32_t column) { values.push_back(row[column]); });
  of(head).for_each(key, values, [&](Row ranked) { visit(ranked.first(head.width())); });
}

std::uint64_t Ranks::size() {
  std::uint64_t rows = 0;
  for (const Relation* head : heads_) rows += of(*head).size();
  return rows;
}

}  // namespace associon::matcher
