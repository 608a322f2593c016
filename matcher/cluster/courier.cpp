#include "matcher/cluster/courier.hpp"

#include <fmt/core.h>

#include <cstring>

namespace associon::matcher::cluster {
namespace {

using storage::Error;
using storage::Fault;

// The last word of a parcel.
enum Ending : std::uint32_t { kComplete, kMoreToCome, kFailed };

Error error_in_hand() {
  try {
    throw;
  } catch (const Error& error) {
    return error;
  } catch (const std::bad_alloc&) {
    return {Fault::Limit, "out of memory"};
  } catch (const std::exception& error) {
    return {Fault::Database, fmt::format("unexpected failure: {}", error.what())};
  } catch (...) {
    return {Fault::Database, "unexpected failure"};
  }
}

Error read_error(Incoming& in, std::size_t peer) {
  const auto fault = static_cast<Fault>(in.word());
  std::string message(in.text());
  // A fault of the program or its data is the same wherever it shows.
  if (fault != Fault::Program && fault != Fault::Data) message = fmt::format("rank {}: {}", peer, message);
  Error error(fault, message, in.place());
  error.hint = in.text();
  error.file = in.text();
  error.line = in.count();
  return error;
}

}  // namespace

void Outgoing::words(const void* bytes, std::size_t count) {
  const std::size_t at = words_.size();
  words_.resize(at + count);
  std::memcpy(words_.data() + at, bytes, count * sizeof(std::uint32_t));
}

std::uint64_t Incoming::count() {
  std::uint64_t count = 0;
  std::memcpy(&count, words(2).data(), sizeof count);
  return count;
}

Courier::Courier(Exchange& exchange, storage::Dictionary& dictionary)
    : exchange_(exchange), self_(exchange.self()), hashes_(dictionary), parcels_(exchange.size()) {
  for (std::size_t peer = 0; peer < size(); ++peer) {
    outgoing_.emplace_back(dictionary, peer != self_);
    incoming_.emplace_back(dictionary, peer != self_);
  }
}

bool Courier::swap(bool has_more) {
  for (std::size_t peer = 0; peer < size(); ++peer) {
    Outgoing& out = outgoing_[peer];
    out.definer_.move_to(out.words_);
    out.word(has_more ? kMoreToCome : kComplete);
    parcels_[peer].swap(out.words_);
    out.words_.clear();
  }
  exchange_.swap(parcels_);
  bool more = false;
  for (std::size_t peer = 0; peer < size(); ++peer) {
    incoming_[peer].left_ = parcels_[peer];
    if (parcels_[peer].back() == kFailed) throw PeerFailure{read_error(incoming_[peer], peer)};
    more = more || parcels_[peer].back() == kMoreToCome;
  }
  for (std::size_t peer = 0; peer < size(); ++peer) {
    parcels_[peer].pop_back();
    incoming_[peer].translator_.learn(parcels_[peer]);
    incoming_[peer].left_ = parcels_[peer];
  }
  return more;
}

void Courier::report_failure() {
  const Error error = error_in_hand();
  Outgoing& out = outgoing_.front();
  out.words_.clear();
  out.word(static_cast<std::uint32_t>(error.fault));
  out.text(error.what());
  out.place(error.place);
  out.text(error.hint);
  out.text(error.file);
  out.count(error.line);
  out.word(kFailed);
  parcels_.assign(size(), out.words_);
  exchange_.swap(parcels_);
}

std::vector<std::uint64_t> Courier::sums(std::vector<std::uint64_t> counts) {
  for (Outgoing& out : outgoing_) {
    for (const std::uint64_t count : counts) out.count(count);
  }
  swap();
  counts.assign(counts.size(), 0);
  for (Incoming& in : incoming_) {
    for (std::uint64_t& count : counts) count += in.count();
  }
  return counts;
}

}  // namespace associon::matcher::cluster
