#pragma once

#include <deque>
#include <map>
#include <memory>
#include <string>

#include "query/souffle/check/schema.hpp"
#include "query/souffle/foreign/externals.hpp"
#include "query/souffle/foreign/words.hpp"

namespace associon::query::souffle {

// What `recursive_iteration_cnt` reads.
struct RoundCounter {
  matcher::Function function;
  std::uint64_t rounds = 0;
};

// The functions that belong to one program. It must outlive the program's definition.
class Linkage {
 public:
  Linkage(storage::Dictionary& dictionary, const Externals& externals, unsigned word_size);
  ~Linkage();

  storage::Dictionary& dictionary() const { return dictionary_; }
  // The code is looked for when it is first called, and a call fails if there is none.
  const matcher::Function& function(const Signature& signature);
  RoundCounter& round_counter();
  static bool is_stateful(const matcher::Function& function);

  template <class Word>
  Words<Word>& words() {
    return std::get<Words<Word>>(words_);
  }

 private:
  class UserFunctor;

  storage::Dictionary& dictionary_;
  Externals externals_;
  unsigned word_size_;
  std::tuple<Words<std::int32_t>, Words<std::int64_t>> words_;
  std::map<std::string, std::unique_ptr<UserFunctor>> functors_;
  std::deque<RoundCounter> counters_;
};

}  // namespace associon::query::souffle
