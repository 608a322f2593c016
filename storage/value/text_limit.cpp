#include "storage/value/text_limit.hpp"

#include <absl/container/flat_hash_map.h>

#include <vector>

#include "storage/support/error.hpp"

namespace associon::storage {

// Counts no more than any format writes: a name's bytes, one for another atom, and one more for each part.
void TextLimit::measure() {
  constexpr std::size_t kLongest = 1 << 30;
  struct Open {
    Id id;
    Row rest;
    std::size_t begin;
  };
  measure_at_ = std::string::npos;
  absl::flat_hash_map<Id, std::size_t> lengths;
  std::size_t length = 0;
  for (std::vector<Open> open{{kOm, Row(&value_, 1), 0}}; !open.empty();) {
    Open& inner = open.back();
    if (inner.rest.empty()) {
      lengths[inner.id] = length - inner.begin;
      open.pop_back();
      continue;
    }
    const Id part = inner.rest.front();
    inner.rest = inner.rest.subspan(1);
    ++length;
    if (const Kind kind = kind_of(part); kind != Kind::Tuple && kind != Kind::Set) {
      length += kind == Kind::Name ? dictionary_.text(part).size() : 1;
    } else if (const auto known = lengths.find(part); known != lengths.end()) {
      length += known->second;
    } else {
      open.push_back({part, dictionary_.parts(part), length});
    }
    if (length > kLongest) {
      throw Error(Fault::Limit, "the text of a value would be longer than 1 GiB", {}, "write out its parts one by one");
    }
  }
}

}  // namespace associon::storage
