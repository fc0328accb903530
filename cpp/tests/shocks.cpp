#include <wearline/shocks/machine.hpp>

#include "check.hpp"

using namespace wearline;

TEST(arrivals_have_their_expected_count) {
  const double baseline = 0.5, jump = 0.3, decay = 0.5, gap = decay - jump, horizon = 40;
  const ShockRun run{{horizon}, 500, SIZE_MAX, 0, 0};
  const ShockHistories found = simulate_shocks({baseline, jump, decay, 0}, nullptr, run, controls().back());
  const double lag = baseline * jump * (1 - std::exp(-gap * horizon)) / (gap * gap);
  CHECK_MEAN(found.shocks, baseline * decay * horizon / gap - lag);
}

TEST(a_shorter_realisation_is_the_start_of_a_longer_one) {
  const Hawkes process{0.5, 1, 2, 0};
  const std::vector<double> times = simulate_hawkes(process, 1000, SIZE_MAX, 0);
  for (const std::size_t count : {1, 63, 64, 65, 128}) {
    const std::vector<double> start(times.begin(), times.begin() + count);
    CHECK(simulate_hawkes(process, 1000, count, 0) == start);
    CHECK(simulate_hawkes(process, start.back(), SIZE_MAX, 0) == start);
  }
  CHECK(simulate_hawkes(process, 1000, 0, 0).empty());
  CHECK(simulate_hawkes({-0.0, 1, 2, 0}, 1000, 100, 0).empty());
}

TEST(without_arrivals_the_failure_rates_add) {
  const ShockedMachine machine{Life::exponential(20), Life::exponential(20), 1, 1, 0.05, 2};
  const ShockRun run{{10, 50}, 500, SIZE_MAX, 0, 0};
  CHECK_MEAN(simulate_shocks({}, &machine, run).life, 10);
  const Hawkes process{0.2, 0.1, 0.5, 1};
  CHECK(simulate_shocks(process, &machine, run, controls().back()).life ==
        simulate_shocks(process, &machine, run).life);
}

TEST(a_fit_recovers_the_process_with_every_instruction_set) {
  const std::vector<double> times = simulate_hawkes({0.5, 1, 2, 0}, 5000, SIZE_MAX, 0);
  const HawkesFit expected = fit_hawkes(times, 5000);
  CHECK_NEAR(expected.process.jump / expected.process.decay, 0.5, 0.06);
  CHECK_NEAR(expected.process.decay, 2, 0.4);
  for (const Control& control : controls()) {
    CHECK_NEAR(fit_hawkes(times, 5000, 0, 1e300, control).log_likelihood, expected.log_likelihood, 1e-8);
  }
  CHECK_NEAR(excitation({0, 1, 3}, 1).sum[2], std::exp(-3) + std::exp(-2), 1e-15);
  CHECK_REFUSES("times must increase", fit_hawkes({1, 2, 2}, 3));
}
