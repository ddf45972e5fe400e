// What a rewrite rule sees: the term about to be built, copies of its first two operands, and
// helpers that test and build terms.
#pragma once

#include <algorithm>

#include "terms/terms.hpp"

namespace wasmtrail {

struct Match : Node {
  Terms& terms;
  Node left, right;

  bool is_constant(TermId id) const { return id && terms[id].op == Op::CONSTANT; }
  bool is(TermId id, u64 bits) const { return is_constant(id) && terms[id].payload == bits; }
  u64 bits(TermId id) const { return terms[id].payload; }
  u32 width_of(TermId id) const { return terms[id].width; }
  bool has_constant(const Node& node, Op kind) const {
    return node.op == kind && is_constant(node.b);
  }

  TermId number(u64 bits) const { return terms.constant(width, bits); }
  TermId like(TermId id, u64 bits) const { return terms.constant(width_of(id), bits); }
  TermId make(Op kind, TermId x, TermId y = 0, TermId z = 0) const {
    return terms.make(kind, width, x, y, z);
  }
  TermId with_constant(Op kind, TermId x, u64 bits) const {
    return terms.make(kind, width_of(x), x, like(x, bits));
  }
  TermId bit(Op kind, TermId x, TermId y) const { return terms.make(kind, 1, x, y); }
  TermId negation(TermId x) const { return bit(Op::XOR, x, terms.constant(1, 1)); }
  TermId extract(TermId x, u64 low, u32 size) const {
    return terms.make(Op::EXTRACT, size, x, terms.constant(8, low));
  }

  // The term of `size` bits that `extension` widens to `id`, or zero.
  TermId narrowed(TermId id, Op extension, u32 size) const {
    const Node node = terms[id];
    if (node.op == extension) return width_of(node.a) == size ? node.a : 0;
    if (node.op != Op::CONSTANT) return 0;
    const u64 low = node.payload & mask(size);
    return fold(extension, node.width, size, low, 0, 0) == node.payload ? terms.constant(size, low)
                                                                        : 0;
  }

  // Applies `kind` to both operands as they were before `extension`. Zero if either is too wide.
  TermId before(Op extension, Op kind, bool gives_bit) const {
    if (left.op != extension && right.op != extension) return 0;
    const u32 size = width_of(left.op == extension ? left.a : right.a);
    const TermId x = narrowed(a, extension, size), y = narrowed(b, extension, size);
    return x && y ? terms.make(kind, gives_bit ? 1 : size, x, y) : 0;
  }

  // Whether the low `size` bits of a term follow at once from narrower terms.
  bool narrows(const Node& node, u32 size) const {
    const auto is_narrow = [&](TermId id) {
      return is_constant(id) || (is_extension(terms[id]) && width_of(terms[id].a) <= size);
    };
    const bool carries_upwards = node.op == Op::ADD || node.op == Op::SUB || node.op == Op::MUL ||
                                 node.op == Op::AND || node.op == Op::OR || node.op == Op::XOR;
    const bool is_short_shift = has_constant(node, Op::SHL) && bits(node.b) < size;
    return (carries_upwards || is_short_shift) && is_narrow(node.a) && is_narrow(node.b);
  }
  static bool is_extension(const Node& node) {
    return node.op == Op::EXTEND_U || node.op == Op::EXTEND_S;
  }
  // Whether the term is a concatenation or an extension, perhaps shifted right.
  bool has_parts(const Node& node) const {
    const Node& whole = has_constant(node, Op::SHR_U) ? terms[node.a] : node;
    return whole.op == Op::CONCAT || is_extension(whole);
  }
  bool negates(const Node& node, TermId id) const {
    return node.op == Op::XOR && node.width == 1 && node.a == id && is(node.b, 1);
  }
  static bool undoes(const Node& node, TermId id) {
    return node.op == Op::XOR && (node.a == id || node.b == id);
  }
  // Recognises x - x / k * k and x + x / k * -k, as compilers write a remainder. Otherwise zero.
  TermId remainder() const {
    const bool swapped = op == Op::ADD && left.op == Op::MUL && terms[left.a].a == b;
    const Node product = swapped ? left : right, quotient = terms[product.a];
    if (!has_constant(product, Op::MUL) || (quotient.op != Op::DIV_U && quotient.op != Op::DIV_S) ||
        quotient.a != (swapped ? b : a) ||
        !is(quotient.b, (op == Op::ADD ? 0 - bits(product.b) : bits(product.b)) & mask(width))) {
      return 0;
    }
    return make(quotient.op == Op::DIV_U ? Op::REM_U : Op::REM_S, quotient.a, quotient.b);
  }
  // Turns a constant bound on x + j, x << j or x / j into a bound on x, if the step cannot wrap.
  // The constant must lie within the values that `may_be_one` allows.
  TermId bound_before_step() const {
    const bool is_upper = is_constant(b);
    const Node& step = is_upper ? left : right;
    if (!is_constant(step.b)) return 0;
    // Both cases ask whether the step's result is below `limit`.
    const u64 limit = is_upper ? bits(b) : bits(a) + 1, by = bits(step.b);
    const u64 all = mask(step.width), most = terms[step.a].may_be_one;
    u64 before;
    if (step.op == Op::ADD && by <= all - most) {
      before = limit - std::min(limit, by);
    } else if (step.op == Op::SHL && by < step.width && most <= all >> by) {
      before = ((limit - 1) >> by) + 1;
    } else if (step.op == Op::DIV_U && by && limit <= all / by) {
      before = limit * by;
    } else {
      return 0;
    }
    const TermId below = bit(Op::LT_U, step.a, like(step.a, before));
    return is_upper ? below : negation(below);
  }
  bool adjoins(const Node& high, const Node& low) const {
    return high.op == Op::EXTRACT && low.op == Op::EXTRACT && high.a == low.a &&
           bits(high.b) == bits(low.b) + low.width;
  }

  // One of the conditions of a small term that depends on nothing but a few conditions, as the
  // result of a three-way comparison does. Zero for any other term.
  TermId deciding_bit(TermId id, int depth = 2) const {
    const Node& node = terms[id];
    if (is_extension(node)) return width_of(node.a) == 1 ? node.a : 0;
    const auto is_decided = [&](TermId part) {
      return is_constant(part) || (depth && deciding_bit(part, depth - 1));
    };
    if (node.op == Op::SELECT) return is_decided(node.b) && is_decided(node.c) ? node.a : 0;
    if ((node.op != Op::ADD && node.op != Op::SUB && node.op != Op::OR) || !is_decided(node.a) ||
        !is_decided(node.b))
      return 0;
    return deciding_bit(is_constant(node.a) ? node.b : node.a, depth - 1);
  }
  // The term, with this truth value substituted for its `deciding_bit`.
  TermId given(TermId id, bool truth) const {
    const Node node = terms[id];
    if (is_extension(node)) return terms.make(node.op, node.width, terms.constant(1, truth));
    if (node.op == Op::SELECT) return truth ? node.b : node.c;
    return is_constant(node.a) ? terms.make(node.op, node.width, node.a, given(node.b, truth))
                               : terms.make(node.op, node.width, given(node.a, truth), node.b);
  }

  bool both_non_negative() const {
    return !((left.may_be_one | right.may_be_one) & sign_bit(left.width));
  }
};

}  // namespace wasmtrail
