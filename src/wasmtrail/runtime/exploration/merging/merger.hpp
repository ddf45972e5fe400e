// State merging: runs both arms of a branch instruction, and joins their states where they meet.
#pragma once

#include <optional>
#include <unordered_map>
#include <vector>

#include "exploration/snapshots.hpp"

namespace wasmtrail {

class Exploration;

// A branch instruction whose arms meet again. See `compiler/joins.py`.
struct Diamond {
  u32 then, otherwise, join;  // Points of the function.
  bool has_dead_end;          // One arm never reaches the join, so merging pays only when nested.
  std::vector<u32> live_slots;
};

// No input is followed inside an arm, and no decision is made. An arm *escapes* where it would
// trap, call the host or need a decision, and the merger keeps the condition under which that
// happens. One decision on that condition then parts the inputs that the joined state stands for
// from the others, which take the branch as usual. So no behaviour is lost, and none is added.
//
// Merging depends only on the state at the branch instruction, so a run can be repeated.
class Merger {
 public:
  explicit Merger(Exploration& exploration) : exploration_(exploration) {}

  void add_diamond(Place branch, Diamond diamond) { diamonds_[branch.key()] = std::move(diamond); }

  bool is_active() const { return !levels_.empty(); }
  // Whether the running code is in an arm that the current input does not take.
  bool is_speculating() const { return is_speculating_; }

  // `try_to_begin`, `arrive` and `intercept` change the top frame, which must then be entered again
  // at its point. `try_to_begin` returns false if the branch is to be decided as usual.
  bool try_to_begin(Value condition, u8* probes);
  bool awaits(const Frame* frame, u32 point) const {
    return is_active() && levels_.back().frame == frame && levels_.back().diamond->join == point;
  }
  void arrive();
  // Treats a stop within an arm as an escape. Returns the reason if the run must stop all the same.
  std::optional<Stop> intercept(Stop stop);

  // Replaces a decision within an arm. A condition that leads to a trap is taken to be false.
  bool assume(Literal literal, bool leads_to_trap);
  // Counts a call or a loop iteration. Returns false once the arms have run for too long.
  bool spend() { return budget_ && budget_--; }

  // Both end all merges. `abandon` also restores the state from before the outermost.
  void abandon();
  void reset();

  bool merges_everywhere = false;
  u64 merged = 0;

 private:
  struct Arm {
    std::optional<SavedRun> saved;  // The state at the join, unless the arm always escapes.
    Value escapes;
  };
  struct Level {
    const Diamond* diamond;
    Frame* frame;
    u8* probes;
    Literal literal;
    SavedRun start;
    bool was_speculating;
    Value escapes = {};  // The condition under which the running arm escapes.
    std::optional<Arm> first = {};
  };

  Value value_of(Literal literal) const;
  void suppose(Literal literal);
  void enter_arm(bool is_first);
  void end_arm(bool has_arrived);
  void conclude(const Level& level, bool has_state, Value escapes);

  Exploration& exploration_;
  std::unordered_map<u64, Diamond> diamonds_;
  std::vector<Level> levels_;
  u32 budget_ = 0;
  bool is_speculating_ = false;
};

}  // namespace wasmtrail
