// The inverse of each operator: what an operand must be for the result to fall in an interval.
#include "shortcuts/local/propagation.hpp"

namespace wasmtrail {
namespace {

constexpr u32 kMostDepth = 128;  // Nested operators, which bounds the recursion.
constexpr u64 kStepsPerOperator = 12;

u64 inverse_of_odd(u64 factor) {
  u64 inverse = factor;  // Right in three bits, and each round doubles that.
  for (int round = 0; round < 5; ++round) inverse *= 2 - factor * inverse;
  return inverse;
}

// The x for which x ^ (x shifted by count) is `bits`.
u64 undo_xorshift(Op shift, u64 count, u64 bits, u32 width) {
  for (; count && count < width; count *= 2) bits ^= fold(shift, width, width, bits, count, 0);
  return bits;
}

// A run of members that two meeting intervals have in common.
Interval common_run(Interval left, Interval right) {
  return right.contains(left.first) && !left.is_all() ? left.until_end_of(right)
                                                      : right.until_end_of(left);
}

}  // namespace

bool Propagation::propagate(TermId id, Interval target) {
  if (target.contains(trial_.bits(id))) return true;
  const Node& node = terms_[id];
  if (!depth_) visited_ = 0;
  if (node.op == Op::CONSTANT || depth_ == kMostDepth || ++visited_ > reach_ ||
      trial_.is_exhausted())
    return false;
  trial_.spend(kStepsPerOperator);
  if (node.op != Op::SELECT) {
    const Interval range = query_.ranges.of(id);
    if (!range.meets(target)) return false;
    const auto reachable = common_run(target, range).aligned(trailing_zeros(node.may_be_one));
    if (!reachable) return false;
    target = *reachable;
  }
  ++depth_;
  const bool is_undone = undo(id, node, target) && target.contains(trial_.bits(id));
  --depth_;
  return is_undone;
}

// Picks a value in the target: the end nearest to the current value, or at times a random member.
u64 Propagation::choose(Interval target, u64 current) {
  const u64 all = mask(target.width);
  if (toss()) {
    const u64 draw = trial_.random(),
              distance = std::min(draw >> draw % 64 & smear(target.span), target.span);
    return (toss() ? target.first + distance : target.last() - distance) & all;
  }
  return ((target.first - current) & all) <= ((current - target.last()) & all) ? target.first
                                                                               : target.last();
}

bool Propagation::undo(TermId id, const Node& node, Interval target) {
  const u32 from = terms_[node.a].width;
  if (node.op == Op::EXTEND_U || node.op == Op::EXTEND_S) {
    return propagate(node.a, {target.first & mask(from), std::min(target.span, mask(from)), from});
  }
  if (is_byte(terms_, node.sole_variable)) return try_each_byte(id, node.sole_variable, target);
  switch (node.op) {
    case Op::VARIABLE:
      trial_.set(id, choose(target, trial_.bits(id)));
      return true;
    case Op::SELECT:
      return undo_choice(node, target);
    case Op::CONCAT:
      return undo_concatenation(node, choose(target, trial_.bits(id)));
    case Op::LOOKUP:
      return undo_lookup(node, target);
    case Op::CLZ:
    case Op::CTZ:
    case Op::POPCNT: {
      const u64 count = choose(target, trial_.bits(id));
      if (count > from) return false;
      if (node.op == Op::POPCNT) return propagate_value(node.a, count ? mask(count) : 0);
      return propagate_value(
          node.a, count == from ? 0 : sign_bit(node.op == Op::CTZ ? count + 1 : from - count));
    }
    default:
      if (!node.b) return false;
      // What was built last is usually the smaller operand, and the easier to change.
      const bool left_first =
          is_adventurous ? toss() : terms_[node.a].sole_variable != kSeveralVariables;
      for (const bool is_left : {left_first, !left_first}) {
        const Side side{is_left ? node.a : node.b, is_left ? node.b : node.a, is_left};
        if (terms_[side.moved].op == Op::CONSTANT) continue;
        if (undo_binary(node, side, target) && target.contains(trial_.bits(id))) return true;
      }
      return false;
  }
}

bool Propagation::undo_binary(const Node& node, Side side, Interval target) {
  const u32 from = terms_[node.a].width;
  const u64 other = trial_.bits(side.fixed), moved = trial_.bits(side.moved);
  const u64 current = fold(node.op, node.width, from, trial_.bits(node.a), trial_.bits(node.b), 0);
  const u64 wanted = choose(target, current);
  switch (node.op) {
    case Op::EQ:
    case Op::LT_U:
    case Op::LT_S: {
      const auto allowed = solutions(node.op, wanted, side.is_left, other, from);
      return allowed && propagate(side.moved, *allowed);
    }
    case Op::ADD:
    case Op::SUB:
      return undo_sum(node, side, target);
    case Op::MUL:
      if (other) return undo_product(side.moved, other, target);
      return propagate_value(side.fixed, 1) && propagate(side.moved, target);
    case Op::AND:
    case Op::OR:
    case Op::XOR:
      return undo_logic(node, side, wanted);
    case Op::EXTRACT:
      return propagate_bits(node.a, mask(node.width) << other, wanted << other) ||
             propagate_value(node.a, wanted << other);
    case Op::SHL:
      if (!side.is_left)
        return propagate_value(node.b, trailing_zeros(wanted) - trailing_zeros(other));
      return other < from && undo_product(node.a, u64{1} << other, target);
    case Op::SHR_U:
    case Op::SHR_S:
      if (!side.is_left)
        return propagate_value(node.b,
                               wanted == 1 ? bit_length(other) - 1 : trial_.random() % from);
      return other < from &&
             (propagate_bits(node.a, ~u64{0} << other, wanted << other) ||
              propagate(node.a,
                        Interval::between(wanted << other, ((wanted + 1) << other) - 1, from)));
    case Op::DIV_U:
    case Op::DIV_S:
      if (side.is_left) return other && undo_quotient(node, other, target);
      return propagate_value(node.b,
                             wanted ? fold(node.op, from, from, other, wanted, 0) : other + 1);
    case Op::REM_U:
    case Op::REM_S:
      if (!side.is_left)
        return propagate_value(node.b, other > wanted ? other - wanted : wanted + 1);
      return propagate_value(
                 node.a, moved - current + wanted + (toss() ? other * (trial_.random() % 8) : 0)) ||
             propagate_value(node.a, wanted);
    default:
      return false;
  }
}

// If one operand cannot make up the difference alone, it goes near enough for the other to.
bool Propagation::undo_sum(const Node& node, Side side, Interval target) {
  const auto needed = [&](bool for_left, Interval other) {
    if (node.op == Op::ADD) return target.plus(other.negated());
    return for_left ? target.plus(other) : other.plus(target.negated());
  };
  const auto value = [&](TermId id) { return Interval::only(trial_.bits(id), node.width); };
  const Interval slack = query_.ranges.of(side.fixed);
  const bool has_slack = slack.span && !slack.is_all();
  if (!(has_slack && toss()) && propagate(side.moved, needed(side.is_left, value(side.fixed))))
    return true;
  return has_slack && propagate(side.moved, needed(side.is_left, slack)) &&
         propagate(side.fixed, needed(!side.is_left, value(side.moved)));
}

bool Propagation::undo_product(TermId moved, u64 factor, Interval target) {
  const u32 width = target.width, zeros = trailing_zeros(factor);
  // Without wrapping around, on either side of zero.
  for (const bool negative : {false, true}) {
    const Interval side = negative ? target.negated() : target;
    const u64 low = side.first / factor + (side.first % factor != 0),
              high = (side.wraps() ? mask(width) : side.last()) / factor;
    if (side.first >= sign_bit(width) && !target.span) continue;
    const Interval quotients = Interval::between(low, high, width);
    if (low <= high && propagate(moved, negative ? quotients.negated() : quotients)) return true;
  }
  const u64 wanted = (target.last() >> zeros << zeros);
  if (!target.contains(wanted)) return false;
  return propagate_bits(moved, mask(width - zeros),
                        (wanted >> zeros) * inverse_of_odd(factor >> zeros));
}

bool Propagation::undo_quotient(const Node& node, u64 divisor, Interval target) {
  const u64 wanted =
      choose(target, fold(node.op, node.width, node.width, trial_.bits(node.a), divisor, 0));
  const bool is_signed = node.op == Op::DIV_S;
  const u64 exact = (wanted * divisor) & mask(node.width);
  const u64 slack = (is_signed && divisor >= sign_bit(node.width) ? 0 - divisor : divisor) - 1;
  // Division rounds towards zero.
  const u64 first = is_signed && exact >= sign_bit(node.width) ? exact - slack : exact;
  return propagate(node.a, Interval::between(first, first + slack, node.width));
}

bool Propagation::undo_logic(const Node& node, Side side, u64 wanted) {
  const u64 other = trial_.bits(side.fixed);
  if (node.op == Op::XOR) {
    const Node& shifted = terms_[side.fixed];
    const bool mixes =
        (shifted.op == Op::SHR_U || shifted.op == Op::SHL) && shifted.a == side.moved;
    if (mixes)
      return propagate_value(side.moved,
                             undo_xorshift(shifted.op, trial_.bits(shifted.b), wanted, node.width));
    if (terms_[side.moved].a == side.fixed && terms_[side.moved].op != Op::XOR && !toss())
      return false;
    // The bits that one operand cannot reach are left to the other.
    const u64 reach = terms_[side.moved].may_be_one;
    return propagate_bits(side.fixed, ~reach, wanted) &&
           propagate_value(side.moved, wanted ^ trial_.bits(side.fixed));
  }
  // Both operands need each 1 of a conjunction, and each 0 of a disjunction.
  const u64 shared = node.op == Op::AND ? wanted : ~wanted;
  const u64 beyond = node.op == Op::OR ? ~terms_[side.moved].may_be_one : 0;
  if ((other ^ wanted) & (shared | beyond) && !propagate_bits(side.fixed, shared | beyond, wanted))
    return false;
  const u64 needed = shared | (trial_.bits(side.fixed) ^ wanted);
  return propagate_bits(side.moved, needed, wanted) ||
         propagate_value(side.moved, wanted & terms_[side.moved].may_be_one);
}

// Changes a select's operand before its condition. In a tree of selects over one index, the
// innermost condition then settles the outer ones too.
bool Propagation::undo_choice(const Node& node, Interval target) {
  const bool current = bool(trial_.bits(node.a)) != toss();
  for (const bool truth : {current, !current}) {
    if (propagate(truth ? node.b : node.c, target) && propagate_value(node.a, truth)) return true;
  }
  return false;
}

bool Propagation::undo_lookup(const Node& node, Interval target) {
  const Interval indices = query_.ranges.of(node.a);
  const u64* entries = terms_.entries_of(node);
  const u64 start = toss() ? trial_.random() % (indices.span + 1) : 0;
  for (u64 step = 0; step <= indices.span && !trial_.is_exhausted(); ++step) {
    const u64 index = (indices.first + (start + step) % (indices.span + 1)) & mask(indices.width);
    trial_.spend(step % 16 == 0);
    if (target.contains(entries[index]) && propagate_value(node.a, index)) return true;
  }
  return false;
}

bool Propagation::undo_concatenation(const Node& node, u64 wanted) {
  const u32 low = terms_[node.b].width;
  // A part that falls short may still leave the whole in its target.
  propagate_value(node.a, wanted >> low);
  propagate_value(node.b, wanted);
  return true;
}

bool Propagation::try_each_byte(TermId id, TermId variable, Interval target) {
  const u64 before = trial_.bits(variable);
  ByteSet untried = query_.domains().of(variable);
  u64 value = id == variable ? choose(target, before) : toss() ? trial_.random() : before;
  for (; !untried.empty() && !trial_.is_exhausted(); untried.erase(value)) {
    value = untried.next(value);
    if (id == variable && !target.contains(value)) continue;
    trial_.set(variable, value);
    if (target.contains(trial_.bits(id))) return true;
  }
  trial_.set(variable, before);
  return false;
}

}  // namespace wasmtrail
