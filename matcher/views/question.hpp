#pragma once

#include <memory>
#include <optional>
#include <string>

#include "matcher/request.hpp"
#include "matcher/schedule/rounds.hpp"
#include "matcher/views/deferral.hpp"
#include "matcher/views/view_book.hpp"

namespace associon::matcher {

// A query with its rewrite and its plans, which are kept from one asking to the next. They are made anew when the
// definitions change, or the sizes that the rewrite went by. No row is kept. The definitions must have been settled.
class Question {
 public:
  Question(Context& context, ViewBook& book, const Refresh& refresh, Request request, Deferral* deferral = nullptr);
  Question(const Question&) = delete;
  Question& operator=(const Question&) = delete;
  ~Question();

  Answer ask(Row parameters = {}, Window window = {});
  // Unsorted and without the selection; with no columns, the row {0} if there is a solution. The query has no y.
  Table solutions(Row parameters = {});
  // The same, but only if taking deferred rules as views is sure to help.
  std::optional<Table> solutions_of_deferred(Row parameters);
  // The helper rules, and the plan of the query that reads them.
  std::string explain();
  // By its helpers, in all askings so far.
  std::uint64_t rows_derived() const { return rows_derived_; }

 private:
  class Prepared;

  void set_parameters(Row parameters);
  std::unique_ptr<Prepared> prepare_for_deferred();
  bool with_deferred_derived(absl::FunctionRef<void(Prepared&)> read);
  void with_helpers_derived(Row parameters, absl::FunctionRef<void(Prepared&)> read);

  Context& context_;
  ViewBook& book_;
  const Refresh& refresh_;
  Request request_;
  Deferral* deferral_;
  Relation* parameters_ = nullptr;
  bool may_fail_needlessly_ = true;
  std::uint64_t rows_derived_ = 0;
  std::unique_ptr<Prepared> prepared_;
};

// A rule as it could be typed, for `.explain`.
std::string helper_text(const Context& context, const Statement& rule);

}  // namespace associon::matcher
