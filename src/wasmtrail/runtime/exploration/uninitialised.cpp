#include "exploration/uninitialised.hpp"

#include "exploration/exploration.hpp"
#include "memory/guards.hpp"

namespace wasmtrail {

UninitialisedValues::UninitialisedValues(Exploration& exploration)
    : exploration_(exploration), terms_(exploration.terms) {}

// A term's operands have smaller ids than the term, so one pass in order of id is enough.
bool UninitialisedValues::is_tainted(TermId id) {
  while (tainted_.size() <= id) {
    const Node& node = terms_[TermId(tainted_.size())];
    const bool is_source = node.op == Op::VARIABLE && node.payload >= kFirstUninitialised;
    tainted_.push_back(is_source || tainted_[node.a] || tainted_[node.b] || tainted_[node.c]);
  }
  return tainted_[id];
}

Value UninitialisedValues::check(Value value) {
  const Parts parts = parts_of(value);
  if (exploration_.decide(parts.undefined)) {
    exploration_.run.fault = {number(32, origin_of(value.term)), 0, false};
    exploration_.trap_if(number(1, 1), Trap::UNINITIALISED_READ);
  }
  return parts.defined;
}

Value UninitialisedValues::use_in_branch(Value condition) {
  if (!condition.term || !is_tainted(condition.term)) return condition;
  const Place place = exploration_.state.place();
  const auto [known, is_new] = passing_sides_.try_emplace(place.key());
  if (is_new && exploration_.passing_side)
    known->second = exploration_.passing_side(place.function, place.point);
  if (!known->second) return check(condition);
  const Parts parts = parts_of(condition);
  return terms_.apply(Op::SELECT, 1, parts.undefined, number(1, *known->second), parts.defined);
}

// One value stands for the whole range: the first of its bytes that is undefined, or else zero.
void UninitialisedValues::require_written(const Space& space, u64 address, Value length, u64 end) {
  // The search ends at the first byte that is uninitialised for every input.
  end = std::min(end, space.guards->find(address, end, guard::kUninitialised) + 1);
  Value first = number(8, 0);
  for (u64 at = end; at-- > address;) {
    const Value byte = space.read(at, 1);
    if (!byte.term || !is_tainted(byte.term)) continue;
    const Value is_inside = terms_.apply(Op::LT_U, 1, number(32, at - address), length);
    const Value from_here = terms_.apply(Op::SELECT, 8, undefined_bits(byte), byte, first);
    first = terms_.apply(Op::SELECT, 8, is_inside, from_here, number(8, 0));
  }
  use(first);
}

UninitialisedValues::Parts UninitialisedValues::parts_of(Value value) {
  if (!value.term) return {value, number(value.width, 0)};
  for (std::vector<TermId> pending{value.term}; !pending.empty();) {
    const TermId id = pending.back();
    const auto is_due = [&](TermId term) { return is_tainted(term) && !parts_.count(term); };
    if (!is_due(id)) {
      pending.pop_back();
      continue;
    }
    const Node node = terms_[id];
    const size_t waiting = pending.size();
    for (const TermId operand : {node.a, node.b, node.c}) {
      if (is_due(operand)) pending.push_back(operand);
    }
    if (pending.size() > waiting) continue;
    const Parts a = known_parts(node.a), b = known_parts(node.b), c = known_parts(node.c);
    if (node.op == Op::VARIABLE) {
      parts_[id] = {number(node.width, 0), number(node.width, ~u64{0})};
    } else if (node.op == Op::POINTER) {
      parts_[id] = a;
    } else {
      const Value defined = terms_.apply(node.op, node.width, a.defined, b.defined, c.defined);
      parts_[id] = {defined, propagate(node, a, b, c)};
    }
  }
  return known_parts(value.term);
}

UninitialisedValues::Parts UninitialisedValues::known_parts(TermId id) {
  if (!id) return {};
  return is_tainted(id) ? parts_.at(id) : Parts{terms_.value_of(id), number(terms_[id].width, 0)};
}

// Which bits of an operation's result are undefined.
Value UninitialisedValues::propagate(const Node& node, Parts a, Parts b, Parts c) {
  const u32 width = node.width;
  const auto apply = [&](Op op, Value x, Value y) { return terms_.apply(op, x.width, x, y); };
  const auto both = [&](Value x, Value y) { return apply(Op::AND, x, y); };
  const auto either = [&](Value x, Value y) { return apply(Op::OR, x, y); };
  const auto flipped = [&](Value x) { return apply(Op::XOR, x, number(x.width, ~u64{0})); };
  const auto any = [&](Value x) { return terms_.apply(Op::NE, 1, x, number(x.width, 0)); };
  const auto all_if = [&](Value condition, Value otherwise) {
    return terms_.apply(Op::SELECT, width, condition, number(width, ~u64{0}), otherwise);
  };
  switch (node.op) {
    case Op::AND:
      return either(both(a.undefined, either(b.undefined, b.defined)),
                    both(b.undefined, a.defined));
    case Op::OR:
      return either(both(a.undefined, either(b.undefined, flipped(b.defined))),
                    both(b.undefined, flipped(a.defined)));
    case Op::MUL:
      if (terms_[node.b].op == Op::CONSTANT) {
        return apply(Op::MUL, a.undefined, number(width, b.defined.bits & -b.defined.bits));
      }
      [[fallthrough]];
    case Op::ADD:
    case Op::SUB:
    case Op::XOR:
      return either(a.undefined, b.undefined);
    case Op::SHL:
    case Op::SHR_U:
    case Op::SHR_S:
      return all_if(any(b.undefined), apply(node.op, a.undefined, b.defined));
    case Op::EXTRACT:
      return terms_.apply(node.op, width, a.undefined, b.defined);
    case Op::CONCAT:
    case Op::EXTEND_U:
    case Op::EXTEND_S:
      return terms_.apply(node.op, width, a.undefined, b.undefined);
    case Op::SELECT: {
      const Value differing = apply(Op::XOR, b.defined, c.defined);
      const Value unsure = either(differing, either(b.undefined, c.undefined));
      const Value sure = terms_.apply(Op::SELECT, width, a.defined, b.undefined, c.undefined);
      return terms_.apply(Op::SELECT, width, a.undefined, unsure, sure);
    }
    case Op::EQ:
    case Op::NE: {
      // The result is defined if the operands differ in a defined bit.
      const Value open = either(a.undefined, b.undefined);
      const Value differing = both(apply(Op::XOR, a.defined, b.defined), flipped(open));
      return both(any(open), flipped(any(differing)));
    }
    case Op::LT_U:
    case Op::LE_U:
    case Op::LT_S:
    case Op::LE_S: {
      // The result is defined if it is the same at both extremes of the operands.
      const bool is_signed = node.op == Op::LT_S || node.op == Op::LE_S;
      const Op op = node.op == Op::LT_U || node.op == Op::LT_S ? Op::LT_U : Op::LE_U;
      const Value bias = number(a.defined.width, is_signed ? sign_bit(a.defined.width) : 0);
      const auto least = [&](Parts x) {
        return both(apply(Op::XOR, x.defined, bias), flipped(x.undefined));
      };
      const auto greatest = [&](Parts x) { return either(least(x), x.undefined); };
      return apply(Op::XOR, terms_.apply(op, 1, least(a), greatest(b)),
                   terms_.apply(op, 1, greatest(a), least(b)));
    }
    default:
      return all_if(node.b ? either(any(a.undefined), any(b.undefined)) : any(a.undefined),
                    number(width, 0));
  }
}

// The address of bytes that make the term undefined under the current input.
u64 UninitialisedValues::origin_of(TermId id) {
  const auto is_undefined = [&](TermId term) {
    return term && exploration_.evaluator.bits(known_parts(term).undefined);
  };
  while (terms_[id].op != Op::VARIABLE) {
    const Node& node = terms_[id];
    if (is_undefined(node.a)) {
      id = node.a;
    } else if (node.op == Op::SELECT) {
      id = exploration_.evaluator.bits(known_parts(node.a).defined) ? node.b : node.c;
    } else {
      id = node.b;
    }
  }
  return (terms_[id].payload - kFirstUninitialised) * 8;
}

}  // namespace wasmtrail
