// Markov chain algebra without subtractions (Grassmann, Taksar and Heyman's elimination), so that every entry
// of a result is accurate relative to its own size, however far apart the rates are.
#pragma once

#include <Eigen/Core>

namespace wearline::detail {

/// Solves X A = `starts` in place, where -A has the off-diagonal entries of `rates` and row i of A sums to
/// `leaks[i]`. Row r of X is the expected time in each state, from the distribution in row r of `starts`,
/// until the chain leaks out.
template <class Starts, class Rates, class Leaks>
void expected_times(Starts& starts, Rates rates, Leaks leaks) {
  const Eigen::Index n = rates.rows(), rows = starts.rows();
  for (Eigen::Index k = 0; k < n; ++k) {
    double total = leaks[k];
    for (Eigen::Index j = k + 1; j < n; ++j) total += rates(k, j);
    const double stay = rates(k, k) = 1 / total;
    for (Eigen::Index j = k + 1; j < n; ++j) {
      const double share = rates(k, j) * stay;
      if (share == 0) continue;
      for (Eigen::Index i = k + 1; i < n; ++i) rates(i, j) += rates(i, k) * share;
      for (Eigen::Index r = 0; r < rows; ++r) starts(r, j) += starts(r, k) * share;
    }
    const double lost = leaks[k] * stay;
    for (Eigen::Index i = k + 1; i < n; ++i) leaks[i] += rates(i, k) * lost;
  }
  for (Eigen::Index k = n - 1; k >= 0; --k) {
    for (Eigen::Index i = k + 1; i < n; ++i) {
      const double rate = rates(i, k);
      if (rate == 0) continue;
      for (Eigen::Index r = 0; r < rows; ++r) starts(r, k) += starts(r, i) * rate;
    }
    for (Eigen::Index r = 0; r < rows; ++r) starts(r, k) *= rates(k, k);
  }
}

/// The stationary distribution of a chain in which state 0 can be reached from every state.
inline Eigen::VectorXd stationary(const Eigen::MatrixXd& rates) {
  const Eigen::Index others = rates.rows() - 1;
  Eigen::MatrixXd times = rates.topRightCorner(1, others);
  expected_times(times, Eigen::MatrixXd(rates.bottomRightCorner(others, others)),
                 Eigen::VectorXd(rates.col(0).tail(others)));
  Eigen::VectorXd shares(others + 1);
  shares[0] = 1;
  shares.tail(others) = times.transpose();
  return shares / shares.sum();
}

}  // namespace wearline::detail
