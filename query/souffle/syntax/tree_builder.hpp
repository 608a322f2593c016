#pragma once

#include <string_view>
#include <vector>

#include "query/souffle/syntax/node.hpp"
#include "storage/support/guard.hpp"

namespace associon::query::souffle {

// Collects the nodes that the grammar marks out. Its functions throw Error for what the grammar cannot see.
class TreeBuilder {
 public:
  TreeBuilder(std::string_view text, std::uint32_t source, const storage::Guard& guard);

  // The start of the next token: after blanks, comments and annotations.
  const char* skip(const char* at) { return at == gap_begin_ ? gap_end_ : skip_gap(at); }

  void open(Is is, const char* at);
  void label(std::string_view token);
  void close(const char* end);
  void abandon() { open_.pop_back(); }
  std::vector<Node> finish() { return std::move(open_.front().node.parts); }

  [[noreturn]] void expected(const std::string& what, const char* at);

 private:
  struct Open {
    Node node;
    std::size_t height = 0;  // of its highest part
  };

  const char* skip_gap(const char* at);
  Place place(std::size_t begin, std::size_t length) const;
  std::size_t offset(const char* at) const { return at - text_.data(); }

  std::string_view text_;
  std::uint32_t source_;
  const storage::Guard& guard_;
  std::vector<Open> open_;
  // Every alternative asks for the same gap.
  const char* gap_begin_ = nullptr;
  const char* gap_end_ = nullptr;
};

}  // namespace associon::query::souffle
