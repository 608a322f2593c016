#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <vector>

#include "query/souffle/check/types.hpp"
#include "storage/files/format.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::query::souffle {

// The spelling of records, `[1, nil]`, and of branches, `$Leaf(a)`, in fact files.
class Codecs {
 public:
  Codecs(storage::Dictionary& dictionary, unsigned word_size, bool writes_text = false);
  ~Codecs();

  // The columns refer to this object.
  std::vector<storage::Column> columns(const std::vector<Field>& fields);
  // Rounds the floats of rows, laid end to end, to the word size. Throws Error for a number that does not fit it.
  void fit(std::span<storage::Id> rows, const std::vector<Field>& fields) const;

 private:
  class TypeCodec;
  std::vector<storage::Column> shallow_columns(const std::vector<Field>& fields);

  storage::Dictionary& dictionary_;
  unsigned word_size_;
  bool spells_floats_;  // with fewer digits than the writers would
  absl::flat_hash_map<const Type*, std::unique_ptr<TypeCodec>> codecs_;
  std::vector<const Type*> unfinished_;  // their codecs lack columns
};

}  // namespace associon::query::souffle
