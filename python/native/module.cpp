#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>
#include <pthread.h>

#include "python/native/arrays.hpp"
#include "python/native/connection.hpp"
#include "python/native/gil.hpp"
#include "python/native/interrupt.hpp"

// associon._native, which only the package uses. _native.pyi describes it.
namespace associon::python {
namespace {

using namespace nb::literals;
using Path = std::filesystem::path;

constexpr const char* kStreamCapsule = "arrow_array_stream";

nb::capsule stream_of(const Table& table) {
  auto* const stream = new ArrowArrayStream{};
  nb::capsule capsule(stream, kStreamCapsule, [](void* address) noexcept {
    const std::unique_ptr<ArrowArrayStream> owned(static_cast<ArrowArrayStream*>(address));
    if (owned->release != nullptr) owned->release(owned.get());
  });
  const WithoutGil released;
  table.to_arrow(*stream);
  return capsule;
}

void bind_table(nb::module_& module) {
  nb::class_<Table>(module, "Table")
      .def("size", &Table::size)
      .def("columns", &Table::columns)
      .def("rows", [](const Table& table) { return to_rows(table, 0, table.size()); })
      .def("slice",
           [](const Table& table, std::size_t begin, std::size_t end) {
             return to_rows(table, std::min({begin, end, table.size()}), std::min(end, table.size()));
           })
      .def("column",
           [](const Table& table, std::size_t column) {
             nb::list values;
             for (std::size_t row = 0; row < table.size(); ++row) values.append(to_python(table.at(row, column)));
             return values;
           })
      .def("is_mixed",
           [](const Table& table, std::size_t column) { return table.holds(column) == Table::Holds::Mixed; })
      .def("stream", stream_of);
}

void bind_souffle_options(nb::module_& module) {
  nb::class_<SouffleOptions>(module, "SouffleOptions")
      .def(nb::init<>())
      .def_rw("include_folders", &SouffleOptions::include_folders)
      .def_rw("macros", &SouffleOptions::macros)
      .def_rw("preprocessor", &SouffleOptions::preprocessor)
      .def_rw("pragmas", &SouffleOptions::pragmas)
      .def_rw("libraries", &SouffleOptions::libraries)
      .def_rw("library_folders", &SouffleOptions::library_folders)
      .def_rw("word_size", &SouffleOptions::word_size);
}

// The rows of the last query of a text.
template <class Text>
std::optional<Table> ask(Connection& connection, const Text& text, const nb::dict& given) {
  struct {
    const Text& text;
    Parameters parameters;
    std::optional<Table> table;
  } asking{text, to_parameters(given)};
  // A lambda with one reference needs no allocation as a std::function.
  connection.call([&asking](Database& database) {
    return database.ask(asking.text, asking.parameters, [&asking](const Rows& rows) { asking.table.emplace(rows); });
  });
  return std::move(asking.table);
}

template <class Work>
std::vector<Table> run(Connection& connection, const nb::dict& given, Work work) {
  const Parameters parameters = to_parameters(given);
  std::vector<Table> tables;
  connection.call([&](Database& database) {
    connection.keep(&tables);
    return work(database, parameters);
  });
  return tables;
}

template <class... Rows>
void change(Connection& connection, bool remove, std::string_view relation, Rows&&... rows) {
  connection.call([&](Database& database) {
    return remove ? database.remove(relation, rows...) : database.insert(relation, rows...);
  });
}

void bind_opening(nb::class_<Connection>& connection) {
  connection
      .def(
          "__init__",
          [](Connection* self, nb::handle hooks, bool progress, const Path& folder, bool read_only, bool follow,
             double wait, unsigned threads, std::optional<std::uint64_t> seed, double timeout, std::uint64_t max_rounds,
             std::uint64_t max_memory, const Path& input_folder, const Path& output_folder,
             const SouffleOptions& souffle) {
            Options options{.folder = folder,
                            .read_only = read_only,
                            .threads = threads,
                            .seed = seed,
                            .timeout = timeout,
                            .max_rounds = max_rounds,
                            .max_memory = max_memory,
                            .input_folder = input_folder,
                            .output_folder = output_folder,
                            .wait = wait,
                            .follow = follow,
                            .souffle = souffle};
            new (self) Connection(hooks, std::move(options), progress);
          },
          "hooks"_a, "progress"_a, "folder"_a, "read_only"_a, "follow"_a, "wait"_a, "threads"_a, "seed"_a.none(),
          "timeout"_a, "max_rounds"_a, "max_memory"_a, "input_folder"_a, "output_folder"_a, "souffle"_a)
      .def("reader",
           [](const Connection& self, nb::handle hooks, bool progress, bool follow, unsigned threads) {
             return new Connection(hooks, self, {.follow = follow, .threads = threads}, progress);
           })
      .def("close", &Connection::close)
      .def("closed", &Connection::closed)
      .def("cancel", &Connection::cancel)
      .def("hold", &Connection::hold)
      .def("let_go", &Connection::let_go);
  for (const auto& [name, step] :
       {std::pair("begin", &Database::begin), std::pair("commit", &Database::commit),
        std::pair("rollback", &Database::rollback), std::pair("refresh", &Database::refresh)}) {
    connection.def(name, [step = step](Connection& self) { self.call(step); });
  }
  connection.def("in_transaction", [](Connection& self) {
    bool open = false;
    self.call([&](const Database& database) {
      open = database.in_transaction();
      return Status{};
    });
    return open;
  });
}

void bind_texts(nb::class_<Connection>& connection) {
  connection.def("ask", ask<std::string_view>)
      .def("ask_prepared", ask<Prepared>)
      .def("prepare",
           [](Connection& self, std::string_view text) {
             Prepared prepared;
             self.call([&](Database& database) { return database.prepare(text, prepared); });
             return prepared;
           })
      .def("run",
           [](Connection& self, std::string_view text, const nb::dict& given) {
             return run(self, given, [&](Database& database, const Parameters& parameters) {
               return database.run(text, parameters);
             });
           })
      .def("run_file",
           [](Connection& self, const Path& file, const nb::dict& given) {
             return run(self, given, [&](Database& database, const Parameters& parameters) {
               return database.run_file(file, parameters);
             });
           })
      .def("enter",
           [](Connection& self, std::string_view text) {
             self.call([&](Database& database) { return database.enter(text, "text"); });
           })
      .def("report", [](Connection& self, std::string_view command, const nb::dict& given) {
        std::string text;
        run(self, given, [&](Database& database, const Parameters& parameters) {
          self.keep(nullptr, &text);
          return database.run(command, parameters);
        });
        return to_str(text);
      });
}

void bind_changes(nb::class_<Connection>& connection) {
  connection
      .def("change_rows",
           [](Connection& self, bool remove, std::string_view relation, nb::handle rows,
              const std::vector<std::string>& names) {
             const Cells cells = to_cells(rows);
             if (!names.empty()) return change(self, remove, relation, names, cells.values);
             change(self, remove, relation, std::max<std::size_t>(cells.width, 1), cells.values);
           })
      .def("change_arrow",
           [](Connection& self, bool remove, std::string_view relation, const nb::capsule& capsule) {
             auto* const stream = static_cast<ArrowArrayStream*>(PyCapsule_GetPointer(capsule.ptr(), kStreamCapsule));
             if (stream == nullptr) throw nb::python_error();
             change(self, remove, relation, *stream);
           })
      .def("change_arrays",
           [](Connection& self, bool remove, std::string_view relation, const nb::list& columns) {
             ArrayStream arrays(columns);
             change(self, remove, relation, arrays.stream());
           })
      .def(
          "watch",
          [](Connection& self, std::string_view term, nb::handle callback, bool after_commit) {
            self.call([&, watcher = Connection::watcher(callback)](Database& database) {
              return after_commit ? database.watch(term, watcher) : database.watch_before_commit(term, watcher);
            });
          },
          "term"_a, "callback"_a.none(), "after_commit"_a)
      .def("function", [](Connection& self, const std::string& name, std::size_t arity, nb::handle callback) {
        self.call(
            [&](Database& database) { return database.add_function(Connection::function(name, arity, callback)); });
      });
}

void bind(nb::module_& module) {
  nb::set_leak_warnings(false);  // a database may well be open when Python ends
  Interruptible::set_main_thread(
      nb::cast<unsigned long>(nb::module_::import_("threading").attr("main_thread")().attr("ident")));
  pthread_atfork(nullptr, nullptr, [] {
    Connection::after_fork();
    Interruptible::set_main_thread(pthread_self());
  });
  module.def("version", version);
  bind_table(module);
  bind_souffle_options(module);
  const nb::class_<Prepared> prepared(module, "Prepared");
  nb::class_<Connection> connection(module, "Connection");
  bind_opening(connection);
  bind_texts(connection);
  bind_changes(connection);
}

}  // namespace
}  // namespace associon::python

NB_MODULE(_native, module) { associon::python::bind(module); }  // NOLINT(performance-unnecessary-value-param)
