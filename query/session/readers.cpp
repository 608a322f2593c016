#include <algorithm>

#include "query/session/session.hpp"

// The part of Session that opens readers and moves them from commit to commit.
namespace associon::query {

using storage::Error;
using storage::Fault;

storage::Disk::Opener Session::readers() {
  const auto known = [this] {
    const std::lock_guard lock(readers_mutex_);
    return readers_;
  };
  if (auto opener = known()) return opener;
  Status status = {{{.message = "a callback cannot call its database"}}};
  if (caller_ != std::this_thread::get_id()) {
    const std::lock_guard turn(turn_);
    status = call_in_turn([this] { share_memory(); });
  }
  if (status.ok()) return known();
  return [errors = std::move(status.errors)]() -> std::unique_ptr<storage::Disk> { throw Refusal{errors}; };
}

void Session::set_readers(storage::Disk::Opener opener) {
  const std::lock_guard lock(readers_mutex_);
  readers_ = std::move(opener);
}

// A database in memory has nothing that another thread could read, so it gets a disk that is in memory too.
void Session::share_memory() {
  if (store_->disk() != nullptr) return;
  // What rules derive may have waited for a read, and must now be there as of the last commit.
  if (!transaction_wrote_) {
    unit_ = variables_;  // so that a failure is undone
    for (const storage::RelationKey& key : engine_->relations()) engine_->refresh(engine_->held(key.name, key.arity));
    engine_->commit();
    unit_.reset();
  } else if (engine_->left_underived()) {
    throw Error(Fault::Program, "this database in memory cannot get its first reader during a transaction", {},
                "some rules had yet to be derived when it began; make a reader before begin()");
  }
  std::unique_ptr<storage::Disk> disk = storage::Disk::open("/memory", {.in_memory = true});
  storage::Disk::Opener opener = disk->readers();
  store_->attach(std::move(disk));
  set_readers(std::move(opener));
}

void Session::refresh() {
  if (transaction_) {
    throw Error(Fault::Program, "a transaction keeps to the commit that it began with", {},
                "end it with .commit or .rollback");
  }
  if (store_->disk() == nullptr || store_->disk()->is_latest()) return;
  std::optional<Watches::Lookout> lookout = watches_.look_out(*store_);
  sound_ = false;
  const storage::Store::Caught caught = store_->catch_up();
  if (caught == storage::Store::Caught::Rows) {
    engine_->rollback();  // so that the rules take the change as settled
  } else if (caught == storage::Store::Caught::RowsAndNotes) {
    rulebook_.reset();
    start_engine();
  }
  sound_ = true;
  if (caught != storage::Store::Caught::Rows) lookout.reset();
  if (caught == storage::Store::Caught::Nothing) {
    std::unique_ptr<storage::Disk> latest = readers_();
    reopen([&](std::unique_ptr<storage::Disk>& disk) { disk = std::move(latest); });
  }
  if (watches_.empty()) return;
  std::vector<Watches::News> news;
  atomically([&] { news = watches_.gather_since_kept(*engine_, lookout); });
  lookout.reset();
  Watches::tell(news, dictionary(), output_);
}

}  // namespace associon::query
