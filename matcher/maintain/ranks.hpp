#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/functional/function_ref.h>

#include <optional>
#include <span>
#include <vector>

#include "matcher/recursion/fixpoint.hpp"

namespace associon::matcher {

using Rank = std::uint32_t;

// A rank for each row of a recursive stratum, such that every row has a derivation from rows of lower rank. A row that
// still has such a derivation cannot be holding itself up around a cycle.
//
// A row's first rank is the round that stored it, times kStep; the gaps let upkeep lower a row in between others.
// A row that a better one has beaten keeps its rank, as a *ghost*, because others may have been derived from it.
class Ranks final : public RoundListener {
 public:
  static constexpr Rank kStep = 128;
  static constexpr Rank kLast = storage::kFirstName - 1;

  Ranks(Context& context, std::span<Relation* const> heads) : context_(context), heads_(heads) {}

  bool known();
  void forget();

  // To rank what a fixpoint stores: all rows anew, in the room of `allowed` blocks and a multiple of the rows' own; or
  // further rows.
  void begin_anew(std::uint64_t allowed);
  void begin_more();
  // If it has had to stop listening, all ranks are forgotten.
  void end();
  bool is_listening() const override { return listening_; }
  void on_round() override;
  void on_rows(const Relation& target, const Table& rows) override;

  // The rest needs known().
  std::optional<Rank> find(const Relation& head, Row row);
  void set(const Relation& head, Row row, std::optional<Rank> rank);
  void erase(const Relation& head, const Table& rows);
  // Visits the rows, ghosts too, that agree with this one in the columns of `key`.
  void for_each_rival(const Relation& head, const Bits& key, Row row, absl::FunctionRef<void(Row)> visit);
  std::uint64_t size();

 private:
  Relation& of(const Relation& head);
  Relation* clock();
  bool is_worth_its_room();

  Context& context_;
  std::span<Relation* const> heads_;
  absl::flat_hash_map<const Relation*, Relation*> relations_;  // by head
  Relation* clock_ = nullptr;

  bool listening_ = false;
  bool anew_ = false;
  Rank now_ = 0;
  std::uint64_t allowed_ = 0;
  std::uint64_t room_ = 0;  // of heard_
  std::uint64_t next_review_ = 0;
  absl::flat_hash_map<const Relation*, std::vector<Table>> heard_;  // by head, in each set column that rounds had
};

}  // namespace associon::matcher
