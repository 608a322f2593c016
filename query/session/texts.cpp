#include "query/session/texts.hpp"

#include <utility>

namespace associon::query {

Loan Texts::lend(Source source) {
  lent_bytes_ += sizeof(Source) + source.text.size();
  if (free_.empty()) free_.push_back(sources_.add({}));
  const std::uint32_t number = free_.back();
  free_.pop_back();
  sources_.at(number) = std::move(source);
  return *loans_.insert(std::make_shared<const std::uint32_t>(number)).first;
}

void Texts::sweep() {
  if (lent_bytes_ < loans_.size() * sizeof(Source) / 2) return;
  lent_bytes_ = 0;
  std::erase_if(loans_, [this](const Loan& loan) {
    if (loan.use_count() > 1) return false;
    std::exchange(sources_.at(*loan), {});
    free_.push_back(*loan);
    return true;
  });
}

}  // namespace associon::query
