#pragma once

#include <array>
#include <deque>

#include "python/native/values.hpp"

namespace associon::python {

// Shows arrays of numbers, such as NumPy's, as an Arrow stream of one batch, without a copy and without pyarrow. It
// must outlive the stream, and is made and destroyed under the GIL.
class ArrayStream {
 public:
  // Each is a name, an Arrow format, and a contiguous array of that type.
  explicit ArrayStream(const nb::list& columns);
  ArrayStream(const ArrayStream&) = delete;

  ArrowArrayStream stream();

 private:
  struct Column {
    Column() = default;
    Column(const Column&) = delete;
    ~Column() { PyBuffer_Release(&view); }

    Py_buffer view{};
    std::string name;
    std::string format;
    std::array<const void*, 2> buffers{};
    ArrowSchema schema{};
    ArrowArray array{};
  };

  std::deque<Column> columns_;
  std::vector<ArrowSchema*> schemas_;
  std::vector<ArrowArray*> arrays_;
  const void* no_validity_ = nullptr;
  bool given_ = false;
};

}  // namespace associon::python
