// Operands are usually simplified already, which no rule may rely on to be right. A commutative
// primitive has its constant on the right.
// The tests have a solver prove each rule.
#include "terms/rules.hpp"

#include <algorithm>
#include <array>

namespace wasmtrail {

// A term about to be built, with copies of its operands.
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

  // The primitive `kind` on both operands as they were before `extension`, or zero.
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
  // Whether taking a part of the term leads to its operands.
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
  // Compilers write a remainder as x - x / k * k, or as x + x / k * -k.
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
  // For x + j, x << j or x / j that cannot wrap, compared with a constant: the same bound on x.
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

  // For a small term that depends on nothing but a few conditions, as the result of a three-way
  // comparison does: one of those conditions. Otherwise zero.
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
  // The term, once its deciding bit has this truth.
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

namespace {

constexpr Op ADD = Op::ADD, SUB = Op::SUB, MUL = Op::MUL, AND = Op::AND, OR = Op::OR, XOR = Op::XOR,
             SHL = Op::SHL, SHR_U = Op::SHR_U, SHR_S = Op::SHR_S, DIV_U = Op::DIV_U,
             DIV_S = Op::DIV_S, REM_U = Op::REM_U, REM_S = Op::REM_S, EQ = Op::EQ, LT_U = Op::LT_U,
             LT_S = Op::LT_S, SELECT = Op::SELECT, EXTRACT = Op::EXTRACT, CONCAT = Op::CONCAT,
             EXTEND_U = Op::EXTEND_U, EXTEND_S = Op::EXTEND_S;

// RULE(name, primitives, when it applies, what it gives)
#define RULE(name, ops, condition, result)                                         \
  Rule {                                                                           \
    name, ops, [](const Match& m) -> TermId { return (condition) ? (result) : 0; } \
  }
#define ON(...) \
  std::vector<Op> { __VA_ARGS__ }

// clang-format off
const std::vector<Rule> kRules = {
    RULE("no bit can be one", ON(MUL, DIV_U, REM_U, AND, SHL, SHR_U, EXTRACT),
         !m.may_be_one, m.number(0)),
    RULE("x op 0 = x", ON(ADD, OR, XOR, SHL, SHR_U, SHR_S), m.is(m.b, 0), m.a),
    RULE("x op 1 = x", ON(MUL, DIV_U, DIV_S), m.is(m.b, 1), m.a),
    RULE("x op x = x", ON(AND, OR), m.a == m.b, m.a),
    RULE("x op x = 0", ON(SUB, XOR, LT_U, LT_S), m.a == m.b, m.number(0)),
    RULE("(x op j) op k = x op (j op k)", ON(ADD, MUL, AND, OR, XOR),
         m.is_constant(m.b) && m.has_constant(m.left, m.op),
         m.make(m.op, m.left.a, m.make(m.op, m.left.b, m.b))),
    RULE("x - x / k * k is the remainder", ON(SUB, ADD), true, m.remainder()),

    // Sums keep one constant, at the top.
    RULE("x - k = x + -k", ON(SUB), m.is_constant(m.b), m.make(ADD, m.a, m.number(-m.bits(m.b)))),
    RULE("(x + k) op y = (x op y) + k", ON(ADD, SUB), m.has_constant(m.left, ADD),
         m.make(ADD, m.make(m.op, m.left.a, m.b), m.left.b)),
    RULE("x op (y + k) = (x op y) op k", ON(ADD, SUB), m.has_constant(m.right, ADD),
         m.make(m.op, m.make(m.op, m.a, m.right.a), m.right.b)),
    RULE("(x + y) - x = y", ON(SUB), m.left.op == ADD && (m.left.a == m.b || m.left.b == m.b),
         m.left.a == m.b ? m.left.b : m.left.a),
    RULE("(x - y) + y = x", ON(ADD),
         (m.left.op == SUB && m.left.b == m.b) || (m.right.op == SUB && m.right.b == m.a),
         m.left.op == SUB && m.left.b == m.b ? m.left.a : m.right.a),
    RULE("(x ^ y) ^ y = x", ON(XOR), m.undoes(m.left, m.b) || m.undoes(m.right, m.a),
         m.undoes(m.left, m.b) ? m.left.a ^ m.left.b ^ m.b : m.right.a ^ m.right.b ^ m.a),
    RULE("(x + j) * k = x * k + j * k", ON(MUL, SHL),
         m.is_constant(m.b) && m.has_constant(m.left, ADD),
         m.make(ADD, m.make(m.op, m.left.a, m.b), m.make(m.op, m.left.b, m.b))),
    RULE("two shifts are one", ON(SHL, SHR_U),
         m.is_constant(m.b) && m.has_constant(m.left, m.op) && m.bits(m.b) < m.width &&
             m.bits(m.left.b) < m.width - m.bits(m.b),
         m.make(m.op, m.left.a, m.number(m.bits(m.b) + m.bits(m.left.b)))),

    RULE("scaling by a power of two shifts", ON(MUL, DIV_U),
         m.is_constant(m.b) && is_power_of_two(m.bits(m.b)),
         m.make(m.op == MUL ? SHL : SHR_U, m.a, m.number(trailing_zeros(m.bits(m.b))))),
    RULE("remainder by a power of two masks", ON(REM_U),
         m.is_constant(m.b) && is_power_of_two(m.bits(m.b)),
         m.make(AND, m.a, m.number(m.bits(m.b) - 1))),
    RULE("signed is unsigned without sign bits", ON(DIV_S, REM_S, SHR_S, LT_S),
         m.both_non_negative(),
         m.make(m.op == DIV_S ? DIV_U : m.op == REM_S ? REM_U : m.op == SHR_S ? SHR_U : LT_U,
                m.a, m.b)),
    RULE("shifting out and back extends the sign", ON(SHR_S),
         m.has_constant(m.left, SHL) && m.left.b == m.b && m.bits(m.b) < m.width,
         m.make(EXTEND_S, m.extract(m.left.a, 0, m.width - m.bits(m.b)))),

    RULE("shifting out and back masks", ON(SHR_U),
         m.has_constant(m.left, SHL) && m.left.b == m.b && m.bits(m.b) < m.width,
         m.make(AND, m.left.a, m.number(mask(m.width - m.bits(m.b))))),

    RULE("a constant covers every bit", ON(AND, OR),
         m.is_constant(m.b) && !(m.left.may_be_one & ~m.bits(m.b)), m.op == AND ? m.a : m.b),
    RULE("a low mask takes a part", ON(AND),
         m.is_constant(m.b) && m.bits(m.b) == smear(m.bits(m.b)) && bit_length(m.bits(m.b)) % 8 == 0 &&
             (m.has_parts(m.left) || m.narrows(m.left, bit_length(m.bits(m.b)))),
         m.make(EXTEND_U, m.extract(m.a, 0, bit_length(m.bits(m.b))))),
    Rule{"a mask skips a half", ON(AND), [](const Match& m) -> TermId {
           if (!m.is_constant(m.b) || m.left.op != CONCAT) return 0;
           const u32 low = m.width_of(m.left.b);
           const auto masked = [&](TermId half, u64 bits) { return m.terms.make(AND, m.width_of(half), half, m.like(half, bits)); };
           if (!(m.bits(m.b) >> low)) return m.make(EXTEND_U, masked(m.left.b, m.bits(m.b)));
           return m.bits(m.b) & mask(low) ? 0 : m.make(CONCAT, masked(m.left.a, m.bits(m.b) >> low), m.like(m.left.b, 0));
         }},
    RULE("a right shift takes a part", ON(SHR_U),
         m.is_constant(m.b) && m.left.op == CONCAT && m.bits(m.b) < m.width && m.bits(m.b) % 8 == 0,
         m.make(EXTEND_U, m.extract(m.a, m.bits(m.b), m.width - m.bits(m.b)))),
    RULE("a right shift happens before extension", ON(SHR_U),
         m.is_constant(m.b) && m.left.op == EXTEND_U && m.bits(m.b) < m.width_of(m.left.a),
         m.make(EXTEND_U, m.terms.make(SHR_U, m.width_of(m.left.a), m.left.a, m.like(m.left.a, m.bits(m.b))))),
    Rule{"shifting in a part concatenates", ON(OR), [](const Match& m) -> TermId {
           const Node &shift = m.left.op == SHL ? m.left : m.right, &low = m.left.op == SHL ? m.right : m.left;
           if (!m.has_constant(shift, SHL) || low.op != EXTEND_U || !m.is(shift.b, m.width_of(low.a))) return 0;
           const TermId high = m.terms[shift.a].op == EXTEND_U ? m.terms[shift.a].a : 0;
           const u32 size = m.width_of(high) + m.width_of(low.a);
           return high && size <= m.width ? m.make(EXTEND_U, m.terms.make(CONCAT, size, high, low.a)) : 0;
         }},
    RULE("a condition meets its negation", ON(AND, OR),
         m.negates(m.left, m.b) || m.negates(m.right, m.a), m.number(m.op == OR)),
    RULE("a mask undoes an extension", ON(AND),
         m.is_constant(m.b) && m.left.op == EXTEND_S && m.bits(m.b) <= mask(m.width_of(m.left.a)),
         m.make(AND, m.make(EXTEND_U, m.left.a), m.b)),
    Rule{"logic happens before extension", ON(AND, OR, XOR), [](const Match& m) -> TermId {
           const TermId narrow = m.before(EXTEND_U, m.op, false);
           return narrow ? m.make(EXTEND_U, narrow) : 0;
         }},

    // Of the comparisons, only =, unsigned < and signed < remain.
    RULE("x != y is not x = y", ON(Op::NE), true, m.negation(m.bit(EQ, m.a, m.b))),
    RULE("x <= y is not y < x", ON(Op::LE_U, Op::LE_S), true,
         m.negation(m.bit(m.op == Op::LE_U ? LT_U : LT_S, m.b, m.a))),
    RULE("x = x", ON(EQ), m.a == m.b, m.number(1)),
    RULE("a constant has a bit that x lacks", ON(EQ),
         m.is_constant(m.b) && (m.bits(m.b) & ~m.left.may_be_one), m.number(0)),
    RULE("a bit equals a constant", ON(EQ), m.is_constant(m.b) && m.left.width == 1,
         m.bits(m.b) ? m.a : m.negation(m.a)),
    RULE("x op j = k is solved for x", ON(EQ),
         m.is_constant(m.b) && (m.has_constant(m.left, ADD) || m.has_constant(m.left, XOR)),
         m.bit(EQ, m.left.a, m.terms.make(m.left.op == ADD ? SUB : XOR, m.left.width, m.b, m.left.b))),
    RULE("a zero difference is equality", ON(EQ),
         m.is(m.b, 0) && (m.left.op == SUB || m.left.op == XOR), m.bit(EQ, m.left.a, m.left.b)),
    RULE("a common addend cancels", ON(EQ),
         (m.has_constant(m.left, ADD) && (m.left.a == m.b || (m.has_constant(m.right, ADD) && (m.left.a == m.right.a || m.left.b == m.right.b)))) ||
             (m.has_constant(m.right, ADD) && m.right.a == m.a),
         m.bit(EQ, m.terms.make(SUB, m.left.width, m.a, m.b), m.like(m.a, 0))),
    RULE("a shift that loses no bit is undone", ON(EQ),
         m.is_constant(m.b) && m.has_constant(m.left, SHL) && m.bits(m.left.b) < m.left.width &&
             m.terms[m.left.a].may_be_one <= mask(m.left.width - m.bits(m.left.b)),
         m.bit(EQ, m.left.a, m.like(m.a, m.bits(m.b) >> m.bits(m.left.b)))),
    RULE("trailing zeros are not compared", ON(EQ), m.is_constant(m.b) && m.left.op == CONCAT && m.is(m.left.b, 0),
         m.bit(EQ, m.left.a, m.like(m.left.a, m.bits(m.b) >> m.width_of(m.left.b)))),
    RULE("a zero union has zero parts", ON(EQ), m.is(m.b, 0) && m.left.op == OR,
         m.bit(AND, m.bit(EQ, m.left.a, m.b), m.bit(EQ, m.left.b, m.b))),
    RULE("a clear sign is above every negative constant", ON(LT_S),
         m.is_constant(m.a) != m.is_constant(m.b) &&
             ((m.is_constant(m.a) ? m.left.may_be_one & ~m.right.may_be_one : m.right.may_be_one & ~m.left.may_be_one) & sign_bit(m.left.width)),
         m.number(m.is_constant(m.a))),
    RULE("x is always below k", ON(LT_U), m.is_constant(m.b) && m.left.may_be_one < m.bits(m.b),
         m.number(1)),
    RULE("x is never above y", ON(LT_U),
         m.is(m.b, 0) || (m.is_constant(m.a) && m.bits(m.a) >= m.right.may_be_one), m.number(0)),
    RULE("a bound passes through a rising step", ON(LT_U), m.is_constant(m.a) != m.is_constant(m.b),
         m.bound_before_step()),
    RULE("x < 1 is x = 0", ON(LT_U), m.is(m.b, 1), m.bit(EQ, m.a, m.like(m.a, 0))),
    RULE("0 < x is x != 0", ON(LT_U), m.is(m.a, 0), m.bit(Op::NE, m.b, m.a)),
    RULE("comparison happens before zero extension", ON(EQ, LT_U), true,
         m.before(EXTEND_U, m.op, true)),
    RULE("comparison happens before sign extension", ON(EQ, LT_U, LT_S), true,
         m.before(EXTEND_S, m.op, true)),
    Rule{"a choice of constants is compared case by case", ON(EQ, LT_U, LT_S), [](const Match& m) -> TermId {
           const bool on_left = m.is_constant(m.b);
           const TermId condition = on_left ? m.deciding_bit(m.a) : m.is_constant(m.a) ? m.deciding_bit(m.b) : 0;
           const auto arm = [&](bool truth) {
             return on_left ? m.bit(m.op, m.given(m.a, truth), m.b) : m.bit(m.op, m.a, m.given(m.b, truth));
           };
           if (!condition) return 0;
           const TermId chosen = arm(true);
           return m.make(SELECT, condition, chosen, arm(false));
         }},

    RULE("a constant condition chooses", ON(SELECT), m.is_constant(m.a), m.bits(m.a) ? m.b : m.c),
    RULE("both arms are the same", ON(SELECT), m.b == m.c, m.b),
    RULE("a condition is one bit", ON(SELECT), m.left.width > 1,
         m.make(SELECT, m.bit(Op::NE, m.a, m.like(m.a, 0)), m.b, m.c)),
    RULE("a negated condition swaps the arms", ON(SELECT), m.negates(m.left, m.left.a),
         m.make(SELECT, m.left.a, m.c, m.b)),
    RULE("a choice of 1 or 0 is the condition", ON(SELECT),
         (m.is(m.b, 1) && m.is(m.c, 0)) || (m.is(m.b, 0) && m.is(m.c, 1)),
         m.make(EXTEND_U, m.bits(m.b) ? m.a : m.negation(m.a))),
    RULE("a choice with a constant bit is logic", ON(SELECT),
         m.width == 1 && (m.is_constant(m.b) || m.is_constant(m.c)),
         m.is_constant(m.c) ? (m.bits(m.c) ? m.make(OR, m.negation(m.a), m.b) : m.make(AND, m.a, m.b))
                            : (m.bits(m.b) ? m.make(OR, m.a, m.c) : m.make(AND, m.negation(m.a), m.c))),
    RULE("an arm repeats the condition", ON(SELECT),
         (m.right.op == SELECT && m.right.a == m.a) || (m.terms[m.c].op == SELECT && m.terms[m.c].a == m.a),
         m.right.op == SELECT && m.right.a == m.a ? m.make(SELECT, m.a, m.right.b, m.c) : m.make(SELECT, m.a, m.b, m.terms[m.c].c)),

    RULE("nothing is cut or added", ON(EXTRACT, EXTEND_U, EXTEND_S), m.left.width == m.width, m.a),
    RULE("a part of a part", ON(EXTRACT),
         (m.left.op == EXTRACT || m.has_constant(m.left, SHR_U)) && m.bits(m.left.b) < 64 &&
             m.bits(m.left.b) + m.bits(m.b) + m.width <= m.width_of(m.left.a),
         m.extract(m.left.a, m.bits(m.left.b) + m.bits(m.b), m.width)),
    RULE("a part of the low half", ON(EXTRACT),
         m.left.op == CONCAT && m.bits(m.b) + m.width <= m.width_of(m.left.b),
         m.make(EXTRACT, m.left.b, m.b)),
    RULE("a part of the high half", ON(EXTRACT),
         m.left.op == CONCAT && m.bits(m.b) >= m.width_of(m.left.b),
         m.extract(m.left.a, m.bits(m.b) - m.width_of(m.left.b), m.width)),
    RULE("a part of what was extended", ON(EXTRACT),
         (m.left.op == EXTEND_U || m.left.op == EXTEND_S) &&
             m.bits(m.b) + m.width <= m.width_of(m.left.a),
         m.make(EXTRACT, m.left.a, m.b)),
    RULE("a shorter extension", ON(EXTRACT),
         (m.left.op == EXTEND_U || m.left.op == EXTEND_S) && m.is(m.b, 0),
         m.make(m.left.op, m.left.a)),
    RULE("a part of both halves", ON(EXTRACT), m.left.op == CONCAT,
         m.make(CONCAT, m.extract(m.left.a, 0, m.bits(m.b) + m.width - m.width_of(m.left.b)),
                m.extract(m.left.b, m.bits(m.b), m.width_of(m.left.b) - m.bits(m.b)))),
    RULE("low bits are computed narrowly", ON(EXTRACT), m.is(m.b, 0) && m.width >= 8 && m.narrows(m.left, m.width),
         m.make(m.left.op, m.extract(m.left.a, 0, m.width), m.extract(m.left.b, 0, m.width))),
    RULE("neighbouring parts join", ON(CONCAT), m.adjoins(m.left, m.right), m.make(EXTRACT, m.right.a, m.right.b)),
    RULE("a part joins the top of the low half", ON(CONCAT), m.right.op == CONCAT && m.adjoins(m.left, m.terms[m.right.a]),
         m.make(CONCAT, m.terms.make(CONCAT, m.left.width + m.width_of(m.right.a), m.a, m.right.a), m.right.b)),
    RULE("leading zeros extend", ON(CONCAT), m.is(m.a, 0), m.make(EXTEND_U, m.b)),
    RULE("two extensions are one", ON(EXTEND_U, EXTEND_S), m.left.op == m.op,
         m.make(m.op, m.left.a)),
    RULE("a clear sign extends with zeros", ON(EXTEND_S),
         !(m.left.may_be_one & sign_bit(m.left.width)), m.make(EXTEND_U, m.a)),
};
// clang-format on

// Rules build terms, to which rules apply. Past this many for one term asked for, the rest are
// left as they are, so neither a deep term nor a shared one makes the rewriting run away.
constexpr u32 kMostRewrites = 128;

class Nesting {
 public:
  Nesting() { attempts_ = depth_++ ? attempts_ + 1 : 0; }
  ~Nesting() { --depth_; }
  bool is_excessive() const { return attempts_ > kMostRewrites; }

 private:
  static inline thread_local u32 depth_ = 0, attempts_ = 0;
};

using RulesByOp = std::array<std::vector<size_t>, size_t(Op::POINTER)>;

const RulesByOp kRulesByOp = [] {
  RulesByOp index;
  for (size_t rule = 0; rule < kRules.size(); ++rule) {
    for (const Op op : kRules[rule].ops) index[size_t(op)].push_back(rule);
  }
  return index;
}();

}  // namespace

const std::vector<Rule>& rules() { return kRules; }

TermId simplify(Terms& terms, const Node& node) {
  const Nesting nesting;
  if (nesting.is_excessive()) return 0;
  const Match match{node, terms, terms[node.a], terms[node.b]};
  for (const size_t rule : kRulesByOp[size_t(node.op)]) {
    if (const TermId result = kRules[rule].rewrite(match)) {
      ++terms.rule_uses[rule];
      return result;
    }
  }
  return 0;
}

}  // namespace wasmtrail
