#include "tests/storage/disk/fixture.hpp"

#include <algorithm>
#include <cstdlib>

#include "storage/support/error.hpp"
#include "storage/value/text.hpp"

namespace associon::storage {
namespace {

Table numbered_rows(Store& store, int begin, int end) {
  Table rows(2);
  for (int i = begin; i < end; ++i) {
    const Id row[] = {small_id(i / 10), store.dictionary().name("v" + std::to_string(i * std::int64_t{7919}))};
    rows.insert(row);
  }
  return rows;
}

}  // namespace

std::string contents(Store& store) {
  std::map<std::string, std::string> parts;
  for (Relation* relation : store.relations()) {
    if (relation->empty()) continue;
    std::vector<Id> rows = relation->whole().rows();
    sort_rows(store.dictionary(), relation->width(), rows);
    std::string& text =
        parts[value_text(store.dictionary(), relation->key().name) + std::to_string(relation->key().arity) +
              (relation->key().part == Part::Derived ? " derived" : "")];
    for (const Id id : rows) append_value(text += ' ', store.dictionary(), id);
  }
  for (const auto& [name, text] : store.notes()) parts["note " + name] = std::to_string(std::hash<std::string>()(text));
  std::string all;
  for (const auto& [name, text] : parts) all.append(name).append(":").append(text).append("\n");
  return all;
}

std::string error_of(const std::function<void()>& call) {
  try {
    call();
  } catch (const Error& error) {
    return error.what() + (" / " + error.hint);
  }
  return "no error";
}

void add_rows(Store& store, std::string_view name, int begin, int end) {
  store.relation({store.dictionary().name(name), 2}).absorb(numbered_rows(store, begin, end));
}

void remove_rows(Store& store, std::string_view name, int begin, int end) {
  Table rows = numbered_rows(store, begin, end);
  store.relation({store.dictionary().name(name), 2}).erase(rows);
}

void make_bulky(Store& store, char filler) { store.set_note("bulk", std::string(kMostLoggedBytes, filler)); }

DiskTest::DiskTest() {
  std::string pattern = std::filesystem::temp_directory_path() / "associon-disk-XXXXXX";
  scratch = mkdtemp(pattern.data());
  folder = scratch / "db";
  files = std::make_unique<FaultyFiles>(folder);
}

DiskTest::~DiskTest() {
  store.reset();
  std::filesystem::remove_all(scratch);
}

std::unique_ptr<Store> DiskTest::open(const std::filesystem::path& path, const DiskOptions& options) const {
  return std::make_unique<Store>(Disk::open(path, options), guard);
}

void DiskTest::reopen() {
  store.reset();
  store = open(folder, options());
}

std::uintmax_t DiskTest::folder_bytes() const {
  std::uintmax_t total = 0;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) total += entry.file_size();
  return total;
}

}  // namespace associon::storage
