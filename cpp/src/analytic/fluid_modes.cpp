// The fluid problem by eigen-decomposition. This is the only file that instantiates Eigen's EigenSolver.
#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <complex>
#include <type_traits>

#include "analytic/fluid.hpp"

namespace wearline::detail {
namespace {

using Complex = std::complex<double>;
using Eigen::Index;

// Rounding errors grow with the ratio of the fastest mode to the slowest scale that matters, and with the
// cancellation between modes. Beyond these limits they could pass 1e-10.
constexpr double kMaxStiffness = 1e4;
constexpr double kMaxCancellation = 1e4;

Complex divide(Complex a, Complex b) { return a * std::conj(b) * (1 / std::norm(b)); }

/// exp(x) and the integrals of exp(x u) and u exp(x u) over 0 < u < 1, for Re x <= 0.
struct Decay {
  Complex end, area, moment;

  explicit Decay(Complex x) {
    if (std::norm(x) > 0.01) {
      end = x.real() < -700 ? 0 : x.imag() == 0 ? std::exp(x.real()) : std::exp(x);
      area = divide(end - 1.0, x);
      moment = divide(end - area, x);
      return;
    }
    Complex term = end = area = 1;
    moment = 0.5;
    for (int k = 1; k <= 10; ++k) {
      term *= x / static_cast<double>(k);
      end += term;
      area += term / (k + 1.0);
      moment += term / (k + 2.0);
    }
  }
};

/// One solution exp(root * level) of the flux equations. A growing mode is anchored at the full end, so that
/// no value exceeds 1.
struct Mode {
  Complex at_empty = 1, at_full = 1, area, moment;

  Mode(Complex root, double buffer) {
    const bool grows = root.real() > 0;
    const Decay decay((grows ? -root : root) * buffer);
    (grows ? at_empty : at_full) = decay.end;
    area = decay.area * buffer;
    moment = (grows ? decay.area - decay.moment : decay.moment) * (buffer * buffer);
  }
};

Complex area_below(Complex root, double buffer, double level) {
  const Complex area = Mode(root, level).area;
  return root.real() > 0 ? area * Decay(-root * (buffer - level)).end : area;
}

/// EigenSolver's interface for two modes, in closed form: many times faster to run, and to compile.
class TwoModes {
 public:
  explicit TwoModes(const Eigen::Matrix2d& m) {
    const double half_gap = (m(0, 0) - m(1, 1)) / 2, square = half_gap * half_gap + m(0, 1) * m(1, 0);
    // Two exponential machines are reversible, so their roots are real.
    found_ = square > 0;
    const double shift = half_gap + std::copysign(std::sqrt(std::abs(square)), half_gap);
    roots_ << m(1, 1) + shift, m(0, 0) - shift;
    vectors_ << shift, -m(0, 1), m(1, 0), shift;
    vectors_.col(0).normalize();
    vectors_.col(1).normalize();
  }
  Eigen::ComputationInfo info() const { return found_ ? Eigen::Success : Eigen::NumericalIssue; }
  const Eigen::Vector2cd& eigenvalues() const { return roots_; }
  const Eigen::Matrix2d& pseudoEigenvectors() const { return vectors_; }

 private:
  bool found_;
  Eigen::Vector2cd roots_;
  Eigen::Matrix2d vectors_;
};

/// The x with `equations` x = (1, 0, ...).
Eigen::Vector2d first_of_inverse(const Eigen::Matrix2d& equations) { return equations.inverse().col(0); }
Eigen::VectorXd first_of_inverse(const Eigen::MatrixXd& equations) {
  return equations.partialPivLu().solve(Eigen::VectorXd::Unit(equations.rows(), 0));
}

/// `Size` is the number of modes: one less than the moving states.
template <int Size, int Max>
std::optional<FluidFlux<Max>> solve(const FluidProblem<Max>& problem, const std::vector<double>& levels) {
  constexpr int kStates = Size == Eigen::Dynamic ? Eigen::Dynamic : Size + 1;
  using Square = Eigen::Matrix<double, Size, Size>;
  using Modes = Eigen::Matrix<double, kStates, Size>;
  using PerMode = Eigen::Matrix<double, Size, 1>;
  const Index states = problem.jumps.rows(), n = states - 1, rising = problem.rising;
  const double buffer = problem.buffer;

  // The signed flux g obeys g' = g A and sums to zero at every level. Eliminating its last entry removes the
  // zero eigenvalue, so the second zero of a balanced line is simple and needs no special case.
  Square reduced(n, n);
  for (Index i = 0; i < n; ++i) {
    const double sign = i < rising ? 1 : -1;
    for (Index j = 0; j < n; ++j) reduced(j, i) = sign * problem.jumps(i, j) + problem.jumps(n, j);
  }
  const std::conditional_t<Size == 2, TwoModes, Eigen::EigenSolver<Square>> solver(reduced);
  if (solver.info() != Eigen::Success) return std::nullopt;
  const auto& roots = solver.eigenvalues();
  const double slowest = std::max(std::sqrt(roots.cwiseAbs2().minCoeff()), 1 / buffer);
  if (!(reduced.cwiseAbs().maxCoeff() < kMaxStiffness * slowest)) return std::nullopt;

  // A complex pair's two columns hold the real and imaginary parts of its first vector.
  Modes vectors(states, n);
  vectors.topRows(n) = solver.pseudoEigenvectors();
  vectors.row(n) = -solver.pseudoEigenvectors().colwise().sum();
  vectors.bottomRows(states - rising) *= -1;
  const auto scale = [&](Modes& into, Index k, Complex factor) {
    into.col(k) = vectors.col(k) * factor.real();
    if (roots[k].imag() == 0) return;
    into.col(k) -= vectors.col(k + 1) * factor.imag();
    into.col(k + 1) = vectors.col(k) * factor.imag() + vectors.col(k + 1) * factor.real();
  };
  const auto next = [&](Index k) { return k + (roots[k].imag() == 0 ? 1 : 2); };

  Modes arriving(states, n), leaving(states, n), area(states, n), moment(states, n);
  for (Index k = 0; k < n; k = next(k)) {
    const Mode mode(roots[k], buffer);
    scale(arriving, k, mode.at_full);
    scale(leaving, k, mode.at_empty);
    scale(area, k, mode.area);
    scale(moment, k, mode.moment);
  }
  arriving.bottomRows(states - rising).swap(leaving.bottomRows(states - rising));

  // What leaves an end is what arrived there. One equation per end follows from the others, which makes room
  // for the total probability.
  const Eigen::Matrix<double, kStates, kStates> bounce = problem.bounce;
  const Eigen::Matrix<double, kStates, 1> pace = problem.pace, sojourn = problem.sojourn;
  const Modes balance = leaving - bounce.transpose().lazyProduct(arriving);
  const PerMode mass = area.transpose() * pace + arriving.transpose() * sojourn;
  Square equations = balance.topRows(n);
  const double norm = 1 / pace.sum() / std::max(buffer, sojourn.sum() / pace.sum());
  equations.row(0) = mass.transpose() * norm;
  const PerMode weights = first_of_inverse(equations) * norm;

  const PerMode sizes = weights.cwiseAbs();
  // Any state's flux may err by a rounding of the largest, however long the line then dwells in it.
  const double gross = (area.cwiseAbs() * sizes).maxCoeff() * pace.sum() +
                       (arriving.cwiseAbs() * sizes).maxCoeff() * sojourn.sum();
  if (!(gross < kMaxCancellation)) return std::nullopt;

  FluidFlux<Max> flux;
  flux.arrivals = (arriving * weights).cwiseMax(0);
  flux.distance = (area * weights).cwiseMax(0);
  flux.moment = (moment * weights).dot(pace);
  for (const double level : levels) {
    for (Index k = 0; k < n; k = next(k)) scale(area, k, area_below(roots[k], buffer, level));
    flux.below.push_back((area * weights).dot(pace));
  }
  return flux;
}

}  // namespace

template <int Max>
std::optional<FluidFlux<Max>> solve_by_modes(const FluidProblem<Max>& problem,
                                             const std::vector<double>& levels) {
  if constexpr (Max == kNineStates) {
    // Two exponential machines, of which the decomposition solves thousands.
    if (problem.jumps.rows() == 3) return solve<2>(problem, levels);
  }
  return solve<Eigen::Dynamic>(problem, levels);
}

template std::optional<FluidFlux<kNineStates>> solve_by_modes(const FluidProblem<kNineStates>&,
                                                              const std::vector<double>&);
template std::optional<FluidFlux<Eigen::Dynamic>> solve_by_modes(const FluidProblem<Eigen::Dynamic>&,
                                                                 const std::vector<double>&);

}  // namespace wearline::detail
