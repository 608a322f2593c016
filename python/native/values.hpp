#pragma once

#include <nanobind/nanobind.h>

#include <associon/table.hpp>
#include <optional>
#include <string>
#include <vector>

// Between the values of Python and those of the database. All of this needs the GIL.
namespace associon::python {

namespace nb = nanobind;

// Bytes that are not UTF-8 become lone surrogates, as in file names.
nb::object to_str(std::string_view text);
nb::object to_python(Value value);
nb::object to_tuple(std::span<const Value> values);
nb::list to_rows(const Table& table, std::size_t begin, std::size_t end);

// Nothing for None, NaN and the like.
std::optional<Argument> to_argument(nb::handle value);
Parameters to_parameters(const nb::dict& parameters);

struct Cells {
  std::size_t width = 0;
  std::vector<Argument> values;
};
// A row is a sequence, or else one value. A null is the empty name.
Cells to_cells(nb::handle rows);

// Sets the exception of this name in associon._errors, and throws.
[[noreturn]] void raise_error(const char* kind, const std::string& message);

}  // namespace associon::python
