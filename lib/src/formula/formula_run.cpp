// Forward-mode differentiation of a formula's program.
#include <algorithm>
#include <utility>

#include "base/numbers.hpp"
#include "formula/formula.hpp"

namespace subray {

FormulaRun::FormulaRun(const Formula& formula, const ParameterSet& point, const Parameters& wanted,
                       Index jet_size)
    : formula_(formula),
      wanted_(std::ssize(wanted)),
      named_(Matrix::Zero(jet_size, std::ssize(formula.named()))),
      stack_(jet_size, std::ssize(formula.program())),
      steps_(formula.program().size()) {
  for (Index i = 0; i < named_.cols(); ++i) {
    named_(0, i) = point[*formula.named()[i]];
    for (Index mu = 0; mu < wanted_; ++mu) named_(1 + mu, i) = wanted[mu] == formula.named()[i] ? 1 : 0;
  }
}

void FormulaRun::note_switch(size_t at, const Operation& operation, const double* a, const double* b,
                             double outcome) {
  using enum Operation::Kind;
  Jet distance = Eigen::Map<const Array>(a, stack_.rows());
  if (b != nullptr && operation.kind != branch_cut) distance -= Eigen::Map<const Array>(b, stack_.rows());
  // Only the sign of a distance counts, and the ratios of its derivatives.
  if (operation.kind == stairs) distance[0] = std::sin(pi * a[0]);
  if (operation.kind == half_stairs) distance[0] = std::cos(pi * a[0]);
  // A branch cut is a step on one side only, so it is taken as a corner that may hide one.
  switches_.push_back({distance, operation.kind != corner && operation.kind != branch_cut});
  if (!switches_.back().step) return;
  StepRecord& record = steps_[at];
  if (!std::exchange(record.seen, true)) record.first = outcome;
  record.changed = record.changed || outcome != record.first;
  record.moves = record.moves || (distance.segment(1, wanted_) != 0).any();
}

// The result replaces `a`. For one argument, `b` is null.
void FormulaRun::apply(size_t at, const Operation& operation, double* a, const double* b) {
  const double second = b != nullptr ? b[0] : 0;
  const Operation::Outcome outcome = operation.apply(a[0], second);
  if (operation.kind == Operation::peak) {
    if (std::isfinite(a[0])) peak_indicator_ += 1 / std::sqrt(1 + a[0] * a[0]);
  } else if (operation.kind != Operation::smooth && operation.kind != Operation::logic) {
    note_switch(at, operation, a, b, outcome.value);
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
  peak_indicator_ = 0;
  switches_.clear();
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
      case Instruction::choose:
        top -= 2;
        stack_.col(top) = stack_.col(stack_(0, top) != 0 ? top + 1 : top + 2);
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
