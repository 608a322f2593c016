#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <string>
#include <vector>

#include "matcher/engine.hpp"
#include "query/language/request.hpp"
#include "query/session/texts.hpp"

namespace associon::query {

// Asks the queries of texts. One that is asked again, because its text is prepared or it stands in a loop, is neither
// lowered, rewritten nor planned again: its variables are parameters.
class Questions {
 public:
  struct Answered {
    std::vector<std::string> columns;
    matcher::Answer answer;
  };

  explicit Questions(matcher::Engine& engine) : engine_(engine) {}

  // `source` is that of the query's places.
  Answered ask(const language::Ask& ask, const language::Environment& environment, const Loan& source);
  bool holds(const language::Ask& condition, const language::Environment& environment, const Loan& source);
  // For when the same text may have come to mean something else.
  void forget() { kept_.clear(); }

 private:
  struct Kept {
    std::weak_ptr<const std::uint32_t> source;
    bool pairs = false;
    language::Lowered lowered;  // without its request
    std::shared_ptr<matcher::Question> question;
  };

  Kept* kept_for(const language::Ask& ask, const language::Environment& environment, const Loan& source, bool columns);
  bool gather_parameters(const Kept& kept, const language::Environment& environment);
  std::uint64_t count_of(const language::Node& value, std::string_view clause,
                         const language::Environment& environment);

  matcher::Engine& engine_;
  absl::flat_hash_map<std::pair<std::uint32_t, std::uint32_t>, Kept> kept_;  // by source and offset
  std::vector<storage::Id> parameters_;
};

}  // namespace associon::query
