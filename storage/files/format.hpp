#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "storage/value/id.hpp"

// What the readers and the writers of fact files have in common.
namespace associon::storage {

enum class Format : std::uint8_t {
  Facts,  // tabs; no quotes and no escapes
  Tsv,    // tabs; \t \n \r \\ are escaped
  Csv,
  Text,  // columns apart by spaces, unless the file shows another separator
  Json,
  JsonLines,
  Sqlite,
  Assoc,  // sentences that store the rows; for writing only
  // RDF, for reading only.
  NTriples,
  NQuads,
  Turtle
};

inline bool is_rdf(Format format) { return format >= Format::NTriples; }

bool names_gzip(const std::filesystem::path& file);
// The format that a file's extension names, in either case and with or without ".gz" after it.
std::optional<Format> format_of(const std::filesystem::path& file);
// The file's name without those extensions: "edge" for "data/edge.CSV.gz".
std::string fact_file_stem(const std::filesystem::path& file);

enum class ColumnType : std::uint8_t {
  Any,  // each cell's kind follows from that cell alone
  Name,
  Number,
  // Soufflé's `number`, `unsigned` and `float`. Its `symbol` is Name.
  Signed,
  Unsigned,
  Float,
  Coded
};

class Codec;

struct Column {
  std::string name;  // for a header, a JSON key or an SQLite column; may be empty
  ColumnType type = ColumnType::Any;
  const Codec* codec = nullptr;  // for Coded
};

// The column's own name if it has one, else c1, c2, ….
std::string column_name(std::span<const Column> columns, std::size_t index);

// A header's name as a word of the language: "First Name" gives First_Name, and "2020" gives _2020. May be empty.
std::string bare_word(std::string_view name);

// The spelling of a column whose values have structure, such as Soufflé's records. Called from any thread.
class Codec {
 public:
  virtual ~Codec() = default;

  // Nothing if the whole of `text` is not a value of this type.
  virtual std::optional<Id> parse(std::string_view text) const = 0;
  // With `quote_names`, names inside stand in double quotes with \" for a quote. The writer quotes the cell itself.
  virtual void print(std::string& out, Id value, bool quote_names) const = 0;

  // JSON holds a record as an array or object of its fields, and nil as null. A type without fields is held as a string
  // of its text, and the three functions after this one are not called for it.
  virtual std::span<const Column> fields() const = 0;
  virtual Id nil() const = 0;
  virtual Id pack(Row fields) const = 0;
  virtual Row unpack(Id record) const = 0;  // never given nil
};

// `count` rows of `width` ids, laid end to end. The width may be 0.
struct RowBatch {
  std::size_t width = 0;
  std::size_t count = 0;
  const Id* ids = nullptr;

  Row row(std::size_t index) const { return {ids + index * width, width}; }
  Row all() const { return {ids, count * width}; }
};

}  // namespace associon::storage
