// Only escaped defects affect anything downstream. So machines are simulated one at a time along the flow,
// the escapes by thinning, and the caught defects are counted in bulk.
#include "wearline/network/quality.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "shocks/arrivals.hpp"
#include "support/parallel.hpp"

namespace wearline {
namespace {

using namespace detail;

class QualitySimulator {
 public:
  QualitySimulator(const Graph& graph, const std::vector<QualityMachine>& machines, const QualityRun& run,
                   const std::vector<std::vector<double>>& good_so_far, QualityHistories& out,
                   const Cancel& cancel)
      : graph_(graph),
        machines_(machines),
        run_(run),
        good_so_far_(good_so_far),
        out_(out),
        cancel_(cancel),
        inbox_(graph.size()) {}

  void run(std::size_t replication) {
    const Stream stream = Stream(run_.seed).child(run_.first_replication + replication);
    for (const Vertex v : graph_.order()) run_machine(v, replication, stream.child(v));
  }

 private:
  void run_machine(Vertex v, std::size_t replication, const Stream& own) {
    const QualityMachine& machine = machines_[v];
    std::vector<double>& shocks = inbox_[v];
    Arrivals outside(machine.feedstock, own.child(0));
    for (double time; (time = outside.next()) <= run_.times.back(); cancel_.check()) shocks.push_back(time);
    std::sort(shocks.begin(), shocks.end());
    shocks.push_back(kInfinity);

    Stream sizes = own.child(1), escapes = own.child(2), counts = own.child(3);
    const double miss_rate = graph_.after(v).empty() ? 0 : machine.miss_rate,
                 wait = 1 / (miss_rate * machine.flow);
    const double* good = run_.good[machine.good].data();
    const double* so_far = good_so_far_[machine.good].data();
    double added = 0, hazard = 0, made = 0, kept = 1, now = 0, candidate = wait * escapes.exponential();
    std::size_t received = 0;
    for (std::size_t k = 0; k < run_.times.size(); ++k, good += run_.cells, so_far += run_.cells) {
      const double begin = now, end = run_.times[k], cells = static_cast<double>(run_.cells);
      const double density = end > begin ? cells / (end - begin) : 0;
      const auto cell = [&](double time) {
        return static_cast<long>(std::min((time - begin) * density, cells - 1));
      };
      double good_time = 0, before = so_far[0];
      while (now < end) {
        const double until = std::min(shocks[received], end);
        for (; candidate < until; candidate += wait * escapes.exponential()) {
          cancel_.check();
          const double bad = 1 - kept * good[cell(candidate)], draw = escapes.uniform();
          if (draw >= bad) continue;
          ++made;
          send(v, candidate, draw / bad);
        }
        const long c = cell(until);
        const double after = so_far[c] + good[c] * (until - begin - static_cast<double>(c) / density);
        good_time += kept * (after - before);
        before = after;
        hazard += added * (until - now);
        now = until;
        if (shocks[received] > end) break;
        ++received;
        added += sizes.beta(machine.shock_a, machine.shock_b);
        kept = std::exp(-machine.sensitivity * added);
      }
      made += counts.poisson((1 - miss_rate) * machine.flow * std::max(0.0, end - begin - good_time));
      const std::size_t at = (v * run_.replications + replication) * run_.times.size() + k;
      out_.added_rate[at] = added;
      out_.added_hazard[at] = hazard;
      out_.made[at] = made;
      out_.received[at] = static_cast<double>(received);
    }
    shocks.clear();
  }

  void send(Vertex from, double time, double draw) {
    const std::vector<double>& shares = machines_[from].shares;
    std::size_t to = 0;
    while (to + 1 < shares.size() && (draw -= shares[to]) >= 0) ++to;
    inbox_[graph_.after(from)[to]].push_back(time);
  }

  const Graph& graph_;
  const std::vector<QualityMachine>& machines_;
  const QualityRun& run_;
  const std::vector<std::vector<double>>& good_so_far_;
  QualityHistories& out_;
  const Cancel& cancel_;
  std::vector<std::vector<double>> inbox_;
};

void check(const QualityMachine& machine, std::size_t followers, std::size_t rows) {
  require_positive("flow", machine.flow);
  require_non_negative("quality_sensitivity", machine.sensitivity);
  require_probability("miss_rate", machine.miss_rate);
  require_positive("shock_a", machine.shock_a);
  require_positive("shock_b", machine.shock_b);
  require(machine.good < rows, "a machine's good must be one of the run's rows");
  require(machine.shares.size() == followers, "a machine needs a share for each machine that it feeds");
  require_probabilities("a share", machine.shares.data(), followers);
  const double total = std::accumulate(machine.shares.begin(), machine.shares.end(), 0.0);
  if (followers > 0 && std::abs(total - 1) > 1e-5) refuse("the sum of the shares", total, "1");
  detail::check(machine.feedstock);
  require(machine.feedstock.jump < machine.feedstock.decay,
          "jump must be below decay, or the arrivals explode");
}

}  // namespace

QualityHistories simulate_quality(const Graph& graph, const std::vector<QualityMachine>& machines,
                                  const QualityRun& run, const Control& control) {
  require_times(run.times);
  require(machines.size() == graph.size(), "there must be one machine per vertex");
  for (Vertex v = 0; v < graph.size(); ++v) check(machines[v], graph.after(v).size(), run.good.size());
  std::vector<std::vector<double>> good_so_far;
  for (const std::vector<double>& row : run.good) {
    require(run.cells > 0 && row.size() == run.cells * run.times.size(),
            "each row of good needs cells per time");
    require_probabilities("a share of good parts", row.data(), row.size());
    std::vector<double>& sums = good_so_far.emplace_back(1);
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::size_t k = i / run.cells;
      const double length = (run.times[k] - (k > 0 ? run.times[k - 1] : 0)) / static_cast<double>(run.cells);
      sums.push_back(sums.back() + row[i] * length);
    }
  }
  const std::vector<double> table(graph.size() * run.replications * run.times.size());
  QualityHistories out{table, table, table, table};
  constexpr std::size_t kBatch = 8;
  run_tasks((run.replications + kBatch - 1) / kBatch, control, [&](std::size_t batch, const Cancel& cancel) {
    QualitySimulator simulator(graph, machines, run, good_so_far, out, cancel);
    for (std::size_t r = batch * kBatch; r < std::min(run.replications, (batch + 1) * kBatch); ++r)
      simulator.run(r);
  });
  return out;
}

}  // namespace wearline
