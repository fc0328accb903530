#include <initializer_list>

#include "kernels/kernels.hpp"
#include "support/check.hpp"
#include "wearline/control.hpp"

#if defined(WEARLINE_X86_KERNELS) && defined(_WIN32)
#include <intrin.h>
#include <windows.h>
#endif

namespace wearline {
namespace {

#ifdef WEARLINE_X86_KERNELS
struct Abilities {
  bool avx2, avx512;
};

#ifdef _WIN32
/// The processor must have the instructions, and the system must save their registers.
Abilities abilities_of_processor() {
  constexpr DWORD kAvx2 = 40, kAvx512 = 41;
  int extended[4] = {};
  __cpuidex(extended, 7, 0);
  const bool has_quadwords = extended[1] >> 17 & 1;
  return {IsProcessorFeaturePresent(kAvx2) != 0, IsProcessorFeaturePresent(kAvx512) != 0 && has_quadwords};
}
#else
Abilities abilities_of_processor() {
  __builtin_cpu_init();
  return {__builtin_cpu_supports("avx2") != 0,
          __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")};
}
#endif
#endif

const detail::Kernels* find(Instructions instructions) {
  if (instructions == Instructions::best) {
    for (const Instructions set :
         {Instructions::avx512, Instructions::avx2, Instructions::sse2, Instructions::neon}) {
      if (const detail::Kernels* kernels = find(set)) return kernels;
    }
    return &detail::portable_kernels;
  }
#ifdef WEARLINE_X86_KERNELS
  const Abilities abilities = abilities_of_processor();
  if (instructions == Instructions::avx512 && abilities.avx512) return &detail::avx512_kernels;
  if (instructions == Instructions::avx2 && abilities.avx2) return &detail::avx2_kernels;
  if (instructions == Instructions::sse2) return &detail::sse2_kernels;
#endif
#ifdef WEARLINE_ARM_KERNELS
  if (instructions == Instructions::neon) return &detail::neon_kernels;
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
