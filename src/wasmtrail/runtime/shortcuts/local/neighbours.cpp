// The `neighbours` layer: where a slice is too long, changes only variables with few literals.
//
// A pass over an array ties each element to the last one, or to the greatest so far. The slice is
// then the whole path, but the element that was just read is still free.
#include "shortcuts/layers.hpp"

namespace wasmtrail {
namespace {

class Neighbours : public Layer {
  Answer solve(Query& query, Assignment& found) override {
    if (query.slice() || !query.look_nearby()) return Answer::UNKNOWN;
    if (query.domains().is_contradictory()) return Answer::UNSATISFIABLE;
    return inversion_->solve(query, found);
  }

  const std::unique_ptr<Layer> inversion_ = inversion_layer();
};

}  // namespace

std::unique_ptr<Layer> neighbours_layer() { return std::make_unique<Neighbours>(); }

}  // namespace wasmtrail
