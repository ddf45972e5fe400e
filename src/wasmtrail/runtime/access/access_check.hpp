// Checks one access against the end of its space, the bounds that its pointer carries, and the
// guards. Each check is a decision, of which one side ends the run.
#pragma once

#include <optional>

#include "access/candidates.hpp"
#include "memory/guards.hpp"

namespace wasmtrail {

class Exploration;

enum class Use { READ, WRITE };

// Whether no guard stops a concrete access of up to eight bytes.
inline bool is_unguarded(const Space& space, u64 address, u32 length, Use use) {
  const u8 stops = use == Use::READ ? guard::kStopsReading : guard::kStopsWriting;
  return !space.guards || !space.guards->touches(address, length, stops);
}

class AccessCheck {
 public:
  AccessCheck(Exploration& exploration, Space& space, Value pointer, u64 offset);

  // The address, without the bounds that the pointer may carry.
  Value address() const { return address_; }

  // Checks an access of up to eight bytes, of which the first `checked` must belong to an object.
  // Returns the values that the address may then have.
  Candidates cells(u32 length, u32 checked, Use use);
  // Whether `cells` has ruled this candidate out, because an access there would have trapped.
  bool has_ruled_out(u64 cell) const {
    return space_.guards && space_.guards->at(cell + offset_) & guard::kForbidden;
  }

  // Check a range of any length, in this order. `range_guards` fixes the address, and returns it.
  void range_bounds(Value length);
  u64 range_guards(Value length, Use use);
  // An alternative to `range_guards` that leaves the address symbolic. Returns the range's latest
  // end, or nothing if it may leave its object or only the end of the memory bounds it.
  std::optional<u64> range_in_object(Value length, Use use);

 private:
  // Consecutive candidates, from `first` on, that have the same outcome.
  struct CellRun {
    u64 first;
    Trap trap;
    bool traps;
  };

  Value wide(Value value) { return terms_.apply(Op::EXTEND_U, 64, value); }
  Value compare(Op op, Value left, Value right) { return terms_.apply(op, 1, left, right); }
  bool lies_in(u64 first, u64 end);
  void trap_if(Value condition, Trap trap);
  u64 check_fits(Value value, u64 extra);
  void check_block(Value length);
  void look_near_home(u32 length, u8 stops);
  void check_each(Candidates& cells, u32 length, u8 stops);
  Value leads_to(Trap trap, const CellRun* runs, size_t count);
  void check_edges(u64 first, u64 end, Value length);

  Exploration& exploration_;
  Terms& terms_;
  Space& space_;
  Value pointer_, address_;
  u64 offset_;
  bool is_wild_ = false;
};

}  // namespace wasmtrail
