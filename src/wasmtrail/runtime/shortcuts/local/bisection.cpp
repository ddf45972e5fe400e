// The `bisection` layer: a local search that treats a literal as a black box with one input.
//
// Once two inputs are found on which the literal differs, or between which its sides cross, the
// point of change is found by halving. This serves what cannot be undone operator by operator,
// such as floats and polynomials, and what SMT solvers find hardest.
#include <algorithm>
#include <iterator>

#include "shortcuts/local/propagation.hpp"
#include "shortcuts/local/repair.hpp"

namespace wasmtrail {
namespace {

constexpr u32 kProbes = 24;  // Values of an input that one move tries before it gives up.
constexpr double kRoundNumbers[] = {1,    0,   2,    10,   0.5,   3,        100, 1e3,
                                    0.01, 1e6, 1e12, 1e30, 1e300, INFINITY, NAN};

bool reads_floats(Op op) { return op >= Op::FADD && op <= Op::FLOAT_TO_S; }

// One move of the search: picks an input of a false literal, and varies it to make the literal
// true. The input's values are handled as keys, which are ordered as signed integers or as floats.
class Dial {
 public:
  Dial(Query& query, Trial& trial, Literal literal)
      : query_(query), trial_(trial), literal_(literal) {
    choose_input();
  }

  void turn(bool is_adventurous) {
    if (!input_) return;
    const u64 start = key_of(trial_.bits(input_));
    const int side = side_at(start);
    const u32 first_probe = is_adventurous ? trial_.random() % kProbes : 0;
    for (u32 count = 0; count < kProbes && !trial_.is_exhausted(); ++count) {
      const u64 key = probe(start, (first_probe + count) % kProbes);
      const int reached = side_at(key);
      if (reached == side) continue;
      if (reached == 0 && !trial_.violated(query_.goal, query_.slice()->literals)) return;
      // The point of change is the likeliest to keep the other literals true.
      if (reached != 0 || !is_adventurous || trial_.random() % 4) bisect(start, side, key);
      return;
    }
    // Another input may matter only once this one is no longer zero.
    side_at(probe(start, trial_.random() % kProbes));
  }

 private:
  // Walks down to a variable or a word made of bytes, preferring the parts that are false.
  void choose_input() {
    const Terms& terms = query_.terms;
    for (;;) {
      const Node& node = terms[literal_.atom];
      if (node.op != Op::AND && node.op != Op::OR) break;
      const auto part = [&](TermId id) {
        return literal_.positive ? terms.literal_of(id) : !terms.literal_of(id);
      };
      const bool left =
          trial_.holds(part(node.b)) || (!trial_.holds(part(node.a)) && trial_.random() & 1);
      literal_ = part(left ? node.a : node.b);
      trial_.spend(1);
    }
    TermId id = literal_.atom;
    while (terms[id].a && terms[id].op != Op::CONCAT) {
      const Node& node = terms[id];
      const TermId second = node.op == Op::SELECT && !trial_.bits(node.a) ? node.c : node.b;
      const bool keeps_type =
          node.op == Op::SELECT || node.op == Op::AND || node.op == Op::OR || node.op == Op::XOR;
      if (!keeps_type) is_float_ = reads_floats(node.op);
      id = !terms[second].sole_variable || (terms[node.a].sole_variable && trial_.random() & 1)
               ? node.a
               : second;
      trial_.spend(1);
    }
    input_ = terms[id].sole_variable ? id : 0;
    width_ = terms[id].width;
    is_float_ &= width_ == 32 || width_ == 64;
    range_ = query_.ranges.of(id).plus(sign_bit(width_));
  }

  u64 key_of(u64 bits) const {
    return is_float_ && bits >= sign_bit(width_) ? ~bits & mask(width_) : bits ^ sign_bit(width_);
  }
  u64 bits_of(u64 key) const {
    return is_float_ && key < sign_bit(width_) ? ~key & mask(width_) : key ^ sign_bit(width_);
  }

  // The `number`-th key to try: round numbers first for a float, then ever longer jumps.
  u64 probe(u64 start, u32 number) {
    const bool downwards = number & 1;
    const u64 draw = trial_.random();
    if (is_float_ && number < kProbes / 2) {
      const size_t choices = number < 4 ? 4 : std::size(kRoundNumbers);
      const double value = kRoundNumbers[number < 2 ? 0 : draw % choices] * (downwards ? -1 : 1);
      return key_of(width_ == 32 ? canonical(float(value)) : canonical(value));
    }
    const u32 shortest = is_float_ ? width_ / 2 : 0,
              rank = is_float_ ? 2 * number - kProbes : number;
    const u64 jump =
        (draw | sign_bit(64)) >> (63 - shortest - (width_ - shortest) * rank / kProbes);
    const u64 least = is_float_ ? 0 : range_.least(),
              greatest = is_float_ ? mask(width_) : range_.greatest();
    start = std::clamp(start, least, greatest);
    return downwards ? start - std::min(jump, start - least)
                     : start + std::min(jump, greatest - start);
  }

  // Sets the input to a key. Returns zero if the literal then holds, -1 if it is an equation whose
  // left side is the smaller, and otherwise 1.
  int side_at(u64 key) {
    set(input_, bits_of(key));
    if (trial_.holds(literal_)) return 0;
    const Node& node = query_.terms[literal_.atom];
    if (node.op != Op::EQ && node.op != Op::FEQ) return 1;
    const Op less = node.op == Op::EQ ? Op::LT_S : Op::FLT;
    return fold(less, 1, query_.terms[node.a].width, trial_.bits(node.a), trial_.bits(node.b), 0)
               ? -1
               : 1;
  }

  void set(TermId id, u64 bits) {
    const Node& node = query_.terms[id];
    trial_.spend(1);
    if (node.op == Op::VARIABLE) return trial_.set(id, bits & mask(node.width));
    if (node.op != Op::CONCAT)
      return void(Propagation(query_, trial_).propagate(id, Interval::only(bits, node.width)));
    set(node.a, bits >> query_.terms[node.b].width);
    set(node.b, bits);
  }

  void bisect(u64 near, int side, u64 far) {
    for (;;) {
      const u64 middle = near < far ? near + (far - near) / 2 : near - (near - far) / 2;
      if (middle == near || trial_.is_exhausted()) break;
      (side_at(middle) == side ? near : far) = middle;
    }
    side_at(far);
  }

  Query& query_;
  Trial& trial_;
  Literal literal_;
  TermId input_ = 0;
  u32 width_ = 0;
  bool is_float_ = false;
  Interval range_{};  // The keys that the path allows, if the input is an integer.
};

class Bisection : public Layer {
  Answer solve(Query& query, Assignment& found) override {
    if (!query.slice() || query.domains().is_contradictory()) return Answer::UNKNOWN;
    Trial& trial = query.begin_trial(query.step_budget());
    return repair(
        query, trial, query.is_hurried() ? 1 : 64, found,
        [&](Literal literal, u32 attempt) { Dial(query, trial, literal).turn(attempt > 0); });
  }
};

}  // namespace

std::unique_ptr<Layer> bisection_layer() { return std::make_unique<Bisection>(); }

}  // namespace wasmtrail
