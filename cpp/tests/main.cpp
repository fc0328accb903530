#include <cstdio>

#include "check.hpp"

int main() {
  int failed = 0;
  for (const Test* test : Test::all()) {
    try {
      test->run();
    } catch (const std::exception& error) {
      std::printf("FAILED %s: %s\n", test->name, error.what());
      ++failed;
    }
  }
  std::printf("%zu C++ tests on %zu instruction sets, %d failed\n", Test::all().size(), controls().size() - 1,
              failed);
  return failed > 0 || Test::all().empty();
}
