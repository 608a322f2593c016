// associon-mpi: rank 0 is the ordinary shell, and the other ranks help it with its fixpoints.
#include <fmt/core.h>
#include <sched.h>
#include <sys/resource.h>

#include <charconv>
#include <csignal>
#include <cstdlib>
#include <thread>

#include "matcher/cluster/cluster.hpp"
#include "query/session/peers.hpp"
#include "shell/arguments.hpp"
#include "shell/display/terminal.hpp"
#include "shell/display/width.hpp"
#include "shell/mpi/world.hpp"
#include "shell/shell.hpp"
#include "shell/start.hpp"

namespace associon::shell {
namespace {

// Unless the launcher has divided the cores of a machine among its ranks, this does.
void share_cores(Options& options, const World& world) {
  cpu_set_t own;
  if (options.threads != 0 || sched_getaffinity(0, sizeof own, &own) != 0) return;
  const unsigned share = std::max(1U, std::thread::hardware_concurrency() / world.neighbours());
  if (share < static_cast<unsigned>(CPU_COUNT(&own))) options.threads = share;
}

std::optional<matcher::cluster::Thresholds> thresholds_of_environment() {
  matcher::cluster::Thresholds thresholds;
  const char* given = std::getenv("ASSOCION_MPI_COPY_ROWS");
  if (given == nullptr) return thresholds;
  const std::string_view text = given;
  std::uint32_t rows = 0;
  const auto [end, failure] = std::from_chars(text.begin(), text.end(), rows);
  thresholds.most_rows_copied = rows;
  return failure == std::errc() && end == text.end() ? std::optional(thresholds) : std::nullopt;
}

// The launcher sends this signal when a rank has died, and under -q says nothing itself.
void explain_termination() {
  std::signal(SIGTERM, [](int /*signal*/) {
    write_all(Stream::Error, "associon-mpi: a rank has died, or the job was cancelled; uncommitted work is lost\n");
    std::_Exit(static_cast<int>(Exit::Failure));
  });
}

// The root alone answers --help and wrong usage, and then tells the others whether there is work.
bool agree_to_work(World& world, bool root_has_work) {
  std::vector<matcher::cluster::Parcel> parcels(world.size(), matcher::cluster::Parcel(root_has_work ? 1 : 0));
  world.swap(parcels);
  return !parcels.front().empty();
}

Exit lead(World& world, int count, char** words) {
  const std::optional<matcher::cluster::Thresholds> thresholds = thresholds_of_environment();
  auto started = thresholds ? start(count, words)
                            : refuse_usage("associon-mpi", "ASSOCION_MPI_COPY_ROWS must be a number of rows");
  if (!agree_to_work(world, std::holds_alternative<Arguments>(started))) return std::get<Exit>(started);
  auto& arguments = std::get<Arguments>(started);
  share_cores(arguments.options, world);
  explain_termination();
  // The launcher gives a rank a terminal to write to, wherever its own output goes.
  if (!arguments.format) arguments.format = "tsv";
  matcher::cluster::Cluster::Options options{query::shared_functions(), *thresholds};
  if (!arguments.quiet && world.size() > 1)
    options.notice = [](const std::string& text) { write_all(Stream::Error, "notice: " + escaped(text) + "\n"); };
  const matcher::cluster::Cluster cluster(world, std::move(options));
  // It leaves its memory to the system.
  static auto* const shell = new Shell(std::move(arguments));
  return shell->run();
}

Exit help(World& world, int count, char** words) {
  if (!agree_to_work(world, false)) return Exit::Success;
  auto parsed = parse_arguments(count, words);
  auto* arguments = std::get_if<Arguments>(&parsed);
  if (arguments == nullptr) leave(Exit::Usage);
  share_cores(arguments->options, world);
  query::serve_root(world, arguments->options);
  return Exit::Success;
}

void report(const World& world) {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const World::Totals& totals = world.totals();
  write_all(Stream::Error,
            fmt::format("rank {}: {} MiB at most, {:.2f} s of work, {:.2f} s in {} exchanges, {} bytes sent\n",
                        world.self(), usage.ru_maxrss / 1024, totals.working.count(), totals.waiting.count(),
                        totals.swaps, totals.bytes_sent));
}

Exit take_part(int count, char** words) {
  reserve_standard_streams();
  World world(count, words);
  const Exit status = world.self() == 0 ? lead(world, count, words) : help(world, count, words);
  if (std::getenv("ASSOCION_MPI_REPORT") != nullptr) report(world);
  return status;
}

}  // namespace
}  // namespace associon::shell

int main(int count, char** words) { associon::shell::leave(associon::shell::take_part(count, words)); }
