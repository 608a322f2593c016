#pragma once

#include <absl/functional/function_ref.h>

#include <deque>
#include <functional>
#include <vector>

#include "matcher/cluster/placement.hpp"
#include "matcher/cluster/thresholds.hpp"
#include "storage/support/guard.hpp"
#include "storage/table/table_filler.hpp"

namespace associon::matcher::cluster {

// Moves the rows of some relations, its lots, to the peers that are to have them. They travel as keys with packed
// images, in as many swaps as it takes. All peers make it with the same lots, and all call finish().
class Shipment {
 public:
  using Notes = std::vector<std::uint64_t>;

  Shipment(Courier& courier, const Thresholds& thresholds, const storage::Guard& guard)
      : courier_(courier), thresholds_(thresholds), guard_(guard), images_(courier.size()) {}

  // Lots are numbered from 0. The placement must outlive the shipment.
  void add_lot(std::uint32_t width, const Placement& placement) { lots_.push_back({width, &placement}); }
  void send(std::size_t lot, const Table& rows);
  // Returns the notes of each peer.
  std::vector<Notes> finish(const Notes& notes = {});

  // These take the rows so far: those from this peer, those from the others, or both. The tables may overlap.
  std::vector<Table> take_kept(std::size_t lot) { return std::exchange(lots_[lot].kept, {}); }
  std::vector<Table> take_arrived(std::size_t lot);
  Table take(std::size_t lot);

  // If set, is called after each swap.
  std::function<void()> on_arrival;

 private:
  struct Lot {
    std::uint32_t width;
    const Placement* placement;
    std::vector<Table> kept;
    std::deque<storage::TableFiller> arrived;  // by set column, as they come
  };

  void send_entry(const Table& rows, Table::Entry entry, const Placement& placement, Owners& owners);
  void gather(std::size_t peer, const Table& rows, const Id* key, storage::Run members);
  void dispatch(std::size_t peer, const Table& rows, const Id* key);
  void write_entry(Outgoing& out, const Table& rows, const Id* key, storage::Run members);
  bool swap(bool has_more);
  void read(Incoming& in, Notes& notes);
  storage::Run read_image(Incoming& in, std::uint32_t head);

  Courier& courier_;
  const Thresholds& thresholds_;
  const storage::Guard& guard_;
  std::deque<Lot> lots_;
  std::vector<Notes> notes_;

  // Of the table that is being sent.
  std::size_t lot_ = 0;
  std::vector<bool> announced_;                      // by peer: whether its parcel has named the lot
  std::vector<std::vector<storage::Block>> images_;  // by peer: its part of the entry in hand
  std::vector<std::size_t> receivers_;               // of that entry
  bool kept_some_ = false;                           // of that entry
  std::uint64_t words_ = 0;                          // about how many wait

  std::vector<Id> key_;
  std::vector<Id> members_;
  std::vector<storage::Block> blocks_;
};

}  // namespace associon::matcher::cluster
