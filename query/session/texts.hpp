#pragma once

#include <memory>
#include <set>
#include <vector>

#include "query/diagnostics/report.hpp"

namespace associon::query {

// The number of a source, which stays valid while a copy of this lives, and until the next sweep after that.
using Loan = std::shared_ptr<const std::uint32_t>;

// Sources that are given back, so that a process which runs texts for ever does not keep them all.
class Texts {
 public:
  Sources& sources() { return sources_; }
  Loan lend(Source source);
  bool has_lent(const Loan& loan) const { return loans_.contains(loan); }
  // Frees the sources whose loans have ended, once enough has been lent to pay for the search.
  void sweep();

 private:
  Sources sources_;
  std::set<Loan> loans_;
  std::vector<std::uint32_t> free_;
  std::size_t lent_bytes_ = 0;  // since the last search
};

}  // namespace associon::query
