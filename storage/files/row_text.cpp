#include "storage/files/row_text.hpp"

#include <absl/strings/str_replace.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "storage/files/data_error.hpp"
#include "storage/files/encoding.hpp"
#include "storage/value/text.hpp"
#include "storage/value/text_limit.hpp"

namespace associon::storage {
namespace {

const Column kUntypedName;

// A set of bytes that is faster to search a text for than find_first_of.
class ByteSet {
 public:
  constexpr explicit ByteSet(std::string_view bytes) {
    for (const unsigned char byte : bytes) has_[byte] = true;
  }
  bool meets(std::string_view text) const {
    return std::ranges::any_of(text, [&](unsigned char byte) { return has_[byte]; });
  }

 private:
  std::array<bool, 256> has_{};
};

constexpr ByteSet kLineEnds("\r\n");
constexpr ByteSet kEscaped("\t\r\n\\");
constexpr ByteSet kQuoted("\"\r\n");
constexpr ByteSet kAnyDelimiter("\t,;|");

std::string default_delimiter(Format format, bool decimal_comma) {
  if (format == Format::Csv) return decimal_comma ? ";" : ",";
  return format == Format::Text ? " " : "\t";
}

// A sign before nothing but digits, as in a telephone number, runs nothing.
bool is_formula(std::string_view text) {
  if (text.starts_with('\t') || text.starts_with('\r')) return true;
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  if (text.starts_with('=') || text.starts_with('@')) return true;
  return (text.starts_with('+') || text.starts_with('-')) &&
         text.find_first_not_of("0123456789. ", 1) != std::string_view::npos;
}

void append_in_quotes(std::string& out, std::string_view text) {
  out += '"';
  for (std::size_t quote = text.find('"'); quote != std::string_view::npos; quote = text.find('"')) {
    out.append(text.substr(0, quote + 1)).push_back('"');
    text.remove_prefix(quote + 1);
  }
  out.append(text).push_back('"');
}

void append_escaped(std::string& out, std::string_view text) {
  for (const char c : text) {
    const std::size_t known = std::string_view("\t\n\r\\").find(c);
    if (known != std::string_view::npos) out += '\\';
    out += known != std::string_view::npos ? "tnr\\"[known] : c;
  }
}

}  // namespace

RowText::RowText(Format format, const WriteOptions& options, const Dictionary& dictionary, bool for_file,
                 const StandIns* stand_ins)
    : format_(format),
      options_(options),
      dictionary_(dictionary),
      stand_ins_(stand_ins),
      for_file_(for_file && !options.declared),
      delimiter_(options.delimiter.empty() ? default_delimiter(format, options.decimal_comma) : options.delimiter) {}

const Column& RowText::column(std::size_t index) const {
  return index < options_.columns.size() ? options_.columns[index] : kUntypedName;
}

void RowText::append_row(std::string& out, Row row) {
  if (format_ == Format::Assoc) {
    append_sentence(out, row);
  } else if (format_ == Format::Json || format_ == Format::JsonLines) {
    append_json_row(out, row);
  } else {
    append_delimited(out, row);
  }
  if (format_ != Format::Json) out += '\n';
}

void RowText::append_header(std::string& out, std::size_t width) {
  for (std::size_t i = 0; i < width; ++i) {
    // Soufflé's header has tabs even above the commas of rfc4180.
    if (i > 0) out += options_.declared && options_.delimiter.empty() ? "\t" : delimiter_;
    const std::string name = column_name(options_.columns, i);
    options_.declared ? void(out += name) : append_text(out, name);
  }
  out += '\n';
}

void RowText::append_delimited(std::string& out, Row row) {
  const std::size_t begin = out.size();
  if (row.empty() && options_.declared) out += "()";
  for (std::size_t i = 0; i < row.size(); ++i) {
    if (i > 0) delimiter_.size() == 1 ? out.push_back(delimiter_.front()) : void(out += delimiter_);
    append_cell(out, row[i], column(i));
  }
  if (for_file_ && (out.size() == begin || out[begin] <= ' ') &&
      out.find_first_not_of(" \t", begin) == std::string_view::npos) {
    throw data_error("an associon would be a blank line, which loads as nothing", "export to a .json file");
  }
}

void RowText::append_sentence(std::string& out, Row row) const {
  const bool plain = !stand_ins_->needed(row);
  append_associon(out, dictionary_, options_.relation, plain ? row : Row());
  if (!plain) out.insert(out.size() - 1, ", " + stand_ins_->list(row));
  out += '.';
}

void RowText::append_cell(std::string& out, Id value, const Column& column) {
  if (format_ == Format::Assoc) return append_value(out, dictionary_, value);
  if (format_ == Format::Json || format_ == Format::JsonLines) return append_json(out, value, column);
  if (options_.declared) return append_declared(out, value, column);
  if (kind_of(value) == Kind::Name) return append_text(out, dictionary_.text(value));
  if (kind_of(value) != Kind::Number) return append_text(out, value_text(dictionary_, value));
  const std::size_t begin = out.size();
  append_typed_number(out, value, column);
  if (!options_.decimal_comma && options_.delimiter.empty()) return;
  scratch_.assign(out, begin);
  out.resize(begin);
  if (options_.decimal_comma) std::ranges::replace(scratch_, '.', ',');
  scratch_.find(delimiter_) != std::string_view::npos ? append_in_quotes(out, scratch_) : void(out += scratch_);
}

void RowText::append_typed_number(std::string& out, Id value, const Column& column) const {
  if (column.type == ColumnType::Float) {
    fmt::format_to(std::back_inserter(out), "{:.17g}", as_double(dictionary_.number_of(value)));
  } else if (is_small(value)) {
    const fmt::format_int digits(small_value(value));
    out.append(digits.data(), digits.size());
  } else {
    append_number(out, dictionary_.number_of(value));
  }
}

void RowText::append_declared(std::string& out, Id value, const Column& column) {
  const bool quotes = format_ == Format::Csv;
  if (column.codec == nullptr && kind_of(value) == Kind::Number) return append_typed_number(out, value, column);
  std::string_view text;
  if (column.codec == nullptr && kind_of(value) == Kind::Name) {
    text = dictionary_.text(value);
    // Soufflé puts a backslash before each quote that it doubles.
    if (quotes) text = scratch_ = absl::StrReplaceAll({text.data(), text.size()}, {{"\"", "\\\""}});
  } else {
    scratch_.clear();
    column.codec != nullptr ? column.codec->print(scratch_, value, quotes) : append_value(scratch_, dictionary_, value);
    text = scratch_;
  }
  quotes ? append_in_quotes(out, text) : void(out += text);
}

void RowText::append_text(std::string& out, std::string_view text) {
  if (format_ == Format::Facts) {
    if (for_file_ && (kLineEnds.meets(text) || text.find(delimiter_) != std::string_view::npos)) {
      throw data_error(fmt::format("{} holds the delimiter or a line break, which a .facts file cannot", excerpt(text)),
                       "export to a .csv, .tsv or .json file");
    }
    out += text;
    return;
  }
  if (!options_.raw && is_formula(text)) {
    ++guarded_;
    text = scratch_.assign("'").append(text);
  }
  if (needs_quotes(text, out.empty() || out.back() == '\n')) return append_in_quotes(out, text);
  if (format_ == Format::Tsv && kEscaped.meets(text)) return append_escaped(out, text);
  out += text;
}

bool RowText::needs_quotes(std::string_view text, bool starts_line) const {
  const bool tsv = format_ == Format::Tsv;
  if (!tsv && kQuoted.meets(text)) return true;
  if (!(tsv && delimiter_ == "\t") && text.find(delimiter_) != std::string_view::npos) return true;
  if (!for_file_) return false;
  // A line break in quotes may be taken for the end of a row with a stray quote, so it is escaped where it can be.
  const bool marked = starts_line && (text.find_first_of("#%") == 0 || text.starts_with(kUtf8Mark));
  if (tsv && kLineEnds.meets(text) && !text.starts_with('"') && !marked) return false;
  // The loader would take these for a blank row, padding, a quoted cell, a comment or a mark, or find another
  // delimiter.
  return text.empty() || std::string_view(" \"#%").find(text.front()) != std::string_view::npos || text.back() == ' ' ||
         text.starts_with("sep=") || text.starts_with(kUtf8Mark) || (!tsv && kAnyDelimiter.meets(text));
}

void RowText::append_json_row(std::string& out, Row row) const {
  if (row.empty() && options_.declared) {
    out += "null";
    return;
  }
  out += options_.header ? '{' : '[';
  for (std::size_t i = 0; i < row.size(); ++i) {
    if (i > 0) out += options_.declared ? ", " : ",";
    if (options_.header) {
      append_json_string(out, column_name(options_.columns, i));
      out += options_.declared ? ": " : ":";
    }
    append_json(out, row[i], column(i));
  }
  out += options_.header ? '}' : ']';
}

void RowText::append_json(std::string& out, Id value, const Column& top) const {
  struct Open {
    Row parts;
    std::span<const Column> fields;  // of a record
    std::size_t next = 0;
  };
  const auto keyed = [&](const Open& open) { return options_.header && !open.fields.empty(); };
  std::vector<Open> open;
  TextLimit limit(out, dictionary_, value);
  for (const Column* column = &top;; limit.check()) {
    const Codec* const codec = column->codec;
    if (codec != nullptr && !codec->fields().empty() && value != codec->nil()) {
      out += keyed(open.emplace_back(Open{codec->unpack(value), codec->fields()})) ? '{' : '[';
    } else if (codec == nullptr && (kind_of(value) == Kind::Tuple || kind_of(value) == Kind::Set)) {
      open.push_back({dictionary_.parts(value)});
      out += '[';
    } else {
      append_json_atom(out, value, *column);
    }
    for (; !open.empty() && open.back().next == open.back().parts.size(); open.pop_back()) {
      out += keyed(open.back()) ? '}' : ']';
    }
    if (open.empty()) return;
    Open& inner = open.back();
    if (inner.next > 0) out += options_.declared ? ", " : ",";
    column = inner.next < inner.fields.size() ? &inner.fields[inner.next] : &kUntypedName;
    if (keyed(inner)) {
      append_json_string(out, column->name);
      out += ": ";
    }
    value = inner.parts[inner.next++];
  }
}

void RowText::append_json_atom(std::string& out, Id value, const Column& column) const {
  if (value == kOm || (column.codec != nullptr && !column.codec->fields().empty())) {
    out += "null";
  } else if (column.codec != nullptr) {
    std::string text;
    column.codec->print(text, value, false);
    append_json_string(out, text);
  } else if (kind_of(value) == Kind::Name) {
    append_json_string(out, dictionary_.text(value));
  } else if (is_small(value) || std::isfinite(as_double(dictionary_.number_of(value)))) {
    append_typed_number(out, value, kUntypedName);
  } else {
    append_json_string(out, value_text(dictionary_, value));
  }
}

void append_cell(std::string& out, const Dictionary& dictionary, Id value, Format format) {
  static const WriteOptions kOptions{.raw = true};
  RowText(format, kOptions, dictionary, false).append_cell(out, value, kUntypedName);
}

}  // namespace associon::storage
