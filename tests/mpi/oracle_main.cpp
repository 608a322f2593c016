// usage: mpirun -n 3 oracle_on_ranks COPY_ROWS [OPTION OF GOOGLETEST]...
#include <gtest/gtest.h>

#include <cstdio>
#include <string>

#include "matcher/cluster/cluster.hpp"
#include "query/session/peers.hpp"
#include "shell/mpi/world.hpp"

int main(int count, char** words) {
  using namespace associon;
  shell::World world(count, words);
  testing::InitGoogleTest(&count, words);
  if (count != 2) return 2;
  if (world.self() != 0) {
    query::serve_root(world, {.threads = 1});
    return 0;
  }
  const matcher::cluster::Cluster cluster(world, {query::shared_functions(), {std::stoull(words[1])}});
  const int status = RUN_ALL_TESTS();
  std::printf("%s recursions were divided\n", std::to_string(cluster.divided()).c_str());
  return status;
}
