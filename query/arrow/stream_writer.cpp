#include "query/arrow/stream_writer.hpp"

#include <absl/container/flat_hash_map.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <vector>

#include "query/arrow/owned.hpp"
#include "storage/files/encoding.hpp"
#include "storage/support/buffer.hpp"
#include "storage/value/text.hpp"

namespace associon::query::arrow {
namespace {

using Holds = Table::Holds;
using storage::Dictionary;
using storage::Id;
using storage::RowBatch;

// What stands behind the private_data of a schema or an array. Each child has its own, since a consumer may move it
// out.
template <class Struct>
struct Node {
  static void release(Struct* target) {
    delete static_cast<Node*>(target->private_data);
    target->release = nullptr;
  }
  static void hand_over(std::unique_ptr<Node> node, Struct& target) {
    for (Struct& child : node->children) node->pointers.push_back(&child);
    target.n_children = static_cast<std::int64_t>(node->pointers.size());
    target.children = node->pointers.data();
    target.release = release;
    target.private_data = node.release();
  }

  std::vector<Owned<Struct>> children;
  std::vector<Struct*> pointers;
  std::string name;
  std::array<storage::Buffer<char>, 3> buffers;
  std::array<const void*, 3> addresses{};
};

class ColumnWriter {
 public:
  ColumnWriter(const RowBatch& rows, std::size_t column, const Dictionary& dictionary)
      : rows_(rows), column_(column), dictionary_(dictionary) {}

  // Returns the format.
  const char* write(ArrowArray& array) {
    const Holds holds = classify(rows_, column_, dictionary_);
    const char* format = "n";
    if (holds == Holds::Integers) format = write_numbers<std::int64_t>("l");
    if (holds == Holds::Reals) format = write_numbers<double>("g");
    if (holds == Holds::Names || holds == Holds::Mixed) format = write_texts(holds);
    array = {.length = static_cast<std::int64_t>(rows_.count),
             .null_count = nulls_,
             .n_buffers = buffers_,
             .buffers = node_->addresses.data()};
    Node<ArrowArray>::hand_over(std::move(node_), array);
    return format;
  }

 private:
  Id at(std::size_t row) const { return rows_.ids[row * rows_.width + column_]; }

  template <class T>
  T* take_buffer(std::size_t index, std::size_t count) {
    node_->buffers[index].resize(std::max<std::size_t>(count, 1) * sizeof(T));
    node_->addresses[index] = node_->buffers[index].data();
    buffers_ = std::max<std::int64_t>(buffers_, index + 1);
    return reinterpret_cast<T*>(node_->buffers[index].data());
  }

  template <class T>
  const char* write_numbers(const char* format) {
    T* const values = take_buffer<T>(1, rows_.count);
    std::uint8_t* validity = nullptr;
    for (std::size_t row = 0; row < rows_.count; ++row) {
      const Id id = at(row);
      if (storage::is_small(id)) {
        values[row] = storage::small_value(id);
      } else if (storage::kind_of(id) == storage::Kind::Number) {
        values[row] = std::visit([](auto number) { return static_cast<T>(number); }, dictionary_.number_of(id));
      } else {
        const std::size_t bytes = (rows_.count + 7) / 8;
        if (nulls_++ == 0) std::memset(validity = take_buffer<std::uint8_t>(0, bytes), 0xFF, bytes);
        validity[row / 8] &= ~(1 << row % 8);
      }
    }
    return format;
  }

  // Arrow's strings must be UTF-8, which the symbols of a Soufflé program need not be.
  std::string_view text_of(Id id, Holds holds) {
    if (holds == Holds::Names) {
      const std::string_view text = dictionary_.text(id);
      if (storage::is_ascii(text) || storage::is_utf8(text)) return text;
    }
    const auto [known, fresh] = spelled_.try_emplace(id);
    if (fresh) {
      storage::append_escaping_bytes(
          known->second,
          holds == Holds::Names ? std::string(dictionary_.text(id)) : storage::value_text(dictionary_, id), "\\x");
    }
    return known->second;
  }

  const char* write_texts(Holds holds) {
    std::size_t bytes = 0;
    for (std::size_t row = 0; row < rows_.count; ++row) bytes += text_of(at(row), holds).size();
    const auto fill = [&]<class Offset>(Offset* offsets) {
      char* const text = take_buffer<char>(2, bytes);
      for (std::size_t row = 0; row < rows_.count; ++row) {
        offsets[row + 1] = offsets[row] + text_of(at(row), holds).copy(text + offsets[row], std::string_view::npos);
      }
    };
    bytes <= INT32_MAX ? fill(take_buffer<std::int32_t>(1, rows_.count + 1))
                       : fill(take_buffer<std::int64_t>(1, rows_.count + 1));
    return bytes <= INT32_MAX ? "u" : "U";
  }

  const RowBatch& rows_;
  std::size_t column_;
  const Dictionary& dictionary_;
  std::unique_ptr<Node<ArrowArray>> node_ = std::make_unique<Node<ArrowArray>>();
  std::int64_t buffers_ = 0;
  std::int64_t nulls_ = 0;
  absl::flat_hash_map<Id, std::string> spelled_;
};

struct OneBatch {
  static OneBatch& of(ArrowArrayStream* stream) { return *static_cast<OneBatch*>(stream->private_data); }

  static int get_schema(ArrowArrayStream* stream, ArrowSchema* schema) try {
    auto table = std::make_unique<Node<ArrowSchema>>();
    for (const auto& [name, format] : of(stream).columns) {
      auto column = std::make_unique<Node<ArrowSchema>>();
      column->name = name;
      ArrowSchema& child = table->children.emplace_back();
      child = {.format = format, .name = column->name.c_str(), .flags = ARROW_FLAG_NULLABLE};
      Node<ArrowSchema>::hand_over(std::move(column), child);
    }
    *schema = {.format = "+s", .name = ""};
    Node<ArrowSchema>::hand_over(std::move(table), *schema);
    return 0;
  } catch (const std::bad_alloc&) {
    return ENOMEM;
  }

  static int get_next(ArrowArrayStream* stream, ArrowArray* array) {
    *array = std::exchange<ArrowArray>(of(stream).batch, ArrowArray{});
    return 0;
  }

  static void release(ArrowArrayStream* stream) {
    delete &of(stream);
    stream->release = nullptr;
  }

  std::vector<std::pair<std::string, const char*>> columns;  // name and format
  Owned<ArrowArray> batch;
};

}  // namespace

Holds classify(const RowBatch& rows, std::size_t column, const Dictionary& dictionary) {
  constexpr std::int64_t kExactInDouble = std::int64_t{1} << 53;
  const Id empty = dictionary.find_name("").value_or(storage::kOm);
  bool numbers = false;
  bool names = false;
  bool reals = false;
  bool large = false;
  for (std::size_t row = 0; row < rows.count; ++row) {
    const Id id = rows.ids[row * rows.width + column];
    if (storage::is_small(id)) {
      numbers = true;
    } else if (storage::kind_of(id) == storage::Kind::Name) {
      names = names || id != empty;
    } else if (storage::kind_of(id) == storage::Kind::Number) {
      const storage::Number number = dictionary.number_of(id);
      if (std::holds_alternative<std::uint64_t>(number)) return Holds::Mixed;
      const auto* const integer = std::get_if<std::int64_t>(&number);
      numbers = true;
      reals = reals || integer == nullptr;
      large = large || (integer != nullptr && (*integer > kExactInDouble || *integer < -kExactInDouble));
    } else {
      return Holds::Mixed;
    }
  }
  if (!numbers) return rows.count == 0 ? Holds::Nothing : Holds::Names;
  if (names || (reals && large)) return Holds::Mixed;
  return reals ? Holds::Reals : Holds::Integers;
}

void write_stream(const RowBatch& rows, std::span<const std::string> names, const Dictionary& dictionary,
                  ArrowArrayStream& stream) {
  auto state = std::make_unique<OneBatch>();
  auto table = std::make_unique<Node<ArrowArray>>();
  for (std::size_t column = 0; column < rows.width; ++column) {
    state->columns.emplace_back(names[column],
                                ColumnWriter(rows, column, dictionary).write(table->children.emplace_back()));
  }
  ArrowArray& batch = state->batch;
  batch = {.length = static_cast<std::int64_t>(rows.count), .n_buffers = 1, .buffers = table->addresses.data()};
  Node<ArrowArray>::hand_over(std::move(table), batch);
  stream = {.get_schema = OneBatch::get_schema,
            .get_next = OneBatch::get_next,
            .get_last_error = [](ArrowArrayStream*) -> const char* { return nullptr; },
            .release = OneBatch::release,
            .private_data = state.release()};
}

}  // namespace associon::query::arrow
