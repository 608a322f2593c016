#include <utility>

#include "query/session/session.hpp"

// The part of Session that commits and undoes.
namespace associon::query {
namespace {

// More are given back at once, since memory may be why the work failed.
constexpr std::uint64_t kUndoneValuesKept = 10'000;

[[noreturn]] void refuse_outside_transaction() {
  throw storage::Error(storage::Fault::Program, "no transaction is open", {}, "start one with .begin");
}

}  // namespace

void Session::atomically(Work work) {
  if (unit_) return work();
  unit_ = variables_;
  if (!transaction_) {
    engine_->begin_transaction();
    work();
    return commit_unit();
  }
  if (!transaction_wrote_) watches_.set_baseline(*engine_);
  engine_->savepoint();
  unit_is_savepoint_ = true;
  work();
  // A rule that fails on what this unit wrote must undo this unit, not the next.
  engine_->refresh();
  engine_->release();
  unit_is_savepoint_ = false;
  unit_.reset();
}

void Session::tentatively(Work work) {
  engine_->savepoint();
  tentative_ = true;
  work();
  engine_->rollback();
  tentative_ = false;
}

void Session::will_write() {
  if (options_.read_only) {
    throw storage::Error(storage::Fault::Program, "the database is read-only", {},
                         "open it without --read-only to change it");
  }
  if (!transaction_wrote_ && !transaction_) watches_.set_baseline(*engine_);
  transaction_wrote_ = true;
  if (!std::exchange(sentence_wrote_, true)) dictionary().keep_reserve(true);
}

void Session::begin() {
  if (transaction_) {
    throw storage::Error(storage::Fault::Program, "a transaction is open already", {},
                         "end it with .commit or .rollback");
  }
  transaction_ = variables_;
  engine_->begin_transaction();
}

void Session::commit() {
  if (!transaction_) refuse_outside_transaction();
  unit_ = variables_;
  commit_unit();
}

void Session::rollback() {
  if (!transaction_) refuse_outside_transaction();
  watchdog_.disarm();
  unit_ = variables_;
  undo();
}

void Session::commit_unit() {
  std::vector<Watches::News> news;
  if (transaction_wrote_) {
    engine_->refresh();
    news = watches_.gather(*engine_);
    Watches::tell(news, dictionary(), output_, Watches::When::BeforeCommit);
    watchdog_.report({.task = "commit"});
    guard().check();
    engine_->commit();
  }
  forget_transaction();
  Watches::tell(news, dictionary(), output_);
}

// Undoes the unit in hand. If it has no savepoint, that is the whole transaction.
void Session::undo() {
  if (!unit_) return;
  if (std::exchange(tentative_, false)) engine_->rollback();
  engine_->rollback();
  rulebook_->after_rollback();
  sentence_wrote_ = false;
  dictionary().keep_reserve(false);
  if (std::exchange(unit_is_savepoint_, false)) {
    variables_ = std::move(*unit_);
    unit_.reset();
  } else {
    variables_ = std::move(transaction_ ? *transaction_ : *unit_);
    forget_transaction();
    shed_values(kUndoneValuesKept);
  }
}

void Session::forget_transaction() {
  transaction_.reset();
  unit_.reset();
  unit_is_savepoint_ = tentative_ = transaction_wrote_ = sentence_wrote_ = false;
}

}  // namespace associon::query
