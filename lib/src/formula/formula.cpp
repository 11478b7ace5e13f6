// From a formula's text to its program.
#include "formula/formula.hpp"

#include <fmt/format.h>
#include <muParser.h>

#include <algorithm>
#include <array>

#include "base/errors.hpp"
#include "base/numbers.hpp"
#include "base/words.hpp"

namespace subray {
namespace {

// muparser runs a formula once as it parses it. These stand in for the functions then.
double stand_in_1(void* /*operation*/, double a) { return a; }
double stand_in_2(void* /*operation*/, double a, double /*b*/) { return a; }
double stand_in_any(void* /*operation*/, const double* arguments, int /*count*/) { return *arguments; }
double stand_in_minus(double a) { return -a; }
double stand_in_plus(double a) { return a; }

bool starts_name(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }
bool is_digit(char c) { return c >= '0' && c <= '9'; }

const Operation* find_operation(std::string_view name) {
  const auto found = std::ranges::find(formula_operations(), name, &Operation::name);
  return found == formula_operations().end() ? nullptr : &*found;
}

// As pasted from a paper or from Python.
std::string plain_formula(std::string_view typed) {
  std::string text = plain_punctuation(typed);
  for (const auto& [from, to] : std::to_array<std::pair<std::string_view, std::string_view>>(
           {{"**", "^"}, {"π", "pi"}, {"θ", "theta"}, {"²", "^2"}, {"³", "^3"}, {"×", "*"}, {"·", "*"}})) {
    for (size_t at = text.find(from); at != text.npos; at = text.find(from, at + to.size()))
      text.replace(at, from.size(), to);
  }
  return text;
}

// muparser's own message for an unknown name does not offer the right one.
void check_names(std::string_view text, std::vector<std::string> known) {
  known.emplace_back("pi");
  for (const Operation& operation : formula_operations()) {
    if (starts_name(operation.name[0])) known.emplace_back(operation.name);
  }
  for (size_t at = 0; at < text.size(); ++at) {
    if (!starts_name(text[at]) || (at > 0 && (is_digit(text[at - 1]) || text[at - 1] == '.'))) continue;
    const size_t first = at;
    while (at < text.size() && (starts_name(text[at]) || is_digit(text[at]))) ++at;
    const std::string_view name = text.substr(first, at - first);
    if (std::ranges::count(known, name) > 0) continue;
    throw InputError(unknown_word("name", name, known) + " (a number of your own goes in parameters)");
  }
}

void define_operations(mu::Parser& parser) {
  parser.EnableOptimizer(false);
  parser.ClearFun();
  parser.ClearConst();
  parser.ClearInfixOprt();
  parser.DefineConst("pi", pi);
  parser.DefineInfixOprt("-", stand_in_minus);
  parser.DefineInfixOprt("+", stand_in_plus);
  for (const Operation& operation : formula_operations()) {
    if (!starts_name(operation.name[0])) continue;
    const std::string name(operation.name);
    void* data = const_cast<Operation*>(&operation);
    if (operation.arity == 1) parser.DefineFunUserData(name, stand_in_1, data, false);
    if (operation.arity == 2) parser.DefineFunUserData(name, stand_in_2, data, false);
    if (operation.arity < 0) parser.DefineFunUserData(name, stand_in_any, data, false);
  }
}

Formula::Instruction translated(const mu::SToken& token, const double* slots, int variables) {
  using Instruction = Formula::Instruction;
  // In the order of mu::ECmdCode.
  constexpr auto signs = std::to_array<std::string_view>(
      {"<=", ">=", "!=", "==", "<", ">", "+", "-", "*", "/", "^", "&&", "||"});
  if (token.Cmd <= mu::cmLOR) return {Instruction::apply, 2, 0, find_operation(signs.at(token.Cmd))};
  switch (token.Cmd) {
    case mu::cmVAL:
      return {Instruction::constant, 0, token.Val.data2};
    case mu::cmVAR: {
      const auto slot = static_cast<int>(token.Val.ptr - slots);
      return slot < variables ? Instruction{Instruction::variable, slot}
                              : Instruction{Instruction::named, slot - variables};
    }
    case mu::cmIF:
    case mu::cmELSE:
      return {};
    case mu::cmENDIF:
      return {Instruction::choose};
    case mu::cmFUNC:
      if (token.Fun.cb._pUserData != nullptr) {
        return {Instruction::apply, std::abs(token.Fun.argc), 0,
                static_cast<const Operation*>(token.Fun.cb._pUserData)};
      }
      return token.Fun.cb.call_fun<1>(1.0) < 0 ? Instruction{Instruction::apply, 1, 0, find_operation("(-)")}
                                               : Instruction{};
    default:
      throw InputError("a formula cannot assign; write == to compare");
  }
}

}  // namespace

Formula::Formula(std::string_view text, const std::vector<std::string>& variables, Keys named)
    : named_(std::move(named)) {
  const std::string plain = plain_formula(text);
  std::vector<std::string> names = variables;
  for (const Key* key : named_) names.emplace_back(key->name);
  check_names(plain, names);
  std::vector<double> slots(names.size());
  try {
    mu::Parser parser;
    define_operations(parser);
    for (size_t i = 0; i < names.size(); ++i) parser.DefineVar(names[i], &slots[i]);
    parser.SetExpr(plain);
    parser.Eval();
    if (parser.GetNumResults() != 1)
      throw InputError("the formula " + in_quotes(text) + " has a stray comma; write decimals with a point");
    for (const mu::SToken* token = parser.GetByteCode().GetBase(); token->Cmd != mu::cmEND; ++token) {
      program_.push_back(translated(*token, slots.data(), static_cast<int>(variables.size())));
    }
  } catch (const mu::ParserError& error) {
    throw InputError(fmt::format("the formula {} does not parse: {}", in_quotes(text), trim(error.GetMsg())));
  }
  for (const Key* key : named_) {
    if (std::ranges::count(variables, key->name) > 0)
      throw InputError(
          fmt::format("{} is already a variable or function of this formula; give the parameter another name",
                      in_quotes(key->name)));
  }
}

FormulaPointer read_formula(const Setting& setting, const std::vector<std::string>& variables,
                            const Keys& named) {
  const std::string text =
      setting.is(Value::Type::number) ? fmt::format("{}", setting.number()) : setting.text();
  return setting.blame([&] { return std::make_shared<const Formula>(text, variables, named); });
}

bool Formula::uses_variable(int index) const {
  return std::ranges::any_of(program_, [&](const Instruction& instruction) {
    return instruction.code == Instruction::variable && instruction.index == index;
  });
}

bool Formula::depends_on(const Key& key) const {
  return std::ranges::any_of(program_, [&](const Instruction& instruction) {
    return instruction.code == Instruction::named && named_[instruction.index] == &key;
  });
}

bool Formula::smooth() const {
  return std::ranges::none_of(program_, [](const Instruction& instruction) {
    return instruction.operation != nullptr && instruction.operation->kind != Operation::smooth &&
           instruction.operation->kind != Operation::peak;
  });
}

bool is_formula_word(std::string_view name) {
  return name == "theta" || name == "pi" || find_operation(name) != nullptr;
}

}  // namespace subray
