#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "matcher/form/function.hpp"

namespace associon::query {

// The functions that the embedding program has added, for both languages. Rules name an entry, which may be filled or
// replaced later, so the registry must outlive them. It is changed only while no rule runs.
class FunctionRegistry {
 public:
  // Sets a result, which may be om, for each `arity` arguments. Returns why it failed, or the empty string. What it
  // throws passes to whoever started the work.
  using Body = std::function<std::string(storage::Row arguments, std::span<storage::Id> results, storage::Dictionary&)>;

  struct Definition {
    std::uint32_t arity = 0;
    Body body;
    bool concurrent = false;  // otherwise calls never overlap
  };

  FunctionRegistry();
  ~FunctionRegistry();

  // Replaces the function of this name. An empty body removes it.
  void define(const std::string& name, Definition definition);
  // Null unless it is defined. Its least and greatest number of operands are its arity.
  const matcher::Function* find(std::string_view name) const;
  // For a stored rule: while the name is not defined, every call fails with a message that names it.
  const matcher::Function& entry(std::string_view name);
  std::vector<std::string> names() const;  // of those that are defined

 private:
  struct Entry;

  std::map<std::string, std::unique_ptr<Entry>, std::less<>> entries_;
};

}  // namespace associon::query
