// Forward-mode differentiation of a formula's program.
#include <algorithm>
#include <utility>

#include "source/formula.hpp"

namespace subray {

FormulaRun::FormulaRun(const Formula& formula, const Form& form, const Parameters& wanted, Index jet_size)
    : formula_(formula),
      wanted_(std::ssize(wanted)),
      named_(Matrix::Zero(jet_size, std::ssize(form.named))),
      stack_(jet_size, std::ssize(formula.program())),
      steps_(formula.program().size()) {
  for (Index i = 0; i < named_.cols(); ++i) named_(0, i) = form.named[i];
  for (Index mu = 0; mu < wanted_; ++mu) {
    if (wanted[mu].kind == Parameter::named) named_(1 + mu, wanted[mu].index) = 1;
  }
}

// The result replaces `a`. For one argument, `b` is null.
void FormulaRun::apply(size_t at, const Operation& operation, double* a, const double* b) {
  const double second = b != nullptr ? b[0] : 0;
  const Operation::Outcome outcome = operation.apply(a[0], second);
  if (operation.kind != Operation::smooth) {
    const double distance =
        operation.kind == Operation::step && second != 0 ? a[0] / second - 1 : a[0] - second;
    if (std::isfinite(distance)) witness_ += 1 / std::sqrt(1 + distance * distance);
    if (operation.kind != Operation::peak) distances_.push_back(a[0] - second);
  }
  if (operation.kind == Operation::step) {
    StepRecord& record = steps_[at];
    if (!std::exchange(record.seen, true)) record.first = outcome.value;
    record.changed = record.changed || outcome.value != record.first;
    for (Index i = 1; i <= wanted_; ++i) record.moves = record.moves || a[i] != (b != nullptr ? b[i] : 0);
  }
  a[0] = outcome.value;
  // A partial derivative may be infinite or undefined where nothing moves along it.
  for (Index i = 1; i < stack_.rows(); ++i) {
    a[i] = (a[i] != 0 ? outcome.by_a * a[i] : 0) + (b != nullptr && b[i] != 0 ? outcome.by_b * b[i] : 0);
  }
}

Jet FormulaRun::operator()(std::span<const Jet> variables) {
  using Instruction = Formula::Instruction;
  const std::vector<Instruction>& program = formula_.program();
  const Index size = stack_.rows();
  Index top = -1;
  witness_ = 0;
  distances_.clear();
  for (size_t at = 0; at < program.size(); ++at) {
    const Instruction& instruction = program[at];
    switch (instruction.code) {
      case Instruction::constant:
        ++top;
        for (Index i = 0; i < size; ++i) stack_(i, top) = i == 0 ? instruction.value : 0;
        break;
      case Instruction::variable:
        stack_.col(++top) = variables[instruction.index];
        break;
      case Instruction::named:
        stack_.col(++top) = named_.col(instruction.index);
        break;
      case Instruction::apply:
        if (instruction.operation->arity == 1) apply(at, *instruction.operation, &stack_(0, top), nullptr);
        for (int left = instruction.index; left > 1; --left, --top)
          apply(at, *instruction.operation, &stack_(0, top - 1), &stack_(0, top));
        break;
      case Instruction::skip_if_zero:
        if (stack_(0, top--) == 0) at += instruction.index;
        break;
      case Instruction::skip:
        at += instruction.index;
        break;
      case Instruction::nothing:
        break;
    }
  }
  return stack_.col(0);
}

bool FormulaRun::has_step() const { return std::ranges::any_of(steps_, &StepRecord::changed); }

bool FormulaRun::has_moving_step() const {
  return std::ranges::any_of(steps_, [](const StepRecord& record) { return record.changed && record.moves; });
}

}  // namespace subray
