// The table of a Duration, which is built when it is first needed.
#pragma once

#include <mutex>
#include <vector>

#include "kernels/sampler.hpp"

namespace wearline::detail {

struct KeptTable {
  std::mutex building;
  std::vector<Cubic> pieces;  ///< Never changed once it is filled.
};

}  // namespace wearline::detail
