#pragma once

#include <absl/container/flat_hash_map.h>

#include <deque>
#include <string_view>

#include "matcher/demand/demand.hpp"
#include "matcher/demand/fan_out.hpp"
#include "matcher/demand/linear.hpp"
#include "matcher/demand/passage.hpp"
#include "matcher/demand/sideways.hpp"

namespace associon::matcher {

class Demand::Rewriter {
 public:
  explicit Rewriter(Demand& demand)
      : demand_(demand),
        views_(*demand.views_),
        fan_out_(demand.context_, demand.options_.underived ? *demand.options_.underived : views_,
                 demand.options_.refresh) {}

  Statement rewrite(const Statement& statement, bool derives);

 private:
  // A view with some columns bound: its *adornment*.
  struct Goal {
    Term demand_for(std::span<const Operand> wanted) const;

    const View* view;
    Bits bound;
    Id result = 0;
    // The relation of its demand, if a column is bound, and where that has each of them.
    Term demand;
    std::vector<std::size_t> positions;
    std::vector<double> values;  // an estimate for each bound column
    double rows = 1;             // and for the demand
  };
  // The goals within one component that follow from one read from outside it.
  struct Instance {
    bool whole = false;   // no column is ever bound
    bool cyclic = false;  // its demand may grow with its results, through its reader
    std::deque<Goal> goals;
  };
  // The rule whose body is being passed through.
  struct Caller {
    Statement& rule;
    Instance* instance = nullptr;  // null for a statement that is being rewritten
    const Goal* goal = nullptr;
    Bits components;            // of its right terms, if it derives
    bool repeats_goal = false;  // a term at the top reads its own goal with its own bound columns
  };

  // demand.cpp: the helpers for a goal
  Id new_name(std::string_view stem);
  Goal& add_goal(Instance& instance, const View& view, const Bits& bound, std::optional<Id> result = {});
  void add_helper(const Query& origin, Body left, Term head, std::optional<std::uint32_t> waits = {});
  void derive(Instance& instance);
  void derive_by_magic_sets(Instance& instance, const Goal& goal);
  void derive_by_one_search(Instance& instance, const Goal& goal, const Factoring& factoring);
  void add_found_by_search(const Goal& goal, Id reached, View::Rule exit, Instance& instance);
  void derive_from_exits(Instance& instance, const Goal& goal, const Passage& passage);
  void derive_towards_exits(Instance& instance, const Goal& goal, const Passage& passage);
  static bool has_few_seeds(const Instance& instance);
  bool may_run_on_any_way(const View::Rule& rule);
  std::optional<Factoring> factoring_of(const Instance& instance);
  std::optional<Passage> passage_for(const Instance& instance);
  Id new_name(const View& view, std::string_view ending);
  void add_seeds(const Goal& goal, Id reached);
  bool pass_rule(View::Rule& rule, Instance& instance, const Goal& goal, const std::optional<Term>& start,
                 bool is_demand = false);
  void add_rule(Statement rule);
  Id whole(const View& view);

  // demand_reads.cpp: the reads in a body
  bool reads_views(const Literal& literal) const;
  bool is_in_recursion(const Term& term, const Caller& caller) const;
  bool needs_complete(const Literal& literal, const Caller& caller) const;
  std::optional<double> rank(const Literal& literal, const Sideways& passed, const Caller& caller);
  void pass_body(Body& body, Sideways& passed, Caller& caller);
  void pass_step(Literal& literal, Sideways& passed, Caller& caller, std::vector<Literal>& added);
  std::optional<Term> rewrite_literal(Literal& literal, const Sideways& passed, Caller& caller);
  void rewrite_reads(Literal& literal, const Sideways& passed, Caller& caller);
  void rewrite_reads(Expression& expression, const Sideways& passed, Caller& caller, Operand key = {});
  void rewrite_map(Expression& image, const Sideways& passed, Caller& caller);
  void rewrite_computed_name(Expression& relation, const Sideways& passed, Caller& caller);
  Id read_name(Id name, Operand key, const Sideways& passed, Caller& caller);
  Id read_in_recursion(const View& view, const Term& term, const Sideways& passed, Caller& caller);
  Id read_from_outside(const View& view, const Term& term, const Sideways& passed, Caller& caller,
                       std::optional<Id> result = {});
  Bits columns_to_bind(const View& view, const Term& term, const Sideways& passed);
  bool borrow_demand(Goal& goal, const Term& term, const Sideways& passed) const;
  void add_demand(Goal& goal, const Term& term, const Sideways& passed, const Caller& caller);

  Demand& demand_;
  const Views& views_;
  FanOut fan_out_;
  absl::flat_hash_map<const View*, Id> wholes_;
  std::vector<std::unique_ptr<Instance>> underived_;  // whole ones, which wait so that the stack stays low
  std::uint32_t instances_ = 0;
  std::uint32_t waiting_ = 0;
};

inline Term term_on(Id name, std::vector<Operand> components, Place place = {}) {
  return {.name = Operand::constant(name), .components = std::move(components), .place = place};
}

}  // namespace associon::matcher
