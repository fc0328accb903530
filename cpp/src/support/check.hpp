// Argument checks. Messages name the argument as the Python caller spells it.
#pragma once

#include <cmath>
#include <limits>
#include <sstream>
#include <stdexcept>
#include <vector>

namespace wearline::detail {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

[[noreturn]] inline void refuse(const char* name, double value, const char* rule) {
  std::ostringstream message;
  message << name << " is " << value << "; it must be " << rule;
  throw std::invalid_argument(message.str());
}

inline void require(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

inline void require_finite(const char* name, double value) {
  if (!std::isfinite(value)) refuse(name, value, "finite");
}

inline void require_positive(const char* name, double value) {
  if (!(value > 0 && value < kInfinity)) refuse(name, value, "positive and finite");
}

inline void require_non_negative(const char* name, double value) {
  if (!(value >= 0 && value < kInfinity)) refuse(name, value, "finite and not negative");
}

inline void require_probability(const char* name, double value) {
  if (!(value >= 0 && value <= 1)) refuse(name, value, "between 0 and 1");
}

inline void require_probabilities(const char* name, const double* values, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) require_probability(name, values[i]);
}

inline void require_times(const std::vector<double>& times) {
  require(!times.empty(), "times must not be empty");
  for (std::size_t i = 0; i < times.size(); ++i) {
    require_non_negative("a time", times[i]);
    require(i == 0 || times[i] > times[i - 1], "times must increase");
  }
}

}  // namespace wearline::detail
