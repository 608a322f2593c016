# A build for pip reads this before CMake looks for a compiler, whose own message would name no package.
find_program(compiler NAMES c++ g++ clang++ NO_CACHE)
if(NOT compiler AND NOT CMAKE_CXX_COMPILER AND NOT DEFINED ENV{CXX})
  message(FATAL_ERROR "associon needs a C++20 compiler, and then names what else it lacks:\n  sudo apt-get install g++")
endif()
