#include <fmt/format.h>

#include "query/session/commands/command.hpp"

// `.backup`, `.check` and `.compact`.
namespace associon::query {
namespace {

storage::Disk& committed_disk(const Invocation& call) {
  storage::Disk* disk = call.session.store().disk();
  if (disk == nullptr) {
    call.refuse(fmt::format(".{} needs a database on disk", call.syntax.name),
                "open one with -d DIR; .dump writes one that is in memory to a script");
  }
  if (call.session.in_transaction()) {
    call.refuse(fmt::format(".{} cannot run inside a transaction", call.syntax.name),
                "end it with .commit or .rollback");
  }
  return *disk;
}

void backup(const Invocation& call) {
  committed_disk(call).backup(call.output_path(call.words[0]), call.session.guard());
}

void compact(const Invocation& call) {
  committed_disk(call);
  call.session.will_write();
  call.session.compact();
}

void check(const Invocation& call) {
  Session& session = call.session;
  std::vector<std::string> faults;
  if (const storage::Disk* disk = session.store().disk()) faults = disk->check(session.guard());
  if (faults.empty()) {
    session.tentatively([&] {
      for (const storage::RelationKey& key : session.engine().rederive()) {
        faults.push_back(fmt::format("the derived associons of {} with {} components disagree with the rules",
                                     session.dictionary().text(key.name), key.arity));
      }
    });
  }
  if (faults.empty()) return session.output().text("ok\n");
  Refusal refusal;
  for (std::string& fault : faults)
    refusal.errors.push_back({.cause = Diagnostic::Cause::Database, .message = std::move(fault)});
  refusal.errors.back().hint = "go back to a backup, or rebuild the database from a .dump";
  throw Refusal{std::move(refusal.errors)};
}

}  // namespace

void add_maintenance_commands(CommandTable& table) {
  constexpr auto kPromptOnly = CommandEntry::Runs::PromptOnly;
  table.add({.name = "backup",
             .usage = "DIR",
             .summary = "copy the database into a new folder",
             .example = ".backup monday.db",
             .run = backup,
             .least_words = 1,
             .most_words = 1,
             .runs = kPromptOnly});
  table.add({.name = "check",
             .summary = "verify checksums, dictionary, indexes and derived associons",
             .example = ".check",
             .run = check});
  table.add({.name = "compact",
             .summary = "give back the space of removed associons and unused names",
             .example = ".compact",
             .run = compact,
             .runs = kPromptOnly});
}

}  // namespace associon::query
