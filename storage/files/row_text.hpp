#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "storage/files/stand_ins.hpp"
#include "storage/files/write.hpp"

namespace associon::storage {

// How a text format spells cells and rows. Each thread has its own copy.
class RowText {
 public:
  // What goes to a file is also spelled so that it loads back as it was, or refused if it cannot be.
  // Rows in Assoc need `stand_ins`, which must have seen their values.
  RowText(Format format, const WriteOptions& options, const Dictionary& dictionary, bool for_file,
          const StandIns* stand_ins = nullptr);

  // With its line end, except in Json.
  void append_row(std::string& out, Row row);
  void append_header(std::string& out, std::size_t width);
  void append_cell(std::string& out, Id value, const Column& column);

  std::uint64_t guarded_cells() const { return guarded_; }

 private:
  const Column& column(std::size_t index) const;
  void append_delimited(std::string& out, Row row);
  void append_sentence(std::string& out, Row row) const;
  void append_json_row(std::string& out, Row row) const;
  void append_json(std::string& out, Id value, const Column& column) const;
  void append_json_atom(std::string& out, Id value, const Column& column) const;
  void append_typed_number(std::string& out, Id value, const Column& column) const;
  void append_declared(std::string& out, Id value, const Column& column);
  void append_text(std::string& out, std::string_view text);
  bool needs_quotes(std::string_view text, bool starts_line) const;

  Format format_;
  const WriteOptions& options_;
  const Dictionary& dictionary_;
  const StandIns* stand_ins_;
  bool for_file_;
  std::string delimiter_;
  std::string scratch_;
  std::uint64_t guarded_ = 0;
};

}  // namespace associon::storage
