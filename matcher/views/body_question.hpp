#pragma once

#include <memory>
#include <vector>

#include "matcher/views/question.hpp"

namespace associon::matcher {

// Makes these unknowns the parameters of the request.
void add_parameters(Request& request, const Bits& unknowns);

// A body that reads views, and is solved for many values of its free unknowns while nothing is written. A proof of
// `(path, a, z)` asks for the last step to each of thousands of nodes, and each answer is a search from `a`. So once a
// few dear askings have agreed in some unknowns, it is solved for those alone, and further answers are looked up.
class BodyQuestion {
 public:
  // The body and the scope must outlive it.
  BodyQuestion(Context& context, ViewBook& book, const Refresh& refresh, const Query& scope, const Body& body);

  // The locals that it binds, which are the columns of its solutions.
  const std::vector<Unknown>& wanted() const { return wanted_; }
  Table solutions(const Id* bindings);

 private:
  std::unique_ptr<Question> question_for(const Bits& given) const;
  void note_asking(const Id* bindings, std::uint64_t rows);
  bool is_one_search_whole() const;
  void solve_for(const Bits& steady, const Id* bindings);

  Context& context_;
  ViewBook& book_;
  const Refresh& refresh_;
  const Query& scope_;
  const Body& body_;
  Bits given_;
  std::vector<Unknown> wanted_;
  std::unique_ptr<Question> question_;

  // The last few askings.
  struct Run {
    std::vector<Id> first;  // bindings
    Bits steady;            // the unknowns in which all agree
    unsigned askings = 0;
    std::uint64_t rows = 0;  // that their helpers derived
  } run_;
  // All solutions with `wide_values_` for `wide_given_`: the other given unknowns, and then the wanted ones.
  std::unique_ptr<Relation> wide_;
  Bits wide_given_;
  std::vector<Id> wide_values_;
  bool may_widen_ = true;
};

}  // namespace associon::matcher
