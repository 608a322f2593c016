#include "matcher/plan/projection.hpp"

#include <fmt/core.h>

#include "storage/table/table_builder.hpp"

namespace associon::matcher {
namespace {

class Projection final : public storage::Attachment {
 public:
  // The last of the columns becomes the set column.
  Projection(const Relation& relation, std::vector<std::uint32_t> columns)
      : table(columns.size()), relation_(relation), columns_(std::move(columns)) {
    Projection::on_insert(relation.table());
  }

  void on_insert(const Table& rows) override {
    std::vector<Id> row(rows.width());
    std::vector<Id> listed;
    const bool whole_images = rows.set_column() == columns_.back();
    const bool by_member = !whole_images && std::ranges::count(columns_, rows.set_column()) > 0;
    const auto list = [&](Table::Entry entry, Id member) {
      rows.join_row(rows.key(entry), member, row.data());
      for (const std::uint32_t column : columns_) listed.push_back(row[column]);
    };
    for (Table::Entry entry = 0; entry < rows.entry_count(); ++entry) {
      const storage::IdSet& image = rows.image(entry);
      if (image.empty()) continue;
      if (by_member) {
        image.for_each([&](Id member) { list(entry, member); });
      } else {
        list(entry, image.first());
      }
      if (whole_images && !image.is_single()) {
        const Id* key = &listed[listed.size() - columns_.size()];
        image.for_each_run([&](storage::Run run) { table.add(key, run); });
      }
      if (listed.size() >= storage::TableBuilder::kLittleRoom) table.insert_rows(std::exchange(listed, {}));
    }
    table.insert_rows(listed);
  }

  // What is gone is forgotten once it could be half of all.
  void on_erase(const Table& rows) override {
    if ((erased_ += rows.size()) <= relation_.size()) return;
    Projection fresh(relation_, columns_);
    table = std::move(fresh.table);
    erased_ = 0;
  }

  Table table;

 private:
  const Relation& relation_;
  std::vector<std::uint32_t> columns_;
  std::uint64_t erased_ = 0;
};

std::string projection_name(const Bits& key, std::uint32_t set_column) {
  std::string name = fmt::format("{} by", set_column);
  key.for_each([&](std::uint32_t column) { name += fmt::format(" {}", column); });
  return name;
}

}  // namespace

const Table& projection_of(Relation& relation, const Bits& key, std::uint32_t set_column) {
  const auto make = [&] {
    std::vector<std::uint32_t> columns;
    key.for_each([&](std::uint32_t column) { columns.push_back(column); });
    columns.push_back(set_column);
    return std::make_unique<Projection>(relation, std::move(columns));
  };
  return static_cast<Projection&>(relation.attachment(projection_name(key, set_column), make)).table;
}

bool has_projection(const Relation& relation, const Bits& key, std::uint32_t set_column) {
  return relation.has_attachment(projection_name(key, set_column));
}

}  // namespace associon::matcher
