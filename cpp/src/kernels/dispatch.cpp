#include <initializer_list>

#include "kernels/kernels.hpp"
#include "support/check.hpp"
#include "wearline/control.hpp"

namespace wearline {
namespace {

const detail::Kernels* find(Instructions instructions) {
  if (instructions == Instructions::best) {
    for (const Instructions set : {Instructions::avx512, Instructions::avx2, Instructions::sse2}) {
      if (const detail::Kernels* kernels = find(set)) return kernels;
    }
    return &detail::portable_kernels;
  }
#ifdef WEARLINE_X86_KERNELS
  __builtin_cpu_init();
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
  if (instructions == Instructions::avx512 && avx512) return &detail::avx512_kernels;
  if (instructions == Instructions::avx2 && __builtin_cpu_supports("avx2")) return &detail::avx2_kernels;
  if (instructions == Instructions::sse2) return &detail::sse2_kernels;
#endif
  return instructions == Instructions::portable ? &detail::portable_kernels : nullptr;
}

}  // namespace

bool supports(Instructions instructions) { return find(instructions) != nullptr; }

const detail::Kernels& detail::choose_kernels(Instructions instructions) {
  const Kernels* kernels = find(instructions);
  require(kernels != nullptr, "this processor or build lacks the vector instructions that were asked for");
  return *kernels;
}

}  // namespace wearline
