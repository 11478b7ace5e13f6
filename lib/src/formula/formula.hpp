// A user's formula. muparser parses it; its bytecode is then run to give a jet, a value with its exact
// derivatives.
#pragma once

#include <array>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "formula/named_keys.hpp"
#include "keys/parameter_set.hpp"
#include "linalg/matrix.hpp"

namespace subray {

// The value, then a derivative for each parameter, and perhaps one along the outline.
using Jet = Eigen::Array<double, Eigen::Dynamic, 1, Eigen::ColMajor, max_named_parameters + 16, 1>;

struct Operation {
  // The value at (a, b), and its two partial derivatives.
  struct Outcome {
    double value, by_a = 0, by_b = 0;
  };
  // Steps and corners lie where their arguments are equal, and stairs at whole or half numbers. A branch cut
  // lies where the first argument is 0. Logic only changes where one of those does. Peaks can confine light
  // to a narrow place.
  enum Kind { smooth, step, stairs, half_stairs, branch_cut, logic, peak, corner };

  std::string_view name;
  int arity;  // -1: any number, taken two at a time
  Outcome (*apply)(double a, double b);
  Kind kind = smooth;
};

// The named functions, and the operators under their signs.
std::span<const Operation> formula_operations();

class Formula {
 public:
  struct Instruction {
    enum Code { constant, variable, named, apply, choose, nothing };

    Code code = nothing;
    int index = 0;  // of the variable or parameter, or the number of arguments
    double value = 0;
    const Operation* operation = nullptr;
  };

  // Throws InputError.
  Formula(std::string_view text, const std::vector<std::string>& variables, Keys named);

  const std::vector<Instruction>& program() const { return program_; }
  const Keys& named() const { return named_; }
  bool uses_variable(int index) const;
  bool depends_on(const Key& key) const;
  bool smooth() const;  // it has no step and no corner

 private:
  Keys named_;
  std::vector<Instruction> program_;
};

using FormulaPointer = std::shared_ptr<const Formula>;

// A plain number is a formula too. Throws InputError.
FormulaPointer read_formula(const Setting& setting, const std::vector<std::string>& variables,
                            const Keys& named);

// Whether all formulas give this name a meaning of their own.
bool is_formula_word(std::string_view name);

// A step or corner, seen from one place.
struct Switch {
  Jet distance;  // changes sign at it
  bool step;
};

// A formula at fixed values of its parameters, to be evaluated at many places.
class FormulaRun {
 public:
  // Derivative i of the jets is with respect to `wanted[i]`; any further ones come from the variables alone.
  FormulaRun(const Formula& formula, const ParameterSet& point, const Parameters& wanted, Index jet_size);

  Jet operator()(std::span<const Jet> variables);
  Index jet_size() const { return jet_size_; }

  // For the latest place: see Integrands.
  double peak_indicator() const { return peak_indicator_; }
  // For the latest place. Both sides of a choice are always run, so each keeps its position in the list.
  const std::vector<Switch>& switches() const { return switches_; }
  // Whether a step went both ways among the places so far, and whether one such moves with a parameter.
  bool has_step() const;
  bool has_moving_step() const;

 private:
  struct StepRecord {
    double first = 0;
    bool seen = false, changed = false, moves = false;
  };

  // The formula is a tree of these, each after its arguments.
  struct Term {
    Formula::Instruction::Code code;
    const Operation* operation = nullptr;
    Index index = 0;  // of a variable, or of a wanted parameter's derivative in the jets
    std::array<Index, 3> arguments = {-1, -1, -1};
    Index first = 0;     // the earliest term that it is made of
    bool moves = false;  // whether it has any derivative
    // For the latest place:
    double value = 0;
    std::array<double, 3> partials = {};
    double sensitivity = 0;  // of the term whose derivatives are being found, to this one
    StepRecord step = {};
  };

  void add_term(Term term, int arguments, std::vector<Index>& pending);
  void apply(Term& term, std::span<const Jet> variables);
  void note_switch(Term& term, std::span<const Jet> variables);
  Jet jet_of(Index top, std::span<const Jet> variables);

  Index wanted_, jet_size_;
  std::vector<Term> terms_;
  double peak_indicator_ = 0;
  std::vector<Switch> switches_;
};

}  // namespace subray
