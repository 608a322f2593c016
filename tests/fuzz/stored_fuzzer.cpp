// The decoders of stored values. The first byte is the width of a key.
#include <absl/functional/function_ref.h>

#include <cstdlib>
#include <map>

#include "storage/disk/catalogue.hpp"
#include "storage/disk/page.hpp"
#include "storage/disk/pool.hpp"
#include "storage/support/error.hpp"

namespace associon::storage::disk {
namespace {

using Cells = std::map<std::vector<Id>, std::map<std::uint32_t, std::uint32_t>>;

void decode(std::string_view page, std::uint32_t key_width, Cells& cells) {
  for (PageReader reader(page, key_width); reader.next();) {
    auto& image = cells[{reader.key(), reader.key() + key_width}];
    for (const Block block : reader.blocks()) image[base_of(block)] |= bits_of(block);
  }
}

// Whatever can be read can be written, in small pages, and read again.
void try_page(std::string_view page, std::uint32_t key_width) {
  Cells cells;
  decode(page, key_width, cells);
  Writes writes;
  PageWriter writer(1, key_width, 32, writes);
  for (const auto& [key, image] : cells) {
    std::vector<Block> blocks;
    blocks.reserve(image.size());
    for (const auto& [base, bits] : image) blocks.push_back(make_block(base, bits));
    writer.add(key.data(), blocks);
  }
  writer.close();
  Cells again;
  try {
    for (const Segment* segment : writes.sorted()) {
      segment->for_each([&](auto, Segment::Value value) { decode(value.value_or(""), key_width, again); });
    }
  } catch (const Error&) {
    std::abort();
  }
  if (again != cells) std::abort();
}

void allow_refusal(absl::FunctionRef<void()> call) {
  try {
    call();
  } catch (const Error&) {  // a right answer
  }
}

void try_value(std::uint32_t key_width, std::string_view value) {
  std::string relation_key("r\0\0\0\0", 5);
  append_big_endian(relation_key, key_width);
  relation_key += '\0';
  allow_refusal([&] { try_page(value, key_width); });
  allow_refusal([&] { bound_of(value, key_width); });
  allow_refusal([&] { decode_entry_page(value, [](std::uint32_t, std::string_view entry) { parts_of(entry); }); });
  allow_refusal([&] { Catalogue().decode("h", value); });
  allow_refusal([&] { Catalogue().decode(relation_key, value); });
  allow_refusal([&] { Catalogue().decode(value, value); });
}

}  // namespace
}  // namespace associon::storage::disk

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size >= 1) associon::storage::disk::try_value(data[0], {reinterpret_cast<const char*>(data) + 1, size - 1});
  return 0;
}
