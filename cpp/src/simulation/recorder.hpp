// Collects the outcomes of one batch of replications.
#pragma once

#include <vector>

#include "simulation/conditions.hpp"
#include "support/moments.hpp"

namespace wearline::detail {

/// Integrals over time of a buffer's level, and of its being empty and full.
struct BufferTally {
  double level = 0, empty = 0, full = 0;
};

/// What only an engine can count of a machine.
struct MachineTally {
  double unmanned = 0, scrapped = 0, bad_parts = 0, queue = 0, deadlocked = 0;
};

/// One replication's totals since the end of settling. What an engine does not know is left empty.
struct Totals {
  double parts = 0, spoilt = 0;
  double piece_time = 0;  ///< The integral of the pieces in the plant.
  double lead_time = 0;   ///< The mean.
  const MachineTally* machines = nullptr;
  const BufferTally* buffers = nullptr;   ///< Read in long runs only.
  const double* levels = nullptr;         ///< By buffer, at the horizon.
  const double* operator_time = nullptr;  ///< By team.
};

/// Means over replications; the batches' are merged into the run's.
struct Summary {
  static constexpr std::size_t kPerMachine = 8, kPerTally = 5, kPerBuffer = 3, kPerMode = 2;
  Moments machines, tallies, buffers, final_levels, modes, operators;
  std::vector<Moments> levels;  ///< By sample time.

  explicit Summary(const Model& model);
  void merge(const Summary& other);
  void write(const Model& model, Simulation& simulation) const;
};

class Recorder {
 public:
  /// Figures per replication go straight into `simulation`, where the batches' ranges do not overlap.
  Recorder(const Model& model, Simulation& simulation);

  void reach_target(std::size_t replication, double time) {
    simulation_.target_time[replication] = model_.on_the_clock(time);
  }
  /// `levels` has one entry per buffer, and then the output.
  void sample(std::size_t replication, std::size_t number, const double* levels);
  /// The conditions' tallies must be complete up to the horizon.
  void finish(std::size_t replication, const Conditions& conditions, const Totals& totals);

  Summary summary;

 private:
  void add_machines(std::size_t replication, const Conditions& conditions);
  void add_tallies(std::size_t replication, const MachineTally* tallies);
  void add_modes(const Conditions& conditions);
  void keep_final_state(std::size_t replication, const Conditions& conditions, const double* levels);

  const Model& model_;
  Simulation& simulation_;
  std::vector<double> values_;
};

/// The times at which a replication pauses to be measured: the end of settling, the samples and the horizon.
class Checkpoints {
 public:
  enum Kind { settled, sample, horizon };

  void start(const Run& run) {
    run_ = &run;
    sample_number = 0;
    settling_ = run.settling > 0;
    find_next();
  }
  void advance() {
    if (kind == settled) settling_ = false;
    if (kind == sample) ++sample_number;
    find_next();
  }

  double time = 0;
  Kind kind = horizon;
  std::size_t sample_number = 0;

 private:
  void find_next() {
    const bool sampling = sample_number < run_->sample_times.size();
    time = sampling ? run_->sample_times[sample_number] : run_->horizon;
    kind = sampling ? sample : horizon;
    if (settling_ && run_->settling <= time) {
      time = run_->settling;
      kind = settled;
    }
  }

  const Run* run_ = nullptr;
  bool settling_ = false;
};

}  // namespace wearline::detail
