#include "wearline/shocks/hawkes.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/kernels.hpp"
#include "shocks/arrivals.hpp"
#include "support/memory.hpp"

namespace wearline {
namespace {

using namespace detail;

double fade(double exponent) { return exponent < 40 ? std::exp(-exponent) : 0; }

/// The likelihood with the baseline and the jump at their best for a given decay.
///
/// At the best, the expected count equals the observed one. That leaves one unknown, the share of events that
/// earlier ones have caused, and the likelihood is concave in it.
class Profile {
 public:
  Profile(const std::vector<double>& times, double end, std::size_t given, const Kernels& kernels)
      : kernels_(kernels),
        events_(times.size()),
        given_(given),
        end_(end),
        tail_(end - times.back()),
        gaps_(events_ / kLanes + 1),
        excess_(gaps_.size()),
        padding_(gaps_.size() * kLanes - events_) {
    for (std::size_t l = 0, i = 0; l < kLanes; ++l) {
      for (Lanes& block : gaps_) {
        block.lane[l] = i > padding_ ? times[i - padding_] - times[i - padding_ - 1] : kFar;
        ++i;
      }
    }
  }

  HawkesFit operator()(double decay) {
    const std::size_t rows = gaps_.size();
    kernels_.fade(gaps_.data(), rows, decay, excess_.data());
    // The excitation at the end of a stretch is its own, and what remains of that at its start.
    Lanes own{}, remains, start;
    std::fill_n(remains.lane, kLanes, 1.0);
    kernels_.carry(excess_.data(), rows, own, remains);
    double sum = 0;
    for (std::size_t l = 0; l < kLanes; ++l) {
      start.lane[l] = sum;
      sum = own.lane[l] + sum * remains.lane[l];
    }
    const double left = (sum + 1) * fade(decay * tail_);
    const double area = (static_cast<double>(events_) - left) / decay, scale = area > 0 ? end_ / area : 0;
    kernels_.excite(excess_.data(), rows, start, scale);
    for (std::size_t i = 0; i < padding_ + given_; ++i) excess_[i % rows].lane[i / rows] = 0;

    const double share = best_share(), count = static_cast<double>(events_ - given_);
    HawkesFit fit;
    fit.process = {(1 - share) * count / end_, share * count * scale / end_, decay};
    fit.log_likelihood = count * (std::log(count / end_) - 1) + (share > 0 ? gain(share) : 0);
    return fit;
  }

 private:
  /// The sum of log(1 + share * excess), with a logarithm only when a product nears the range of a double.
  double gain(double share) const {
    Lanes product;
    std::fill_n(product.lane, kLanes, 1.0);
    double sum = 0;
    for (std::size_t i = 0; i < excess_.size();) {
      for (const std::size_t end = std::min(i + 8, excess_.size()); i < end; ++i) {
        for (std::size_t l = 0; l < kLanes; ++l) product.lane[l] *= 1 + share * excess_[i].lane[l];
      }
      for (double& value : product.lane) {
        if (value > 1e100 || value < 1e-100 || i == excess_.size()) sum += std::log(std::exchange(value, 1));
      }
    }
    return sum;
  }

  double best_share() {
    if (!(kernels_.slopes(excess_.data(), excess_.size(), 0).first > 0)) return 0;
    double low = 0, high = 1 - 1e-9;
    for (int iteration = 0; iteration < 60; ++iteration) {
      const Slopes slopes = kernels_.slopes(excess_.data(), excess_.size(), share_);
      const double step = slopes.first / slopes.second;
      if (step * slopes.first < 1e-14) break;
      (step > 0 ? low : high) = share_;
      const bool inside = share_ + step > low && share_ + step < high;
      share_ = inside ? share_ + step : (low + high) / 2;
      if (inside && step * slopes.first < 1e-6)
        break;  // What this step gained; the next would gain its square.
    }
    return share_;
  }

  const Kernels& kernels_;
  std::size_t events_, given_;
  double end_, tail_;
  std::vector<Lanes> gaps_, excess_;  ///< Down the first lane, then down the next.
  std::size_t padding_;               ///< Unused places before the first event.
  double share_ = 0.3;                ///< The last answer starts the next search.
};

}  // namespace

std::vector<double> simulate_hawkes(const Hawkes& process, double horizon, std::size_t max_events,
                                    std::uint64_t seed, const Control& control) {
  check(process);
  require_positive("horizon", horizon);
  std::vector<double> times;
  if (process.jump < process.decay) {
    const double mean = process.baseline * horizon / (1 - process.jump / process.decay);
    reserve_large(
        times, static_cast<std::size_t>(std::min({1.05 * mean + 100, 1e8, static_cast<double>(max_events)})));
  }
  Arrivals arrivals(process, Stream(seed));
  for (std::array<double, Arrivals::kBlock> block;;) {
    arrivals.fill(block);
    const std::size_t within = std::upper_bound(block.begin(), block.end(), horizon) - block.begin();
    const std::size_t count = std::min(within, max_events - times.size());
    times.insert(times.end(), block.begin(), block.begin() + count);
    if (count < block.size()) return times;
    if (times.size() % (1 << 21) == 0 && control.poll) control.poll(times.back() / horizon);
  }
}

HawkesFit fit_hawkes(const std::vector<double>& times, double end, std::size_t given, double max_decay,
                     const Control& control) {
  require(times.size() > given && times.size() >= 3, "a fit needs at least three events");
  require_positive("max_decay", max_decay);
  require(times.front() >= 0 && times.back() <= end && end < kInfinity,
          "times must be from 0 to a finite end");
  require(given == 0 || times[given - 1] == 0, "only an event at time 0 can be given");
  std::vector<double> gaps(times.size() - 1);
  for (std::size_t i = 0; i < gaps.size(); ++i)
    require((gaps[i] = times[i + 1] - times[i]) > 0, "times must increase");

  // From a memory as long as the record to one that only the closest pairs would notice.
  const auto close = gaps.begin() + static_cast<std::ptrdiff_t>(std::max<std::size_t>(gaps.size() / 200, 1));
  std::nth_element(gaps.begin(), close, gaps.end());
  const double slowest = std::log(2 / end),
               fastest = std::max(std::log(std::min(1 / *close, max_decay)), slowest + 1);
  const int points = static_cast<int>((fastest - slowest) / (times.size() > 20000 ? 1.5 : 0.4)) + 2;
  const double spacing = (fastest - slowest) / (points - 1);

  Profile profile(times, end, given, choose_kernels(control.instructions));
  const auto at = [&](double log_decay) {
    if (control.poll && times.size() > 1'000'000) control.poll(0);
    return profile(std::exp(log_decay));
  };
  std::vector<HawkesFit> grid;
  for (int k = 0; k < points; ++k) grid.push_back(at(slowest + k * spacing));
  const auto worse = [](const HawkesFit& a, const HawkesFit& b) {
    return a.log_likelihood < b.log_likelihood;
  };
  const int top = static_cast<int>(std::max_element(grid.begin(), grid.end(), worse) - grid.begin());
  HawkesFit best = grid[top];

  // Parabolas through the best point and its two neighbours, which close in on it.
  double x = slowest + top * spacing, left = x - spacing, right = x + spacing;
  if (best.process.jump > 0 && top > 0 && top + 1 < points) {
    double below = grid[top - 1].log_likelihood, above = grid[top + 1].log_likelihood;
    for (int iteration = 0; iteration < 40; ++iteration) {
      const double a = (x - left) * (best.log_likelihood - above),
                   b = (right - x) * (best.log_likelihood - below);
      double step = ((right - x) * b - (x - left) * a) / (2 * (a + b));
      const double far = right - x > x - left ? right - x : left - x;
      if (!(std::abs(step) > 1e-5) && std::abs(far) < 0.01) break;
      // A far neighbour bends the parabola, so bring it in.
      if (!(std::abs(step) > 0.02 * std::abs(far)) && std::abs(far) >= 0.01) step = 0.05 * far;
      const HawkesFit tried = at(x + step);
      if (worse(best, tried)) {
        (step > 0 ? left : right) = x;
        (step > 0 ? below : above) = best.log_likelihood;
        x += step;
        best = tried;
      } else {
        (step > 0 ? right : left) = x + step;
        (step > 0 ? above : below) = tried.log_likelihood;
      }
    }
  }
  if (best.process.jump == 0) best.process.decay = best.process.baseline;  // Any decay fits as well as this.
  best.slowest_decay = std::exp(slowest);
  best.fastest_decay = std::exp(fastest);
  return best;
}

Excitation excitation(const std::vector<double>& times, double decay) {
  require_positive("decay", decay);
  Excitation e{std::vector<double>(times.size()), std::vector<double>(times.size())};
  for (std::size_t i = 1; i < times.size(); ++i) {
    const double gap = times[i] - times[i - 1], kept = fade(decay * gap);
    require(gap >= 0, "times must not decrease");
    e.sum[i] = (e.sum[i - 1] + 1) * kept;
    e.aged[i] = e.aged[i - 1] * kept + gap * e.sum[i];
  }
  return e;
}

}  // namespace wearline
