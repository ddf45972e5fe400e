// The state of a running program: its call stack, its spaces, and what the host remembers.
//
// `save` and `restore` are the one way back to an earlier state, for snapshots, merging, hang
// detection and the fuzzer alike. New state needs no change to them if it lies in a space, or is a
// member of `Scalars`.
#pragma once

#include <deque>
#include <functional>

#include "base/place.hpp"
#include "memory/journal.hpp"
#include "state/frames.hpp"

namespace wasmtrail {

// The parts of the state that lie outside the call stack and the spaces.
struct Scalars {
  std::shared_ptr<void> host;  // What the host remembers. Never changed, only replaced.
  u32 input_count = 0;
  u32 open_regions = 0;  // How many of the harness's merge regions are open.

  bool operator==(const Scalars& other) const {
    return host == other.host && input_count == other.input_count &&
           open_regions == other.open_regions;
  }
};

// A saved state. No number in it depends on the input, so it serves any input that leads to it.
struct SavedState {
  Continuation stack;
  SavedSpaces spaces;
  Scalars scalars;
  Charge charge;
};

class State {
 public:
  // Counts the bytes of saved states. It is declared first so that it is destroyed last.
  const std::shared_ptr<Ledger> ledger = std::make_shared<Ledger>();
  // Terms and functions are only ever added, so they are not saved.
  Terms terms;
  std::deque<Function> functions;

  CallStack stack{*ledger};
  std::deque<Space> spaces;
  Journal journal{*ledger, spaces};
  Scalars scalars;

  Space& add_space(u64 size, u64 capacity, Trap out_of_bounds) {
    return spaces.emplace_back(terms, journal, size, capacity, out_of_bounds);
  }

  SavedState save();
  void restore(const SavedState& saved);
  // Whether the state equals `saved`, which must be the latest save.
  using SameHost = std::function<bool(const void*, const void*)>;
  bool is_at(const SavedState& saved, const SameHost& same_host);

  // A step is one call from generated code into the runtime, or one host call. Resuming a snapshot
  // repeats its step, so none may be taken once the step has changed the state.
  void note_effect() { step_has_effect = true; }
  bool step_has_effect = true;

  Place place() const {
    return stack.top ? Place{stack.top->function->id, stack.top->point} : interpreted_place;
  }
  // The innermost calls in progress, starting with that of the running host function.
  std::vector<Place> calls(size_t most = 64) const;
  bool reads_whole_words() const {
    return !functions.empty() && functions[place().function].reads_whole_words;
  }
  size_t probes_set() const;  // How many probes are set, in all functions.

  // The interpreter keeps its frames in Python, so it reports its place and its calls here.
  Place interpreted_place;
  std::vector<Place> interpreted_calls;
};

}  // namespace wasmtrail
