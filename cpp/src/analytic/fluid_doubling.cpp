// The fluid problem by doubling. A slice of the buffer reflects or transmits the level that enters it; two
// slices make a thicker one. Everything is a sum of positive terms, so the mix of scales does no harm.
#include <algorithm>
#include <cmath>

#include "analytic/fluid.hpp"
#include "analytic/markov.hpp"

namespace wearline::detail {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Rows are the state of entry: rising states enter at the bottom, falling states at the top.
struct Slice {
  double thickness;
  MatrixXd exits;     ///< Probability of leaving in each state.
  MatrixXd distance;  ///< Expected distance travelled inside, by state.
  VectorXd moment;    ///< Expected integral over time of the height above the slice's bottom.
};

/// Expected numbers of entries into each of two stacked slices, by state, for each state of entry to the
/// pair.
struct Entries {
  MatrixXd lower, upper;
};

Entries count_entries(const Slice& lower, const Slice& upper, Index rising) {
  const Index n = lower.exits.rows(), falling = n - rising;
  const auto lower_reflects = lower.exits.bottomLeftCorner(falling, rising);
  const auto upper_reflects = upper.exits.topRightCorner(rising, falling);
  const auto upper_passes_down = upper.exits.bottomRightCorner(falling, falling);

  MatrixXd upward(n, rising);
  upward.topRows(rising) = lower.exits.topLeftCorner(rising, rising);
  upward.bottomRows(falling) = upper_passes_down * lower_reflects;
  const VectorXd escapes = upper.exits.topLeftCorner(rising, rising).rowwise().sum() +
                           upper_reflects * lower.exits.bottomRightCorner(falling, falling).rowwise().sum();
  expected_times(upward, MatrixXd(upper_reflects * lower_reflects), escapes);

  Entries entries{MatrixXd::Identity(n, n), MatrixXd::Identity(n, n)};
  entries.upper.leftCols(rising) = upward;
  entries.lower.rightCols(falling) = upward * upper_reflects;
  entries.lower.bottomRightCorner(falling, falling) += upper_passes_down;
  return entries;
}

Slice doubled(const Slice& half, const FluidProblem<Eigen::Dynamic>& problem) {
  const Index n = half.exits.rows(), rising = problem.rising;
  const Entries entries = count_entries(half, half, rising);
  const MatrixXd both = entries.lower + entries.upper;
  Slice whole{2 * half.thickness, MatrixXd(n, n), both * half.distance,
              both * half.moment + entries.upper * (half.distance * problem.pace) * half.thickness};
  whole.exits.leftCols(rising) = entries.upper * half.exits.leftCols(rising);
  whole.exits.rightCols(n - rising) = entries.lower * half.exits.rightCols(n - rising);
  // Each doubling would double an error in the row sums. The floor keeps denormal numbers out and every state
  // reachable.
  const VectorXd sums = whole.exits.rowwise().sum();
  whole.exits = (sums.cwiseInverse().asDiagonal() * whole.exits).cwiseMax(1e-100);
  return whole;
}

Slice make_slice(const FluidProblem<Eigen::Dynamic>& problem, double thickness) {
  // The trapezoid rule on a slice in which a jump has a chance of 1e-5 errs by about 1e-11.
  const Index n = problem.jumps.rows();
  const double expected_jumps = -problem.jumps.diagonal().minCoeff() * thickness;
  const int doublings = std::max(0, std::ilogb(std::clamp(expected_jumps, 1e-100, 1e100) / 1e-5) + 1);
  const double thin = std::ldexp(thickness, -doublings);
  MatrixXd mean = MatrixXd::Identity(n, n);
  expected_times(mean, MatrixXd(problem.jumps * (thin / 2)), VectorXd(VectorXd::Ones(n)));
  Slice slice{thin, 2 * mean - MatrixXd::Identity(n, n), thin * mean,
              mean * problem.pace * (thin * thin / 2)};
  for (int i = 0; i < doublings; ++i) slice = doubled(slice, problem);
  return slice;
}

}  // namespace

FluidFlux<Eigen::Dynamic> solve_by_doubling(const FluidProblem<Eigen::Dynamic>& problem,
                                            const std::vector<double>& levels) {
  const Slice whole = make_slice(problem, problem.buffer);
  VectorXd entering = stationary((whole.exits * problem.bounce).cwiseMax(1e-100));
  entering /= entering.dot(whole.distance * problem.pace + whole.exits * problem.sojourn);

  FluidFlux<Eigen::Dynamic> flux;
  flux.arrivals = whole.exits.transpose() * entering;
  flux.distance = whole.distance.transpose() * entering;
  flux.moment = entering.dot(whole.moment);
  for (const double level : levels) {
    const Slice lower = make_slice(problem, level);
    const Entries entries = count_entries(lower, make_slice(problem, problem.buffer - level), problem.rising);
    flux.below.push_back(entering.dot(entries.lower * (lower.distance * problem.pace)));
  }
  return flux;
}

}  // namespace wearline::detail
