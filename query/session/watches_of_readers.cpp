#include <algorithm>

#include "query/session/catalogue.hpp"
#include "query/session/watches.hpp"
#include "storage/value/text.hpp"

// The part of Watches that serves a read-only session, whose news come from moving to a later commit.
namespace associon::query {
namespace {

struct Difference {
  storage::Table went;
  storage::Table came;
};

bool is_watched_by(const Pattern& pattern, const storage::RelationKey& key, const storage::Dictionary& dictionary) {
  return pattern.concerns(key) && !is_hidden(dictionary.text(key.name));
}

storage::Table matches_of(const Pattern& pattern, matcher::Engine& engine) {
  storage::Table matches(pattern.length());
  for (const storage::RelationKey& key : engine.relations()) {
    if (is_watched_by(pattern, key, engine.store().dictionary()))
      pattern.for_each_match(engine, key, [&](storage::Row associon) { matches.insert(associon); });
  }
  return matches;
}

Difference difference_by_matches(const Pattern& pattern, const storage::Table& kept, matcher::Engine& engine) {
  Difference difference{kept.copy(), matches_of(pattern, engine)};
  difference.went.subtract(difference.came);
  difference.came.subtract(kept);
  return difference;
}

// A change to one part of a relation need not show in what reads see, so each changed row is looked up.
Difference difference_by_changes(const Pattern& pattern, const storage::Table& kept, matcher::Engine& engine,
                                 const Watches::Lookout& lookout) {
  const storage::Dictionary& dictionary = engine.store().dictionary();
  Difference difference{storage::Table(kept.width()), storage::Table(kept.width())};
  std::vector<Id> associon;
  for (const auto& changes : lookout.changes) {
    const storage::RelationKey& key = changes->relation().key();
    if (changes->empty() || !is_watched_by(pattern, key, dictionary)) continue;
    storage::Table rows = changes->added().copy();
    rows.unite(changes->removed());
    storage::Relation& visible = engine.visible(key.name, key.arity);
    rows.for_each_row([&](storage::Row row) {
      set_associon(associon, key, row);
      if (!pattern.matches(associon, dictionary)) return;
      const bool holds = visible.contains(row);
      if (holds != kept.contains(associon)) (holds ? difference.came : difference.went).insert(associon);
    });
  }
  return difference;
}

}  // namespace

void Watches::keep_matches(matcher::Engine& engine) {
  for (Watch* watch : all()) {
    if (!watch->kept) watch->kept = matches_of(watch->pattern, engine);
  }
}

std::optional<Watches::Lookout> Watches::look_out(storage::Store& store) {
  if (std::exchange(kept_are_behind_, true) || empty()) return std::nullopt;
  const std::vector<Watch*> watches = all();
  Lookout lookout{.relations = store.relations().size()};
  for (storage::Relation* relation : store.relations()) {
    if (std::ranges::any_of(watches, [&](const Watch* watch) { return watch->pattern.concerns(relation->key()); }))
      lookout.changes.push_back(std::make_unique<storage::Changes>(*relation));
  }
  return lookout;
}

std::vector<Watches::News> Watches::gather_since_kept(matcher::Engine& engine, const std::optional<Lookout>& lookout) {
  storage::Store& store = engine.store();
  const bool heard_all = lookout && lookout->relations == store.relations().size();
  const std::vector<storage::RelationKey> views =
      heard_all ? engine.keys_without_changes() : std::vector<storage::RelationKey>();
  keep_matches(engine);
  std::vector<std::pair<Watch*, Difference>> differences;
  for (Watch* watch : all()) {
    const Pattern& pattern = watch->pattern;
    const bool has_changes =
        heard_all && std::ranges::none_of(views, [&](const auto& key) { return pattern.concerns(key); });
    differences.emplace_back(watch, has_changes ? difference_by_changes(pattern, *watch->kept, engine, *lookout)
                                                : difference_by_matches(pattern, *watch->kept, engine));
  }

  // All that print are one audience, which hears of an associon once.
  std::map<std::pair<bool, std::uint32_t>, storage::Table> printed;
  std::vector<News> called;
  const auto news_of = [&](const Database::Watcher* watcher, bool added, const storage::Table& associons) {
    News news{watcher, added, associons.width(), associons.rows()};
    storage::sort_rows(store.dictionary(), news.width, news.associons, store.guard());
    return news;
  };
  for (const auto& [watch, difference] : differences) {
    for (const bool added : {false, true}) {
      const storage::Table& associons = added ? difference.came : difference.went;
      if (watch->watcher) {
        called.push_back(news_of(&watch->watcher, added, associons));
      } else {
        printed.try_emplace({added, associons.width()}, associons.width()).first->second.unite(associons);
      }
    }
  }
  std::vector<News> news;
  news.reserve(printed.size() + called.size());
  for (const auto& [kind, associons] : printed) news.push_back(news_of(nullptr, kind.first, associons));
  std::ranges::move(called, std::back_inserter(news));
  for (const auto& [watch, difference] : differences) {
    watch->kept->subtract(difference.went);
    watch->kept->unite(difference.came);
  }
  kept_are_behind_ = false;
  return news;
}

}  // namespace associon::query
