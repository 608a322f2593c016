#include "shell/mpi/world.hpp"

#include <dlfcn.h>
#include <link.h>
#include <mpi.h>

#include <algorithm>
#include <climits>
#include <cstdio>
#include <ctime>
#include <stdexcept>
#include <string>
#include <thread>

namespace associon::shell {
namespace {

using Clock = std::chrono::steady_clock;

std::chrono::duration<double> processor_time() {
  return std::chrono::duration<double>(static_cast<double>(std::clock()) / CLOCKS_PER_SEC);
}

// MPI's own waiting keeps a core busy, also while the root works alone for hours. This sleeps for a small share of the
// time that it has waited.
void wait_for_all(MPI_Request& request) {
  constexpr std::chrono::microseconds kAwake{500};
  constexpr std::chrono::nanoseconds kLongestSleep{2'000'000};
  const auto start = Clock::now();
  for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), done == 0;) {
    const std::chrono::nanoseconds waited = Clock::now() - start;
    waited < kAwake ? std::this_thread::yield() : std::this_thread::sleep_for(std::min(waited / 32, kLongestSleep));
  }
}

// MPI unloads its plugins as it ends, and on a busy machine one of its threads may still be running in one.
void keep_libraries_loaded() {
  std::vector<std::string> names;
  const auto list = [](dl_phdr_info* library, std::size_t /*size*/, void* into) {
    static_cast<std::vector<std::string>*>(into)->emplace_back(library->dlpi_name);
    return 0;
  };
  dl_iterate_phdr(list, &names);
  for (const std::string& name : names) dlopen(name.c_str(), RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
}

int count_of(MPI_Comm processes, int (*ask)(MPI_Comm, int*)) {
  int count = 0;
  ask(processes, &count);
  return count;
}

}  // namespace

World::World(int& count, char**& words) {
  int provided = 0;
  MPI_Init_thread(&count, &words, MPI_THREAD_FUNNELED, &provided);
  self_ = count_of(MPI_COMM_WORLD, MPI_Comm_rank);
  size_ = count_of(MPI_COMM_WORLD, MPI_Comm_size);
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  neighbours_ = count_of(machine, MPI_Comm_size);
  MPI_Comm_free(&machine);
  arriving_.resize(size_);
  processor_time_ = processor_time();
}

World::~World() {
  keep_libraries_loaded();
  MPI_Finalize();
}

void World::swap(std::vector<matcher::cluster::Parcel>& parcels) {
  const auto start = Clock::now();
  totals_.working += processor_time() - processor_time_;
  // The others are in the middle of it, and cannot be told of a failure in the usual way.
  try {
    trade(parcels);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "associon-mpi: rank %zu cannot go on: %s\n", self_, error.what());
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
  ++totals_.swaps;
  totals_.waiting += Clock::now() - start;
  processor_time_ = processor_time();
}

// First the lengths, and then the parcels from where they lie to where they will be read.
void World::trade(std::vector<matcher::cluster::Parcel>& parcels) {
  std::vector<int> sent(size_);
  std::vector<int> received(size_);
  for (std::size_t peer = 0; peer < size_; ++peer) {
    if (parcels[peer].size() > INT_MAX) throw std::length_error("a message is longer than 8 GiB");
    sent[peer] = peer == self_ ? 0 : static_cast<int>(parcels[peer].size());
    totals_.bytes_sent += sizeof(std::uint32_t) * sent[peer];
  }
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ialltoall(sent.data(), 1, MPI_INT, received.data(), 1, MPI_INT, MPI_COMM_WORLD, &request);
  wait_for_all(request);

  std::vector<MPI_Request> requests;
  requests.reserve(2 * size_);
  for (std::size_t peer = 0; peer < size_; ++peer) {
    arriving_[peer].resize(received[peer]);
    if (received[peer] == 0) continue;
    MPI_Irecv(arriving_[peer].data(), received[peer], MPI_UINT32_T, static_cast<int>(peer), 0, MPI_COMM_WORLD,
              &requests.emplace_back());
  }
  for (std::size_t step = 1; step < size_; ++step) {
    const std::size_t peer = (self_ + step) % size_;
    if (sent[peer] == 0) continue;
    MPI_Isend(parcels[peer].data(), sent[peer], MPI_UINT32_T, static_cast<int>(peer), 0, MPI_COMM_WORLD,
              &requests.emplace_back());
  }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  for (std::size_t peer = 0; peer < size_; ++peer) {
    if (peer != self_) parcels[peer].swap(arriving_[peer]);
  }
}

}  // namespace associon::shell
