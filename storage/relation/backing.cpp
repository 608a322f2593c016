#include "storage/relation/backing.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace associon::storage {
namespace {

// A scan goes through about this many cells in the time of one search.
constexpr std::uint64_t kCellsPerSearch = 256;

}  // namespace

Backing::Backing(std::shared_ptr<const CommittedRows> committed, Spill* spill)
    : committed_(std::move(committed)), spill_(spill) {}

void Backing::set_record(RelationRecord record) {
  if (record.orders.size() < this->record().orders.size()) read_ = {};
  // Weighing costs a read, and a small change makes no difference.
  const std::uint64_t size = rows().size();
  if (spilled_ || std::bit_width(record.size) != std::bit_width(size) || record.size > size + size / 16)
    forget_estimates();
  committed_ = committed_->renewed(std::move(record));
  spilled_.reset();
}

void Backing::set_spilled(SharedRows rows) {
  natural_.assign(1, Order(rows->width()));
  std::iota(natural_.front().begin(), natural_.front().end(), 0);
  spilled_ = std::move(rows);
  forget_estimates();
  forget_reads();
}

void Backing::forget_estimates() {
  weight_ = 0;
  sampled_ = false;
}

void Backing::forget_reads() {
  read_ = {};
  scanned_.clear();
  weight_read_ = 0;
}

const std::vector<float>& Backing::sharing_by_column() const {
  if (!spilled_) return record().sharing;
  if (sampled_.load(std::memory_order_acquire)) return sharing_;
  std::vector<float> measured = spilled_->sharing();
  const std::lock_guard lock(measuring_);
  if (!sampled_) sharing_ = std::move(measured);
  sampled_ = true;
  return sharing_;
}

double Backing::sharing(const Bits& columns) const {
  const std::vector<float>& by_column = sharing_by_column();
  const double size = std::max(1.0, static_cast<double>(rows().size()));
  double least = size;
  double others = 1;
  columns.for_each([&](std::uint32_t column) {
    const double own = column < by_column.size() ? by_column[column] : std::sqrt(size);
    // Columns are seldom independent, so each but the most telling counts half.
    others *= std::sqrt(std::min(1.0, std::max(own, least) / size));
    least = std::min(least, own);
  });
  return std::max(1.0, least * others);
}

std::uint64_t Backing::weight() const {
  const std::uint64_t most = rows().size() * row_weight(rows().width());
  if (spill_ == nullptr || most <= spill_->piece()) return most;
  // The first pages tell how well the rows pack.
  constexpr std::uint64_t kTellingWeight = 8 << 20;
  if (weight_ == 0) weight_ = rows().weight(std::min(spill_->room(), kTellingWeight));
  return weight_;
}

bool Backing::is_large() const {
  return spill_ != nullptr && rows().size() * row_weight(rows().width()) > spill_->room() && weight() > spill_->room();
}

Backing::Route Backing::route(const Bits& columns) const {
  Route best;
  double best_rows = 0;
  for (std::uint32_t number = 0; number < orders().size(); ++number) {
    const Order& order = orders()[number];
    Route way{number};
    // The last column is searched only if it is the only one.
    for (const std::size_t most = std::max<std::size_t>(order.size() - 1, 1);
         way.length < most && columns.has(order[way.length]); ++way.length)
      way.leading.add(order[way.length]);
    if (way.length == 0) continue;
    if (const double rows = orders().size() > 1 ? sharing(way.leading) : 0; best.length == 0 || rows < best_rows) {
      best = std::move(way);
      best_rows = rows;
    }
  }
  return best;
}

Backing::Prefix Backing::prefix(const Route& route, const Bits& columns, const Id* values) const {
  Prefix result{route.order};
  for (std::uint32_t i = 0; i < route.length; ++i) {
    std::uint32_t earlier = 0;
    for (std::uint32_t column = 0; column < orders()[route.order][i]; ++column) earlier += columns.has(column) ? 1 : 0;
    result.push_back(values[earlier]);
  }
  return result;
}

bool Backing::covers(Prefix prefix) const {
  for (; prefix.size() > 1; prefix.pop_back()) {
    if (read_.contains(prefix)) return true;
  }
  return false;
}

bool Backing::has_read(const Bits& columns, const Id* values) const {
  for (const Scanned& scanned : scanned_) {
    if (scanned.columns == columns && scanned.values.contains({values, scanned.values.width()})) return true;
  }
  return !read_.empty() && covers(prefix(route(columns), columns, values));
}

bool Backing::prefers_whole(std::size_t searches) const {
  if (rows().size() <= 1024) return true;
  // One search costs about as much as 32 keys, or 2,000 rows of large images, read in bulk.
  const double image = rows().width() == 1               ? 8
                       : sharing_by_column().size() == 2 ? std::clamp<double>(sharing_by_column()[0], 1, 64)
                                                         : 1;
  return static_cast<double>(read_.size() + searches) * 32 * image > static_cast<double>(rows().size());
}

// A scan also looks at the columns that lead no order, and so may keep far fewer rows.
bool Backing::prefers_scan(const Route& route, const Bits& columns, std::size_t searches) const {
  if (route.length == 0) return true;
  if (!is_large()) return false;
  const double rows_found = sharing(route.leading) * static_cast<double>(searches);
  const double share_found = rows_found / static_cast<double>(rows().size());
  return searches * kCellsPerSearch * row_weight(rows().width()) > weight() ||
         (route.leading != columns &&
          share_found * static_cast<double>(weight()) > static_cast<double>(spill_->piece()));
}

void Backing::count_read(std::uint64_t weight) {
  weight_read_ += weight;
  if (spill_ == nullptr) return;
  const std::uint64_t attempt = spill_->guard().attempt();
  if (std::exchange(attempt_, attempt) != attempt) weight_in_attempt_ = 0;
  if ((weight_in_attempt_ += weight) > spill_->room()) spill_->overflow();
}

Table Backing::search(const Route& route, const Bits& columns, Row values) {
  absl::flat_hash_set<Prefix> done;
  std::vector<Id> prefixes;
  for (const std::size_t count = columns.count(); !values.empty(); values = values.subspan(count)) {
    const Prefix wanted = prefix(route, columns, values.data());
    if (!covers(wanted) && done.insert(wanted).second)
      prefixes.insert(prefixes.end(), wanted.begin() + 1, wanted.end());
  }
  Table found(rows().width());
  if (!spilled_) found = committed_->search(route.order, prefixes, route.length);
  for (Row rest = prefixes; spilled_ && !rest.empty(); rest = rest.subspan(route.length))
    spilled_->read(rest.first(route.length), found);
  if (!done.empty()) count_read(weight_of(found) + done.size() * sizeof(Prefix));
  read_.insert(done.begin(), done.end());  // only now, since a read may throw
  return found;
}

Table Backing::scan(const Bits& columns, Row values) {
  const std::uint32_t width = rows().width();
  Table wanted(columns.count());
  for (; !values.empty(); values = values.subspan(wanted.width())) {
    if (!has_read(columns, values.data())) wanted.insert(values.first(wanted.width()));
  }
  CellTable found(width);
  if (wanted.empty()) return found.take();
  std::vector<std::uint32_t> places;
  columns.for_each([&](std::uint32_t column) { places.push_back(column); });
  std::vector<Id> probe(places.size());
  std::vector<Id> kept;
  count_read(weight_of(wanted));
  rows().for_each([&](Row cells) {
    for (kept.clear(); !cells.empty(); cells = cells.subspan(width + 1)) {
      std::ranges::transform(places, probe.begin(), [&](std::uint32_t column) { return cells[column]; });
      const IdSet& members = wanted.find(probe.data());
      if (members.empty()) continue;
      Block block = block_in(cells.data(), width);
      if (columns.has(width - 1)) {
        Block absent = 0;
        if (members.missing({&block, 1}, &absent) != 0) block ^= bits_of(absent);
      }
      if (columns.has(width - 1) ? bits_of(block) != 0 : members.contains(probe.back()))
        append_cells(kept, cells.data(), width, {&block, 1});
    }
    count_read(weight_of(kept, width));
    found.add(kept);
  });
  const auto known = std::ranges::find(scanned_, columns, &Scanned::columns);
  known != scanned_.end() ? void(known->values.absorb(std::move(wanted)))
                          : scanned_.push_back({columns, std::move(wanted)});
  return found.take();
}

Table Backing::read(const Bits& columns, Row values) {
  const Route way = route(columns);
  return prefers_scan(way, columns, values.size() / columns.count()) ? scan(columns, values)
                                                                     : search(way, columns, values);
}

CommittedRows::Whole Backing::read_whole() {
  if (is_large()) spill_->overflow();
  CommittedRows::Whole whole = spilled_ ? CommittedRows::Whole{spilled_->table()} : committed_->whole();
  forget_reads();
  return whole;
}

}  // namespace associon::storage
