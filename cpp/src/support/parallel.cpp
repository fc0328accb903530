#include "support/parallel.hpp"

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <thread>
#include <vector>

#include "support/check.hpp"

namespace wearline::detail {

void run_tasks(std::size_t count, const Control& control,
               const std::function<void(std::size_t, const Cancel&)>& task) {
  if (control.threads < 0) refuse("threads", control.threads, "positive, or 0 for every core");
  const std::size_t wanted = control.threads > 0 ? static_cast<std::size_t>(control.threads)
                                                 : std::max(1U, std::thread::hardware_concurrency());
  const std::size_t threads = std::min(wanted, count);
  Cancel cancel;
  if (threads <= 1 && !control.poll) {
    for (std::size_t i = 0; i < count; ++i) task(i, cancel);
    return;
  }

  std::atomic<std::size_t> next{0}, done{0};
  std::mutex mutex;
  std::condition_variable ended;
  std::size_t finished = 0;
  std::exception_ptr error;
  const auto fail = [&] {
    const std::lock_guard<std::mutex> lock(mutex);
    if (!error) error = std::current_exception();
    cancel.request();
  };
  const auto work = [&] {
    try {
      for (std::size_t i = next++; i < count; i = next++) {
        cancel.check();
        task(i, cancel);
        ++done;
      }
    } catch (const Cancel::Unwind&) {
      // Whoever cancelled has stored the reason.
    } catch (...) {
      fail();
    }
    const std::lock_guard<std::mutex> lock(mutex);
    ++finished;
    ended.notify_one();
  };

  std::vector<std::thread> workers;
  try {
    for (std::size_t i = 0; i < threads; ++i) workers.emplace_back(work);
    std::unique_lock<std::mutex> lock(mutex);
    while (!ended.wait_for(lock, std::chrono::milliseconds(50), [&] { return finished == threads; })) {
      lock.unlock();
      if (control.poll) control.poll(static_cast<double>(done) / static_cast<double>(count));
      lock.lock();
    }
  } catch (...) {
    fail();
  }
  for (std::thread& worker : workers) worker.join();
  if (error) std::rethrow_exception(error);
}

}  // namespace wearline::detail
