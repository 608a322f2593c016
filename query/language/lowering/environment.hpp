#pragma once

#include <functional>
#include <map>
#include <string>

#include "matcher/form/form.hpp"
#include "query/language/tree/tree.hpp"
#include "storage/value/dictionary.hpp"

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

}  // namespace associon::query::language
