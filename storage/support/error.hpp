#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

namespace associon::storage {

// A byte range in a program text. The lower layers only carry it; the query layer numbers the texts and shows it.
struct Place {
  std::uint32_t source = 0;  // 0: no place
  std::uint32_t begin = 0;
  std::uint32_t end = 0;

  bool known() const { return source != 0; }
};

enum class Fault : std::uint8_t { Program, Data, Database, Limit, Interrupted };

// The one exception that crosses layers. Whoever catches it rolls back to a savepoint.
struct Error : std::runtime_error {
  Error(Fault kind, const std::string& message, Place where = {}, std::string mend = {})
      : std::runtime_error(message), fault(kind), place(where), hint(std::move(mend)) {}

  Fault fault;
  Place place;
  std::string hint;
  // Set in place of `place` for an error in a fact file.
  std::string file;
  std::uint64_t line = 0;
};

inline Error memory_limit_error() { return {Fault::Limit, "the memory limit was reached", {}, "raise --max-memory"}; }

// Ends a Guard::Attempt that does not fit in memory.
struct Overflow : Error {
  explicit Overflow(bool is_measured) : Error(memory_limit_error()), measured(is_measured) {}

  bool measured;  // whether memory has in fact run short, or was only going to
};

}  // namespace associon::storage
