#pragma once

#include <absl/container/inlined_vector.h>

#include <string>
#include <vector>

#include "storage/disk/bytes.hpp"
#include "storage/disk/writes.hpp"
#include "storage/set/block.hpp"

// A tree of rows is a sequence of *cells*, each a key and a block of its image, cut into *pages*. A page is stored
// under its *bound*: it holds the cells after the bound before it, up to and including its own.
namespace associon::storage::disk {

// The stored key of a bound, or with fewer ids what such keys begin with.
std::string page_key(TreeId tree, Row ids);
// A key and a base.
std::vector<Id> bound_of(std::string_view page_key, std::uint32_t key_width);
// The bound of a tree's last page, which is above every cell.
std::vector<Id> last_bound(std::uint32_t key_width);
// How large a page is made.
constexpr std::size_t page_bytes(std::uint32_t key_width) { return 1024 + 16 * std::size_t{key_width}; }

class PageWriter {
 public:
  // A page is closed once it has `limit` bytes, which is at most three times page_bytes().
  PageWriter(TreeId tree, std::uint32_t key_width, std::size_t limit, Writes& out);

  // The cells come after all that were added before.
  void add(const Id* key, Run blocks);
  // Closes the page under its last cell, unless it has none.
  void close();
  // Closes the page, even an empty one, under a bound that is not below its last cell.
  void close(Row bound);

 private:
  char* put_key(char* out, const Id* key, bool single);
  std::size_t add_group(const Id* key, Run blocks);

  TreeId tree_;
  std::uint32_t key_width_;
  std::size_t limit_;
  Writes& out_;
  std::string page_;
  std::size_t used_ = 0;
  std::vector<Id> last_;  // the key and base of the last cell
  Id anchor_ = 0;
};

// Goes through the *groups* of a page: cells with one key. A key may have several groups, one after another.
class PageReader {
 public:
  PageReader(std::string_view page, std::uint32_t key_width) : rest_(page), key_(key_width) {}

  bool next();
  const Id* key() const { return key_.data(); }
  // Valid until the next call. Groups whose blocks are not asked for cost little.
  Run blocks();

 private:
  ByteReader rest_;
  absl::InlinedVector<Id, 8> key_;
  Id anchor_ = 0;
  std::string_view image_;  // empty if the anchor is the only member
  Block single_ = 0;
  std::vector<Block> blocks_;
};

}  // namespace associon::storage::disk
