#include "storage/disk/writes.hpp"

#include <algorithm>

#include "storage/disk/bytes.hpp"
#include "storage/support/workers.hpp"

namespace associon::storage::disk {
namespace {

constexpr char kTreeTag = 't';
constexpr std::size_t kSegmentBytes = 96 << 10;
constexpr std::uint64_t kRowsPerSlice = 1 << 15;

}  // namespace

std::string tree_prefix(TreeId tree) {
  std::string prefix(1, kTreeTag);
  append_big_endian(prefix, tree);
  return prefix;
}

TreeId tree_of(std::string_view key) {
  if (key.size() <= sizeof(TreeId) || key.front() != kTreeTag) return 0;
  return ByteReader(key.substr(1)).big_endian<TreeId>();
}

std::string_view Segment::first_key() const {
  ByteReader reader(bytes_);
  return reader.bytes(reader.varint());
}

void Segment::for_each(absl::FunctionRef<void(std::string_view, Value)> visit) const {
  for (ByteReader reader(bytes_); !reader.done();) {
    const std::string_view key = reader.bytes(reader.varint());
    const std::uint64_t length_plus_one = reader.varint();
    visit(key, length_plus_one == 0 ? Value() : reader.bytes(length_plus_one - 1));
  }
}

void Writes::put(std::string_view key, Segment::Value value) {
  const std::size_t most = key.size() + value.value_or("").size() + 16;
  const bool full = !segments_.empty() && segments_.back().bytes() + most > kSegmentBytes;
  if (full || segments_.empty() || tree_of(key) != tree_of(segments_.back().first_key())) segments_.emplace_back();
  std::string& out = segments_.back().bytes_;
  if (full) out.reserve(kSegmentBytes);
  append_varint(out, key.size());
  out += key;
  append_varint(out, value ? value->size() + 1 : 0);
  out += value.value_or("");
  bytes_ += most;
}

void Writes::append(Writes&& other) {
  std::move(other.segments_.begin(), other.segments_.end(), std::back_inserter(segments_));
  bytes_ += other.bytes_;
}

std::vector<const Segment*> Writes::sorted() const {
  std::vector<const Segment*> all;
  all.reserve(segments_.size());
  for (const Segment& segment : segments_) all.push_back(&segment);
  std::sort(all.begin(), all.end(), [](const Segment* a, const Segment* b) { return a->first_key() < b->first_key(); });
  return all;
}

Writes write_in_slices(std::size_t count, std::uint64_t weight,
                       absl::FunctionRef<void(std::size_t, std::size_t, Writes&)> write) {
  const std::size_t wanted = std::clamp<std::uint64_t>(weight / kRowsPerSlice, 1, 32 * worker_count());
  const std::size_t grain = count / wanted + 1;
  std::vector<Writes> slices(wanted);
  parallel_for(count, grain,
               [&](unsigned, std::size_t begin, std::size_t end) { write(begin, end, slices[begin / grain]); });
  Writes all;
  for (Writes& slice : slices) all.append(std::move(slice));
  return all;
}

}  // namespace associon::storage::disk
