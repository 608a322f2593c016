#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "associon/souffle_tables.hpp"

// What souffle/SouffleInterface.h is built on. Hosts use that header instead. This one is C++17.
namespace associon {

// What `-g` writes.
struct SouffleUnit {
  std::string name;
  std::string_view text;                       // preprocessed, with line markers
  std::map<std::string, void (*)()> functors;  // those that the host is linked with
};

struct SouffleRelation {
  std::string name;
  std::vector<std::string> attributes;
  std::vector<std::string> types;  // such as "s:Node"
  bool input = false;
  bool output = false;
  bool needed = false;  // an output depends on it, or the program has none
};

// A program and its rows, in memory. Word is std::int32_t or std::int64_t, and is the program's word size. One thread
// at a time may use it. A function that fails throws std::runtime_error and changes no relation.
template <class Word>
class SouffleInstance {
 public:
  using Print = std::function<void(std::string_view)>;

  // `print` is the program's standard output.
  static std::unique_ptr<SouffleInstance> make(const SouffleUnit& unit, Print print);
  virtual ~SouffleInstance() = default;

  // The functions below name a relation by its position here. Each sees the rows as of the last run, with the
  // insertions and purges since.
  virtual const std::vector<SouffleRelation>& relations() const = 0;
  virtual void insert(std::size_t relation, const Word* row) = 0;
  virtual void purge(std::size_t relation) = 0;
  virtual bool contains(std::size_t relation, const Word* row) = 0;
  virtual std::size_t size(std::size_t relation) = 0;
  // Sorted and laid end to end. A row without attributes takes one word.
  virtual std::shared_ptr<const std::vector<Word>> rows(std::size_t relation) = 0;

  virtual SouffleSymbols<Word>& symbols() = 0;
  virtual SouffleRecords<Word>& records() = 0;

  // Brings the outputs up to date with what has changed. The first run fixes the number of threads; 0 is all cores.
  virtual void run(unsigned threads) = 0;
  // Inserts the rows of each `.input`, or carries out each `.output` and `.printsize`.
  virtual void load(const std::string& folder) = 0;
  virtual void store(const std::string& folder) = 0;
  virtual void print(std::size_t relation) = 0;
};

}  // namespace associon
