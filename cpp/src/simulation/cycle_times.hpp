// A machine's sampler of cycle times, with what it points to.
#pragma once

#include <map>
#include <memory>
#include <tuple>
#include <vector>

#include "kernels/sampler.hpp"
#include "wearline/duration.hpp"

namespace wearline::detail {

/// A distribution without its scale.
struct Shape {
  Duration::Kind kind;
  double a = 0, b = 0;
  bool operator<(const Shape& other) const {
    return std::tie(kind, a, b) < std::tie(other.kind, other.a, other.b);
  }
};

/// The tables of one line. Machines of one shape share a table, which then stays in the processor's cache.
using Tables = std::map<Shape, std::shared_ptr<KeptTable>>;

class CycleTimes {
 public:
  CycleTimes() = default;
  CycleTimes(const Duration& duration, Tables& tables);

  const Sampler& sampler() const { return sampler_; }

 private:
  Sampler sampler_{};
  std::shared_ptr<const KeptTable> table_;
  std::shared_ptr<const Duration> duration_;
};

}  // namespace wearline::detail
