// The finite-buffer Markov fluid problem in the form that both of its solvers take.
//
// Only the states in which the level moves appear: first the rising ones, then the falling ones. The unknown
// is the flux, the rate at which the level crosses a point in each state.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <vector>

namespace wearline::detail {

/// `Max` bounds the number of states. The nine-state line uses a fixed bound and so never touches the heap.
template <int Max>
using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor, Max, Max>;
template <int Max>
using Vector = Eigen::Matrix<double, Eigen::Dynamic, 1, Eigen::ColMajor, Max, 1>;

inline constexpr int kNineStates = 9;

template <int Max>
struct FluidProblem {
  double buffer = 0;
  Eigen::Index rising = 0;
  Matrix<Max> jumps;    ///< Generator of the state per unit of distance that the level travels.
  Matrix<Max> bounce;   ///< From the state that reaches an end of the buffer to the state that leaves it.
  Vector<Max> pace;     ///< Time per unit of distance, with the pauses in which the level stands still.
  Vector<Max> sojourn;  ///< Time spent at the end of the buffer after reaching it in this state.
};

/// Scaled so that all probabilities sum to 1.
template <int Max>
struct FluidFlux {
  Vector<Max> arrivals;       ///< Flux into the full end (rising states) or the empty end (falling states).
  Vector<Max> distance;       ///< The flux integrated over the buffer.
  double moment = 0;          ///< E[level; strictly inside].
  std::vector<double> below;  ///< P(0 < content < level) for each level asked for.
};

/// Returns nothing where the scales are too far apart for the eigenvalues to be trusted.
template <int Max>
std::optional<FluidFlux<Max>> solve_by_modes(const FluidProblem<Max>& problem,
                                             const std::vector<double>& levels);

FluidFlux<Eigen::Dynamic> solve_by_doubling(const FluidProblem<Eigen::Dynamic>& problem,
                                            const std::vector<double>& levels);

}  // namespace wearline::detail
