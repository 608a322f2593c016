#pragma once

#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "matcher/engine.hpp"
#include "matcher/views/view_gains.hpp"
#include "query/language/tree/declaration.hpp"

namespace associon::query {

// The declared relations. Each is written in a note of the store, and is checked by what a sentence adds to it.
class Declarations {
 public:
  explicit Declarations(matcher::Engine& engine) : engine_(engine) {}

  // Takes the declarations from the notes, and the associons as fitting them. The engine has its definitions.
  void read_notes();
  // Both tell whether anything changed.
  bool declare(language::Declaration declaration);
  bool drop(const std::string& name);
  // Throws Error for associons that have come since the last check and do not fit.
  void check();

  bool empty() const { return by_name_.empty(); }
  const language::Declaration* find(std::string_view name) const;
  std::vector<const language::Declaration*> all() const;  // by name

 private:
  struct Entry {
    language::Declaration declaration;
    storage::Id name = 0;
    std::unique_ptr<storage::Changes> unchecked;  // null: all of it
    std::unique_ptr<matcher::ViewGains> gains;    // if it is a view
  };

  storage::Relation* relation_to_check(const Entry& entry);
  void check_view(Entry& entry);
  void check_length(const Entry& entry);
  void check_kinds(const Entry& entry, storage::Row rows);
  void check_key(const Entry& entry, const std::vector<std::uint32_t>& key, storage::Relation& relation,
                 storage::Row rows);
  bool is_before(storage::Row a, storage::Row b) const;
  [[noreturn]] void refuse(const Entry& entry, const std::string& message) const;

  matcher::Engine& engine_;
  std::map<std::string, Entry, std::less<>> by_name_;
};

}  // namespace associon::query
