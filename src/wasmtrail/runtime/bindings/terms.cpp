// Bindings for terms, their evaluation, and the backtracking solver layer.
#include "terms/terms.hpp"

#include <nanobind/stl/map.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "shortcuts/candidates/backtracking.hpp"
#include "shortcuts/survey.hpp"
#include "terms/evaluator.hpp"
#include "terms/rules.hpp"

namespace nb = nanobind;
using namespace nb::literals;

namespace wasmtrail {
namespace {

// Python's `Evaluator`. It is kept between calls, since its tables have an entry for every term.
struct Checker {
  explicit Checker(const Terms& terms) : terms(terms), evaluator(terms) {}

  void use(const std::map<TermId, u64>& values) {
    assignment.clear();
    for (const auto& [variable, bits] : values) set_input(assignment, terms[variable], bits);
    evaluator.use(assignment);
  }

  const Terms& terms;
  Evaluator evaluator;
  Assignment assignment;
  Cone cone;
};

}  // namespace

void bind_terms(nb::module_& module) {
  nb::enum_<Op> ops(module, "Op");
#define X(name, operands) ops.value(#name, Op::name);
  WASMTRAIL_PRIMITIVES(X)
  X(CONSTANT, 0)
  X(VARIABLE, 0)
  X(POINTER, 3)
#undef X

  nb::class_<Value>(module, "Value")
      .def(
          "__init__",
          [](Value* self, u32 width, nb::int_ bits) {
            new (self) Value(number(width, PyLong_AsUnsignedLongLongMask(bits.ptr())));
          },
          "width"_a, "bits"_a)
      .def_ro("bits", &Value::bits)
      .def_ro("term", &Value::term)
      .def_ro("width", &Value::width);

  module.def("fold", [](Op op, u32 width, u32 from, u64 a, u64 b, u64 c) {
    return fold(op, width, from, a, b, c);
  });

  nb::class_<Terms>(module, "Terms")
      .def(nb::init<>())
      .def("__len__", &Terms::size)
      .def("apply",
           [](Terms& terms, Op op, u32 width, Value a) { return terms.apply(op, width, a); })
      .def("apply", [](Terms& terms, Op op, u32 width, Value a,
                       Value b) { return terms.apply(op, width, a, b); })
      .def("apply", &Terms::apply)
      .def("bounded_pointer", &Terms::bounded_pointer)
      .def("constant", &Terms::constant)
      .def("variable", &Terms::variable)
      .def("make", &Terms::make, "op"_a, "width"_a, "a"_a, "b"_a = 0, "c"_a = 0)
      .def("make_unsimplified", &Terms::make_unsimplified, "op"_a, "width"_a, "a"_a, "b"_a = 0,
           "c"_a = 0)
      .def("lookup", &Terms::lookup)
      .def("term_of", nb::overload_cast<Value>(&Terms::term_of))
      .def("value_of", &Terms::value_of)
      .def("node",
           [](Terms& terms, TermId id) {
             const Node& node = terms[terms[id].op == Op::LOOKUP ? terms.expand_lookup(id) : id];
             return std::tuple(node.op, node.width, node.a, node.b, node.c, node.payload);
           })
      .def("may_be_one", [](const Terms& terms, TermId id) { return terms[id].may_be_one; })
      .def("rule_uses", [](const Terms& terms) {
        std::map<std::string, u64> uses;
        for (size_t rule = 0; rule < rules().size(); ++rule)
          uses[rules()[rule].name] = terms.rule_uses[rule];
        return uses;
      });

  nb::class_<Backtracking>(module, "Backtracking")
      .def(nb::init<const Terms&>(), nb::keep_alive<1, 2>())
      .def("begin",
           [](Backtracking& search, const std::vector<TermId>& conditions) {
             std::vector<Literal> literals;
             for (const TermId each : conditions) literals.push_back(search.terms.literal_of(each));
             return search.begin(literals, {});
           })
      .def("advance", &Backtracking::advance)
      .def("value", &Backtracking::value)
      .def_prop_ro("has_given_up", &Backtracking::has_given_up)
      .def_prop_ro("progress", &Backtracking::progress);

  nb::class_<Checker>(module, "Evaluator")
      .def(nb::init<const Terms&>(), nb::keep_alive<1, 2>())
      .def("use", &Checker::use)
      .def("bits", [](Checker& checker, TermId id) { return checker.evaluator.bits(id); })
      .def("survey",
           [](Checker& checker, const std::vector<TermId>& conditions) {
             checker.cone.clear();
             for (const TermId condition : conditions) checker.cone.add(checker.terms, condition);
             Survey found = survey(checker.terms, checker.cone);
             return std::tuple(std::move(found.variables), found.gates, found.depth);
           })
      .def("all_hold", [](Checker& checker, const std::vector<TermId>& conditions) {
        for (const TermId condition : conditions) {
          if (!checker.evaluator.bits(condition)) return false;
        }
        return true;
      });
}

}  // namespace wasmtrail
