// Reverse-mode differentiation of a formula's program: its cost does not grow with the number of parameters.
#include <algorithm>
#include <utility>

#include "base/numbers.hpp"
#include "formula/formula.hpp"

namespace subray {
namespace {

// A partial derivative may be infinite or undefined where nothing moves along it.
double chained(double outer, double inner) { return outer != 0 && inner != 0 ? outer * inner : 0; }

}  // namespace

FormulaRun::FormulaRun(const Formula& formula, const ParameterSet& point, const Parameters& wanted,
                       Index jet_size)
    : wanted_(std::ssize(wanted)), jet_size_(jet_size) {
  using Instruction = Formula::Instruction;
  if (jet_size > Jet::MaxRowsAtCompileTime) throw std::logic_error("too many derivatives for a formula");
  terms_.reserve(formula.program().size());
  std::vector<Index> pending;
  for (const Instruction& instruction : formula.program()) {
    Term term{instruction.code, instruction.operation, instruction.index};
    term.value = instruction.value;
    term.moves = term.code == Instruction::variable && jet_size > 1;
    if (term.code == Instruction::named) {
      const Key* key = formula.named()[instruction.index];
      term.index = 1 + (std::ranges::find(wanted, key) - wanted.begin());
      term.moves = term.index <= wanted_;
      term.value = point[*key];
    }
    if (term.code == Instruction::apply) {
      if (term.operation->arity == 1) add_term(term, 1, pending);
      for (int left = instruction.index; left > 1; --left) add_term(term, 2, pending);
    } else if (term.code != Instruction::nothing) {
      add_term(term, term.code == Instruction::choose ? 3 : 0, pending);
    }
  }
}

// `pending` holds the terms that are not yet arguments of another.
void FormulaRun::add_term(Term term, int arguments, std::vector<Index>& pending) {
  term.first = std::ssize(terms_);
  for (int i = arguments - 1; i >= 0; --i) {
    const Term& argument = terms_[term.arguments[i] = pending.back()];
    term.first = argument.first;
    term.moves = term.moves || argument.moves;
    pending.pop_back();
  }
  pending.push_back(std::ssize(terms_));
  terms_.push_back(term);
}

Jet FormulaRun::jet_of(Index top, std::span<const Jet> variables) {
  using Instruction = Formula::Instruction;
  Jet jet = Jet::Zero(jet_size_);
  jet[0] = terms_[top].value;
  if (!terms_[top].moves) return jet;
  terms_[top].sensitivity = 1;
  Jet by_variable = Jet::Zero(std::ssize(variables));
  for (Index at = top; at >= terms_[top].first; --at) {
    const Term& term = terms_[at];
    if (!term.moves) continue;
    if (term.code == Instruction::named) jet[term.index] += term.sensitivity;
    if (term.code == Instruction::variable) by_variable[term.index] += term.sensitivity;
    for (size_t i = 0; i < term.arguments.size() && term.arguments[i] >= 0; ++i)
      terms_[term.arguments[i]].sensitivity = chained(term.sensitivity, term.partials[i]);
  }
  for (Index k = 0; k < by_variable.size(); ++k) {
    for (Index i = 1; by_variable[k] != 0 && i < jet_size_; ++i)
      jet[i] += chained(by_variable[k], variables[k][i]);
  }
  return jet;
}

void FormulaRun::note_switch(Term& term, std::span<const Jet> variables) {
  using enum Operation::Kind;
  const Operation::Kind kind = term.operation->kind;
  Jet distance = jet_of(term.arguments[0], variables);
  if (term.arguments[1] >= 0 && kind != branch_cut) distance -= jet_of(term.arguments[1], variables);
  // Only the sign of a distance counts, and the ratios of its derivatives.
  if (kind == stairs) distance[0] = std::sin(pi * distance[0]);
  if (kind == half_stairs) distance[0] = std::cos(pi * distance[0]);
  // A branch cut is a step on one side only, so it is taken as a corner that may hide one.
  switches_.push_back({distance, kind != corner && kind != branch_cut});
  if (!switches_.back().step) return;
  StepRecord& record = term.step;
  if (!std::exchange(record.seen, true)) record.first = term.value;
  record.changed = record.changed || term.value != record.first;
  record.moves = record.moves || (distance.segment(1, wanted_) != 0).any();
}

void FormulaRun::apply(Term& term, std::span<const Jet> variables) {
  const Operation& operation = *term.operation;
  const double a = terms_[term.arguments[0]].value;
  const Operation::Outcome outcome =
      operation.apply(a, term.arguments[1] >= 0 ? terms_[term.arguments[1]].value : 0);
  term.value = outcome.value;
  term.partials = {outcome.by_a, outcome.by_b, 0};
  if (operation.kind == Operation::peak) {
    if (std::isfinite(a)) peak_indicator_ += 1 / std::sqrt(1 + a * a);
  } else if (operation.kind != Operation::smooth && operation.kind != Operation::logic) {
    note_switch(term, variables);
  }
}

Jet FormulaRun::operator()(std::span<const Jet> variables) {
  using Instruction = Formula::Instruction;
  peak_indicator_ = 0;
  switches_.clear();
  for (Term& term : terms_) {
    if (term.code == Instruction::variable) term.value = variables[term.index][0];
    if (term.code == Instruction::apply) apply(term, variables);
    if (term.code != Instruction::choose) continue;
    const size_t chosen = terms_[term.arguments[0]].value != 0 ? 1 : 2;
    term.value = terms_[term.arguments[chosen]].value;
    term.partials = {};
    term.partials[chosen] = 1;
  }
  return jet_of(std::ssize(terms_) - 1, variables);
}

bool FormulaRun::has_step() const {
  return std::ranges::any_of(terms_, [](const Term& term) { return term.step.changed; });
}

bool FormulaRun::has_moving_step() const {
  return std::ranges::any_of(terms_, [](const Term& term) { return term.step.changed && term.step.moves; });
}

}  // namespace subray
