#include "fisher/evaluator.hpp"

#include <algorithm>

#include "base/errors.hpp"
#include "fisher/bounds.hpp"
#include "math/numbers.hpp"
#include "optics/noll.hpp"

namespace subray {
namespace {

// Below this size every result follows a power law to the last digit.
constexpr double vanishing_size = 0x1p-70;

// CFI under this share of the ceiling is what rounding leaves of an exact zero.
constexpr double classical_rounding_level = 1e-27;

// Smaller disks are solved about as fast as they are filed.
constexpr double least_remembered_reach = 5;
constexpr size_t most_remembered_values = 1'000'000;

// Turns the shifts along the source's own axes into those along the instrument's.
void turn_shifts(Quantum& quantum, const Parameters& own, double angle) {
  const auto find = [&](Parameter::Kind kind) {
    return std::ranges::find(own, kind, &Parameter::kind) - own.begin();
  };
  const Index x = find(Parameter::x0), y = find(Parameter::y0);
  if (x == std::ssize(own) || angle == 0) return;
  Matrix turn = Matrix::Identity(std::ssize(own), std::ssize(own));
  turn(x, x) = turn(y, y) = std::cos(angle);
  turn(x, y) = std::sin(angle);
  turn(y, x) = -turn(x, y);
  const Matrix reach = inner_product(turn.cwiseAbs(), quantum.information.diagonal().cwiseSqrt());
  const Matrix turned = inner_product(turn, product(quantum.information, turn));
  quantum.information = (turned + turned.transpose()) / 2;
  const double growth = std::max(square(reach(x)) / turned(x, x), square(reach(y)) / turned(y, y));
  quantum.error = std::max(quantum.error, growth * std::min(quantum.error, quantum.shift_error));
}

// The factor that takes a value at vanishing_size to `share` of that size, given the value at half of it.
double power_law(double value, double at_half, double share) {
  if (!(value > 0 && at_half > 0)) return 0;
  return std::pow(share, std::max(0.0, std::round(std::log2(value / at_half))));
}

void extrapolate(Vector& values, const Vector& at_half, double share) {
  for (Index i = 0; i < values.size(); ++i) values[i] *= power_law(values[i], at_half[i], share);
}

void extrapolate(Matrix& information, const Matrix& at_half, double share) {
  for (Index mu = 0; mu < information.rows(); ++mu) {
    const double factor = std::sqrt(power_law(information(mu, mu), at_half(mu, mu), share));
    information.row(mu) *= factor;
    information.col(mu) *= factor;
  }
  information.array() += 0.0;  // no -0
}

}  // namespace

Evaluator::Evaluator(Problem problem) : problem_(std::move(problem)), own_parameters_(problem_.parameters) {
  if (std::ranges::any_of(own_parameters_, &Parameter::shifts)) {
    for (const Parameter shift : {Parameter{Parameter::x0}, Parameter{Parameter::y0}}) {
      if (std::ranges::count(own_parameters_, shift) == 0) own_parameters_.push_back(shift);
    }
  }
  for (const MeasurementPointer& measurement : problem_.measurements) {
    wanted_order_ = std::max(wanted_order_, measurement->highest_order());
  }
  if (problem_.probability_count > 0)
    wanted_order_ = std::max(wanted_order_, radial_order(problem_.probability_count - 1));
}

Quantum Evaluator::solve(const Point& point, double tolerance) {
  Quantum quantum = quantum_information({*problem_.shape, point.form, own_parameters_}, pupil_, tolerance);
  ++solved_;
  std::vector<double> largest(problem_.eigenvalue_count);
  std::ranges::partial_sort_copy(quantum.eigenvalues, largest, std::greater());
  quantum.eigenvalues = std::move(largest);
  return quantum;
}

const Quantum& Evaluator::own_quantum(const Point& point) {
  if (latest_form_ == point.form) return latest_;
  if (const auto known = remembered_.find(point.form); known != remembered_.end()) return known->second;
  latest_ = solve(point, problem_.tolerance);
  latest_form_ = point.form;

  const bool dear = !problem_.shape->traits().uniform_disk || point.form.eccentricity > 0 ||
                    Source{*problem_.shape, point.form, {}}.reach() > least_remembered_reach;
  if (dear) {
    if (remembered_.size() * (100 + latest_.eigenvalues.size()) > most_remembered_values) remembered_.clear();
    remembered_.emplace(point.form, latest_);
  }
  return latest_;
}

Result Evaluator::informations(const Point& point) {
  Quantum quantum = own_quantum(point);
  const double own_error = quantum.error;
  turn_shifts(quantum, own_parameters_, point.placement.angle);
  if (quantum.error > problem_.tolerance) {
    quantum = solve(point, problem_.tolerance * own_error / quantum.error * 0.99);
    turn_shifts(quantum, own_parameters_, point.placement.angle);
  }
  const Index count = std::ssize(problem_.parameters);
  Result result;
  result.qfi = quantum.information.topLeftCorner(count, count);
  result.qfi_error = quantum.error;
  result.eigenvalues = Eigen::Map<const Vector>(quantum.eigenvalues.data(), problem_.eigenvalue_count);

  // F is held to the tolerance relative to H/1000 at least.
  double share = 1;
  for (Index mu = 0; mu < count; ++mu) {
    if (result.qfi(mu, mu) > 0) share = std::min(share, result.qfi(mu, mu) / quantum.ceiling[mu]);
  }
  const Source source{*problem_.shape, point.form, problem_.parameters};
  Scene scene(source, point.placement, pupil_, problem_.tolerance * share / 4000, wanted_order_);
  result.cfi.reserve(problem_.measurements.size());
  for (const MeasurementPointer& measurement : problem_.measurements) {
    Matrix& cfi = result.cfi.emplace_back(measurement->information(scene));
    for (Index mu = 0; mu < count; ++mu) {
      if (result.qfi(mu, mu) == 0 || cfi(mu, mu) <= classical_rounding_level * quantum.ceiling[mu])
        zero_parameter(cfi, mu);
    }
  }
  result.probabilities.setZero(problem_.probability_count);
  if (problem_.probability_count > 0) {
    const Index known = std::min<Index>(problem_.probability_count, scene.modes().outcomes());
    result.probabilities.head(known) = scene.modes().table.row(0).head(known);
  }
  return result;
}

Result Evaluator::small_size_limit(const Point& point) {
  Point probe = point;
  probe.form.size = vanishing_size;
  Result result = informations(probe);
  probe.form.size /= 2;
  const Result half = informations(probe);
  const double share = point.form.size / vanishing_size;
  extrapolate(result.qfi, half.qfi, share);
  for (size_t i = 0; i < result.cfi.size(); ++i) extrapolate(result.cfi[i], half.cfi[i], share);
  extrapolate(result.eigenvalues, half.eigenvalues, share);
  extrapolate(result.probabilities, half.probabilities, share);
  return result;
}

Result Evaluator::evaluate(const Point& point) {
  Result result = point.form.size < vanishing_size ? small_size_limit(point) : informations(point);
  bool finite = result.qfi.allFinite() && result.eigenvalues.allFinite() && result.probabilities.allFinite();
  result.qcrb = cramer_rao_bounds(result.qfi);
  result.crb.reserve(result.cfi.size());
  for (const Matrix& cfi : result.cfi) {
    finite = finite && cfi.allFinite();
    result.crb.push_back(cramer_rao_bounds(cfi));
  }
  if (!finite) throw PointError("the information is not a finite number here");
  return result;
}

}  // namespace subray
