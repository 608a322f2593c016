#include "storage/files/chunks.hpp"
#include "storage/files/data_error.hpp"
#include "storage/files/splitter.hpp"
#include "storage/files/value_queue.hpp"

namespace associon::storage {
namespace {

constexpr std::size_t kNumberColumn = 0;

class LineParser final : public ChunkParser {
 public:
  LineParser(Dictionary& dictionary, const Selection& selection)
      : dictionary_(dictionary), sources_(selection.sources) {}

  std::size_t whole_rows(std::string_view text) const override { return whole_lines(text, true); }

  void parse(std::string_view chunk, bool /*last*/, Parsed& into) const override {
    const Dialect one_cell{"\n"};
    ValueQueue queue(dictionary_, 1, into.ids);
    for (Splitter splitter(one_cell, chunk); !splitter.done(); into.lines = ++into.rows) {
      const std::string_view line = splitter.next().front().text;
      for (const std::size_t source : sources_) source == kNumberColumn ? into.ids.push_back(kOm) : queue.add(line, 0);
    }
    queue.flush();
  }

  // Only now is it known which lines these are.
  void inspect(Parsed& batch) override {
    for (std::size_t at = 0; at < batch.ids.size(); ++at) {
      if (batch.ids[at] != kOm) continue;
      batch.ids[at] =
          dictionary_.integer(static_cast<std::int64_t>(batch.lines - batch.rows + at / sources_.size() + 1));
    }
  }

 private:
  Dictionary& dictionary_;
  const std::vector<std::size_t>& sources_;
};

}  // namespace

void read_lines(Reading& reading, InputFile& input) {
  const ReadOptions& options = reading.options;
  if (options.format || options.header == true || options.decimal_comma || !options.delimiter.empty() ||
      !options.columns.empty() || !options.missing.empty() || !options.dates.empty()) {
    throw data_error("--lines goes only with --encoding, --skip, --columns and --declare");
  }
  const Selection selection(reading, {"line", "text"}, 2);
  LineParser parser(reading.dictionary, selection);
  read_chunks(reading, input, input.drop_lines(options.skip.value_or(0)), selection, parser);
}

}  // namespace associon::storage
