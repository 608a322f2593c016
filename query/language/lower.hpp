#pragma once

#include <absl/functional/function_ref.h>

#include <functional>
#include <map>
#include <string>

#include "matcher/form/form.hpp"
#include "query/language/tree.hpp"
#include "storage/value/dictionary.hpp"

// From a checked tree to the rule form. Variables become constants, so a statement is lowered each time that it runs.
// Every function throws storage::Error for a variable that is not set or whose value cannot stand where it does.
namespace associon::query::language {

using Variables = std::map<std::string, storage::Id, std::less<>>;

// What lowering needs to know of a database.
class Catalogue {
 public:
  virtual ~Catalogue() = default;

  virtual const Declaration* declaration(std::string_view relation) const = 0;  // null if there is none
  // Whether it has an associon, a rule or a declaration.
  virtual bool has_relation(std::string_view name) const = 0;
  // One of the embedding program's, which may have yet to be added.
  virtual const matcher::Function& function(std::string_view name) = 0;
  virtual storage::Id clock() = 0;  // as Engine::clock
};

struct Environment {
  storage::Dictionary& dictionary;
  const Variables& variables;
  bool pairs = false;  // `.set maps pairs`
  Catalogue* catalogue = nullptr;
  bool stored = false;  // the text is a stored one, which means what it did whatever has been declared since
};

// The arguments of Engine::evaluate.
struct Formula {
  matcher::Expression expression;
  matcher::Query scope;
};

matcher::Statement lower(const Implication& implication, const Environment& environment);
// Its left side alone; see lower_request() for the rest.
matcher::Query lower(const Ask& ask, const Environment& environment);
// The value of a Print or a Let, or the collection of a Forall.
Formula lower(const Node& value, const Environment& environment);

// Takes `value` apart as the target of a Let says. It calls `set` only if the value fits.
void assign(const Node& target, storage::Id value, storage::Dictionary& dictionary,
            absl::FunctionRef<void(const std::string& variable, storage::Id value)> set);

// `LEFT => RIGHT` on one line, with the values of its variables. Texts that differ only in layout, comments, needless
// quotes or parentheses, or the spelling of symbols give the same result, which parses back to the same meaning.
std::string canonical_text(const Implication& implication, const Environment& environment);

}  // namespace associon::query::language
