#include "query/souffle/foreign/libraries.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <atomic>

namespace associon::query::souffle {
namespace {

std::atomic<bool> any_library_loaded = false;

// The folders come first, and then the system's search. A name with a slash is a path.
void* open_library(const std::string& library, const SouffleOptions& options, std::string& fault) {
  const bool is_path = library.find('/') != std::string::npos;
  std::string file = is_path ? library : fmt::format("lib{}.so", library);
  for (const std::filesystem::path& folder : options.library_folders) {
    std::error_code ignored;
    if (is_path || !std::filesystem::exists(folder / file, ignored)) continue;
    file = (std::filesystem::path(".") / folder / file).string();
    break;
  }
  void* handle = dlopen(file.c_str(), RTLD_LAZY);
  if (handle == nullptr) {
    fault = dlerror();
  } else {
    any_library_loaded = true;
    fault = fmt::format("{} does not export it", file);
  }
  return handle;
}

}  // namespace

Export find_export(const std::string& name, const SouffleOptions& options) {
  std::string faults;
  for (const std::string& library : options.libraries) {
    if (library.empty()) continue;
    std::string fault;
    void* handle = open_library(library, options, fault);
    if (void* address = handle != nullptr ? dlsym(handle, name.c_str()) : nullptr) {
      // souffle/RamTypes.h defines these.
      const bool narrow = dlsym(handle, "associon_souffle_words_32") != nullptr;
      const bool wide = dlsym(handle, "associon_souffle_words_64") != nullptr;
      return {reinterpret_cast<void (*)()>(address), narrow == wide ? 0U : narrow ? 32U : 64U};
    }
    faults += (faults.empty() ? "" : "; ") + fault;
  }
  return {.fault = faults.empty() ? "no library is given with -l" : faults};
}

bool has_loaded_library() { return any_library_loaded; }

}  // namespace associon::query::souffle
