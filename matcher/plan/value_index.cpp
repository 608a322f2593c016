#include "matcher/plan/value_index.hpp"

#include <fmt/format.h>

#include <cmath>

#include "matcher/expression/arithmetic.hpp"
#include "storage/support/spin.hpp"

namespace associon::matcher {
namespace {

using storage::Records;

// Turns rows into the entries of an index.
class EntryWriter {
 public:
  EntryWriter(const Context& context, const IndexShape& shape, std::uint32_t width, std::array<Extent, 2>& extents)
      : placed(0, shape.layout.width), unplaced(0, shape.layout.width), context_(context), shape_(shape), row_(width) {
    for (const Expression& key : shape.keys) keys_.push_back(evaluator_of(key));
    for (const Expression& guard : shape.guards) guards_.push_back(evaluator_of(guard));
    if (shape.order)
      measures_.push_back({evaluator_of(shape.order->value), &*shape.order, *shape.layout.ordered, &extents[0]});
    if (shape.reach)
      measures_.push_back({evaluator_of(shape.reach->value), &*shape.reach, *shape.layout.reach, &extents[1]});
    shape.columns.for_each([&](std::uint32_t column) { columns_.push_back(column); });
  }

  void add(Row row, Id times) {
    context_.guard().check();
    for (const std::uint32_t column : columns_) row_[column] = row[column];
    placed.resize(placed.count() + 1);
    Id* entry = placed[placed.count() - 1];
    const Fate fate = compute(entry);
    if (fate != Fate::Placed) {
      placed.resize(placed.count() - 1);
      const auto is_false = [&](Evaluator& guard) { return guard.test(row_.data()) == Truth::False; };
      if (fate == Fate::Dropped || std::ranges::any_of(guards_, is_false)) return;
      unplaced.resize(unplaced.count() + 1);
      entry = unplaced[unplaced.count() - 1];
      std::fill_n(entry, shape_.layout.width, 0);
      if (!keys_.empty()) entry[0] = group_of(paths_hash_);
    }
    for (const std::uint32_t column : columns_) entry[shape_.positions[column]] = row[column];
    if (shape_.layout.counted) entry[shape_.layout.width - 1] = times;
  }

  Records placed;
  Records unplaced;

 private:
  enum class Fate : std::uint8_t { Placed, Unplaced, Dropped };
  struct Measure {
    Evaluator evaluator;
    const IndexShape::Measure* shape;
    std::uint32_t position;
    Extent* extent;
  };

  Evaluator evaluator_of(const Expression& expression) const {
    return {expression, context_.dictionary(), no_reader(), context_.guard()};
  }

  // No comparison holds for om.
  Fate compute(Id* entry) {
    std::uint64_t hash = paths_hash_ = 0;
    Scalar value;
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      if (!keys_[i].value(row_.data(), value)) return Fate::Unplaced;
      if (expression::is_om(value)) return Fate::Dropped;
      hash = hash_in(hash, value);
      if (i < shape_.paths) paths_hash_ = hash;
    }
    if (!keys_.empty()) entry[0] = group_of(hash);
    for (Measure& measure : measures_) {
      const Expression& source = measure.shape->value;
      if (source.op == Op::Variable && storage::is_small(row_[source.value]) && !measure.shape->textual) {
        measure.extent->add(storage::small_value(row_[source.value]));
        continue;
      }
      if (!measure.evaluator.value(row_.data(), value) || (measure.shape->numeric && !is_moderate(value)) ||
          (measure.shape->textual && expression::kind_of(value) != storage::Kind::Name))
        return Fate::Unplaced;
      if (expression::is_om(value)) return Fate::Dropped;
      if (measure.shape->numeric) measure.extent->add(expression::real_of(value));
      if (source.op != Op::Variable) entry[measure.position] = expression::store(context_.dictionary(), value);
    }
    return Fate::Placed;
  }

  const Context& context_;
  const IndexShape& shape_;
  std::vector<Id> row_;
  std::vector<std::uint32_t> columns_;
  std::vector<Evaluator> keys_;
  std::vector<Evaluator> guards_;
  std::vector<Measure> measures_;
  std::uint64_t paths_hash_ = 0;
};

class ColumnValues final : public storage::Attachment {
 public:
  ColumnValues(const Table& rows, std::uint32_t column) : column_(column) { ColumnValues::on_insert(rows); }

  void on_insert(const Table& rows) override {
    const auto see = [&](Id id) {
      if (id >= storage::kFirstName)
        values = std::max(values, storage::is_small(id) ? Values::SmallIntegers : Values::Any);
    };
    for (Table::Entry entry = 0; entry < rows.entry_count() && values != Values::Any; ++entry) {
      const storage::IdSet& image = rows.image(entry);
      if (image.empty()) continue;
      if (column_ != rows.set_column()) {
        see(rows.key(entry)[column_ > rows.set_column() ? column_ - 1 : column_]);
      } else if (image.last() >= storage::kFirstName) {
        image.for_each(see);
      }
    }
  }
  void on_erase(const Table&) override {}

  Values values = Values::Naturals;

 private:
  std::uint32_t column_;
};

ValueIndex& attached_index(Relation& relation, const IndexShape& shape) {
  return static_cast<ValueIndex&>(relation.attachment(shape.name, [] { return std::make_unique<ValueIndex>(); }));
}

}  // namespace

std::string signature_of(const Expression& expression) {
  std::string text =
      fmt::format("{}{}{}", static_cast<int>(expression.op), expression.pairs ? ';' : ':', expression.value);
  if (expression.function != nullptr) text += fmt::format("@{}", fmt::ptr(expression.function));
  for (const Expression& operand : expression.operands) text += "(" + signature_of(operand) + ")";
  return text;
}

void IndexShape::finish(std::uint32_t width) {
  constexpr std::uint32_t kNowhere = ~0U;
  positions.assign(width, kNowhere);
  std::uint32_t next = keys.empty() ? 0 : 1;
  const auto place = [&](const Measure& measure) {
    name += fmt::format(" value {:d}{:d} {}", measure.numeric, measure.textual, signature_of(measure.value));
    if (measure.value.op == Op::Variable) positions[measure.value.value] = next;
    return next++;
  };
  name = "index";
  for (const Expression& key : keys) name += " key " + signature_of(key);
  for (const Expression& guard : guards) name += " guard " + signature_of(guard);
  if (order) layout.ordered = place(*order);
  if (reach) layout.reach = place(*reach);
  name += reach_is_greatest ? " of" : " least of";
  columns.for_each([&](std::uint32_t column) {
    name += fmt::format(" {}", column);
    if (positions[column] == kNowhere) positions[column] = next++;
  });
  layout.reach_is_greatest = reach_is_greatest;
  layout.counted = columns.count() < width;
  layout.width = next + (layout.counted ? 1 : 0);
}

std::uint64_t hash_in(std::uint64_t state, Scalar value) {
  if (value.is == Scalar::Is::Other) return hash_in(state, value.id);
  const auto integer = value.is == Scalar::Is::Integer ? std::optional(value.integer) : expression::whole(value);
  if (integer && storage::fits_small(*integer)) return hash_in(state, storage::small_id(*integer));
  const double real = expression::real_of(value);
  const std::uint64_t bits = integer && *integer != INT64_MIN ? static_cast<std::uint64_t>(*integer)
                             : std::isnan(real)               ? 0
                                                              : std::bit_cast<std::uint64_t>(real);
  return hash_in(hash_in(state, static_cast<Id>(bits >> 32)), static_cast<Id>(bits));
}

bool is_moderate(Scalar value) { return expression::is_number(value) && std::abs(expression::real_of(value)) < 0x1p61; }

const ValueIndex& ValueIndex::of(const Context& context, Relation& relation, const IndexShape& shape) {
  ValueIndex& index = attached_index(relation, shape);
  if (!index.current_.load(std::memory_order_acquire)) index.catch_up(context, relation, shape);
  return index;
}

std::optional<double> ValueIndex::demand(Relation& relation, const IndexShape& shape) {
  if (relation.partial()) return 0;
  ValueIndex& index = attached_index(relation, shape);
  return index.built_ ? std::nullopt : std::optional<double>(index.asked_++);
}

void ValueIndex::note(const Table& rows, bool added) {
  current_.store(false, std::memory_order_relaxed);
  if (!built_) return;
  built_ = false;  // if memory runs out, it is made anew
  if (waiting_.empty() || waiting_.back().added != added) waiting_.push_back({added, {}});
  std::vector<Id>& listed = waiting_.back().rows;
  rows.for_each_row([&](Row row) { listed.insert(listed.end(), row.begin(), row.end()); });
  built_ = true;
}

void ValueIndex::catch_up(const Context& context, const Relation& relation, const IndexShape& shape) {
  constexpr std::size_t kLot = std::size_t{1} << 22;  // entries that are sorted together
  const auto lock = storage::lock_awake(catching_up_);
  if (current_.load(std::memory_order_acquire)) return;
  EntryWriter writer(context, shape, relation.width(), extents_);
  const auto flush = [&](bool added) {
    for (const auto& [entries, rows] :
         {std::pair(&writer.placed, &*placed_), std::pair(&writer.unplaced, &*unplaced_)}) {
      Records lot = std::exchange(*entries, Records(0, shape.layout.width));
      added ? rows->insert(std::move(lot), context.guard()) : rows->erase(lot);
    }
  };
  const std::vector<Change> changes = std::exchange(waiting_, {});
  if (built_.exchange(false)) {
    for (const Change& change : changes) {
      for (std::size_t at = 0; at < change.rows.size(); at += relation.width())
        writer.add(Row(change.rows).subspan(at, relation.width()), 1);
      flush(change.added);
    }
  } else {
    placed_.emplace(context.dictionary(), shape.layout);
    unplaced_.emplace(context.dictionary(), storage::RowTree::Layout{shape.layout.width, {}, shape.layout.counted});
    const Table& table = relation.table();
    std::vector<Id> row(table.width());
    for (Table::Entry entry = 0; entry < table.entry_count(); ++entry) {
      const auto add = [&](Id member, std::size_t times) {
        table.join_row(table.key(entry), member, row.data());
        writer.add(row, static_cast<Id>(times));
      };
      if (shape.columns.has(table.set_column())) {
        table.image(entry).for_each([&](Id member) { add(member, 1); });
      } else if (!table.image(entry).empty()) {
        add(0, table.image(entry).size());
      }
      if (writer.placed.count() >= kLot) flush(true);
    }
    flush(true);
  }
  built_ = true;
  current_.store(true, std::memory_order_release);
}

Values values_in(Relation& relation, std::uint32_t column) {
  if (relation.partial()) return Values::Any;
  const auto make = [&] { return std::make_unique<ColumnValues>(relation.table(), column); };
  return static_cast<ColumnValues&>(relation.attachment(std::to_string(column), make)).values;
}

}  // namespace associon::matcher
