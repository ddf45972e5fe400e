#include "machine/natives.hpp"

namespace wasmtrail {

const NativeTable& natives() {
  static const NativeTable all = [] {
    NativeTable table;
    table.merge(allocation_natives());
    table.merge(instrumentation_natives());
    table.merge(merging_natives());
    table.merge(input_natives());
    table.merge(range_natives());
    return table;
  }();
  return all;
}

}  // namespace wasmtrail
