// The `bytes` layer: decides a query whose literals each concern one byte, by their truth tables.
#include <algorithm>

#include "shortcuts/query.hpp"

namespace wasmtrail {
namespace {

class Bytes : public Layer {
  Answer solve(Query& query, Assignment& found) override {
    const Slice* slice = query.slice();
    const auto is_small = [&](TermId variable) { return is_byte(query.terms, variable); };
    if (!slice || (slice->variables.size() > 1 &&
                   std::none_of(slice->variables.begin(), slice->variables.end(), is_small)))
      return Answer::UNKNOWN;
    const ByteDomains& domains = query.domains();
    if (domains.is_contradictory()) return Answer::UNSATISFIABLE;

    copy_inputs(query.terms, slice->variables, query.assignment, found);
    bool has_changed = false;
    for (const TermId variable : slice->variables) {
      const Node& node = query.terms[variable];
      const u64 bits = input_bits(found, node);
      if (domains.of(variable).contains(bits & 0xff)) continue;
      // Readable inputs make better tests.
      const u64 letter = domains.of(variable).next('a');
      set_input(found, node,
                domains.admit(variable, bits, letter >= 'a' && letter <= 'z' ? letter : ' '));
      has_changed = true;
    }
    // Literals that link several variables may hold all the same.
    return domains.is_exact() || (has_changed && query.accepts(found)) ? Answer::SATISFIABLE
                                                                       : Answer::UNKNOWN;
  }
};

}  // namespace

std::unique_ptr<Layer> bytes_layer() { return std::make_unique<Bytes>(); }

}  // namespace wasmtrail
