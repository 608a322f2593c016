#include "python/native/arrays.hpp"

#include <nanobind/stl/string.h>

namespace associon::python {
namespace {

template <class Struct>
void mark_released(Struct* borrowed) {
  borrowed->release = nullptr;
}

}  // namespace

ArrayStream::ArrayStream(const nb::list& columns) {
  for (const nb::handle given : columns) {
    Column& column = columns_.emplace_back();
    column.name = nb::cast<std::string>(given[0]);
    column.format = nb::cast<std::string>(given[1]);
    if (PyObject_GetBuffer(nb::object(given[2]).ptr(), &column.view, PyBUF_CONTIG_RO) != 0) throw nb::python_error();
    column.buffers[1] = column.view.buf;
    column.schema = {.format = column.format.c_str(), .name = column.name.c_str(), .release = mark_released};
    column.array = {.length = column.view.len / column.view.itemsize,
                    .n_buffers = 2,
                    .buffers = column.buffers.data(),
                    .release = mark_released};
    schemas_.push_back(&column.schema);
    arrays_.push_back(&column.array);
  }
}

ArrowArrayStream ArrayStream::stream() {
  const auto get_schema = [](ArrowArrayStream* stream, ArrowSchema* schema) {
    auto& self = *static_cast<ArrayStream*>(stream->private_data);
    *schema = {.format = "+s",
               .n_children = std::ssize(self.schemas_),
               .children = self.schemas_.data(),
               .release = mark_released};
    return 0;
  };
  const auto get_next = [](ArrowArrayStream* stream, ArrowArray* batch) {
    auto& self = *static_cast<ArrayStream*>(stream->private_data);
    *batch = {.length = self.arrays_.empty() ? 0 : self.arrays_.front()->length,
              .n_buffers = 1,
              .n_children = std::ssize(self.arrays_),
              .buffers = &self.no_validity_,
              .children = self.arrays_.data()};
    if (!std::exchange(self.given_, true)) batch->release = mark_released;
    return 0;
  };
  return {.get_schema = get_schema,
          .get_next = get_next,
          .get_last_error = [](ArrowArrayStream*) -> const char* { return nullptr; },
          .release = mark_released,
          .private_data = this};
}

}  // namespace associon::python
