// What the library's tests share.
#pragma once

#include <doctest/doctest.h>

#include <cstdlib>
#include <fstream>
#include <random>

#include "base/words.hpp"
#include "config/read.hpp"
#include "information/evaluator.hpp"
#include "linalg/symmetric.hpp"
#include "state/solvers/solvers.hpp"

namespace subray::test {

// Skips a case under the address sanitizer, where it would take minutes. Only for a case whose code smaller
// cases also run.
inline doctest::skip too_slow_for_sanitizers() {
#ifdef __SANITIZE_ADDRESS__
  return doctest::skip(true);
#else
  return doctest::skip(false);
#endif
}

// Relative, with no absolute slack.
inline doctest::Approx near(double value, double tolerance) {
  return doctest::Approx(value).epsilon(tolerance).scale(0);
}

// From the words of `subray point`, with no spaces inside one.
inline Grid grid_from(std::string_view words, const std::function<Grid(const Value&, Inputs&)>& read) {
  const std::vector<std::string_view> pieces = split(words, ' ');
  Inputs inputs;
  return read(read_arguments(std::string(pieces[0]), {pieces.begin() + 1, pieces.end()}), inputs);
}

// The same, for one point.
inline Grid grid_from(std::string_view words) {
  return grid_from(words, [](const Value& keys, Inputs& inputs) { return read_point(keys, inputs); });
}

inline PointResult compute(std::string_view words) {
  const Grid grid = grid_from(words);
  return Evaluator(grid.problem).evaluate(grid.base);
}

// The point of these words, for one solver at a time.
struct OnePoint {
  explicit OnePoint(std::string_view words)
      : grid(grid_from(words)),
        aperture(grid.problem.pupil.make(grid.base)),
        source(*grid.problem.shape, grid.base, grid.problem.parameters) {}

  Observation observed(double tolerance = 1e-9) const {
    Observation observation = observe(grid.problem, *aperture, grid.base, grid.problem.parameters);
    observation.tolerance = tolerance;
    return observation;
  }

  QfiResult solved_by(const Solver& solver, double tolerance) const {
    REQUIRE(solver.applies(observed(tolerance)));
    return solver.solve(observed(tolerance)).value();
  }

  Grid grid;
  AperturePointer aperture;
  Source source;
};

// The measure of `tolerance`: relative to the diagonal of `scale`.
inline double difference(const Matrix& got, const Matrix& want, const Matrix& scale) {
  double largest = 0;
  for (Index i = 0; i < want.rows(); ++i) {
    for (Index j = 0; j < want.cols(); ++j) {
      if (got(i, j) == want(i, j)) continue;
      const double error = std::abs(got(i, j) - want(i, j)) / std::sqrt(scale(i, i) * scale(j, j));
      largest = std::max(largest, std::isnan(error) ? infinity : error);
    }
  }
  return largest;
}

inline double difference(const Matrix& got, const Matrix& want) { return difference(got, want, want); }

// The largest error of a result's QFI and CFIs.
inline double difference(const PointResult& got, const PointResult& want) {
  double largest = difference(got.qfi, want.qfi);
  for (size_t i = 0; i < want.cfi.size(); ++i) {
    largest = std::max(largest, difference(got.cfi[i], want.cfi[i], want.cfi[i] + want.qfi / 1000));
  }
  return largest;
}

// The largest difference between two lists of eigenvalues in any order, with zeros for those that one lacks.
inline double eigenvalue_difference(std::vector<double> got, std::vector<double> want) {
  const size_t count = std::max(got.size(), want.size());
  for (std::vector<double>* values : {&got, &want}) {
    std::ranges::sort(*values, std::greater());
    values->resize(count);
  }
  double largest = 0;
  for (size_t i = 0; i < count; ++i) largest = std::max(largest, std::abs(got[i] - want[i]));
  return largest;
}

// The least eigenvalue of larger - smaller, in units of the diagonal of `scale`.
inline double margin(const Matrix& larger, const Matrix& smaller, const Matrix& scale) {
  Matrix gap = larger - smaller;
  for (Index i = 0; i < gap.rows(); ++i) {
    const double unit = scale(i, i) > 0 ? 1 / std::sqrt(scale(i, i)) : 1;
    gap.row(i) *= unit;
    gap.col(i) *= unit;
  }
  return eigensystem(gap).values[0];
}

class Draws {
 public:
  explicit Draws(unsigned seed) : engine_(seed) {}

  double between(double least, double most) {
    return least + (most - least) * std::ldexp(engine_() >> 11U, -53);
  }
  double logarithmic(double least, double most) { return std::exp(between(std::log(least), std::log(most))); }
  Matrix matrix(Index rows, Index columns) {
    Matrix result(rows, columns);
    for (Index i = 0; i < result.size(); ++i) result(i) = between(-1, 1);
    return result;
  }

 private:
  std::mt19937_64 engine_;
};

class Scratch {
 public:
  Scratch() {
    std::string pattern = (std::filesystem::temp_directory_path() / "subray-test-XXXXXX").string();
    REQUIRE(::mkdtemp(pattern.data()) != nullptr);
    folder_ = pattern;
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    remove_all(folder_, ignored);
  }

  Path operator/(const std::string& name) const { return folder_ / name; }
  Path write(const std::string& name, std::string_view bytes) const {
    std::ofstream(folder_ / name, std::ios::binary) << bytes;
    return folder_ / name;
  }

 private:
  Path folder_;
};

inline Sweep sweep_from(std::string_view text) {
  const Scratch scratch;
  Inputs inputs(scratch.write("sweep.toml", text));
  return read_sweep(inputs);
}

// The message of the error that `action` throws.
template <class Error = InputError, class Action>
std::string refusal(const Action& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return "(accepted)";
}

inline bool contains(std::string_view text, std::string_view part) { return text.find(part) != text.npos; }

}  // namespace subray::test
