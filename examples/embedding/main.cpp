// The C++ core on its own: two machines in the long run, a forecast, and a network's connectivity.
#include <cstdio>
#include <numeric>
#include <wearline/line/simulation.hpp>
#include <wearline/line/two_machine.hpp>
#include <wearline/network/diagram.hpp>

int main() {
  const auto markov = wearline::MarkovMachine::from_phases(1, {1}, {1 / 20.0}, 5);
  std::printf("throughput %.6f\n", wearline::solve_two_machine(markov, markov, 10).throughput);

  wearline::Machine machine;
  machine.life = machine.new_life = wearline::Life::exponential(20);
  machine.mttr = 5;
  wearline::Line line;
  line.stations = {{{machine}, 10, 4}, {{machine}, 0, 0}};
  wearline::Run run;
  run.horizon = 480;
  const auto parts = wearline::simulate(line, {}, run).parts;
  std::printf("parts %.6f\n", std::accumulate(parts.begin(), parts.end(), 0.0) / parts.size());

  const wearline::Graph graph(3, {{0, 1}, {0, 2}});
  const double reliabilities[] = {0.9, 0.5, 0.5};
  const auto diagram = wearline::Diagram::build(graph).value();
  std::printf("connectivity %.6f\n", diagram.evaluate({reliabilities, 1}, false).connectivity[0]);
}
