#include "python/native/values.hpp"

#include <cmath>
#include <unordered_map>

namespace associon::python {
namespace {

nb::object checked(PyObject* made) {
  if (made == nullptr) throw nb::python_error();
  return nb::steal(made);
}

// A value that is nested too deeply is a RecursionError.
class Descent {
 public:
  Descent() {
    if (Py_EnterRecursiveCall(" while converting a value") != 0) throw nb::python_error();
  }
  Descent(const Descent&) = delete;
  ~Descent() { Py_LeaveRecursiveCall(); }
};

template <class Make>
nb::object tuple_of(std::size_t size, Make make) {
  nb::object tuple = checked(PyTuple_New(static_cast<Py_ssize_t>(size)));
  for (std::size_t i = 0; i < size; ++i) PyTuple_SET_ITEM(tuple.ptr(), i, make(i).release().ptr());
  return tuple;
}

std::string_view utf8_of(nb::handle text) {
  Py_ssize_t size = 0;
  const char* const bytes = PyUnicode_AsUTF8AndSize(text.ptr(), &size);
  if (bytes == nullptr) throw nb::python_error();
  return {bytes, static_cast<std::size_t>(size)};
}

Argument or_empty_name(std::optional<Argument> value) { return value ? std::move(*value) : Argument(""); }

// Long loops here run no bytecode, and so would not notice Ctrl-C.
void check_signals(std::size_t step) {
  if (step % 4096 == 4095 && PyErr_CheckSignals() != 0) throw nb::python_error();
}

}  // namespace

void raise_error(const char* kind, const std::string& message) {
  PyErr_SetObject(nb::module_::import_("associon._errors").attr(kind).ptr(), to_str(message).ptr());
  throw nb::python_error();
}

nb::object to_str(std::string_view text) {
  return checked(PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), "surrogateescape"));
}

nb::object to_python(Value value) {
  const Value::Kind kind = value.kind();
  if (kind == Value::Kind::Integer) return checked(PyLong_FromLongLong(value.integer()));
  if (kind == Value::Kind::Real) return checked(PyFloat_FromDouble(value.real()));
  if (kind == Value::Kind::Name) return to_str(value.name());
  if (kind == Value::Kind::Om) return nb::none();
  const Descent descent;
  nb::object parts = tuple_of(value.size(), [&](std::size_t i) { return to_python(value[i]); });
  return kind == Value::Kind::Tuple ? parts : checked(PyFrozenSet_New(parts.ptr()));
}

nb::object to_tuple(std::span<const Value> values) {
  return tuple_of(values.size(), [&](std::size_t i) { return to_python(values[i]); });
}

nb::list to_rows(const Table& table, std::size_t begin, std::size_t end) {
  constexpr std::size_t kFewRows = 64;
  const std::size_t width = table.columns().size();
  // Many rows share one str for each name, which is known by the address of its text.
  std::unordered_map<const char*, nb::object> names;
  const auto cell = [&](Value value) {
    if (end - begin < kFewRows || value.name().empty()) return to_python(value);
    nb::object& name = names[value.name().data()];
    if (!name.is_valid()) name = to_python(value);
    return name;
  };
  nb::list rows;
  for (std::size_t row = begin; row < end; ++row) {
    check_signals(row);
    rows.append(tuple_of(width, [&](std::size_t column) { return cell(table.at(row, column)); }));
  }
  return rows;
}

std::optional<Argument> to_argument(nb::handle value) {
  PyObject* const object = value.ptr();
  if (PyUnicode_Check(object)) return Argument(utf8_of(value));
  if (PyBool_Check(object)) return Argument(object == Py_True ? "true" : "false");
  if (PyLong_Check(object)) {
    int overflow = 0;
    const std::int64_t integer = PyLong_AsLongLongAndOverflow(object, &overflow);
    if (overflow != 0)
      raise_error("DataError", "the integer " + std::string(utf8_of(nb::str(value))) + " does not fit 64 bits");
    return Argument(integer);
  }
  if (PyFloat_Check(object)) {
    const double real = PyFloat_AS_DOUBLE(object);
    return std::isnan(real) ? std::nullopt : std::optional<Argument>(real);
  }
  if (value.is_none()) return std::nullopt;
  const Descent descent;
  const bool is_set = PyAnySet_Check(object);
  if (!is_set && !PyTuple_Check(object) && !PyList_Check(object) && !PyDict_Check(object)) {
    return to_argument(nb::module_::import_("associon._values").attr("plain")(value));
  }
  std::vector<Argument> parts;
  if (PyDict_Check(object)) {
    for (const nb::handle item : checked(PyDict_Items(object))) {
      if (auto member = to_argument(item[1]))
        parts.push_back(Argument::tuple({or_empty_name(to_argument(item[0])), std::move(*member)}));
    }
    return Argument::set(std::move(parts));
  }
  for (const nb::handle item : value) {
    std::optional<Argument> part = to_argument(item);
    if (part || !is_set) parts.push_back(part ? std::move(*part) : Argument::om());
  }
  return is_set ? Argument::set(std::move(parts)) : Argument::tuple(std::move(parts));
}

Parameters to_parameters(const nb::dict& parameters) {
  Parameters converted;
  for (const auto [name, value] : parameters) converted.emplace(utf8_of(name), or_empty_name(to_argument(value)));
  return converted;
}

Cells to_cells(nb::handle rows) {
  Cells cells;
  std::size_t count = 0;
  for (const nb::handle row : rows) {
    check_signals(count++);
    PyObject* const object = row.ptr();
    const std::size_t before = cells.values.size();
    if (PyDict_Check(object))
      throw nb::type_error("a row must be a tuple, not a dict; pass its values, or a data frame");
    if (PySequence_Check(object) != 0 && !PyUnicode_Check(object) && !PyBytes_Check(object) &&
        !PyByteArray_Check(object)) {
      for (const nb::handle cell : row) cells.values.push_back(or_empty_name(to_argument(cell)));
    } else {
      cells.values.push_back(or_empty_name(to_argument(row)));
    }
    const std::size_t width = cells.values.size() - before;
    if (count == 1) cells.width = width;
    if (width == 0) raise_error("DataError", "row " + std::to_string(count) + " is empty");
    if (width != cells.width) {
      raise_error("DataError", "row " + std::to_string(count) + " has the length " + std::to_string(width) +
                                   ", and the first has " + std::to_string(cells.width));
    }
  }
  return cells;
}

}  // namespace associon::python
