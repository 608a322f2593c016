#include "matcher/maintain/ranks.hpp"

#include <algorithm>
#include <array>
#include <limits>

#include "matcher/maintain/ledger.hpp"
#include "matcher/tuning.hpp"

namespace associon::matcher {
namespace {

using Ids = absl::InlinedVector<Id, 8>;

// The rank stands before the last column, so that the rows that one round gave to a key stay one packed set: a *layer*.
// A relation of one column would have a single key, and so has the rank last.
std::uint32_t rank_column(const Relation& head) { return std::max(head.width() - 1, 1U); }

std::uint32_t ranked_column(const Relation& head, std::uint32_t column) {
  return column < rank_column(head) ? column : column + 1;
}

Ids with_rank(const Relation& head, Row row, Rank rank) {
  Ids ranked(row.begin(), row.end());
  ranked.insert(ranked.begin() + rank_column(head), rank);
  return ranked;
}

// In blocks, of which an entry takes about three.
std::uint64_t room_of(const Table& rows) {
  std::uint64_t room = 3 * std::uint64_t{rows.live_entries()};
  for (Table::Entry entry = 0; entry < rows.entry_count(); ++entry)
    rows.image(entry).for_each_run([&](Run run) { room += run.size(); });
  return room;
}

}  // namespace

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
  allowed_ = next_review_ = allowed;
  room_ = 0;
  heard_.clear();
}

void Ranks::begin_more() {
  listening_ = true;
  anew_ = false;
  now_ = clock()->whole().find(nullptr).first();
  next_review_ = std::numeric_limits<std::uint64_t>::max();
  heard_.clear();
}

void Ranks::on_round() {
  now_ += kStep;
  listening_ = listening_ && now_ <= kLast;
}

bool Ranks::is_worth_its_room() {
  if (room_ <= next_review_) return true;
  next_review_ = room_ + room_ / 2;
  std::uint64_t rows = 0;
  for (const Relation* head : heads_) rows += room_of(head->table());
  return room_ <= allowed_ + tuning.room_of_ranks_over_rows * rows;
}

void Ranks::on_rows(const Relation& target, const Table& rows) {
  room_ += room_of(rows);
  listening_ = listening_ && is_worth_its_room();
  if (!listening_) return heard_.clear();
  const std::uint32_t set_column = ranked_column(target, rows.set_column());
  std::vector<Table>& tables = heard_[&target];
  const auto same = std::ranges::find(tables, set_column, &Table::set_column);
  Table& layers = same != tables.end() ? *same : tables.emplace_back(target.width() + 1, set_column);
  const std::uint32_t at = rank_column(target) - (set_column < rank_column(target) ? 1 : 0);
  Ids key(target.width(), now_);
  std::vector<Block> blocks;
  for (Table::Entry entry = 0; entry < rows.entry_count(); ++entry) {
    const IdSet& image = rows.image(entry);
    if (image.empty()) continue;
    for (std::uint32_t i = 0; i < rows.key_width(); ++i) key[i < at ? i : i + 1] = rows.key(entry)[i];
    blocks.clear();
    image.for_each_run([&](Run run) { blocks.insert(blocks.end(), run.begin(), run.end()); });
    layers.append(key.data(), blocks);
  }
}

void Ranks::end() {
  if (!std::exchange(listening_, false)) return forget();
  if (!anew_ && heard_.empty()) return;
  for (const Relation* head : heads_) {
    Table rows(head->width() + 1);
    for (Table& layers : heard_[head])
      rows.empty() ? void(rows = std::move(layers)) : void(rows.absorb(std::move(layers)));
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
  const std::uint32_t at = rank_column(head);
  const Bits key = Bits::below(at);
  if (ranks.partial() && !ranks.has_fetched(key, row.data())) ranks.fetch(key, row.first(at));
  if (head.width() > 1 && ranks.find_table(at) == nullptr) {
    const Table& layers = ranks.table(head.width());
    const IdSet& own = layers.grouping(key).find(row.data());
    if (own.size() <= tuning.most_layers_searched) {
      std::optional<Rank> rank;
      own.for_each([&](Table::Entry layer) {
        if (!rank && layers.image(layer).contains(row.back())) rank = layers.key(layer)[at];
      });
      return rank;
    }
  }
  const IdSet& rank = ranks.table(at).find(row.data());
  return rank.empty() ? std::nullopt : std::optional(rank.first());
}

void Ranks::set(const Relation& head, Row row, std::optional<Rank> rank) {
  if (const std::optional<Rank> old = find(head, row)) of(head).erase(with_rank(head, row, *old));
  if (rank) of(head).insert(with_rank(head, row, *rank));
}

void Ranks::erase(const Relation& head, const Table& rows) {
  std::vector<Id> all;
  rows.for_each_row([&](Row row) {
    const Ids ranked = with_rank(head, row, find(head, row).value_or(0));
    all.insert(all.end(), ranked.begin(), ranked.end());
  });
  Table ranked(head.width() + 1);
  ranked.insert_rows(all);
  of(head).erase(ranked);
}

void Ranks::for_each_rival(const Relation& head, const Bits& key, Row row, absl::FunctionRef<void(Row)> visit) {
  Bits columns;
  Ids values;
  key.for_each([&](std::uint32_t column) {
    columns.add(ranked_column(head, column));
    values.push_back(row[column]);
  });
  of(head).for_each(columns, values, [&](Row ranked) {
    Ids rival(ranked.begin(), ranked.end());
    rival.erase(rival.begin() + rank_column(head));
    visit(rival);
  });
}

std::uint64_t Ranks::size() {
  std::uint64_t rows = 0;
  for (const Relation* head : heads_) rows += of(*head).size();
  return rows;
}

}  // namespace associon::matcher
