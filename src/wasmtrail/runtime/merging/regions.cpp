// What a harness calls around the code whose branches are to be merged.
#include "machine/machine.hpp"
#include "machine/natives.hpp"

namespace wasmtrail {
namespace {

bool mark_region(Machine& machine, Space&, Value* slots) {
  const bool opens = machine.decide(slots[0]);
  machine.note_effect();
  u32& open = machine.merger.open_regions;
  open = opens ? open + 1 : open - (open > 0);
  return true;
}

}  // namespace

NativeTable merging_natives() { return {{"merge_region", mark_region}}; }

}  // namespace wasmtrail
