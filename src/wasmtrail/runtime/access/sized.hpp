// The objects whose size is a term. Where their edges may lie, the guard is `kEdge`.
#pragma once

#include <optional>
#include <vector>

#include "memory/guards.hpp"

namespace wasmtrail {

class Exploration;

struct SizedObject {
  // A container is the part of a heap block that holds a vector's elements.
  enum Kind : u32 { LOCAL, BLOCK, CONTAINER };

  u32 base, end;  // `end` is for the greatest size.
  Value size;
  Kind kind;
};

class SizedObjects {
 public:
  SizedObjects(Exploration& exploration, Guards& guards, Space& records)
      : exploration_(exploration), guards_(guards), records_(records) {}

  void add(const SizedObject& object);
  // Find or remove the objects of one kind that start in a range.
  std::optional<SizedObject> find(SizedObject::Kind kind, u64 first, u64 end) const;
  void remove(SizedObject::Kind kind, u64 first, u64 end);

  std::vector<SizedObject> overlapping(u64 first, u64 end) const;
  // Lifts `kEdge` from the bytes that the path has by now proved to lie inside the object.
  void settle(const SizedObject& object);

 private:
  u32 count() const;
  SizedObject at(u32 index) const;
  bool starts_in(u32 index, SizedObject::Kind kind, u64 first, u64 end) const;

  Exploration& exploration_;
  Guards& guards_;
  Space& records_;
};

}  // namespace wasmtrail
