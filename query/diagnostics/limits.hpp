#pragma once

#include <cstddef>

#include "storage/support/error.hpp"
#include "storage/support/guard.hpp"

// The limits that hold for the texts of both languages.
namespace associon::query {

// Of one statement, with each disjunction counted as its longest branch. Planning takes more than linear time in them.
inline constexpr std::size_t kMaxLiterals = 1000;

// Throws Error at this place if the guard is tripped.
inline void check_guard(const storage::Guard& guard, storage::Place place) {
  try {
    guard.check();
  } catch (storage::Error& error) {
    error.place = place;
    throw;
  }
}

}  // namespace associon::query
