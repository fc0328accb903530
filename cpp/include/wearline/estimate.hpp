#pragma once

namespace wearline {

/// The mean of a simulated quantity. Its standard error is infinite after a single replication.
struct Estimate {
  double mean = 0;
  double standard_error = 0;
};

}  // namespace wearline
