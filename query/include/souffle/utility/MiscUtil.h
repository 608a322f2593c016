#pragma once

#include <algorithm>
#include <cassert>
#include <chrono>
#include <cstdlib>
#include <cstring>
#include <iostream>
#include <map>
#include <memory>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace souffle {

template <class Type>
using Own = std::unique_ptr<Type>;
template <class Type>
using VecOwn = std::vector<Own<Type>>;

template <class Type, class Made = Type, class... Arguments>
Own<Type> mk(Arguments&&... arguments) {
  return std::make_unique<Made>(std::forward<Arguments>(arguments)...);
}

// Throws, so that in a functor it is an error of the rule that called it. Each value takes the place of the next
// conversion, such as %d.
template <class... Values>
[[noreturn]] void fatal(const char* format, const Values&... values) {
  std::ostringstream message;
  [[maybe_unused]] const auto put = [&](const auto& value) {
    while (*format != '\0' && *format != '%') message << *format++;
    format += std::strspn(format, "%0123456789.-+hlz");
    if (*format != '\0') ++format;
    message << value;
  };
  (put(values), ...);
  throw std::runtime_error(message.str() + format);
}

}  // namespace souffle
