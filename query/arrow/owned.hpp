#pragma once

#include <associon/table.hpp>
#include <utility>

namespace associon::query::arrow {

// One of Arrow's three structs, which is released with this.
template <class Struct>
struct Owned : Struct {
  Owned() : Struct{} {}
  // Moves it, as the interface defines that.
  explicit Owned(Struct& other) : Struct(other) { other.release = nullptr; }
  Owned(Owned&& other) noexcept : Owned(static_cast<Struct&>(other)) {}
  Owned& operator=(Owned&& other) noexcept {
    std::swap<Struct>(*this, other);
    return *this;
  }
  ~Owned() {
    if (this->release != nullptr) this->release(this);
  }
};

}  // namespace associon::query::arrow
