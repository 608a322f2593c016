// The Soufflé grammar, with its checks and lowering.
#include "query/souffle/program.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  associon::query::Sources sources;
  associon::query::Reports reports;
  associon::storage::Dictionary dictionary;
  associon::query::souffle::compile_text({"input.dl", std::string(data, data + size)}, "input", sources, dictionary,
                                         reports);
  return 0;
}
