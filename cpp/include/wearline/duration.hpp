// The distribution of a time: a cycle, a repair, a maintenance or the gap between arrivals.
#pragma once

#include <memory>
#include <vector>

namespace wearline {

namespace detail {
class CycleTimes;
struct KeptTable;
}  // namespace detail

/// The factories throw std::invalid_argument for parameters out of range, or a mean of 0.
///
/// As a cycle time, a duration and its copies keep the table that they are drawn from. That saves a later
/// call about half a millisecond.
class Duration {
 public:
  enum class Kind { absent, gamma, uniform, triangular, normal, lognormal, weibull, sample };

  /// No distribution: whatever field holds it is not given.
  Duration() = default;
  static Duration fixed(double time) { return gamma(time, 0); }
  static Duration exponential(double mean) { return gamma(mean, 1); }
  /// `cv` is the coefficient of variation.
  static Duration gamma(double mean, double cv);
  static Duration uniform(double low, double high);
  static Duration triangular(double low, double mode, double high);
  /// A time below 0 is drawn again.
  static Duration normal(double mean, double sd);
  /// The mean and standard deviation are those of the time itself.
  static Duration lognormal(double mean, double sd);
  static Duration weibull(double scale, double shape);
  /// Each of these times is equally likely.
  static Duration sample(std::vector<double> times);

  Kind kind() const { return kind_; }
  /// As they were given to the factory.
  const std::vector<double>& parameters() const { return parameters_; }
  double mean() const { return mean_; }
  bool is_given() const { return kind_ != Kind::absent; }
  bool is_fixed() const { return kind_ == Kind::gamma && parameters_[1] < 1e-8; }

 private:
  friend class detail::CycleTimes;
  Duration(Kind kind, std::vector<double> parameters, double mean);

  Kind kind_ = Kind::absent;
  std::vector<double> parameters_;
  double mean_ = 0;
  std::shared_ptr<detail::KeptTable> table_;
};

}  // namespace wearline
