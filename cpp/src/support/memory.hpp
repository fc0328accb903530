// Room for results of many megabytes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace wearline::detail {

/// Reserves `count` values, and on Linux asks for huge pages: the first touch of each small page can cost as
/// much as working out its values. The system is free to decline.
inline void reserve_large(std::vector<double>& values, std::size_t count) {
  values.reserve(count);
#ifdef MADV_HUGEPAGE
  constexpr std::uintptr_t kHugePage = 2 << 20;
  const auto address = reinterpret_cast<std::uintptr_t>(values.data());
  const std::uintptr_t begin = (address + kHugePage - 1) / kHugePage * kHugePage,
                       end = (address + count * sizeof(double)) / kHugePage * kHugePage;
  if (begin < end) madvise(reinterpret_cast<void*>(begin), end - begin, MADV_HUGEPAGE);
#endif
}

}  // namespace wearline::detail
