// What formulas can do, each with its derivatives.
#include <array>

#include "base/numbers.hpp"
#include "formula/formula.hpp"

namespace subray {
namespace {

using Outcome = Operation::Outcome;

// At the rim, 1 - x² - y² can round to just below 0.
double unrounded(double a) { return a < 0 && a > -8 * epsilon ? 0 : a; }

Outcome truth(bool holds) { return {holds ? 1.0 : 0.0}; }

Outcome power(double a, double b) {
  if (b != std::floor(b)) a = unrounded(a);
  const double value = b == 2 ? a * a : std::pow(a, b);
  if (a == 0) return {value, b == 0 ? 0 : b * std::pow(a, b - 1), b > 0 ? 0 : not_a_number};
  return {value, b * value / a, a > 0 ? value * std::log(a) : not_a_number};
}

Outcome square_root(double a, double /*b*/) {
  const double value = std::sqrt(unrounded(a));
  return {value, 0.5 / value};
}

Outcome exponential(double a, double /*b*/) {
  const double value = std::exp(a);
  return {value, value};
}

using enum Operation::Kind;

// clang-format off
constexpr auto operation_table = std::to_array<Operation>({
    {"+", 2, [](double a, double b) { return Outcome{a + b, 1, 1}; }},
    {"-", 2, [](double a, double b) { return Outcome{a - b, 1, -1}; }},
    {"*", 2, [](double a, double b) { return Outcome{a * b, b, a}; }},
    {"/", 2, [](double a, double b) { return Outcome{a / b, 1 / b, -a / b / b}; }},
    {"^", 2, power},
    {"<", 2, [](double a, double b) { return truth(a < b); }, step},
    {"<=", 2, [](double a, double b) { return truth(a <= b); }, step},
    {">", 2, [](double a, double b) { return truth(a > b); }, step},
    {">=", 2, [](double a, double b) { return truth(a >= b); }, step},
    {"==", 2, [](double a, double b) { return truth(a == b); }, logic},
    {"!=", 2, [](double a, double b) { return truth(a != b); }, logic},
    {"&&", 2, [](double a, double b) { return truth(a != 0 && b != 0); }, logic},
    {"||", 2, [](double a, double b) { return truth(a != 0 || b != 0); }, logic},
    {"(-)", 1, [](double a, double) { return Outcome{-a, -1}; }},
    {"pow", 2, power},
    {"sqrt", 1, square_root},
    {"exp", 1, exponential, peak},
    {"log", 1, [](double a, double) { return Outcome{std::log(a), 1 / a}; }},
    {"ln", 1, [](double a, double) { return Outcome{std::log(a), 1 / a}; }},
    {"log2", 1, [](double a, double) { return Outcome{std::log2(a), std::numbers::log2e / a}; }},
    {"log10", 1, [](double a, double) { return Outcome{std::log10(a), std::numbers::log10e / a}; }},
    {"sin", 1, [](double a, double) { return Outcome{std::sin(a), std::cos(a)}; }},
    {"cos", 1, [](double a, double) { return Outcome{std::cos(a), -std::sin(a)}; }},
    {"tan", 1, [](double a, double) { return Outcome{std::tan(a), 1 / square(std::cos(a))}; }},
    {"asin", 1, [](double a, double) { return Outcome{std::asin(a), 1 / std::sqrt(1 - a * a)}; }},
    {"acos", 1, [](double a, double) { return Outcome{std::acos(a), -1 / std::sqrt(1 - a * a)}; }},
    {"atan", 1, [](double a, double) { return Outcome{std::atan(a), 1 / (1 + a * a)}; }},
    {"atan2", 2, [](double a, double b) { return Outcome{std::atan2(a, b), b / (a * a + b * b), -a / (a * a + b * b)}; }, branch_cut},
    {"hypot", 2, [](double a, double b) { return Outcome{std::hypot(a, b), a / std::hypot(a, b), b / std::hypot(a, b)}; }},
    {"sinh", 1, [](double a, double) { return Outcome{std::sinh(a), std::cosh(a)}; }},
    {"cosh", 1, [](double a, double) { return Outcome{std::cosh(a), std::sinh(a)}; }, peak},
    {"tanh", 1, [](double a, double) { return Outcome{std::tanh(a), 1 / square(std::cosh(a))}; }, peak},
    {"asinh", 1, [](double a, double) { return Outcome{std::asinh(a), 1 / std::sqrt(a * a + 1)}; }},
    {"acosh", 1, [](double a, double) { return Outcome{std::acosh(a), 1 / std::sqrt(a * a - 1)}; }},
    {"atanh", 1, [](double a, double) { return Outcome{std::atanh(a), 1 / (1 - a * a)}; }},
    {"erf", 1, [](double a, double) { return Outcome{std::erf(a), 2 * std::numbers::inv_sqrtpi * std::exp(-a * a)}; }, peak},
    {"erfc", 1, [](double a, double) { return Outcome{std::erfc(a), -2 * std::numbers::inv_sqrtpi * std::exp(-a * a)}; }, peak},
    {"abs", 1, [](double a, double) { return Outcome{std::abs(a), a < 0 ? -1.0 : 1.0}; }, corner},
    {"min", -1, [](double a, double b) { return a <= b || std::isnan(a) ? Outcome{a, 1, 0} : Outcome{b, 0, 1}; }, corner},
    {"max", -1, [](double a, double b) { return a >= b || std::isnan(a) ? Outcome{a, 1, 0} : Outcome{b, 0, 1}; }, corner},
    {"sign", 1, [](double a, double) { return Outcome{a > 0 ? 1.0 : a < 0 ? -1.0 : 0.0}; }, step},
    {"floor", 1, [](double a, double) { return Outcome{std::floor(a)}; }, stairs},
    {"ceil", 1, [](double a, double) { return Outcome{std::ceil(a)}; }, stairs},
    {"rint", 1, [](double a, double) { return Outcome{std::rint(a)}; }, half_stairs},
});
// clang-format on

}  // namespace

std::span<const Operation> formula_operations() { return operation_table; }

}  // namespace subray
