// Parts that wait in order, in bounded memory.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace wearline::detail {

struct Part {
  double entered = 0;
  /// A whole word, so that a part is written and read in the same pieces. Otherwise the processor stalls.
  enum Quality : std::uint64_t {
    good,
    spoilt,   ///< Some machine has made it bad.
    shocking  ///< The last one did, so it harms the next.
  } quality = good;

  bool is_spoilt() const { return quality != good; }
  bool shocks() const { return quality == shocking; }
};

/// Beyond kMost parts the queue keeps only sums: those parts come out with their mean time of entry, and with
/// the bad ones spread evenly among them.
class PartQueue {
 public:
  static constexpr std::size_t kMost = 1 << 16;

  void reset(double count) {
    head_ = tail_ = 0;
    pool_ = {count, 0, 0, 0, 0};
  }

  void push(Part part) {
    if (pool_.count > 0 || tail_ - head_ == capacity_) return push_slowly(part);
    ring_[tail_++ & (capacity_ - 1)] = part;
  }

  /// It must not be empty.
  Part pop() { return head_ == tail_ ? pop_pooled() : ring_[head_++ & (capacity_ - 1)]; }

 private:
  struct Pool {
    double count, entered, spoilt, shocks;
    double owed;  ///< The fraction of a bad part that those before have carried over.
  };

  [[gnu::noinline]] void push_slowly(Part part) {
    // The ring comes before the pool, so a small pool moves into it to let the new part follow.
    if (static_cast<double>(tail_ - head_) + pool_.count < kMost) {
      while (pool_.count > 0) append(pop_pooled());
      return append(part);
    }
    ++pool_.count;
    pool_.entered += part.entered;
    pool_.spoilt += part.is_spoilt();
    pool_.shocks += part.shocks();
  }

  void append(Part part) {
    if (tail_ - head_ == capacity_) {
      std::vector<Part> larger(capacity_ > 0 ? 2 * capacity_ : 4);
      for (std::size_t i = head_; i != tail_; ++i)
        larger[i & (larger.size() - 1)] = ring_[i & (capacity_ - 1)];
      ring_.swap(larger);
      capacity_ = ring_.size();
    }
    ring_[tail_++ & (capacity_ - 1)] = part;
  }

  [[gnu::noinline]] Part pop_pooled() {
    Part part{pool_.entered / pool_.count};
    pool_.owed += pool_.spoilt / pool_.count;
    if (pool_.spoilt > 0 && pool_.owed >= 0.5)
      part.quality = 2 * pool_.shocks >= pool_.spoilt ? Part::shocking : Part::spoilt;
    --pool_.count;
    pool_.entered -= part.entered;
    pool_.owed -= part.is_spoilt();
    pool_.spoilt -= part.is_spoilt();
    pool_.shocks -= part.shocks();
    return part;
  }

  std::vector<Part> ring_;
  std::size_t capacity_ = 0, head_ = 0, tail_ = 0;
  Pool pool_{};
};

}  // namespace wearline::detail
