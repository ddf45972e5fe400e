// Operands are already simplified, and a commutative primitive has its constant on the right.
// The tests have a solver prove each rule.
#include "terms/rules.hpp"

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

    // Sums keep one constant, at the top.
    RULE("x - k = x + -k", ON(SUB), m.is_constant(m.b), m.make(ADD, m.a, m.number(-m.bits(m.b)))),
    RULE("(x + k) op y = (x op y) + k", ON(ADD, SUB), m.has_constant(m.left, ADD),
         m.make(ADD, m.make(m.op, m.left.a, m.b), m.left.b)),
    RULE("x op (y + k) = (x op y) op k", ON(ADD, SUB), m.has_constant(m.right, ADD),
         m.make(m.op, m.make(m.op, m.a, m.right.a), m.right.b)),
    RULE("(x + y) - x = y", ON(SUB), m.left.op == ADD && (m.left.a == m.b || m.left.b == m.b),
         m.left.a == m.b ? m.left.b : m.left.a),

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

    RULE("a constant covers every bit", ON(AND, OR),
         m.is_constant(m.b) && !(m.left.may_be_one & ~m.bits(m.b)), m.op == AND ? m.a : m.b),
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
    RULE("x is always below k", ON(LT_U), m.is_constant(m.b) && m.left.may_be_one < m.bits(m.b),
         m.number(1)),
    RULE("x is never above y", ON(LT_U),
         m.is(m.b, 0) || (m.is_constant(m.a) && m.bits(m.a) >= m.right.may_be_one), m.number(0)),
    RULE("x < 1 is x = 0", ON(LT_U), m.is(m.b, 1), m.bit(EQ, m.a, m.like(m.a, 0))),
    RULE("0 < x is x != 0", ON(LT_U), m.is(m.a, 0), m.bit(Op::NE, m.b, m.a)),
    RULE("comparison happens before zero extension", ON(EQ, LT_U), true,
         m.before(EXTEND_U, m.op, true)),
    RULE("comparison happens before sign extension", ON(EQ, LT_U, LT_S), true,
         m.before(EXTEND_S, m.op, true)),
    RULE("a choice of constants is compared arm by arm", ON(EQ, LT_U, LT_S),
         m.is_constant(m.b) && m.has_constant(m.left, SELECT) && m.is_constant(m.left.c),
         m.make(SELECT, m.left.a, m.bit(m.op, m.left.b, m.b), m.bit(m.op, m.left.c, m.b))),

    RULE("a constant condition chooses", ON(SELECT), m.is_constant(m.a), m.bits(m.a) ? m.b : m.c),
    RULE("both arms are the same", ON(SELECT), m.b == m.c, m.b),
    RULE("a condition is one bit", ON(SELECT), m.left.width > 1,
         m.make(SELECT, m.bit(Op::NE, m.a, m.like(m.a, 0)), m.b, m.c)),
    RULE("a negated condition swaps the arms", ON(SELECT), m.has_constant(m.left, XOR),
         m.make(SELECT, m.left.a, m.c, m.b)),
    RULE("a choice of 1 or 0 is the condition", ON(SELECT),
         (m.is(m.b, 1) && m.is(m.c, 0)) || (m.is(m.b, 0) && m.is(m.c, 1)),
         m.make(EXTEND_U, m.bits(m.b) ? m.a : m.negation(m.a))),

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
    RULE("neighbouring parts join", ON(CONCAT),
         m.left.op == EXTRACT && m.right.op == EXTRACT && m.left.a == m.right.a &&
             m.bits(m.left.b) == m.bits(m.right.b) + m.right.width,
         m.make(EXTRACT, m.right.a, m.right.b)),
    RULE("leading zeros extend", ON(CONCAT), m.is(m.a, 0), m.make(EXTEND_U, m.b)),
    RULE("two extensions are one", ON(EXTEND_U, EXTEND_S), m.left.op == m.op,
         m.make(m.op, m.left.a)),
    RULE("a clear sign extends with zeros", ON(EXTEND_S),
         !(m.left.may_be_one & sign_bit(m.left.width)), m.make(EXTEND_U, m.a)),
};
// clang-format on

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
