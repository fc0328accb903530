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
  std::printf("%zu C++ tests, %d failed\n", Test::all().size(), failed);
  return failed > 0 || Test::all().empty();
}
