#include "matcher/cluster/shipment.hpp"

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <cstring>

#include "storage/set/run.hpp"

namespace associon::matcher::cluster {
namespace {

using storage::Block;
using storage::Run;

// A record begins with a word that has its kind in the low bits, and a number above them.
enum Record : std::uint32_t {
  kLot,     // the lot of the entries that follow; then their set column
  kIds,     // how many members; then the key and the members
  kBlocks,  // how many blocks; then the key and the blocks
  kNotes,   // how many; then the notes
};
constexpr unsigned kRecordBits = 2;
// A longer image travels in pieces.
constexpr std::size_t kBlocksInRecord = 1 << 16;

std::uint32_t record_head(Record record, std::size_t number) {
  return static_cast<std::uint32_t>(number << kRecordBits | record);
}

bool needs_no_translation(Run members) { return std::ranges::all_of(members, Owners::keeps_together); }

}  // namespace

void Shipment::send(std::size_t lot, const Table& rows) {
  if (rows.empty()) return;
  lot_ = lot;
  announced_.assign(courier_.size(), false);
  lots_[lot].kept.emplace_back(rows.width(), rows.set_column());
  const Placement& placement = *lots_[lot].placement;
  Owners owners(courier_, placement);
  for (Table::Entry entry = 0; entry < rows.entry_count(); ++entry) {
    guard_.check();
    kept_some_ = false;
    send_entry(rows, entry, placement, owners);
    for (const std::size_t peer : receivers_) dispatch(peer, rows, rows.key(entry));
    receivers_.clear();
  }
}

void Shipment::send_entry(const Table& rows, Table::Entry entry, const Placement& placement, Owners& owners) {
  if (!placement.is_split()) {
    const std::size_t peers = placement.is == Placement::Is::Copied ? courier_.size() : 1;
    return rows.image(entry).for_each_run([&](Run run) {
      for (std::size_t peer = 0; peer < peers; ++peer) gather(peer, rows, rows.key(entry), run);
    });
  }
  const auto visit = [&](std::size_t peer, const Id* key, Run run) {
    if (peer != courier_.size()) return gather(peer, rows, key, run);
    absl::InlinedVector<Id, 8> row(rows.width());
    storage::for_each_id(run, [&](Id member) {
      rows.join_row(key, member, row.data());
      const Block block = storage::block_of(member);
      gather(owners.of_row(row.data()), rows, key, {&block, 1});
    });
  };
  for_each_share(
      rows, entry, placement.column, owners, [](std::size_t) { return true; }, visit);
}

void Shipment::gather(std::size_t peer, const Table& rows, const Id* key, Run members) {
  std::vector<Block>& image = images_[peer];
  if (image.empty()) receivers_.push_back(peer);
  for (const Block block : members) storage::append_block(image, block);
  if (image.size() >= kBlocksInRecord) dispatch(peer, rows, key);
}

void Shipment::dispatch(std::size_t peer, const Table& rows, const Id* key) {
  std::vector<Block>& image = images_[peer];
  if (image.empty()) return;
  if (peer == courier_.self()) {
    std::vector<Table>& kept = lots_[lot_].kept;
    if (kept.empty()) kept.emplace_back(rows.width(), rows.set_column());
    std::exchange(kept_some_, true) ? kept.back().add(key, image) : kept.back().append(key, image);
  } else {
    Outgoing& out = courier_.to(peer);
    if (!announced_[peer]) {
      announced_[peer] = true;
      out.word(record_head(kLot, lot_));
      out.word(rows.set_column());
    }
    write_entry(out, rows, key, image);
  }
  // What is kept counts too, so that the peers come to each swap at about the same time.
  words_ += rows.width() + 2 * image.size();
  image.clear();
  if (words_ >= thresholds_.words_in_parcels()) swap(true);
}

void Shipment::write_entry(Outgoing& out, const Table& rows, const Id* key, Run members) {
  const std::size_t count = storage::count_members(members);
  const bool packed = count > 2 * members.size();
  out.word(packed ? record_head(kBlocks, members.size()) : record_head(kIds, count));
  for (const Id id : storage::Row(key, rows.key_width())) out.value(id);
  if (!packed) return storage::for_each_id(members, [&](Id id) { out.value(id); });
  out.words(members.data(), 2 * members.size());
  if (!needs_no_translation(members)) storage::for_each_id(members, [&](Id id) { out.define(id); });
}

std::vector<Shipment::Notes> Shipment::finish(const Notes& notes) {
  for (Outgoing& out : courier_.to_all()) {
    out.word(record_head(kNotes, notes.size()));
    for (const std::uint64_t note : notes) out.count(note);
  }
  while (swap(false)) guard_.check();
  return std::exchange(notes_, {});
}

bool Shipment::swap(bool has_more) {
  const bool more = courier_.swap(has_more);
  words_ = 0;
  announced_.assign(courier_.size(), false);
  notes_.resize(courier_.size());
  for (std::size_t peer = 0; peer < courier_.size(); ++peer) read(courier_.from_all()[peer], notes_[peer]);
  if (on_arrival) on_arrival();
  return more;
}

void Shipment::read(Incoming& in, Notes& notes) {
  for (storage::TableFiller* filler = nullptr; !in.ended();) {
    const std::uint32_t head = in.word();
    const std::uint32_t record = head % (1U << kRecordBits);
    if (record == kNotes) {
      while (notes.size() < head >> kRecordBits) notes.push_back(in.count());
    } else if (record == kLot) {
      Lot& lot = lots_[head >> kRecordBits];
      const std::uint32_t set_column = in.word();
      const auto found = std::ranges::find_if(
          lot.arrived, [&](const storage::TableFiller& some) { return some.raw().set_column() == set_column; });
      filler = found != lot.arrived.end() ? &*found : &lot.arrived.emplace_back(Table(lot.width, set_column));
      key_.resize(lot.width - 1);
    } else {
      for (Id& id : key_) id = in.value();
      filler->add(key_.data(), read_image(in, head));
    }
  }
}

Run Shipment::read_image(Incoming& in, std::uint32_t head) {
  const std::size_t count = head >> kRecordBits;
  members_.clear();
  if (head % (1U << kRecordBits) == kBlocks) {
    blocks_.resize(count);
    std::memcpy(blocks_.data(), in.words(2 * count).data(), count * sizeof(Block));
    if (needs_no_translation(blocks_)) return blocks_;
    storage::for_each_id(blocks_, [&](Id id) { members_.push_back(in.translate(id)); });
  } else {
    for (const Id id : in.words(count)) members_.push_back(in.translate(id));
  }
  if (!std::is_sorted(members_.begin(), members_.end())) std::sort(members_.begin(), members_.end());
  if (blocks_.size() < members_.size()) blocks_.resize(members_.size());
  return {blocks_.data(), storage::pack_ids(members_, blocks_.data())};
}

std::vector<Table> Shipment::take_arrived(std::size_t lot) {
  std::vector<Table> tables;
  for (storage::TableFiller& filler : lots_[lot].arrived) tables.push_back(std::move(filler.merged()));
  lots_[lot].arrived.clear();
  return tables;
}

Table Shipment::take(std::size_t lot) {
  std::vector<Table> tables = take_kept(lot);
  std::ranges::move(take_arrived(lot), std::back_inserter(tables));
  if (tables.empty()) return Table(lots_[lot].width);
  std::rotate(tables.begin(), std::ranges::max_element(tables, {}, &Table::size), tables.end());
  for (; tables.size() > 1; tables.pop_back()) tables.front().absorb(std::move(tables.back()));
  return std::move(tables.front());
}

}  // namespace associon::matcher::cluster
