#pragma once

#include <associon/associon.hpp>

namespace associon::shell {

// One line on the terminal of standard error that is redrawn in place.
class ProgressLine {
 public:
  void draw(const Progress& progress);
  // Must come before anything else is written.
  void erase();

 private:
  bool drawn_ = false;
};

}  // namespace associon::shell
