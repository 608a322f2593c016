#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "associon/souffle_instance.hpp"
#include "query/souffle/check/symbol_order.hpp"
#include "query/souffle/host/staging.hpp"
#include "query/souffle/syntax/preprocess.hpp"
#include "storage/support/workers.hpp"

namespace associon {
namespace query::souffle {
namespace {

SouffleRelation describe_relation(const Relation& relation, const Schema& schema) {
  SouffleRelation about{.name = relation.name, .needed = relation.needed};
  for (const Field& column : relation.columns) {
    about.attributes.push_back(column.name);
    about.types.push_back(std::string{"iufsr+"[static_cast<unsigned>(column.type->sort)], ':'} + column.type_name);
  }
  for (const Port& port : schema.ports) {
    if (port.relation == &relation) (port.is == Port::Is::Input ? about.input : about.output) = true;
  }
  return about;
}

// Column by column, and symbols and records by their words.
template <class Word>
std::vector<Word> sorted_words(const std::vector<Word>& rows, const std::vector<Field>& columns) {
  using Natural = std::make_unsigned_t<Word>;
  constexpr Natural kSign = Natural{1} << (8 * sizeof(Word) - 1);
  const std::size_t width = columns.size();
  const auto key = [&](std::size_t row, std::size_t column) {
    const auto bits = static_cast<Natural>(rows[row * width + column]);
    const Sort sort = columns[column].type->sort;
    return sort == Sort::Unsigned ? bits : sort == Sort::Float && bits >= kSign ? ~bits : bits ^ kSign;
  };
  std::vector<std::size_t> order(rows.size() / width);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, [&](std::size_t a, std::size_t b) {
    std::size_t column = 0;
    while (column + 1 < width && key(a, column) == key(b, column)) ++column;
    return key(a, column) < key(b, column);
  });
  std::vector<Word> sorted;
  sorted.reserve(rows.size());
  for (const std::size_t row : order)
    sorted.insert(sorted.end(), rows.data() + row * width, rows.data() + (row + 1) * width);
  return sorted;
}

template <class Word>
class HostedProgram final : public SouffleInstance<Word> {
 public:
  HostedProgram(const SouffleUnit& unit, typename SouffleInstance<Word>::Print print)
      : functors_(unit.functors), print_(std::move(print)) {
    const SouffleOptions options{.word_size = 8 * sizeof(Word)};
    perform([&] { workspace_.check(unmarked_source(unit.name, unit.text, options), {.linked = &functors_}); });
    const std::vector<Node>& rules = *workspace_.checked().rules;
    SymbolOrder order = symbol_order(rules, schema());
    for (const std::string_view constant : order.constants) dictionary().name(constant);
    input_order_ = std::move(order.inputs);
    for (const Relation& relation : schema().relations) {
      if (relation.inlined) continue;
      declared_.push_back(&relation);
      described_.push_back(describe_relation(relation, schema()));
    }
    listed_.resize(declared_.size());
  }

  const std::vector<SouffleRelation>& relations() const override { return described_; }
  SouffleSymbols<Word>& symbols() override { return words().symbols(); }
  SouffleRecords<Word>& records() override { return words(); }

  void insert(std::size_t relation, const Word* row) override {
    staging_.insertions(*declared_.at(relation)).insert(ids_of(relation, row));
    listed_[relation].reset();
  }

  void purge(std::size_t relation) override {
    staging_.purge(*declared_.at(relation));
    listed_[relation].reset();
  }

  bool contains(std::size_t relation, const Word* row) override {
    bool found = false;
    perform([&] { found = staging_.contains(*declared_.at(relation), ids_of(relation, row)); });
    return found;
  }

  std::size_t size(std::size_t relation) override {
    std::size_t count = 0;
    perform([&] { count = staging_.size(*declared_.at(relation)); });
    return count;
  }

  std::shared_ptr<const std::vector<Word>> rows(std::size_t relation) override {
    if (listed_.at(relation)) return listed_[relation];
    const std::vector<Field>& columns = declared_[relation]->columns;
    std::vector<Word> all;
    perform([&] {
      staging_.rows(*declared_[relation]).for_each_row([&](storage::Row row) {
        if (columns.empty()) all.push_back(0);
        for (std::size_t i = 0; i < columns.size(); ++i) {
          all.push_back(words().word_of(matcher::Scalar::of_id(dictionary(), row[i]), *columns[i].type));
        }
      });
    });
    return listed_[relation] =
               std::make_shared<const std::vector<Word>>(columns.empty() ? all : sorted_words(all, columns));
  }

  void run(unsigned threads) override {
    if (!workers_) workers_.emplace(threads);
    std::ranges::fill(listed_, nullptr);
    perform([&] {
      // Not sooner, so that the names of relations take no numbers from the symbols of the inputs.
      if (!workspace_.is_defined()) {
        const std::uint32_t symbols = words().symbols().count();
        if (!workspace_.define()) return;
        words().symbols().hide_from(symbols);
      }
      staging_.run();
    });
  }

  void load(const std::string& folder) override {
    std::ranges::fill(listed_, nullptr);
    perform([&] {
      for (auto& [relation, rows] :
           read_inputs_in_order(schema(), input_order_, workspace_.store(), {.fact_folder = folder})) {
        staging_.insertions(*relation).absorb(std::move(rows.table));
      }
    });
  }

  void store(const std::string& folder) override { write(schema().ports, folder); }

  void print(std::size_t relation) override {
    const Port port{Port::Is::Output, declared_.at(relation), {{"IO", "stdout"}}};
    write({&port, 1}, ".");
  }

 private:
  const Schema& schema() const { return *workspace_.checked().schema; }
  storage::Dictionary& dictionary() { return workspace_.store().dictionary(); }
  Words<Word>& words() { return workspace_.linkage().template words<Word>(); }

  void perform(absl::FunctionRef<void()> work) {
    std::vector<Diagnostic> diagnostics;
    if (workspace_.attempt([&] { workers_ ? workers_->run(work) : work(); }, diagnostics)) return;
    std::erase_if(diagnostics, [](const Diagnostic& found) { return found.level != Diagnostic::Level::Error; });
    throw std::runtime_error(Status{std::move(diagnostics)}.text());
  }

  absl::InlinedVector<storage::Id, 8> ids_of(std::size_t relation, const Word* row) {
    absl::InlinedVector<storage::Id, 8> ids;
    for (const Field& column : declared_.at(relation)->columns) {
      ids.push_back(words().value_of(*row++, *column.type).to_id(dictionary()));
    }
    if (ids.empty()) ids.push_back(0);
    return ids;
  }

  void write(std::span<const Port> ports, const std::string& folder) {
    perform([&] {
      write_outputs(schema(), ports, staging_, workspace_.store(), {.output_folder = folder, .print = print_});
    });
  }

  std::map<std::string, void (*)()> functors_;
  typename SouffleInstance<Word>::Print print_;
  std::optional<storage::Workers> workers_;
  Workspace workspace_;
  Staging staging_{workspace_};
  std::vector<const Relation*> input_order_;
  // By position.
  std::vector<const Relation*> declared_;
  std::vector<SouffleRelation> described_;
  std::vector<std::shared_ptr<const std::vector<Word>>> listed_;  // null once the rows may have changed
};

}  // namespace
}  // namespace query::souffle

template <class Word>
std::unique_ptr<SouffleInstance<Word>> SouffleInstance<Word>::make(const SouffleUnit& unit, Print print) {
  return std::make_unique<query::souffle::HostedProgram<Word>>(unit, std::move(print));
}

template class SouffleInstance<std::int32_t>;
template class SouffleInstance<std::int64_t>;

}  // namespace associon
