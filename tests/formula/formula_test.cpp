#include "formula/formula.hpp"

#include <fmt/format.h>

#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("formula");

namespace {

// The value and its derivative with respect to b.
Jet formula_at(const std::string& text, double b) {
  NamedKeys named;
  const Key& key = named.add("b");
  const Formula formula(text, {}, named.list());
  return FormulaRun(formula, ParameterSet().with(key, b), {&key}, 2)({});
}

}  // namespace

TEST_CASE("every operation's derivative is that of its values") {
  for (const Operation& operation : formula_operations()) {
    const bool named = std::isalpha(operation.name[0]) != 0;
    const std::string text = operation.name == "(-)" ? "-b"
                             : !named                ? fmt::format("b {} (2 - b*b)", operation.name)
                             : operation.arity == 1  ? fmt::format("{}(b)", operation.name)
                                                     : fmt::format("{}(b, 2 - b*b)", operation.name);
    CAPTURE(text);
    const double b = operation.name == "acosh" ? 1.7 : 0.3;
    const double slope = (formula_at(text, b + 1e-6)[0] - formula_at(text, b - 1e-6)[0]) / 2e-6;
    CHECK(std::abs(formula_at(text, b)[1] - slope) < 1e-8);
  }
}

TEST_CASE("formulas read as mathematics") {
  CHECK(formula_at("-b^2", 3)[0] == -9);
  CHECK(formula_at("2**b**2", 3)[0] == 512);
  CHECK(formula_at("2×π − 1e-1*b²", 2)[0] == two_pi - 0.4);
  CHECK(formula_at("log(exp(b)) + max(1, +b, 3)", 5)[0] == near(10, 1e-15));
  CHECK(formula_at("b > 1 ? (b > 2 ? 3*b : 2*b) : b", 1.5)[1] == 2);
  CHECK(formula_at("b^2 + sqrt(0)*b + 0^b", 2)[1] == 4);
  CHECK(contains(refusal([] { formula_at("cso(b)", 0); }), "did you mean \"cos\""));
  for (const char* text : {"", "1 +", "2b", "(b", "0,5", "b = 1", "sin()", "max()", "\"b\""})
    CHECK_THROWS_AS(formula_at(text, 0), InputError);
}

TEST_CASE("a jet has the derivatives by hundreds of parameters, and through its variables") {
  NamedKeys named;
  ParameterSet point;
  std::string text = "0";
  for (int k = 1; k <= max_named_parameters; ++k) {
    point.set(named.add(fmt::format("c{}", k)), 1.0 / k);
    text += fmt::format(" + c{}^2*x", k);
  }
  const Formula formula(text, {"x"}, named.list());
  Jet x = Jet::Zero(1 + max_named_parameters);
  x.head(2) << 3, 5;
  const Jet jet = FormulaRun(formula, point, named.list(), x.size())({&x, 1});
  CHECK(jet[1] == near(6 + 5 * jet[0] / 3, 1e-13));
  CHECK(jet[max_named_parameters] == near(6.0 / max_named_parameters, 1e-14));
}

TEST_SUITE_END();

}  // namespace subray::test
