#include "pupil/wavefront.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/words.hpp"
#include "keys/units.hpp"
#include "pupil/modes/noll.hpp"
#include "pupil/modes/zernike.hpp"

namespace subray {

void add_zernike_term(std::vector<Aberration::Term>& terms, const Setting& member, const Key& key,
                      const Settings& settings, Keys& used) {
  // Radial order 20. A term of that order and of one radian already spreads the light over most modes that
  // fit.
  constexpr double highest_term = 231;
  const std::string name = lower_case(member.value().key);
  const double number = name.starts_with('z') ? parse_number(name.substr(1)).value_or(0) : 0;
  if (!(number >= 1 && number <= highest_term && number == std::floor(number)))
    member.refuse(
        fmt::format("is no term; they are named by Noll's index, from Z1 to the limit of Z{}", highest_term));
  const auto mode = static_cast<Index>(number) - 1;
  const auto place = std::ranges::lower_bound(terms, mode, {}, &Aberration::Term::mode);
  if (place != terms.end() && place->mode == mode) member.refuse("is given twice");
  terms.insert(place, {mode, Number(member, key, settings, used)});
}

Aberration Aberration::read(const Settings& settings) {
  Aberration aberration;
  const Setting* given = settings.find(aberration_key);
  for (const Setting& member : given != nullptr ? given->members() : std::vector<Setting>())
    add_zernike_term(aberration.terms, member, aberration_key, settings, aberration.dependencies);
  return aberration;
}

Wavefront::Wavefront(const Aberration& aberration, const ParameterSet& point, const Parameters& parameters,
                     const std::optional<Objective>& objective)
    : coefficients_(Matrix::Zero(1 + std::ssize(aberration.terms), 1 + std::ssize(parameters))),
      frequency_(point[frequency_key]),
      pupil_scale_(point[pupil_scale_key]),
      objective_(objective) {
  coefficients_(0, 0) = point[z0_key];
  for (Index mu = 0; mu < std::ssize(parameters); ++mu)
    coefficients_(0, 1 + mu) = parameters[mu] == &z0_key ? 1 : 0;
  for (const Aberration::Term& term : aberration.terms) {
    modes_.push_back(term.mode);
    const Jet radians = failing_point([&] { return term.radians.jet(point, in_formulas(parameters)); });
    coefficients_.row(std::ssize(modes_)).head(radians.size()) = radians.transpose();
    // No measurement sees a piston.
    if (term.mode == 0) coefficients_.row(1).setZero();
  }
  coefficients_ *= frequency_;
  if (objective_) objective_->focus *= frequency_;
}

void Wavefront::flatten() {
  coefficients_.col(0).setZero();
  if (objective_) objective_->focus = 0;
}

int Wavefront::highest_order() const { return modes_.empty() ? 2 : std::max(2, radial_order(modes_.back())); }

// Outside the unit circle a polynomial grows no faster than Chebyshev's.
std::vector<PhaseTerm> Wavefront::terms(double radius) const {
  std::vector<PhaseTerm> terms;
  for (Index i = 0; i < std::ssize(modes_); ++i) {
    const int order = radial_order(modes_[i]);
    const bool is_round = order % 2 == 0 && modes_[i] == noll_index(order, 0, false);
    const double peak = std::sqrt((is_round ? 1 : 2) * (order + 1)) *
                        std::cosh(order * std::acosh(std::max(1.0, radius * pupil_scale_)));
    terms.push_back({std::abs(coefficients_(1 + i, 0)) * peak, order});
  }
  return terms;
}

double Wavefront::span(double radius) const {
  // An objective's Φ is at most twice the paraxial one.
  double sum =
      (objective_ ? two_pi : pi) * square(radius) * (std::abs(coefficients_(0, 0)) + std::abs(focus()));
  for (const PhaseTerm& term : terms(radius)) sum += term.amplitude;
  return sum;
}

int Wavefront::derivative_order() const {
  int highest = 0;
  for (Index row = 0; row < coefficients_.rows(); ++row) {
    if (!coefficients_.row(row).tail(parameters()).isZero(0))
      highest = std::max(highest, row > 0 ? radial_order(modes_[row - 1]) : objective_ ? 0 : 2);
  }
  return highest;
}

Wavefront Wavefront::aberration() const {
  Wavefront terms = *this;
  terms.coefficients_.row(0).setZero();
  if (objective_) terms.objective_->focus /= frequency_;
  terms.coefficients_ /= std::exchange(terms.frequency_, 1);
  return terms;
}

Wavefront Wavefront::odd_part() const {
  Wavefront odd = *this;
  for (Index row = 0; row < coefficients_.rows(); ++row) {
    if (row == 0 || radial_order(modes_[row - 1]) % 2 == 0) odd.coefficients_.row(row).setZero();
  }
  return odd;
}

Matrix Wavefront::phases(const Array& u, const Array& v) const {
  Matrix terms(u.size(), coefficients_.rows());
  const Array squares = u.square() + v.square();
  terms.col(0) = -pi * squares;
  if (objective_ && !coefficients_.row(0).isZero(0))
    terms.col(0) = squares.unaryExpr([&](double own) { return objective_->depth_phase(own).real(); });
  constexpr Index batch = 1024;
  for (Index first = 0; !modes_.empty() && first < u.size(); first += batch) {
    const Index count = std::min(batch, u.size() - first);
    const Matrix table = zernike_table(radial_order(modes_.back()), pupil_scale_ * u.segment(first, count),
                                       pupil_scale_ * v.segment(first, count));
    for (Index i = 0; i < std::ssize(modes_); ++i)
      terms.col(1 + i).segment(first, count) = table.col(modes_[i]);
  }
  Matrix all = product(terms, coefficients_);
  if (focus() != 0)
    all.col(0).array() +=
        focus() * squares.unaryExpr([&](double own) { return objective_->focus_phase(own); });
  return all;
}

std::vector<double> Wavefront::numbers() const {
  std::vector<double> numbers(coefficients_.data(), coefficients_.data() + coefficients_.size());
  numbers.insert(numbers.end(), modes_.begin(), modes_.end());
  numbers.insert(numbers.end(), {pupil_scale_, static_cast<double>(modes_.size())});
  if (objective_) std::ranges::copy(objective_->numbers(), std::back_inserter(numbers));
  numbers.push_back(focus());
  return numbers;
}

}  // namespace subray
