// The objects whose size is a term. Where their edges may lie, the guard is `kEdge`.
#pragma once

#include <optional>
#include <vector>

#include "memory/guards.hpp"

namespace wasmtrail {

class Machine;

struct SizedObject {
  u32 base, end;  // Where it ends at most.
  Value size;
  bool is_on_heap;
};

class SizedObjects {
 public:
  SizedObjects(Machine& machine, Guards& guards, Space& records)
      : machine_(machine), guards_(guards), records_(records) {}

  void add(const SizedObject& object);
  u32 count() const;
  SizedObject operator[](u32 index) const;
  // The last one takes its index.
  void remove(u32 index);

  std::vector<SizedObject> overlapping(u64 first, u64 end) const;
  std::optional<u32> index_of_block(u32 base) const;
  // Lifts the guards from the bytes of an object that the path has by now shown to be its own.
  void settle(const SizedObject& object);

 private:
  Machine& machine_;
  Guards& guards_;
  Space& records_;
};

}  // namespace wasmtrail
