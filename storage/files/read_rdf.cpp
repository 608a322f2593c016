#include <fmt/core.h>
#include <serd/serd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <exception>
#include <memory>

#include "storage/files/cell.hpp"
#include "storage/files/cell_rules.hpp"
#include "storage/files/data_error.hpp"
#include "storage/files/input_file.hpp"
#include "storage/files/reading.hpp"

namespace associon::storage {
namespace {

std::string_view text_of_node(const SerdNode& node) { return {reinterpret_cast<const char*>(node.buf), node.n_bytes}; }

enum class Numeric : std::uint8_t { No, Integer, Real };

Numeric numeric_kind(std::string_view datatype) {
  constexpr std::string_view kSchema = "http://www.w3.org/2001/XMLSchema#";
  if (!datatype.starts_with(kSchema)) return Numeric::No;
  datatype.remove_prefix(kSchema.size());
  if (datatype == "decimal" || datatype == "double" || datatype == "float") return Numeric::Real;
  const bool integer = datatype == "integer" || datatype == "int" || datatype == "long" || datatype == "short" ||
                       datatype == "byte" || datatype.starts_with("unsigned") || datatype.ends_with("Integer");
  return integer ? Numeric::Integer : Numeric::No;
}

bool is_numbered(std::string_view label, char letter) {
  return label.size() > 1 && label[0] == letter && label[1] >= '0' && label[1] <= '9';
}

std::vector<std::string> rdf_columns(Format format) {
  if (format == Format::NQuads) return {"subject", "predicate", "object", "graph"};
  return {"subject", "predicate", "object"};
}

class RdfReader {
 public:
  RdfReader(Reading& reading, InputFile& input, Format format)
      : reading_(reading),
        input_(input),
        format_(format),
        selection_(reading, rdf_columns(format), rdf_columns(format).size()),
        rules_(reading, selection_),
        environment_(serd_env_new(nullptr), serd_env_free),
        skipped_(input.drop_lines(reading.options.skip.value_or(0))),
        unlabelled_(fmt::format("_:{:08x}.", mark_of(input))) {}

  void run() {
    const SerdSyntax syntax = format_ == Format::Turtle   ? SERD_TURTLE
                              : format_ == Format::NQuads ? SERD_NQUADS
                                                          : SERD_NTRIPLES;
    const std::unique_ptr<SerdReader, void (*)(SerdReader*)> reader(
        serd_reader_new(syntax, this, nullptr, on_base, on_prefix, on_statement, nullptr), serd_reader_free);
    serd_reader_set_strict(reader.get(), true);
    serd_reader_set_error_sink(reader.get(), on_error, this);
    stack_top_ = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
    const SerdStatus status = serd_reader_read_source(reader.get(), on_read, has_failed, this, nullptr, kPageBytes);
    if (failure_) std::rethrow_exception(failure_);
    if (status > SERD_FAILURE || !at_end_) {
      throw data_error(
          fmt::format("this is not valid RDF after {}", counted(reading_.report.rows + rows_, "statement")));
    }
    deliver();
    rules_.finish();
  }

 private:
  static constexpr std::size_t kPageBytes = 4096;
  static constexpr std::size_t kRowsInBatch = 1 << 16;
  // At some faults Serd stops as it does at the end. So this statement follows the file, and must be reached.
  static constexpr std::string_view kLastStatement = "\n<associon:end> <associon:end> <associon:end> .\n";
  // Serd recurses into nested nodes, and sets no limit of its own.
  static constexpr std::size_t kMostStackBytes = 256 << 10;

  // Nodes without a label differ between files, and are the same when one file is loaded again. FNV-1a.
  static std::uint32_t mark_of(InputFile& input) {
    constexpr std::size_t kHeadBytes = 64 << 10;
    std::uint32_t hash = 0x811C'9DC5 ^ input.file_bytes();
    for (const unsigned char byte : input.peek(kHeadBytes).substr(0, kHeadBytes)) hash = (hash ^ byte) * 0x0100'0193;
    return hash;
  }

  // No exception may pass through Serd, so the first one waits until it has returned.
  template <class Work>
  static SerdStatus attempt(void* handle, Work work) {
    auto& self = *static_cast<RdfReader*>(handle);
    try {
      if (!self.failure_) work(self);
    } catch (...) {
      self.failure_ = std::current_exception();
    }
    return self.failure_ ? SERD_ERR_UNKNOWN : SERD_SUCCESS;
  }

  static int has_failed(void* handle) { return static_cast<RdfReader*>(handle)->failure_ ? 1 : 0; }

  static std::size_t on_read(void* into, std::size_t /*size*/, std::size_t bytes, void* handle) {
    std::size_t got = 0;
    attempt(handle, [&](RdfReader& self) {
      const std::string_view page(static_cast<char*>(into), self.input_.read(static_cast<char*>(into), bytes));
      if (page.find('\0') != std::string_view::npos)
        throw data_error("the file has a zero byte", "write it as \\u0000");
      self.capital_labels_ = self.capital_labels_ || page.find("_:B") != std::string_view::npos;
      const std::size_t added = self.unread_end_.copy(static_cast<char*>(into) + page.size(), bytes - page.size());
      self.unread_end_.remove_prefix(added);
      got = page.size() + added;
    });
    return got;
  }

  static SerdStatus on_error(void* handle, const SerdError* error) {
    return attempt(handle, [&](const RdfReader& self) {
      std::array<char, 256> text{};
      std::vsnprintf(text.data(), text.size(), error->fmt, *error->args);
      std::string_view message(text.data());
      message = message.substr(0, std::min(utf8_prefix(message), message.find_last_not_of('\n') + 1));
      throw data_error(fmt::format("this is not valid RDF: {}", message), {}, self.skipped_ + error->line);
    });
  }

  static SerdStatus on_base(void* handle, const SerdNode* base) {
    auto& self = *static_cast<RdfReader*>(handle);
    self.has_base_ = true;
    return serd_env_set_base_uri(self.environment_.get(), base);
  }

  static SerdStatus on_prefix(void* handle, const SerdNode* name, const SerdNode* iri) {
    return serd_env_set_prefix(static_cast<RdfReader*>(handle)->environment_.get(), name, iri);
  }

  static SerdStatus on_statement(void* handle, SerdStatementFlags /*flags*/, const SerdNode* graph,
                                 const SerdNode* subject, const SerdNode* predicate, const SerdNode* object,
                                 const SerdNode* datatype, const SerdNode* /*language*/) {
    return attempt(handle, [&](RdfReader& self) { self.add({subject, predicate, object, graph}, datatype); });
  }

  void add(const std::array<const SerdNode*, 4>& nodes, const SerdNode* datatype) {
    if (stack_top_ - reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0)) > kMostStackBytes) {
      throw data_error("nodes are nested too deeply", "give the inner ones labels, such as _:a");
    }
    at_end_ = unread_end_.size() < kLastStatement.size() && text_of_node(*nodes[0]) == "associon:end";
    if (at_end_) return;
    for (std::size_t i = 0; i < selection_.sources.size(); ++i) {
      ids_.push_back(value_of(nodes[selection_.sources[i]], datatype, i));
    }
    if (++rows_ == kRowsInBatch) deliver();
  }

  Id value_of(const SerdNode* node, const SerdNode* datatype, std::size_t index) {
    Dictionary& dictionary = reading_.dictionary;
    const Column& column = selection_.columns[index];
    const bool literal = node != nullptr && node->type == SERD_LITERAL;
    const Numeric numeric = literal ? numeric_kind(spelling_of(datatype)) : Numeric::No;
    const std::string_view text = spelling_of(node);
    if (!is_utf8(text)) throw data_error(excerpt(text.substr(0, utf8_prefix(text))) + " goes on with invalid UTF-8");
    if (const std::optional<Id> ruled = literal ? rules_.value_of(text, index) : std::nullopt) return *ruled;
    if (column.type != ColumnType::Any) return typed_value(dictionary, text, column, selection_.sources[index]);
    if (numeric == Numeric::No) return dictionary.name(text);
    const std::optional<Number> number =
        typed_number(text, numeric == Numeric::Integer ? ColumnType::Signed : ColumnType::Number);
    return number ? dictionary.number(*number) : dictionary.name(text);
  }

  // It lasts until the next call.
  std::string_view spelling_of(const SerdNode* node) {
    if (node == nullptr || node->buf == nullptr) return "";
    const std::string_view text = text_of_node(*node);
    if (node->type == SERD_BLANK) return scratch_ = blank_name(text);
    if (node->type == SERD_LITERAL || (node->type == SERD_URI && (!has_base_ || serd_uri_string_has_scheme(node->buf))))
      return text;
    SerdNode whole = serd_env_expand_node(environment_.get(), node);
    if (whole.buf == nullptr) {
      throw data_error(fmt::format("the prefix of {} is not declared", excerpt(text)),
                       "add a line @prefix NAME: <IRI> .");
    }
    scratch_ = text_of_node(whole);
    serd_node_free(&whole);
    return scratch_;
  }

  // In Turtle, Serd calls the nodes without a label b1, b2, …, and turns such labels of the file into B1, B2, ….
  std::string blank_name(std::string_view label) const {
    if (format_ == Format::Turtle && is_numbered(label, 'b')) return unlabelled_ + std::string(label.substr(1));
    if (!capital_labels_ && is_numbered(label, 'B')) return fmt::format("_:b{}", label.substr(1));
    return fmt::format("_:{}", label);
  }

  void deliver() {
    reading_.deliver({selection_.columns.size(), std::exchange(rows_, 0), ids_.data()});
    ids_.clear();
    if (reading_.sink.progress) reading_.sink.progress(input_.bytes_read(), input_.file_bytes());
  }

  Reading& reading_;
  InputFile& input_;
  Format format_;
  Selection selection_;
  CellRules rules_;
  std::unique_ptr<SerdEnv, void (*)(SerdEnv*)> environment_;
  std::uint64_t skipped_;
  std::string unlabelled_;
  std::uintptr_t stack_top_ = 0;
  bool has_base_ = false;
  bool capital_labels_ = false;
  std::string_view unread_end_ = kLastStatement;
  bool at_end_ = false;
  std::string scratch_;
  std::vector<Id> ids_;
  std::size_t rows_ = 0;
  std::exception_ptr failure_;
};

}  // namespace

void read_rdf(Reading& reading, InputFile& input, Format format) { RdfReader(reading, input, format).run(); }

}  // namespace associon::storage
