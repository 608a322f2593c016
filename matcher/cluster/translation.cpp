#include "matcher/cluster/translation.hpp"

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <cstring>

namespace associon::matcher::cluster {
namespace {

using storage::Kind;
using storage::kind_of;
using storage::Row;

bool is_whole(Id id) { return kind_of(id) == Kind::Tuple || kind_of(id) == Kind::Set; }

// Finishes each value that is not done after its parts, without recursion: a list may be a million records deep.
template <class IsDone, class Finish>
void parts_first(const storage::Dictionary& dictionary, Id top, IsDone&& is_done, Finish&& finish) {
  absl::InlinedVector<Id, 16> open{top};
  while (!open.empty()) {
    const Id id = open.back();
    const std::size_t depth = open.size();
    if (!is_done(id)) {
      for (const Id part : is_whole(id) ? dictionary.parts(id) : Row()) {
        if (!is_same_everywhere(part) && !is_done(part)) open.push_back(part);
      }
      if (open.size() > depth) continue;
      finish(id);
    }
    open.pop_back();
  }
}

}  // namespace

void append_text(Parcel& parcel, std::string_view text) {
  parcel.push_back(static_cast<std::uint32_t>(text.size()));
  const std::size_t at = parcel.size();
  parcel.resize(at + (text.size() + 3) / 4);
  if (!text.empty()) std::memcpy(&parcel[at], text.data(), text.size());
}

std::string_view take_text(Row& words) {
  const std::string_view text(reinterpret_cast<const char*>(words.data() + 1), words.front());
  words = words.subspan(1 + (text.size() + 3) / 4);
  return text;
}

std::uint32_t ValueHashes::compute(Id id) {
  const auto finish = [&](Id value) {
    std::uint64_t state = is_whole(value) ? static_cast<std::uint64_t>(kind_of(value)) : dictionary_.fingerprint(value);
    for (const Id part : is_whole(value) ? dictionary_.parts(value) : Row())
      state = ((state ^ (state >> 32)) + of(part)) * 0xD6E8'FEB8'6659'FD93;
    hashes_[value] = std::max(1U, static_cast<std::uint32_t>(state >> 32));
  };
  parts_first(
      dictionary_, id, [&](Id value) { return hashes_[value] != 0; }, finish);
  return hashes_[id];
}

// In the order of their ids, values are read as they lie in memory, and neighbours here become neighbours there.
void Definer::define_wanted() {
  const auto finish = [&](Id value) {
    states_[value] = State::Defined;
    if (is_whole(value)) {
      const Row parts = dictionary_.parts(value);
      wholes_.insert(wholes_.end(), {value, static_cast<std::uint32_t>(parts.size())});
      wholes_.insert(wholes_.end(), parts.begin(), parts.end());
      return;
    }
    atoms_.push_back(value);
    append_text(atoms_, kind_of(value) == Kind::Name
                            ? dictionary_.text(value)
                            : dictionary_.entry(storage::Pool::Numbers, value - storage::kFirstNumber));
  };
  const auto is_defined = [&](Id value) { return states_[value] == State::Defined; };
  std::sort(wanted_.begin(), wanted_.end());
  for (const Id id : wanted_) parts_first(dictionary_, id, is_defined, finish);
  wanted_.clear();
}

void Definer::move_to(Parcel& parcel) {
  define_wanted();
  for (const Parcel* list : {&atoms_, &wholes_}) parcel.insert(parcel.end(), list->begin(), list->end());
  for (Parcel* list : {&atoms_, &wholes_}) {
    parcel.push_back(static_cast<std::uint32_t>(list->size()));
    list->clear();
  }
}

void Translator::learn(Parcel& parcel) {
  const std::size_t atoms = parcel[parcel.size() - 2];
  const std::size_t wholes = parcel.back();
  const std::size_t begin = parcel.size() - 2 - wholes - atoms;
  learn_atoms(Row(parcel).subspan(begin, atoms));
  learn_wholes(Row(parcel).subspan(begin + atoms, wholes));
  parcel.resize(begin);
}

void Translator::learn_atoms(Row words) {
  std::vector<Id> foreign;
  std::vector<std::string_view> names;
  while (!words.empty()) {
    const Id id = words.front();
    words = words.subspan(1);
    const std::string_view text = take_text(words);
    if (kind_of(id) == Kind::Name) {
      foreign.push_back(id);
      names.push_back(text);
    } else {
      own_[id] = storage::kFirstNumber + dictionary_.add_entry(storage::Pool::Numbers, text);
    }
  }
  std::vector<Id> ids(names.size());
  dictionary_.names(names, ids.data());
  for (std::size_t i = 0; i < ids.size(); ++i) own_[foreign[i]] = ids[i];
}

// Tuples of one length are looked up together, as far as none is a part of another.
void Translator::learn_wholes(Row words) {
  std::vector<Id> foreign;
  std::vector<Id> parts;
  std::vector<Id> ids;
  const auto look_up = [&] {
    if (foreign.empty()) return;
    ids.resize(foreign.size());
    dictionary_.tuples(parts, parts.size() / foreign.size(), ids.data());
    for (std::size_t i = 0; i < ids.size(); ++i) own_[foreign[i]] = ids[i];
    foreign.clear();
    parts.clear();
  };
  const auto is_waiting = [&](Id part) { return !is_same_everywhere(part) && own_[part] == 0; };
  for (; !words.empty(); words = words.subspan(2 + words[1])) {
    const Row own_parts = words.subspan(2, words[1]);
    const bool joins = kind_of(words[0]) == Kind::Tuple && !own_parts.empty();
    if (!joins || parts.size() != foreign.size() * own_parts.size() || std::ranges::any_of(own_parts, is_waiting))
      look_up();
    for (const Id part : own_parts) parts.push_back((*this)(part));
    if (joins) {
      foreign.push_back(words[0]);
      continue;
    }
    const Id id = kind_of(words[0]) == Kind::Tuple ? dictionary_.tuple(parts) : dictionary_.set(parts);
    own_[words[0]] = id;
    parts.clear();
  }
  look_up();
}

}  // namespace associon::matcher::cluster
