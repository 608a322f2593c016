#pragma once

#include "storage/disk/rocks.hpp"
#include "storage/disk/sorted_rows.hpp"

// Writing and reading trees of rows. Every tree has a last page, and no page is ever removed from a live tree, so a
// seek always lands on the page that it wants and never meets a tombstone.
namespace associon::storage::disk {

// The pages of a new tree. There is at least one row.
Writes build_tree(TreeId tree, const SortedRows& rows, const Guard& guard);

// The pages that change when absent rows are added and present ones removed. Either may be null.
Writes edit_tree(const Rocks& rocks, TreeId tree, const SortedRows* added, const SortedRows* removed,
                 const Guard& guard);

// Visits in order the groups whose keys begin with `prefix`.
void scan_tree(const Rocks& rocks, TreeId tree, std::uint32_t key_width, Row prefix, const Guard& guard,
               SortedRows::Visit visit);

// Adds the rows that begin with `prefix` to a table whose set column is order.back().
void read_tree(const Rocks& rocks, TreeId tree, const Order& order, Row prefix, Table& into, const Guard& guard);

}  // namespace associon::storage::disk
