#pragma once

#include <getopt.h>

#include "SouffleInterface.h"

namespace souffle {

// The main() of a generated file that is built without __EMBEDDED_SOUFFLE__.
inline int run_as_main(const ProgramFactory& factory, std::string facts, std::string outputs, int count, char** words) {
  const std::array<option, 4> flags{{{"facts", required_argument, nullptr, 'F'},
                                     {"output", required_argument, nullptr, 'D'},
                                     {"jobs", required_argument, nullptr, 'j'},
                                     {}}};
  try {
    const Own<SouffleProgram> program = factory.make();
    for (int flag = 0; (flag = getopt_long(count, words, "F:D:j:", flags.data(), nullptr)) != -1;) {
      if (flag == 'F' || flag == 'D') {
        (flag == 'F' ? facts : outputs) = optarg;
      } else if (flag == 'j' && std::regex_match(optarg, std::regex("auto|[0-9]{1,3}"))) {
        program->setNumThreads(std::strtoul(optarg, nullptr, 10));
      } else {
        std::cerr << "Usage: " << words[0] << " [-F DIR] [-D DIR] [-j N|auto]\n";
        return 2;
      }
    }
    program->runAll(facts, outputs, true);
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}

}  // namespace souffle
