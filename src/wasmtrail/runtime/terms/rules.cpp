// The simplifier's rewrite rules. The tests have a solver prove each one.
//
// Operands are usually simplified already, but no rule may need that to be correct. A rule may
// assume that no earlier one applied, and that a commutative primitive's constant is on the right.
#include "terms/rules.hpp"

#include <array>

#include "terms/match.hpp"

namespace wasmtrail {
namespace {

constexpr Op ADD = Op::ADD, SUB = Op::SUB, MUL = Op::MUL, AND = Op::AND, OR = Op::OR, XOR = Op::XOR,
             SHL = Op::SHL, SHR_U = Op::SHR_U, SHR_S = Op::SHR_S, DIV_U = Op::DIV_U,
             DIV_S = Op::DIV_S, REM_U = Op::REM_U, REM_S = Op::REM_S, EQ = Op::EQ, LT_U = Op::LT_U,
             LT_S = Op::LT_S, SELECT = Op::SELECT, EXTRACT = Op::EXTRACT, CONCAT = Op::CONCAT,
             EXTEND_U = Op::EXTEND_U, EXTEND_S = Op::EXTEND_S;

TermId logic_before_extension(const Match& m) {
  const TermId narrow = m.before(EXTEND_U, m.op, false);
  return narrow ? m.make(EXTEND_U, narrow) : 0;
}

TermId mask_one_half(const Match& m) {
  if (!m.is_constant(m.b) || m.left.op != CONCAT) return 0;
  const u32 low = m.width_of(m.left.b);
  const u64 bits = m.bits(m.b);
  if (!(bits >> low)) return m.make(EXTEND_U, m.with_constant(AND, m.left.b, bits));
  if (bits & mask(low)) return 0;
  return m.make(CONCAT, m.with_constant(AND, m.left.a, bits >> low), m.like(m.left.b, 0));
}

TermId concatenate_shifted(const Match& m) {
  const Node& shift = m.left.op == SHL ? m.left : m.right;
  const Node& low = m.left.op == SHL ? m.right : m.left;
  if (shift.op != SHL || low.op != EXTEND_U || !m.is(shift.b, m.width_of(low.a)) ||
      m.terms[shift.a].op != EXTEND_U)
    return 0;
  const TermId high = m.terms[shift.a].a;
  const u32 size = m.width_of(high) + m.width_of(low.a);
  return size <= m.width ? m.make(EXTEND_U, m.terms.make(CONCAT, size, high, low.a)) : 0;
}

bool shares_addend(const Match& m) {
  const bool left = m.has_constant(m.left, ADD), right = m.has_constant(m.right, ADD);
  return (left && m.left.a == m.b) || (right && m.right.a == m.a) ||
         (left && right && (m.left.a == m.right.a || m.left.b == m.right.b));
}

bool is_negative_beside_clear_sign(const Node& constant, const Node& other) {
  return constant.op == Op::CONSTANT &&
         (constant.payload & ~other.may_be_one & sign_bit(other.width));
}

TermId compare_by_cases(const Match& m) {
  const bool on_left = m.is_constant(m.b);
  const TermId condition = on_left || m.is_constant(m.a) ? m.deciding_bit(on_left ? m.a : m.b) : 0;
  if (!condition) return 0;
  const auto arm = [&](bool truth) {
    return on_left ? m.bit(m.op, m.given(m.a, truth), m.b) : m.bit(m.op, m.a, m.given(m.b, truth));
  };
  const TermId chosen = arm(true);
  return m.make(SELECT, condition, chosen, arm(false));
}

TermId choice_as_logic(const Match& m) {
  if (m.width != 1) return 0;
  if (m.is(m.b, 1)) return m.make(OR, m.a, m.c);
  if (m.is(m.c, 0)) return m.make(AND, m.a, m.b);
  if (m.is(m.b, 0)) return m.make(AND, m.negation(m.a), m.c);
  return m.is(m.c, 1) ? m.make(OR, m.negation(m.a), m.b) : 0;
}

TermId skip_repeated_condition(const Match& m) {
  const Node chosen = m.right, otherwise = m.terms[m.c];
  if (chosen.op == SELECT && chosen.a == m.a) return m.make(SELECT, m.a, chosen.b, m.c);
  return otherwise.op == SELECT && otherwise.a == m.a ? m.make(SELECT, m.a, m.b, otherwise.c) : 0;
}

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
         m.make(m.op, m.make(m.op, m.a, m.right.a),
                m.right.b)),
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

    // Compilers write x >= 0 as ~x >> 31, and x < 0 as x >> 31.
    RULE("an inverted sign is a comparison", ON(SHR_U),
         m.width > 1 && m.is(m.b, m.width - 1) && m.left.op == XOR && m.is(m.left.b, mask(m.width)),
         m.make(EXTEND_U, m.negation(m.bit(LT_S, m.left.a, m.number(0))))),
    RULE("a tested sign is a comparison", ON(EQ),
         m.is_constant(m.b) && m.bits(m.b) <= 1 && m.left.width > 1 && m.left.op == SHR_U &&
             m.is(m.left.b, m.left.width - 1),
         m.bit(EQ, m.bit(LT_S, m.left.a, m.like(m.a, 0)), m.number(m.bits(m.b)))),

    RULE("a constant covers every bit", ON(AND, OR),
         m.is_constant(m.b) && !(m.left.may_be_one & ~m.bits(m.b)), m.op == AND ? m.a : m.b),
    RULE("a low mask takes a part", ON(AND),
         m.is_constant(m.b) && m.bits(m.b) == smear(m.bits(m.b)) &&
             bit_length(m.bits(m.b)) % 8 == 0 &&
             (m.has_parts(m.left) || m.narrows(m.left, bit_length(m.bits(m.b)))),
         m.make(EXTEND_U, m.extract(m.a, 0, bit_length(m.bits(m.b))))),
    Rule{"a mask skips a half", ON(AND), mask_one_half},
    RULE("a right shift takes a part", ON(SHR_U),
         m.is_constant(m.b) && m.left.op == CONCAT && m.bits(m.b) < m.width && m.bits(m.b) % 8 == 0,
         m.make(EXTEND_U, m.extract(m.a, m.bits(m.b), m.width - m.bits(m.b)))),
    RULE("a right shift happens before extension", ON(SHR_U),
         m.is_constant(m.b) && m.left.op == EXTEND_U && m.bits(m.b) < m.width_of(m.left.a),
         m.make(EXTEND_U, m.with_constant(SHR_U, m.left.a, m.bits(m.b)))),
    Rule{"shifting in a part concatenates", ON(OR), concatenate_shifted},
    RULE("a condition meets its negation", ON(AND, OR),
         m.negates(m.left, m.b) || m.negates(m.right, m.a), m.number(m.op == OR)),
    RULE("a mask undoes an extension", ON(AND),
         m.is_constant(m.b) && m.left.op == EXTEND_S && m.bits(m.b) <= mask(m.width_of(m.left.a)),
         m.make(AND, m.make(EXTEND_U, m.left.a), m.b)),
    Rule{"logic happens before extension", ON(AND, OR, XOR), logic_before_extension},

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
         m.bit(EQ, m.left.a,
               m.with_constant(m.left.op == ADD ? SUB : XOR, m.b, m.bits(m.left.b)))),
    RULE("a zero difference is equality", ON(EQ),
         m.is(m.b, 0) && (m.left.op == SUB || m.left.op == XOR), m.bit(EQ, m.left.a, m.left.b)),
    RULE("a common addend cancels", ON(EQ), shares_addend(m),
         m.bit(EQ, m.terms.make(SUB, m.left.width, m.a, m.b), m.like(m.a, 0))),
    RULE("a shift that loses no bit is undone", ON(EQ),
         m.is_constant(m.b) && m.has_constant(m.left, SHL) && m.bits(m.left.b) < m.left.width &&
             m.terms[m.left.a].may_be_one <= mask(m.left.width - m.bits(m.left.b)),
         m.bit(EQ, m.left.a, m.like(m.a, m.bits(m.b) >> m.bits(m.left.b)))),
    RULE("trailing zeros are not compared", ON(EQ),
         m.is_constant(m.b) && m.left.op == CONCAT && m.is(m.left.b, 0),
         m.bit(EQ, m.left.a, m.like(m.left.a, m.bits(m.b) >> m.width_of(m.left.b)))),
    RULE("a zero union has zero parts", ON(EQ), m.is(m.b, 0) && m.left.op == OR,
         m.bit(AND, m.bit(EQ, m.left.a, m.b), m.bit(EQ, m.left.b, m.b))),
    RULE("a clear sign is above every negative constant", ON(LT_S),
         is_negative_beside_clear_sign(m.left, m.right) ||
             is_negative_beside_clear_sign(m.right, m.left),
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
    Rule{"a choice of constants is compared case by case", ON(EQ, LT_U, LT_S), compare_by_cases},

    RULE("a constant condition chooses", ON(SELECT), m.is_constant(m.a), m.bits(m.a) ? m.b : m.c),
    RULE("both arms are the same", ON(SELECT), m.b == m.c, m.b),
    RULE("a condition is one bit", ON(SELECT), m.left.width > 1,
         m.make(SELECT, m.bit(Op::NE, m.a, m.like(m.a, 0)), m.b, m.c)),
    RULE("a negated condition swaps the arms", ON(SELECT), m.negates(m.left, m.left.a),
         m.make(SELECT, m.left.a, m.c, m.b)),
    RULE("a choice of 1 or 0 is the condition", ON(SELECT),
         (m.is(m.b, 1) && m.is(m.c, 0)) || (m.is(m.b, 0) && m.is(m.c, 1)),
         m.make(EXTEND_U, m.bits(m.b) ? m.a : m.negation(m.a))),
    Rule{"a choice with a constant bit is logic", ON(SELECT), choice_as_logic},
    Rule{"an arm repeats the condition", ON(SELECT), skip_repeated_condition},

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
    RULE("low bits are computed narrowly", ON(EXTRACT),
         m.is(m.b, 0) && m.width >= 8 && m.narrows(m.left, m.width),
         m.make(m.left.op, m.extract(m.left.a, 0, m.width), m.extract(m.left.b, 0, m.width))),
    RULE("neighbouring parts join", ON(CONCAT), m.adjoins(m.left, m.right),
         m.make(EXTRACT, m.right.a, m.right.b)),
    RULE("a part joins the top of the low half", ON(CONCAT),
         m.right.op == CONCAT && m.adjoins(m.left, m.terms[m.right.a]),
         m.make(CONCAT,
                m.terms.make(CONCAT, m.left.width + m.width_of(m.right.a), m.a, m.right.a), m.right.b)),
    RULE("leading zeros extend", ON(CONCAT), m.is(m.a, 0), m.make(EXTEND_U, m.b)),
    RULE("two extensions are one", ON(EXTEND_U, EXTEND_S), m.left.op == m.op,
         m.make(m.op, m.left.a)),
    RULE("a clear sign extends with zeros", ON(EXTEND_S),
         !(m.left.may_be_one & sign_bit(m.left.width)), m.make(EXTEND_U, m.a)),
};
// clang-format on

// The most nested rewrites for one requested term. Rules build terms, to which rules apply again;
// past this limit those stay unsimplified, so that a deep or shared term cannot make it run away.
constexpr u32 kMostRewrites = 128;

class Nesting {
 public:
  Nesting() { attempts_ = depth_++ ? attempts_ + 1 : 0; }
  ~Nesting() { --depth_; }
  bool is_excessive() const { return attempts_ > kMostRewrites; }

 private:
  static inline thread_local u32 depth_ = 0, attempts_ = 0;
};

using RulesByOp = std::array<std::vector<size_t>, size_t(Op::LOOKUP) + 1>;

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
