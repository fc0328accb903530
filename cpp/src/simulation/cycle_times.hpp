// A machine's sampler of cycle times, with what it points to.
#pragma once

#include <memory>
#include <vector>

#include "kernels/sampler.hpp"
#include "wearline/duration.hpp"

namespace wearline::detail {

class CycleTimes {
 public:
  CycleTimes() = default;
  /// Tables are shared between all durations of one shape, and the latest are kept for later calls.
  explicit CycleTimes(const Duration& duration);

  const Sampler& sampler() const { return sampler_; }

 private:
  Sampler sampler_{};
  std::shared_ptr<const std::vector<Cubic>> pieces_;
  std::shared_ptr<const Duration> duration_;
};

}  // namespace wearline::detail
