#include "matcher/recursion/lattice.hpp"

#include <algorithm>
#include <array>

#include "matcher/form/function.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {

void LatticeRows::join(std::vector<Id>& row, Row other) const {
  storage::Dictionary& dictionary = context_.dictionary();
  std::size_t column = row.size() - lattice_.joins.size();
  for (const Function* function : lattice_.joins) {
    const std::array operands{Scalar::of_id(dictionary, row[column]), Scalar::of_id(dictionary, other[column])};
    Call call{operands, dictionary, {}, function};
    const Id joined = function->apply(call).to_id(dictionary);
    if (call.failure.empty() && joined == storage::kOm) call.failure = "a least upper bound has no value";
    if (!call.failure.empty()) throw storage::Error(storage::Fault::Program, call.failure, lattice_.place);
    row[column++] = joined;
  }
}

void LatticeRows::merge(Table& rows) {
  const std::size_t width = rows.width();
  const std::size_t key_width = width - lattice_.joins.size();
  // Sorted, so that a join that widens gives the same on any number of threads.
  std::vector<Id> offered = rows.rows();
  storage::sort_rows(context_.dictionary(), width, offered, context_.guard());
  rows.clear();
  for (Row rest = offered; !rest.empty();) {
    context_.guard().check();
    const Row key = rest.first(key_width);
    std::vector<Id> row(rest.data(), rest.data() + width);
    for (rest = rest.subspan(width); !rest.empty() && std::ranges::equal(rest.first(key_width), key);
         rest = rest.subspan(width)) {
      join(row, rest);
    }
    std::vector<Id>& held = rows_[std::vector<Id>(key.begin(), key.end())];
    if (!held.empty()) join(row, held);
    if (row == held) continue;
    if (!held.empty()) replaced_.insert(held);
    rows.insert(row);
    held = std::move(row);
  }
}

}  // namespace associon::matcher
