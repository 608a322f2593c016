#include "query/session/upgrade.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace associon::query {

void upgrade_derived(Session& session) {
  Rulebook& rulebook = session.rulebook();
  if (rulebook.outdated().empty() || session.options().read_only) return;
  constexpr std::size_t kNamed = 5;
  const std::span<const std::string> all = rulebook.outdated();
  const std::string names = fmt::format("{}{}", fmt::join(all.first(std::min(all.size(), kNamed)), ", "),
                                        all.size() > kNamed ? fmt::format(" and {} more", all.size() - kNamed) : "");
  try {
    rulebook.upgrade();
    session.output().notice(fmt::format("derived anew what an earlier release had derived by {}", names));
  } catch (const storage::Error& error) {
    // The database must open all the same, or nobody could drop the rule or remove the associon that is in the way.
    if (error.fault != storage::Fault::Program) throw;
    session.engine().rollback();
    rulebook.after_rollback();
    session.warn(
        fmt::format("what an earlier release had derived by {} cannot be derived anew: {}", names, error.what()),
        "no write succeeds until one mends this");
  }
}

}  // namespace associon::query
