// Turns two machines into a fluid problem, and its flux back into the figures of the line.
#include "wearline/line/two_machine.hpp"

#include <algorithm>
#include <stdexcept>

#include "analytic/fluid.hpp"
#include "analytic/markov.hpp"
#include "support/check.hpp"

namespace wearline {
namespace {

using namespace detail;
using Eigen::Index;

/// Some of the line's states, in order.
template <int Max>
using States = Eigen::Matrix<Index, Eigen::Dynamic, 1, Eigen::ColMajor, Max, 1>;

/// The pair of machines as one chain, whose generator is the Kronecker sum of theirs.
template <int Max>
class Pair {
 public:
  Pair(const MarkovMachine& first, const MarkovMachine& second, Failures failures)
      : first_(first),
        second_(second),
        failures_(failures),
        size(static_cast<Index>(first.states * second.states)),
        supply(size),
        demand(size) {
    for (std::size_t i = 0, s = 0; i < first.states; ++i) {
      for (std::size_t j = 0; j < second.states; ++j, ++s) {
        supply[s] = i < first.up_states ? first.rate : 0;
        demand[s] = j < second.up_states ? second.rate : 0;
      }
    }
  }

  /// Transition rates, where a full buffer holds the first machine back or an empty one the second.
  Matrix<Max> rates(bool empty, bool full) const {
    Matrix<Max> rates = Matrix<Max>::Zero(size, size);
    const std::size_t n1 = first_.states, n2 = second_.states;
    const bool slows = failures_ == Failures::operation;
    for (std::size_t i = 0, s = 0; i < n1; ++i) {
      for (std::size_t j = 0; j < n2; ++j, ++s) {
        const double ageing1 = slows && full && supply[s] > demand[s] ? demand[s] / supply[s] : 1;
        const double ageing2 = slows && empty && demand[s] > supply[s] ? supply[s] / demand[s] : 1;
        for (std::size_t k = 0; k < n1; ++k) rates(s, k * n2 + j) = ageing1 * first_.transitions[i * n1 + k];
        for (std::size_t k = 0; k < n2; ++k) rates(s, i * n2 + k) = ageing2 * second_.transitions[j * n2 + k];
        rates(s, s) = 0;
      }
    }
    return rates;
  }

  /// The ratio of the longest stay of a machine in one of its states to the shortest.
  double spread_of_stays() const {
    double slowest = kInfinity, fastest = 0;
    for (const MarkovMachine* machine : {&first_, &second_}) {
      for (std::size_t i = 0, n = machine->states; n > 1 && i < n; ++i) {
        double rate = 0;
        for (std::size_t j = 0; j < n; ++j) rate += i == j ? 0 : machine->transitions[i * n + j];
        slowest = std::min(slowest, rate);
        fastest = std::max(fastest, rate);
      }
    }
    return fastest / slowest;
  }

  /// The states whose drift has the sign of `first_sign`, followed by those with the sign of `second_sign`.
  States<Max> with_drift(int first_sign, int second_sign = 2) const {
    States<Max> found(size);
    Index count = 0;
    for (const int sign : {first_sign, second_sign}) {
      for (Index s = 0; s < size; ++s) {
        if ((supply[s] > demand[s]) - (supply[s] < demand[s]) == sign) found[count++] = s;
      }
    }
    return found.head(count);
  }

 private:
  const MarkovMachine &first_, &second_;
  Failures failures_;

 public:
  const Index size;
  Vector<Max> supply, demand;  ///< Each machine's speed when nothing holds it back.
};

/// The stay of the chain in the states `inside`, until it jumps to one of `outside`.
template <int Max>
struct Stay {
  Matrix<Max> times;  ///< By start (a row of `starts`) and state inside.
  Matrix<Max> exits;  ///< By start and state outside.

  Stay(const Matrix<Max>& starts, const Matrix<Max>& rates, const States<Max>& inside,
       const States<Max>& outside)
      : times(starts) {
    const Matrix<Max> leaving = rates(inside, outside);
    expected_times(times, Matrix<Max>(rates(inside, inside)), Vector<Max>(leaving.rowwise().sum()));
    exits = times.lazyProduct(leaving);
  }
};

/// Probabilities by state of the line.
template <int Max>
struct Masses {
  Vector<Max> empty, inside, full;
  double moment = 0;
  std::vector<double> below;

  Masses(Index size, std::size_t levels)
      : empty(Vector<Max>::Zero(size)), inside(empty), full(empty), below(levels) {}
};

template <int Max>
TwoMachineSolution summarise(const Pair<Max>& pair, const Masses<Max>& masses, double buffer,
                             const std::vector<double>& levels) {
  const Vector<Max> slower = pair.supply.cwiseMin(pair.demand);
  const Vector<Max> ends = buffer > 0 ? Vector<Max>(masses.empty + masses.full) : masses.empty;
  TwoMachineSolution solution;
  solution.throughput = masses.inside.dot(pair.demand) + ends.dot(slower);
  solution.inflow = masses.inside.dot(pair.supply) + ends.dot(slower);
  solution.p_empty = buffer > 0 ? std::min(masses.empty.sum(), 1.0) : 1;
  solution.p_full = buffer > 0 ? std::min(masses.full.sum(), 1.0) : 1;
  solution.mean_level = std::clamp(masses.moment + solution.p_full * buffer, 0.0, buffer);
  solution.starved = masses.empty.dot(pair.demand - slower) / pair.demand[0];
  solution.blocked = masses.full.dot(pair.supply - slower) / pair.supply[0];
  solution.empty_by_state.assign(masses.empty.begin(), masses.empty.end());
  solution.full_by_state.assign(masses.full.begin(), masses.full.end());
  for (std::size_t i = 0; i < levels.size(); ++i) {
    const double inside = std::clamp(solution.p_empty + masses.below[i], 0.0, 1.0);
    solution.cdf.push_back(levels[i] < 0 ? 0 : levels[i] >= buffer ? 1 : inside);
  }
  return solution;
}

template <int Max>
FluidFlux<Max> doubling_flux(const FluidProblem<Max>& p, const std::vector<double>& levels) {
  const auto flux = solve_by_doubling({p.buffer, p.rising, p.jumps, p.bounce, p.pace, p.sojourn}, levels);
  return {flux.arrivals, flux.distance, flux.moment, flux.below};
}

template <int Max>
TwoMachineSolution solve(const Pair<Max>& pair, double buffer, const TwoMachineOptions& options) {
  const States<Max> rising = pair.with_drift(1), falling = pair.with_drift(-1);
  const Index ups = rising.size(), downs = falling.size();
  Masses<Max> masses(pair.size, options.levels.size());
  if (buffer == 0 || ups == 0 || downs == 0) {  // The level stays at one end for good.
    const bool full = buffer == 0 || ups > 0, empty = buffer == 0 || !full;
    const Vector<Max> shares = stationary(pair.rates(empty, full));
    if (empty) masses.empty = shares;
    if (full) masses.full = shares;
    return summarise(pair, masses, buffer, options.levels);
  }

  const States<Max> moving = pair.with_drift(1, -1), still = pair.with_drift(0);
  const States<Max> held_full = pair.with_drift(1, 0), held_empty = pair.with_drift(-1, 0);
  const Matrix<Max> rates = pair.rates(false, false);
  const bool slows = options.failures == Failures::operation;
  const Stay<Max> pause(rates(moving, still), rates, still, moving);
  const Stay<Max> at_full(Matrix<Max>::Identity(ups, held_full.size()),
                          slows ? pair.rates(false, true) : rates, held_full, falling);
  const Stay<Max> at_empty(Matrix<Max>::Identity(downs, held_empty.size()),
                           slows ? pair.rates(true, false) : rates, held_empty, rising);
  const Vector<Max> slowness = (pair.supply(moving) - pair.demand(moving)).cwiseAbs().cwiseInverse();

  FluidProblem<Max> problem;
  problem.buffer = buffer;
  problem.rising = ups;
  problem.jumps = slowness.asDiagonal() * (rates(moving, moving) + pause.exits);
  problem.jumps.diagonal().setZero();
  problem.jumps.diagonal() = Vector<Max>(-problem.jumps.rowwise().sum());
  problem.pace = slowness.array() * (1 + pause.times.rowwise().sum().array());
  problem.bounce.setZero(ups + downs, ups + downs);
  problem.bounce.topRightCorner(ups, downs) = at_full.exits;
  problem.bounce.bottomLeftCorner(downs, ups) = at_empty.exits;
  problem.sojourn.resize(ups + downs);
  problem.sojourn << at_full.times.rowwise().sum(), at_empty.times.rowwise().sum();

  std::vector<double> levels = options.levels;
  for (double& level : levels) level = std::clamp(level, 0.0, buffer);
  const auto from_flux = [&](const FluidFlux<Max>& flux) {
    const Vector<Max> moving_mass = flux.distance.cwiseProduct(slowness);
    masses.inside(moving) = moving_mass;
    masses.inside(still) = pause.times.transpose().lazyProduct(moving_mass);
    masses.full(held_full) = at_full.times.transpose().lazyProduct(flux.arrivals.head(ups));
    masses.empty(held_empty) = at_empty.times.transpose().lazyProduct(flux.arrivals.tail(downs));
    masses.moment = flux.moment;
    masses.below = flux.below;
    return summarise(pair, masses, buffer, options.levels);
  };

  if (options.method != FluidMethod::doubling) {
    if (const auto flux = pair.spread_of_stays() < 1e5 ? solve_by_modes(problem, levels) : std::nullopt) {
      // The modes' errors are absolute, so a throughput far below the machines' rates needs the other method.
      TwoMachineSolution solution = from_flux(*flux);
      const double total = masses.empty.sum() + masses.inside.sum() + masses.full.sum();
      if (std::abs(solution.inflow - solution.throughput) < 1e-11 * solution.throughput &&
          std::abs(total - 1) < 1e-11 &&
          solution.throughput > 1e-3 * std::min(pair.supply[0], pair.demand[0])) {
        return solution;
      }
    }
    if (options.method == FluidMethod::eigen) {
      throw std::runtime_error("the line's scales are too far apart for the eigen-decomposition");
    }
  }
  return from_flux(doubling_flux(problem, levels));
}

/// Whether every state is reached from state 0, following the transitions forwards or backwards.
bool reaches_all(const MarkovMachine& machine, bool backwards) {
  const std::size_t n = machine.states;
  std::vector<std::size_t> found(n);
  for (std::size_t i = 0; i < n; ++i) found[i] = i;
  std::size_t count = 1;
  for (std::size_t at = 0; at < count; ++at) {
    for (std::size_t k = count; k < n; ++k) {
      const std::size_t from = found[backwards ? k : at], to = found[backwards ? at : k];
      if (machine.transitions[from * n + to] > 0) std::swap(found[k], found[count++]);
    }
  }
  return count == n;
}

void check(const MarkovMachine& machine) {
  require_positive("rate", machine.rate);
  require(machine.up_states >= 1 && machine.up_states <= machine.states,
          "up_states must be from 1 to states");
  require(machine.transitions.size() == machine.states * machine.states,
          "transitions must have states * states entries");
  for (std::size_t i = 0; i < machine.states; ++i) {
    for (std::size_t j = 0; j < machine.states; ++j) {
      if (i != j) require_non_negative("a transition rate", machine.transitions[i * machine.states + j]);
    }
  }
  require(reaches_all(machine, false) && reaches_all(machine, true),
          "every state of a machine must be reachable from every other");
}

}  // namespace

MarkovMachine MarkovMachine::from_phases(double rate, const std::vector<double>& entry,
                                         const std::vector<double>& phase_rates, double mttr) {
  require(entry.size() == phase_rates.size(), "entry and phase_rates must have the same length");
  if (entry.empty()) return {rate, 1, 1, {0}};
  require_positive("mttr", mttr);
  double total = 0;
  for (const double p : entry) {
    require_probability("an entry probability", p);
    total += p;
  }
  if (std::abs(total - 1) > 1e-9) refuse("the sum of the entry probabilities", total, "1");

  std::size_t skipped = 0;  // Phases that no life passes through.
  while (entry[skipped] == 0) ++skipped;
  const std::size_t up = entry.size() - skipped, n = up + 1;
  MarkovMachine machine{rate, n, up, std::vector<double>(n * n)};
  for (std::size_t i = 0; i < up; ++i) {
    require_positive("a phase rate", phase_rates[skipped + i]);
    machine.transitions[i * n + i + 1] = phase_rates[skipped + i];
    machine.transitions[up * n + i] = entry[skipped + i] / mttr;
  }
  return machine;
}

TwoMachineSolution solve_two_machine(const MarkovMachine& first, const MarkovMachine& second, double buffer,
                                     const TwoMachineOptions& options) {
  check(first);
  check(second);
  require_non_negative("buffer", buffer);
  for (const double level : options.levels) require(!std::isnan(level), "levels must not be NaN");
  TwoMachineSolution solution =
      first.states * second.states <= kNineStates
          ? solve(Pair<kNineStates>(first, second, options.failures), buffer, options)
          : solve(Pair<Eigen::Dynamic>(first, second, options.failures), buffer, options);
  require(std::isfinite(solution.throughput + solution.mean_level),
          "the rates, lives and buffer are too many orders of magnitude apart; check their units");
  return solution;
}

}  // namespace wearline
