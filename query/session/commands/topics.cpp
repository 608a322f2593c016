#include "query/session/commands/topics.hpp"

#include <algorithm>
#include <array>

namespace associon::query {
namespace {

struct HelpTopic {
  std::string_view name;
  std::string_view page;
};

constexpr auto kHelpTopics = std::to_array<HelpTopic>({
    {"queries", R"(A query prints the distinct solutions of its terms and conditions, sorted.
  ?- (edge, a, ?to).                                  ?to and x0 are unknowns; ? is any value
  ?- (edge, ?a, ?b) and non (edge, ?b, ?a).           and, or, non
  ?- (age, ?who, ?n) and ?n >= 18.                    = != < <= > >= in
  ?- (edge, a, b).                                    true or false
  ?- (airport, city: ?c, code: "ATL").                columns by name, if the relation is declared
  print count{(edge, ?, ?)}.                          count, sum, min, max, mean

Each of these clauses is optional:
  ?- (sale, ?item, ?, ?) select ?item, sum{?p : (sale, ?item, ?, ?p)} as ?total
     order by ?total desc, ?item limit 10 offset 20.

`with` gives rules for one query, and writes nothing:
  with { (edge, ?a, ?b) => (path, ?a, ?b);
         (path, ?a, ?b) and (edge, ?b, ?c) => (path, ?a, ?c) } ?- (path, a, ?to).
)"},
    {"statements", R"(A statement LEFT => RIGHT runs until RIGHT holds for every solution of LEFT.
  (edge, a, b).                                       store an associon
  non (edge, a, ?).                                   remove some
  (edge, ?a, ?b) => (link, ?b, ?a).                   store what follows now
  update (hits, ?p, ?n) => non (hits, ?p, ?n) and (hits, ?p, ?n + 1).
                                                      run once on every solution
  closure { S1; S2 }.                                 until all are satisfied together
  relation airport(code: name, city) key(code).       name the columns; check kinds and keys
  let $n = 3.   print $n + 1.                         variables
  if C then S else S end.   while C do S end.   forall $e in s do S end.

Statements joined by ; are one sentence, which takes effect whole or not at all.
)"},
    {"rules", R"(These are stored in the database. NAME: is optional; .rules lists them and .drop removes one.
  rule NAME: (edge, ?a, ?b) => (path, ?a, ?b).        derives associons, and keeps them up to date
  view NAME: (edge, ?a, ?b) => (path, ?a, ?b).        the same, but each read derives only what it needs
  rule NAME: (age, ?, ?n) and ?n < 0 => non ().       a constraint, checked after every sentence
  trigger NAME: (order, ?o) => (seen, ?o).            a statement that runs after every sentence
  rule (dist, ?a, ?d) and (road, ?a, ?b, ?w) => (dist, ?b, least ?d + ?w).
                                                      least and greatest keep the best value

Rules may be recursive, but not through non or an aggregate.
.why TERM shows a proof, .whynot TERM what is missing, and .watch TERM the changes.
)"},
    {"functions", R"(Numbers   + - * / div mod   abs(n) floor(n) ceil(n) round(n) round(n, places) real(n)
          sqrt(n) pow(n, m) log(n) exp(n)   min(a, b, …) max(a, b, …)
          sin(n) cos(n) tan(n) asin(n) acos(n) atan(n) atan2(y, x)
Names     a + b   #a   a(i:n)   lower(a) upper(a) trim(a) split(a, by) replace(a, old, new)
          contains(a, b) starts_with(a, b) ends_with(a, b) matches(a, regex) text(E) number(a)
Dates     seconds(text) seconds(text, format)   date(n) date(n, format)   now()
Tuples    <a, b>   t(k) t(i:n) t(i:)   #t   t + u   hd(t) tl(t)
Sets      {a, b}   s + t   s * t   s - t   #s   e in s   range(from, to) sorted(s) min(s) max(s)
          {E : LEFT}   {?e in s | C}   exists ?e in s | C   forall ?e in s | C
Maps      f{a} all that f gives for a   f(a) the only such value   f[s]   rel("f")
Totals    count{LEFT}   sum{E : LEFT}   min{E : LEFT}   max{E : LEFT}   mean{E : LEFT}
Other     kind(E)   if C then E else E   om, the undefined value
)"},
});

}  // namespace

std::vector<std::string> help_topics() {
  std::vector<std::string> names;
  names.reserve(kHelpTopics.size());
  for (const HelpTopic& topic : kHelpTopics) names.emplace_back(topic.name);
  return names;
}

std::optional<std::string> help_topic(std::string_view name) {
  const auto* found = std::ranges::find(kHelpTopics, name, &HelpTopic::name);
  return found == kHelpTopics.end() ? std::nullopt : std::optional(std::string(found->page));
}

}  // namespace associon::query
