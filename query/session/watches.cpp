#include "query/session/watches.hpp"

#include <algorithm>
#include <set>

#include "query/session/catalogue.hpp"
#include "storage/value/text.hpp"

namespace associon::query {
namespace {

using storage::Changes;
using storage::Part;
using storage::RelationKey;
using storage::Row;

constexpr std::size_t kPiece = 1 << 16;

// The changes to the two parts of a relation; null for one that did not change.
struct Change {
  const Changes* stored = nullptr;
  const Changes* derived = nullptr;
};
using ChangesByRelation = std::map<RelationKey, Change>;  // under the key of the stored part
using Visit = absl::FunctionRef<void(bool added, Row row)>;

void for_each_row(const Changes& changes, Visit visit) {
  changes.removed().for_each_row([&](Row row) { visit(false, row); });
  changes.added().for_each_row([&](Row row) { visit(true, row); });
}

// When a relation gets its first rule or loses its last, reads pass from one part to the other.
void for_each_row_across_parts(storage::Relation& stored, const Change& change, Visit visit) {
  const bool gained = !change.derived->relation().empty();
  storage::Table rows = stored.whole().copy(stored.width() - 1);
  if (gained && change.stored != nullptr) {
    rows.subtract(change.stored->added());
    rows.unite(change.stored->removed());
  }
  const storage::Table& before = gained ? rows : change.derived->removed();
  const storage::Table& after = gained ? change.derived->added() : rows;
  before.for_each_row([&](Row row) {
    if (!after.contains(row)) visit(false, row);
  });
  after.for_each_row([&](Row row) {
    if (!before.contains(row)) visit(true, row);
  });
}

// Reads see the derived part whenever it has a row, since it is empty only if there is no rule or nothing is stored.
void for_each_visible_change(storage::Store& store, const RelationKey& key, const Change& change, Visit visit) {
  const storage::Relation* derived = store.find({key.name, key.arity, Part::Derived});
  const std::uint64_t now = derived == nullptr ? 0 : derived->size();
  if (change.derived == nullptr) {
    if (now == 0) for_each_row(*change.stored, visit);
  } else if (now == 0 || now + change.derived->removed().size() == change.derived->added().size()) {
    for_each_row_across_parts(store.relation(key), change, visit);
  } else {
    for_each_row(*change.derived, visit);
  }
}

// One watcher, or all that print.
struct Audience {
  std::vector<const Pattern*> patterns;
  const Database::Watcher* watcher = nullptr;
  Watches::When when = Watches::When::AfterCommit;
  // A view has no changes to go by, so what matches is found for this commit and for the last.
  std::set<std::vector<Id>> before;
  std::set<std::vector<Id>> after;

  bool concerns(const RelationKey& key) const {
    return std::ranges::any_of(patterns, [&](const Pattern* pattern) { return pattern->concerns(key); });
  }
};

// The watched relations that are views, or for another reason have no changes to go by, each under the key of its
// stored part.
std::set<RelationKey> watched_views(matcher::Engine& engine, const std::vector<Audience>& audiences) {
  std::set<RelationKey> views;
  for (const RelationKey& key : engine.keys_without_changes()) {
    if (std::ranges::any_of(audiences, [&](const Audience& audience) { return audience.concerns(key); }))
      views.insert(key);
  }
  return views;
}

void find_matches(matcher::Engine& engine, const std::set<RelationKey>& views, std::vector<Audience>& audiences,
                  std::set<std::vector<Id>> Audience::*matches) {
  for (Audience& audience : audiences) {
    for (const Pattern* pattern : audience.patterns) {
      for (const RelationKey& key : views) {
        if (!pattern->concerns(key)) continue;
        pattern->for_each_match(engine, key,
                                [&](Row associon) { (audience.*matches).emplace(associon.begin(), associon.end()); });
      }
    }
  }
}

void gather_for(storage::Store& store, const ChangesByRelation& changes, const Audience& audience,
                std::vector<Watches::News>& news) {
  const std::vector<const Pattern*>& patterns = audience.patterns;
  const storage::Dictionary& dictionary = store.dictionary();
  std::map<std::pair<bool, std::size_t>, std::vector<Id>> found;
  std::vector<Id> associon;
  for (const auto& entry : changes) {
    const RelationKey& key = entry.first;
    if (!audience.concerns(key)) continue;
    if (is_hidden(dictionary.text(key.name))) continue;
    for_each_visible_change(store, key, entry.second, [&](bool added, Row row) {
      store.guard().check();
      set_associon(associon, key, row);
      if (std::ranges::none_of(patterns, [&](const Pattern* p) { return p->matches(associon, dictionary); })) return;
      std::vector<Id>& rows = found[{added, associon.size()}];
      rows.insert(rows.end(), associon.begin(), associon.end());
    });
  }
  for (const bool added : {false, true}) {
    for (const std::vector<Id>& match : added ? audience.after : audience.before) {
      if (!(added ? audience.before : audience.after).contains(match))
        std::ranges::copy(match, std::back_inserter(found[{added, match.size()}]));
    }
  }
  for (auto& [kind, rows] : found) {
    storage::sort_rows(dictionary, kind.second, rows, store.guard());
    news.push_back({audience.watcher, kind.first, kind.second, std::move(rows), audience.when});
  }
}

}  // namespace

void Watches::print(const std::string& term, Pattern pattern) {
  printed_.insert_or_assign(term, Watch{std::move(pattern)});
}

std::vector<std::string> Watches::printed_terms() const {
  std::vector<std::string> terms;
  terms.reserve(printed_.size());
  for (const auto& entry : printed_) terms.push_back(entry.first);
  return terms;
}

void Watches::call(const std::string& term, Pattern pattern, Database::Watcher watcher, When when) {
  called_.erase(term);
  if (watcher) called_.emplace(term, Watch{std::move(pattern), std::move(watcher), when});
}

void Watches::derive_watched(matcher::Engine& engine) const {
  for (const RelationKey& key : engine.relations()) {
    const bool watched =
        std::ranges::any_of(printed_, [&](const auto& entry) { return entry.second.pattern.concerns(key); }) ||
        std::ranges::any_of(called_, [&](const auto& entry) { return entry.second.pattern.concerns(key); });
    if (watched) engine.refresh(engine.held(key.name, key.arity));
  }
}

void Watches::set_baseline(matcher::Engine& engine) const {
  if (empty() || engine.store().disk() != nullptr) return;
  derive_watched(engine);
  engine.commit();
}

std::vector<Watches::News> Watches::gather(matcher::Engine& engine) const {
  if (empty()) return {};
  storage::Store& store = engine.store();
  if (store.disk() == nullptr) derive_watched(engine);
  std::vector<Audience> audiences(1);
  for (const auto& entry : printed_) audiences.front().patterns.push_back(&entry.second.pattern);
  for (const auto& entry : called_)
    audiences.push_back({{&entry.second.pattern}, &entry.second.watcher, entry.second.when});
  const std::set<RelationKey> views = watched_views(engine, audiences);
  if (!views.empty()) {
    find_matches(engine, views, audiences, &Audience::after);
    engine.as_committed([&] { find_matches(engine, views, audiences, &Audience::before); });
  }
  ChangesByRelation changes;
  store.for_each_change([&](const Changes& changed) {
    const RelationKey& key = changed.relation().key();
    if (changed.empty() || views.contains({key.name, key.arity})) return;
    Change& change = changes[{key.name, key.arity, Part::Stored}];
    (key.part == Part::Stored ? change.stored : change.derived) = &changed;
  });
  std::vector<News> news;
  for (const Audience& audience : audiences) gather_for(store, changes, audience, news);
  return news;
}

void Watches::tell(const std::vector<News>& news, const storage::Dictionary& dictionary, Output& output, When when) {
  std::vector<Value> values;
  for (const News& item : news) {
    if (item.when != when) continue;
    std::string lines;
    for (std::size_t at = 0; at < item.associons.size(); at += item.width) {
      const Row associon(item.associons.data() + at, item.width);
      if (item.watcher != nullptr) {
        detail::Access::values(dictionary, associon, values);
        output.call_back([&] { (*item.watcher)(item.added, values); });
        continue;
      }
      lines += (item.added ? "+ " : "- ") + storage::associon_text(dictionary, associon[0], associon.subspan(1)) + '\n';
      if (lines.size() >= kPiece) output.text(std::exchange(lines, {}));
    }
    output.text(lines);
  }
}

void Watches::for_each_value(absl::FunctionRef<void(Id&)> visit) {
  kept_are_behind_ = true;  // the next store may be at a later commit
  for (Watch* watch : all()) {
    watch->pattern.for_each_value(visit);
    if (!watch->kept) continue;
    std::vector<Id> rows = watch->kept->rows();
    std::ranges::for_each(rows, visit);
    watch->kept.emplace(watch->pattern.length()).insert_rows(rows);
  }
}

std::vector<Watches::Watch*> Watches::all() {
  std::vector<Watch*> watches;
  for (auto* some : {&printed_, &called_}) {
    for (auto& entry : *some) watches.push_back(&entry.second);
  }
  return watches;
}

}  // namespace associon::query
