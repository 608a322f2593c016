#include "query/souffle/io/single_run.hpp"

#include "query/souffle/io/channel.hpp"
#include "query/souffle/lower/ids.hpp"

namespace associon::query::souffle {

SingleRun::SingleRun(const Program& program, storage::Store& store, const matcher::Settings& settings)
    : schema_(*program.schema), context_(store, settings), rules_(context_) {
  rules_.redefine({&program.definition, 1});
  if (matcher::cluster::Cluster* cluster = matcher::cluster::current_cluster()) hold_.emplace(*cluster, context_);
  if (!hold_ && !shows_ids(*program.definition)) searchable_ = program.definition;
}

storage::Relation& SingleRun::visible(const std::string& name, std::uint32_t arity) {
  return context_.visible(context_.dictionary().name(name), arity);
}

storage::Relation& SingleRun::fetched(storage::Relation& relation) {
  if (hold_) hold_->job().fetch(relation);
  return relation;
}

std::uint64_t SingleRun::size_now(const storage::Relation& relation) {
  return hold_ ? hold_->job().size(relation) : relation.size();
}

bool SingleRun::load(const Relation& relation, const std::filesystem::path& file, const storage::ReadOptions& options,
                     const std::function<void(const storage::FileNote&)>& note) {
  if (!hold_) return false;
  const auto divided =
      matcher::cluster::DividedFile::of(file, options, matcher::cluster::current_cluster()->thresholds());
  storage::Relation& stored = context_.stored(context_.dictionary().name(relation.name), relation.arity());
  return divided && hold_->job().load(stored, *divided, note);
}

void SingleRun::derive() {
  std::vector<storage::Relation*> wanted;
  absl::flat_hash_set<const storage::Relation*> kept;
  for (const Port& port : schema_.ports) {
    if (port.is == Port::Is::Input) continue;
    const Relation& relation = *port.relation;
    if (relation.equivalence) kept.insert(wanted.emplace_back(&visible(classes_name(relation), 2)));
    const bool written = !channel_of(port, schema_, {}).size_only;
    if (written || !relation.equivalence) wanted.push_back(&visible(relation.name, relation.arity()));
    if (written) kept.insert(wanted.back());
  }
  if (searchable_ && demand_.emplace(context_, searchable_, wanted).rewritten())
    rules_.redefine({&demand_->rewritten(), 1});
  rules_.derive_once(wanted, [&](storage::Relation& relation) {
    if (kept.contains(&relation)) return;
    freed_[&relation] = size_now(relation);
    if (hold_) hold_->job().forget(relation);
    relation.clear();
  });
}

std::uint64_t SingleRun::size(const Relation& relation) {
  if (relation.equivalence) return count_pairs(fetched(visible(classes_name(relation), 2)).whole());
  const storage::Relation& own = visible(relation.name, relation.arity());
  const auto found = freed_.find(&own);
  return found != freed_.end() ? found->second : size_now(own);
}

const storage::Table& SingleRun::rows(const Relation& relation) {
  return fetched(visible(relation.name, relation.arity())).whole();
}

void SingleRun::for_each_part(const Relation& relation, const std::function<void(const storage::Table&)>& visit) {
  hold_ ? hold_->job().stream(visible(relation.name, relation.arity()), visit) : visit(rows(relation));
}

}  // namespace associon::query::souffle
