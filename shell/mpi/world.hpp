#pragma once

#include <chrono>
#include <cstdint>
#include <vector>

#include "matcher/cluster/exchange.hpp"

namespace associon::shell {

// The processes that the launcher has started. MPI is initialised while it lives. If one of them dies, MPI ends all.
class World final : public matcher::cluster::Exchange {
 public:
  struct Totals {
    std::uint64_t swaps = 0;
    std::uint64_t bytes_sent = 0;  // to other processes
    std::chrono::duration<double> waiting{};
    std::chrono::duration<double> working{};  // processor time outside swaps
  };

  World(int& count, char**& words);
  World(const World&) = delete;
  ~World() override;

  std::size_t self() const override { return self_; }
  std::size_t size() const override { return size_; }
  void swap(std::vector<matcher::cluster::Parcel>& parcels) override;

  // How many run on this process's machine.
  unsigned neighbours() const { return neighbours_; }
  const Totals& totals() const { return totals_; }

 private:
  void trade(std::vector<matcher::cluster::Parcel>& parcels);

  std::size_t self_ = 0;
  std::size_t size_ = 0;
  unsigned neighbours_ = 0;
  std::vector<matcher::cluster::Parcel> arriving_;
  Totals totals_;
  std::chrono::duration<double> processor_time_{};  // at the end of the last swap
};

}  // namespace associon::shell
