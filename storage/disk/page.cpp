#include "storage/disk/page.hpp"

#include <algorithm>

namespace associon::storage::disk {
namespace {

constexpr Id kAllOnes = ~Id{0};
constexpr std::uint64_t kIdCount = std::uint64_t{1} << 32;

// The low bits of a block's tag. The rest counts the bases that were skipped.
constexpr std::uint64_t kOneMember = 1;  // then five bits say which
constexpr std::uint64_t kAllMembers = 2;

// Enough bits to number the columns of a key.
unsigned column_bits(std::size_t key_width) {
  return key_width == 0 ? 0 : static_cast<unsigned>(std::bit_width(key_width - 1));
}

char* put_block(char* out, std::uint64_t gap, std::uint32_t bits) {
  const bool one = (bits & (bits - 1)) == 0;
  const bool all = bits == kAllOnes;
  const std::uint64_t tag_of_one = gap << 6 | static_cast<unsigned>(std::countr_zero(bits)) << 1 | kOneMember;
  out = put_varint(out, one ? tag_of_one : gap << 2 | (all ? kAllMembers : 0));
  std::memcpy(out, &bits, sizeof bits);
  return out + (one || all ? 0 : sizeof bits);
}

}  // namespace

std::string page_key(TreeId tree, Row ids) {
  std::string key = tree_prefix(tree);
  for (const Id id : ids) append_big_endian(key, id);
  return key;
}

std::vector<Id> bound_of(std::string_view page_key, std::uint32_t key_width) {
  ByteReader reader(page_key);
  reader.bytes(tree_prefix(0).size());
  std::vector<Id> bound(key_width + 1);
  for (Id& id : bound) id = reader.big_endian<Id>();
  if (!reader.done()) damaged("a page has a key of the wrong length");
  return bound;
}

std::vector<Id> last_bound(std::uint32_t key_width) { return std::vector<Id>(key_width + 1, kAllOnes); }

PageWriter::PageWriter(TreeId tree, std::uint32_t key_width, std::size_t limit, Writes& out)
    : tree_(tree),
      key_width_(key_width),
      limit_(limit),
      out_(out),
      page_(limit + 5 * std::size_t{key_width} + 64, '\0'),  // the last group may begin just before the limit
      last_(key_width + 1) {}

void PageWriter::add(const Id* key, Run blocks) {
  while (!blocks.empty()) {
    if (used_ >= limit_) close();
    blocks = blocks.subspan(add_group(key, blocks));
  }
}

char* PageWriter::put_key(char* out, const Id* key, bool single) {
  if (key_width_ == 0) return put_varint(out, single ? 1 : 0);
  std::uint32_t column = 0;
  while (column + 1 < key_width_ && key[column] == last_[column]) ++column;
  const std::uint64_t step = key[column] - std::exchange(last_[column], key[column]);
  out = put_varint(out, (step << column_bits(key_width_) | column) << 1 | (single ? 1 : 0));
  while (++column < key_width_) out = put_varint(out, zigzag(key[column] - std::exchange(last_[column], key[column])));
  return out;
}

// Returns how many of the blocks fitted.
std::size_t PageWriter::add_group(const Id* key, Run blocks) {
  const bool single = blocks.size() == 1 && std::has_single_bit(bits_of(blocks[0]));
  const Id anchor = first_of(blocks[0]);
  char* out = put_varint(put_key(page_.data() + used_, key, single), zigzag(anchor - std::exchange(anchor_, anchor)));
  std::size_t taken = single ? 1 : 0;
  if (!single) {
    char* const image = out + sizeof(std::uint16_t);
    const char* const full = page_.data() + limit_;
    std::uint32_t next_base = anchor / 32;
    out = image;
    do {
      const Block block = blocks[taken++];
      out = put_block(out, base_of(block) - next_base, bits_of(block));
      next_base = base_of(block) + 1;
    } while (taken < blocks.size() && out < full);
    const auto length = static_cast<std::uint16_t>(out - image);
    std::memcpy(image - sizeof length, &length, sizeof length);
  }
  used_ = static_cast<std::size_t>(out - page_.data());
  last_.back() = base_of(blocks[taken - 1]);
  return taken;
}

void PageWriter::close() {
  if (used_ != 0) close(last_);
}

void PageWriter::close(Row bound) {
  out_.put(page_key(tree_, bound), std::string_view(page_.data(), used_));
  std::fill(last_.begin(), last_.end(), 0);
  used_ = 0;
  anchor_ = 0;
}

bool PageReader::next() {
  if (rest_.done()) return false;
  const std::uint64_t head = rest_.varint();
  if (!key_.empty()) {
    Id* const key = key_.data();
    const unsigned bits = column_bits(key_.size());
    std::size_t column = head >> 1 & ((1U << bits) - 1);
    const std::uint64_t step = head >> 1 >> bits;
    if (column >= key_.size() || key[column] + step >= kIdCount) damaged("a page has a key that is out of range");
    key[column] += static_cast<Id>(step);
    while (++column < key_.size()) key[column] += unzigzag(rest_.varint_below(kIdCount));
  }
  anchor_ += unzigzag(rest_.varint_below(kIdCount));
  image_ = {};
  if ((head & 1) == 0) {
    image_ = rest_.bytes(rest_.little_endian<std::uint16_t>());
    if (image_.empty()) damaged("a page has an empty image");
  }
  return true;
}

Run PageReader::blocks() {
  if (image_.empty()) {
    single_ = block_of(anchor_);
    return {&single_, 1};
  }
  if (blocks_.size() < image_.size()) blocks_.resize(image_.size());
  Block* out = blocks_.data();
  std::uint64_t base = anchor_ / 32;
  for (ByteReader reader(image_); !reader.done(); ++base) {
    const std::uint64_t tag = reader.varint();
    std::uint32_t bits = kAllOnes;
    if ((tag & kOneMember) != 0) {
      bits = std::uint32_t{1} << (tag >> 1 & 31);
      base += tag >> 6;
    } else {
      if ((tag & kAllMembers) == 0) bits = reader.little_endian<std::uint32_t>();
      base += tag >> 2;
    }
    if (bits == 0 || base >= kIdCount / 32) damaged("a page has a block that is empty or out of range");
    *out++ = make_block(static_cast<std::uint32_t>(base), bits);
  }
  return {blocks_.data(), out};
}

}  // namespace associon::storage::disk
