// Whole parts in any layout, by an event queue.
//
// Within one instant, outages end first, then parts finish and move, then sleep rules act, and only then do
// outages begin. So a part that finishes exactly when a stop begins, or at the horizon, still leaves its
// machine.
//
// Between events nothing can move. So a part that is sent goes straight to a hungry machine if there is one,
// and a place that is freed goes straight to a blocked one; only that machine's next steps wait in
// `pending_`.
#pragma once

#include "simulation/engines.hpp"
#include "simulation/events/state.hpp"

namespace wearline::detail {

class EventSimulator {
 public:
  explicit EventSimulator(const Batch& batch);
  void run(std::size_t replication);

 private:
  // simulator.cpp: time, and what is measured.
  void start(std::size_t replication);
  void start_machine(std::size_t m, const Stream& replication);
  void handle_clock_event(std::size_t m);
  void draw_cycles(std::size_t m);
  void handle_feed(std::size_t feed);
  void publish(std::size_t m);
  void apply_rules();
  bool rule_acts(std::size_t m) const;
  double parts_waiting(std::size_t m) const;
  bool pass_checkpoint();
  void clear_tallies();
  void finish();
  void watch_level(std::size_t b);
  void log(std::size_t m, EventKind kind);
  void complete_log();

  // moves.hpp: the movement of parts.
  inline void credit(std::size_t m);
  inline void note(std::size_t m, EventKind kind);
  inline void touch(std::size_t m);
  inline void count_pieces(double change);
  inline void change_level(std::size_t b, double change);
  inline bool wears_out_first(std::size_t m) const;
  inline void schedule_work(std::size_t m);
  inline void end_work(std::size_t m);
  inline void move_parts();
  inline void advance(std::size_t m);
  inline bool send(std::size_t b, Part part);
  inline void leave(Part part);
  inline Part take(std::size_t b);
  inline void become_empty(std::size_t m);
  inline void tally_operators(std::size_t team);
  inline void change_operators(std::size_t team, bool frees);
  inline void begin_work(std::size_t m);
  inline void start_cycle(std::size_t m);

  // routes.cpp: the same for machines and buffers that are not simple.
  void finish_cycle(std::size_t m);
  void lose(std::size_t m, Part part, bool is_caught);
  void next_part(std::size_t m);
  bool deliver(std::size_t m);
  bool send_routed(std::size_t b, Part part);
  Part take_routed(std::size_t b);
  Part release(std::size_t b);
  void set_blocked(std::size_t m, std::size_t b, bool blocked);
  void set_hungry(std::size_t m, bool hungry);
  void publish_offer(std::size_t b);
  Taker hungry_taker(std::size_t b) const;
  void collect(std::size_t m);
  bool take_raw(std::size_t m);
  void receive(std::size_t m, std::size_t input, Part part);
  void complete_load(std::size_t m);
  void shock(std::size_t m);
  void arrive(std::size_t b);
  void free_places();
  void queue_for_operators();
  void assign_operators(std::size_t team);

  const Batch& batch_;
  const Model& model_;
  const double tolerance_;
  const bool is_logged_, has_rules_;
  const bool is_watched_;  ///< Whether levels are tallied, logged or read by sleep rules.
  Conditions conditions_;
  std::vector<Work> work_;
  std::vector<Stock> stocks_;
  std::vector<Team> teams_;
  Tournament cycles_;
  Tournament clocks_;                 ///< The machines' conditions.
  Tournament feeds_;                  ///< Each conveyor's next part, and then each machine's next raw part.
  std::vector<std::size_t> pending_;  ///< Machines that may be able to move.
  std::vector<std::size_t> asking_;   ///< Machines that have just come to need an operator.
  std::vector<std::size_t> touched_;  ///< Machines whose sleep rules must be looked at.
  std::vector<std::size_t> acting_;   ///< Those whose rules act at once.
  std::deque<std::size_t> awaiting_places_;  ///< Sources, in order.
  Checkpoints checkpoints_;
  std::size_t replication_ = 0;
  double now_ = 0, output_ = 0, pieces_ = 0, pieces_changed_at_ = 0;

  Totals totals_;
  std::vector<MachineTally> tallies_;
  std::vector<BufferTally> buffers_;
  std::vector<double> operator_time_, levels_;
};

}  // namespace wearline::detail
