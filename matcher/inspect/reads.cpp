#include "matcher/inspect/reads.hpp"

#include <absl/container/flat_hash_set.h>

#include <algorithm>

#include "matcher/form/unknowns.hpp"

namespace associon::matcher::inspect {
namespace {

// Shows each scanned associon to `admit`, and hides it if that returns false.
class WatchedReader final : public Reader {
 public:
  WatchedReader(Reader& reader, absl::FunctionRef<bool(const Associon&)> admit) : reader_(reader), admit_(admit) {}

  void solve(const Body& body, Id* bindings, bool distinct, absl::FunctionRef<bool()> visit) override {
    reader_.solve(body, bindings, distinct, visit);
  }
  std::uint64_t count(const Body& body, Id* bindings) override { return reader_.count(body, bindings); }
  void scan(Id name, std::uint32_t arity, storage::Row prefix, absl::FunctionRef<bool(storage::Row)> visit) override {
    reader_.scan(name, arity, prefix, [&](storage::Row row) {
      return !admit_({name, {row.begin(), row.end()}}) || visit(row);
    });
  }
  void sizes(Id name, absl::FunctionRef<void(std::uint32_t, std::uint64_t)> visit) override {
    reader_.sizes(name, visit);
  }

 private:
  Reader& reader_;
  absl::FunctionRef<bool(const Associon&)> admit_;
};

void sort(const storage::Dictionary& dictionary, std::vector<Associon>& associons) {
  const auto before = [&](Id a, Id b) { return dictionary.compare(a, b) < 0; };
  std::ranges::sort(associons, [&](const Associon& a, const Associon& b) {
    return a.name != b.name ? before(a.name, b.name)
                            : std::ranges::lexicographical_compare(a.components, b.components, before);
  });
}

}  // namespace

bool is_generator(const Part& part) {
  const auto* member = std::get_if<Member>(&part.literal);
  if (member == nullptr) return false;
  const Expression* map = &member->collection;
  while (map->op == Op::Image || map->op == Op::Images) map = map->operands.data();
  return map->op == Op::Relation;
}

std::vector<Associon> generating_rows(Engine& engine, LeftSide& left, const Part& part, Bindings bindings) {
  const auto& member = std::get<Member>(part.literal);
  absl::flat_hash_set<Associon> found;
  std::optional<Associon> last;
  const auto admit = [&](const Associon& row) {
    if (found.contains(row)) return false;
    last = row;
    return true;
  };
  WatchedReader reader(left.reader(), admit);
  Evaluator evaluator(member.collection, engine.store().dictionary(), reader, engine.store().guard());
  // A search for a member stops at the row that gives it.
  while (evaluator.has_member(bindings.data(), bindings[member.unknown]) == Truth::True && last) {
    found.insert(*std::exchange(last, std::nullopt));
  }
  std::vector<Associon> rows(found.begin(), found.end());
  sort(engine.store().dictionary(), rows);
  return rows;
}

std::vector<Associon> rows_read(Engine& engine, LeftSide& left, const Part& part, Bindings bindings,
                                std::size_t limit) {
  const Expression* expression = expression_of(part.literal);
  if (expression == nullptr || (expression->function != nullptr && std::holds_alternative<Member>(part.literal)))
    return {};
  absl::flat_hash_set<Associon> found;
  const auto admit = [&](const Associon& row) {
    if (found.size() < limit) found.insert(row);
    return true;
  };
  WatchedReader reader(left.reader(), admit);
  Evaluator evaluator(*expression, engine.store().dictionary(), reader, engine.store().guard());
  if (const auto* member = std::get_if<Member>(&part.literal)) {
    evaluator.has_member(bindings.data(), bindings[member->unknown]);
  } else {
    Id value = 0;
    evaluator.value(bindings.data(), value);
  }
  std::vector<Associon> rows(found.begin(), found.end());
  sort(engine.store().dictionary(), rows);
  return rows;
}

}  // namespace associon::matcher::inspect
