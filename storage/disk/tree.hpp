#pragma once

#include "storage/disk/catalogue.hpp"
#include "storage/disk/rocks.hpp"
#include "storage/disk/sorted_rows.hpp"

// Writing and reading trees of rows. Every tree has a last page, and no page is ever removed from a live tree, so a
// seek always lands on the page that it wants and never meets a tombstone.
namespace associon::storage::disk {

// The pages of a new tree. There is at least one row.
Writes build_tree(TreeId tree, const SortedRows& rows, const Guard& guard);

// The same from ascending cells, handing the pages on as they are made.
void build_tree(TreeId tree, RecordStream& cells, std::uint32_t width, absl::FunctionRef<void(const Writes&)> write);

// The pages that change when absent rows are added and present ones removed. Either may be null.
Writes edit_tree(const Keys& keys, TreeId tree, const SortedRows* added, const SortedRows* removed, const Guard& guard);

// Visits the pages from a key on. It throws if they end before the last one, whatever RocksDB says.
void scan_pages(const Keys& keys, std::string_view from, std::uint32_t key_width, Keys::Reading reading,
                Keys::Visit visit);
// Throws if a read of a whole tree has not found as many rows as the catalogue has.
void require_rows(std::uint64_t found, std::uint64_t expected);

// Visits in order the groups whose keys begin with `prefix`.
void scan_tree(const Keys& keys, TreeId tree, std::uint32_t key_width, Row prefix, const Guard& guard,
               SortedRows::Visit visit);

// The cells of a relation's first tree, if it has one, in batches of about this size.
std::unique_ptr<RecordStream> stream_tree(const Keys& keys, const KeptRelation& relation, std::size_t bytes,
                                          const Guard& guard);

// Adds the rows that begin with `prefix` in one of the orders to a table whose set column is the last of that order.
void read_tree(const Keys& keys, const KeptRelation& relation, std::size_t number, Row prefix, Table& into,
               const Guard& guard);

}  // namespace associon::storage::disk
