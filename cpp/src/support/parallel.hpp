// Runs numbered tasks on worker threads while the calling thread reports progress and listens for a cancel.
#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <map>
#include <mutex>
#include <utility>

#include "wearline/control.hpp"

namespace wearline::detail {

/// Long tasks call `check` regularly; it unwinds them once the call has been cancelled.
class Cancel {
 public:
  struct Unwind {};
  void check() const {
    if (requested_.load(std::memory_order_relaxed)) throw Unwind{};
  }
  void request() { requested_.store(true); }

 private:
  std::atomic<bool> requested_{false};
};

/// Calls task(0) ... task(count - 1). The first exception, of a task or of `control.poll`, is rethrown.
void run_tasks(std::size_t count, const Control& control,
               const std::function<void(std::size_t, const Cancel&)>& task);

/// Merges the tasks' partial results in the order of their numbers, so that rounding does not depend on
/// threads.
template <class Part>
class OrderedMerge {
 public:
  explicit OrderedMerge(Part empty) : total_(std::move(empty)) {}

  void add(std::size_t number, Part part) {
    const std::lock_guard<std::mutex> lock(mutex_);
    waiting_.emplace(number, std::move(part));
    for (auto it = waiting_.begin(); it != waiting_.end() && it->first == next_;
         it = waiting_.erase(it), ++next_) {
      total_.merge(it->second);
    }
  }
  const Part& total() const { return total_; }

 private:
  std::mutex mutex_;
  std::map<std::size_t, Part> waiting_;
  std::size_t next_ = 0;
  Part total_;
};

}  // namespace wearline::detail
