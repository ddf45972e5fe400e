// Runs both arms of a branch, and goes on from where they meet with one state for both.
#pragma once

#include <optional>
#include <unordered_map>
#include <vector>

#include "exploration/snapshots.hpp"

namespace wasmtrail {

class Exploration;

// A branch whose arms meet again. See `compiler/joins.py`.
struct Diamond {
  u32 then, otherwise, join;  // Points of the function.
  bool has_dead_end;          // One arm never gets there, so nothing is gained unless it is nested.
  std::vector<u32> live_slots;
};

// No input is followed inside an arm, and no decision is made. An arm *escapes* where it would
// trap, call the host or need a decision, and the merger keeps the condition under which that
// happens. One decision on that condition then parts the inputs that the joined state stands for
// from the others, which take the branch as usual. So no behaviour is lost, and none is added.
//
// What it does depends only on the state at the branch, so a run can be repeated.
class Merger {
 public:
  explicit Merger(Exploration& exploration) : exploration_(exploration) {}

  void add_diamond(Place branch, Diamond diamond) { diamonds_[branch.key()] = std::move(diamond); }

  bool is_active() const { return !levels_.empty(); }
  // Whether the code that runs now is no part of what the current input does.
  bool is_speculating() const { return is_speculating_; }

  // These change the top frame, which must then be entered again at its point. The first is false,
  // and does nothing, for a branch that is to be decided as usual.
  bool try_to_begin(Value condition, u8* probes);
  bool awaits(const Frame* frame, u32 point) const {
    return is_active() && levels_.back().frame == frame && levels_.back().diamond->join == point;
  }
  void arrive();
  // A stop within an arm is an escape. Gives what the run has to stop for all the same.
  std::optional<Stop> intercept(Stop stop);

  // In place of a decision. A condition that leads to a trap is taken to be false.
  bool assume(Literal literal, bool leads_to_trap);
  // For each call and each round of a loop. False once the arms have run for too long.
  bool spend() { return budget_ && budget_--; }

  // Goes back to the outermost branch, or only forgets it.
  void abandon();
  void reset();

  bool merges_everywhere = false;
  u64 merged = 0;

 private:
  struct Arm {
    std::optional<SavedRun> saved;  // Nothing if it always escapes.
    Value escapes;
  };
  struct Level {
    const Diamond* diamond;
    Frame* frame;
    u8* probes;
    Literal literal;
    SavedRun start;
    bool was_speculating;
    Value escapes = {};  // Of the arm that runs now.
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
