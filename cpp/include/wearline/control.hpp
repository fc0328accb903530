// How long-running calls use threads, report progress and are cancelled.
#pragma once

#include <functional>

namespace wearline {

/// Vector instructions. Every choice gives the same results; a set that the processor lacks is refused.
enum class Instructions { best, portable, sse2, avx2, avx512, neon };

/// Whether this build and this processor can run `instructions`.
bool supports(Instructions instructions);

/// Execution settings. None of them changes a result.
struct Control {
  /// Worker threads; 0 uses every core.
  int threads = 1;
  /// Called on the calling thread about every 50 ms with the share of the work that is done. To cancel the
  /// call, throw: the workers stop and the exception reaches the caller.
  std::function<void(double)> poll;
  Instructions instructions = Instructions::best;
};

}  // namespace wearline
