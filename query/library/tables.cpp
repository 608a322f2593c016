#include <absl/container/flat_hash_map.h>
#include <fmt/core.h>

#include <algorithm>
#include <associon/table.hpp>
#include <numeric>

#include "query/arrow/stream_reader.hpp"
#include "query/arrow/stream_writer.hpp"
#include "query/session/loader.hpp"
#include "storage/files/data_error.hpp"
#include "storage/files/reading.hpp"
#include "storage/support/buffer.hpp"

// Whole tables, into a database and out of it.
namespace associon {
namespace {

// By name if the relation is declared and the table has all its columns, and otherwise by position.
std::vector<std::size_t> columns_to_take(query::Session& session, std::string_view relation,
                                         const std::vector<std::string>& names) {
  std::vector<std::size_t> columns(names.size());
  std::iota(columns.begin(), columns.end(), 0);
  const query::language::Declaration* const declaration = session.rulebook().declaration(relation);
  if (declaration == nullptr) return columns;
  std::vector<std::size_t> matched;
  std::string lacking;
  bool in_place = true;
  for (std::size_t i = 0; i < declaration->columns.size(); ++i) {
    const std::optional<std::size_t> found = storage::find_column(declaration->columns[i].name, names);
    const bool fresh = found && std::ranges::count(matched, *found) == 0;
    fresh ? matched.push_back(*found) : void(lacking = declaration->columns[i].name);
    in_place = in_place && (!fresh || found == i);
  }
  if (lacking.empty() && (declaration->checked || matched.size() == names.size())) return matched;
  if (declaration->checked && !in_place) {
    throw storage::data_error(
        fmt::format("the table has no column {}, which {} declares", storage::excerpt(lacking), relation),
        "rename its columns, which are " + storage::excerpts(names));
  }
  return columns;
}

std::string_view task_of(query::Loader::Action action) {
  return action == query::Loader::Action::Store ? "insert" : "remove";
}

Status change_by_names(Database& database, std::string_view relation, std::span<const std::string> names,
                       std::span<const Argument> values, query::Loader::Action action) {
  return detail::Access::write(database, task_of(action), [&](query::Session& session) {
    if (names.empty() || values.size() % names.size() != 0) {
      throw storage::data_error(fmt::format("{} values do not make rows of {}", values.size(), names.size()));
    }
    query::Loader loader(session, action);
    const storage::Id name = query::checked_name(relation, session.dictionary());
    const std::vector<std::size_t> columns = columns_to_take(session, relation, {names.begin(), names.end()});
    std::vector<storage::Id> row;
    for (std::size_t at = 0; at < values.size(); at += names.size(), row.clear()) {
      for (const std::size_t column : columns)
        row.push_back(detail::Access::intern(values[at + column], session.dictionary()));
      loader.add(name, row);
    }
    loader.finish();
  });
}

Status change_by_table(Database& database, std::string_view relation, ArrowArrayStream& table,
                       query::Loader::Action action) {
  query::arrow::Owned<ArrowArrayStream> stream(table);
  return detail::Access::write(database, task_of(action), [&](query::Session& session) {
    query::Loader loader(session, action);
    const storage::Id name = query::checked_name(relation, session.dictionary());
    query::arrow::StreamReader reader(stream, session.dictionary(), session.guard());
    Progress progress{.task = task_of(action)};
    reader.read(columns_to_take(session, relation, reader.names()), [&](const storage::RowBatch& rows) {
      loader.add(name, rows);
      progress.associons += rows.count;
      session.watchdog().report(progress);
    });
    loader.finish();
  });
}

}  // namespace

Status Database::insert(std::string_view relation, std::span<const std::string> columns,
                        std::span<const Argument> values) {
  return change_by_names(*this, relation, columns, values, query::Loader::Action::Store);
}

Status Database::remove(std::string_view relation, std::span<const std::string> columns,
                        std::span<const Argument> values) {
  return change_by_names(*this, relation, columns, values, query::Loader::Action::Remove);
}

Status Database::insert(std::string_view relation, ArrowArrayStream& table) {
  return change_by_table(*this, relation, table, query::Loader::Action::Store);
}

Status Database::remove(std::string_view relation, ArrowArrayStream& table) {
  return change_by_table(*this, relation, table, query::Loader::Action::Remove);
}

struct Table::State {
  storage::RowBatch rows() const { return {columns.size(), count, ids.data()}; }
  // Small integers are in no dictionary, and a table of nothing else needs none of its own.
  const storage::Dictionary& dictionary() const {
    static const auto* const empty = new storage::Dictionary();
    return own ? *own : *empty;
  }

  std::vector<std::string> columns;
  std::size_t count = 0;
  storage::Buffer<storage::Id> ids;
  std::unique_ptr<storage::Dictionary> own;
};

Table::Table(const Rows& rows) {
  const query::Result& result = detail::Access::result(rows);
  auto state = std::make_shared<State>();
  state->columns = result.columns;
  state->count = result.answer.count;
  state->ids.resize(state->count * state->columns.size());
  absl::flat_hash_map<storage::Id, storage::Id> copies;
  for (std::size_t i = 0; i < state->ids.size(); ++i) {
    storage::Id id = result.answer.spilled ? result.answer.at(i / result.answer.width, i % result.answer.width)
                                           : result.answer.rows[i];
    if (!storage::is_small(id)) {
      const auto [copy, fresh] = copies.try_emplace(id);
      if (fresh) {
        result.guard.check();
        if (!state->own) state->own = std::make_unique<storage::Dictionary>();
        const storage::Kind kind = storage::kind_of(id);
        copy->second = kind == storage::Kind::Name     ? state->own->name(result.dictionary.text(id))
                       : kind == storage::Kind::Number ? state->own->number(result.dictionary.number_of(id))
                                                       : query::copy_value(id, result.dictionary, *state->own);
      }
      id = copy->second;
    }
    state->ids.data()[i] = id;
  }
  state_ = std::move(state);
}

const std::vector<std::string>& Table::columns() const { return state_->columns; }

std::size_t Table::size() const { return state_->count; }

Value Table::at(std::size_t row, std::size_t column) const {
  const bool inside = row < size() && column < columns().size();
  return detail::Access::value(state_->dictionary(), inside ? state_->rows().row(row)[column] : storage::kOm);
}

Table::Holds Table::holds(std::size_t column) const {
  return column < columns().size() ? query::arrow::classify(state_->rows(), column, state_->dictionary())
                                   : Holds::Nothing;
}

void Table::to_arrow(ArrowArrayStream& stream) const {
  query::arrow::write_stream(state_->rows(), columns(), state_->dictionary(), stream);
}

}  // namespace associon
