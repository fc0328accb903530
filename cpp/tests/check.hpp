// All that the tests need of a framework.
#pragma once

#include <cmath>
#include <numeric>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>
#include <wearline/control.hpp>

struct Test {
  const char* name;
  void (*run)();
  Test(const char* test_name, void (*function)()) : name(test_name), run(function) { all().push_back(this); }
  static std::vector<const Test*>& all() {
    static std::vector<const Test*> tests;
    return tests;
  }
};

#define TEST(name)                            \
  static void name();                         \
  static const Test name##_test(#name, name); \
  static void name()

template <class... Parts>
[[noreturn]] void fail(const char* file, int line, const Parts&... parts) {
  std::ostringstream message;
  message.precision(17);
  ((message << file << ':' << line << ": ") << ... << parts);
  throw std::runtime_error(message.str());
}

inline void check_near(const char* file, int line, double found, double expected, double tolerance) {
  if (!(std::abs(found - expected) <= tolerance))
    fail(file, line, found, " is not ", expected, " +- ", tolerance);
}

template <class Call>
void check_refuses(const char* file, int line, Call call, const char* words) {
  try {
    call();
  } catch (const std::invalid_argument& error) {
    if (std::string(error.what()).find(words) == std::string::npos)
      fail(file, line, "it said: ", error.what());
    return;
  }
  fail(file, line, "it was not refused");
}

#define CHECK(...) ((__VA_ARGS__) ? void() : fail(__FILE__, __LINE__, #__VA_ARGS__))
#define CHECK_NEAR(...) check_near(__FILE__, __LINE__, __VA_ARGS__)
#define CHECK_REFUSES(words, ...) check_refuses(__FILE__, __LINE__, [&] { __VA_ARGS__; }, words)
/// The samples' mean is within four standard errors.
#define CHECK_MEAN(samples, expected) CHECK_NEAR(mean(samples), expected, 4 * standard_error(samples))

inline double mean(const std::vector<double>& samples) {
  return std::accumulate(samples.begin(), samples.end(), 0.0) / samples.size();
}

inline double standard_error(const std::vector<double>& samples) {
  double squares = 0, centre = mean(samples);
  for (const double x : samples) squares += (x - centre) * (x - centre);
  return std::sqrt(squares / (samples.size() - 1) / samples.size());
}

/// Every instruction set that this processor has, on more threads each.
inline std::vector<wearline::Control> controls() {
  using wearline::Instructions;
  std::vector<wearline::Control> found;
  for (const auto set : {Instructions::portable, Instructions::sse2, Instructions::avx2, Instructions::avx512,
                         Instructions::neon}) {
    if (supports(set)) found.push_back({static_cast<int>(found.size()) + 1, {}, set});
  }
  found.push_back({3, [](double) {}, Instructions::best});
  return found;
}
