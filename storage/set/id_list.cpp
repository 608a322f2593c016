#include "storage/set/id_list.hpp"

#include <algorithm>
#include <atomic>
#include <type_traits>

#include "storage/support/workers.hpp"

namespace associon::storage {
namespace {

constexpr std::size_t kPiecesAtOnce = 32;

}  // namespace

// Pieces begin half full.
IdSet::List::List(Run blocks) {
  const std::size_t count = std::max<std::size_t>(2, blocks.size() / (kMaxRun / 2));
  for (std::size_t i = 0; i < count; ++i) {
    IdSet piece;
    members += piece.unite(blocks.first(blocks.size() * (i + 1) / count).subspan(blocks.size() * i / count));
    append(std::move(piece));
  }
}

std::size_t IdSet::List::piece_of(std::uint32_t base) const {
  std::size_t at = 0;
  for (std::size_t length = fences.size(); length > 1; length -= length / 2) {
    at += fences[at + length / 2] <= base ? length / 2 : 0;
  }
  return at;
}

bool IdSet::List::contains(Id id) const { return pieces[piece_of(id / 32)].contains(id); }

template <class Visit>
void IdSet::List::distribute(Run blocks, Visit&& visit) const {
  while (!blocks.empty()) {
    const std::size_t at = piece_of(base_of(blocks.front()));
    const std::size_t length = at + 1 == fences.size() ? blocks.size() : seek(blocks, 0, fences[at + 1]);
    visit(at, blocks.first(length));
    blocks = blocks.subspan(length);
  }
}

template <bool Complement>
std::size_t IdSet::List::mask(Run blocks, Block* out) const {
  std::size_t kept = 0;
  distribute(blocks, [&](std::size_t at, Run part) { kept += pieces[at].mask<Complement>(part, out + kept); });
  return kept;
}
template std::size_t IdSet::List::mask<false>(Run, Block*) const;
template std::size_t IdSet::List::mask<true>(Run, Block*) const;

void IdSet::List::append(IdSet piece) {
  if (piece.form() == Form::List) {
    for (IdSet& inner : piece.address<List>()->pieces) append(std::move(inner));
  } else if (!piece.empty()) {
    fences.push_back(pieces.empty() ? 0 : piece.first() / 32);
    pieces.push_back(std::move(piece));
  }
}

void IdSet::List::flatten() {
  List flat;
  flat.fences.reserve(pieces.size() + 2);
  flat.pieces.reserve(pieces.size() + 2);
  for (std::size_t at = 0; at < pieces.size(); ++at) {
    // Most pieces keep their fence, which spares a look at their members.
    if (!pieces[at].empty() && pieces[at].form() != Form::List && !flat.pieces.empty()) {
      flat.fences.push_back(fences[at]);
      flat.pieces.push_back(std::move(pieces[at]));
    } else {
      flat.append(std::move(pieces[at]));
    }
  }
  fences.swap(flat.fences);
  pieces.swap(flat.pieces);
}

std::size_t IdSet::List::unite(Run blocks) {
  const std::size_t before = members;
  bool overflowed = false;
  distribute(blocks, [&](std::size_t at, Run part) {
    members += pieces[at].unite(part);
    overflowed = overflowed || pieces[at].form() == Form::List;
  });
  if (overflowed) flatten();
  return members - before;
}

// Each worker takes a stretch of this list's pieces, and the part of `other` that lies between their fences. An empty
// list takes over the fences of `other`.
template <class Source>
std::size_t IdSet::List::unite_list(Source& other) {
  if (pieces.empty()) {
    fences = other.fences;
    pieces.resize(fences.size());
  }
  std::atomic<std::size_t> added = 0;
  const std::size_t grain = other.pieces.size() < kPiecesAtOnce ? pieces.size() : kPiecesAtOnce;
  parallel_for(pieces.size(), grain, [&](unsigned, std::size_t begin, std::size_t end) {
    const std::uint32_t low = fences[begin];
    const std::uint32_t high = end == pieces.size() ? ~0U : fences[end];
    std::size_t count = 0;
    for (std::size_t from = other.piece_of(low); from < other.pieces.size() && other.fences[from] < high; ++from) {
      other.pieces[from].for_each_run([&](Run blocks) {
        distribute(blocks.first(seek(blocks, 0, high)).subspan(seek(blocks, 0, low)),
                   [&](std::size_t at, Run part) { count += pieces[at].unite(part); });
      });
      if constexpr (!std::is_const_v<Source>) {
        const bool is_own =
            other.fences[from] >= low && (from + 1 < other.fences.size() ? other.fences[from + 1] : ~0U) <= high;
        if (is_own) other.pieces[from].clear();
      }
    }
    added += count;
  });
  flatten();
  members += added;
  return added;
}

template std::size_t IdSet::List::unite_list(const List&);
template std::size_t IdSet::List::unite_list(List&);

std::size_t IdSet::List::subtract(Run blocks) {
  const std::size_t before = members;
  bool emptied = false;
  distribute(blocks, [&](std::size_t at, Run part) {
    members -= pieces[at].subtract(part);
    emptied = emptied || pieces[at].empty();
  });
  if (emptied) flatten();
  return before - members;
}

}  // namespace associon::storage
