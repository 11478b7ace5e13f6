// Mode probabilities of a line through the axis, in a round pupil. All its points have the same angular
// factor, so a cosine mode and its sine mode share their sums along the line, and it is known which of them
// is dark.
#include "pupil/modes/noll.hpp"
#include "state/diagonal/radial_sums.hpp"
#include "state/diagonal/zernike_probabilities.hpp"
#include "state/line.hpp"

namespace subray {
namespace {

// Off the axis, a shorter line could lie within the rounding of a zero of the radial factor.
constexpr double min_displaced_length = 1e-3;

// With f a mode's radial factor, and τ/r the turn about the axis that a parameter gives a node, the sums are
// Σ w f², then its derivative by each parameter, then Σ w f (f/r) τ_μ, and last Σ w (f/r)² τ_μ τ_ν.
struct LineSumRows {
  Index turning(Index mu) const { return 1 + parameters + mu; }
  Index dark(Index mu, Index nu) const { return 1 + parameters * (2 + mu) + nu; }
  Index size() const { return dark(parameters, 0); }

  Index parameters;
};

// If the line only turns about the axis, τ = r, and f/r is not needed.
std::vector<RadialTerm> line_terms(const SourceQuadrature& nodes, bool turning_only) {
  using enum RadialTable::Part;
  const LineSumRows rows{std::ssize(nodes.derivatives)};
  const RadialTable::Part across = turning_only ? value : ratio;
  const Array signs = 1 - 2 * (nodes.x < 0).cast<double>();
  const auto turn = [&](Index mu) -> Array {
    const Array& vy = nodes.derivatives[mu].vy;
    return turning_only ? Array((vy != 0).cast<double>()) : Array(vy * signs);
  };
  // A shift is odd along the line, and all else even.
  const auto odd = [&](Index mu) {
    const Mirrors parity = nodes.derivatives[mu].parity;
    return (nodes.mirrors & mirror_x) != 0 && (parity == mirror_x || parity == mirror_y);
  };
  std::vector<RadialTerm> terms{{0, value, value, nodes.weight}};
  for (Index mu = 0; mu < rows.parameters; ++mu) {
    for (Index nu = 0; nu < rows.parameters; ++nu) {
      if (odd(mu) == odd(nu))
        terms.push_back({rows.dark(mu, nu), across, across, nodes.weight * (turn(mu) * turn(nu))});
    }
    if (odd(mu)) continue;
    terms.push_back({1 + mu, value, value, nodes.weight * nodes.derivatives[mu].log_derivative});
    terms.push_back({1 + mu, value, slope, 2 * nodes.weight * signs * nodes.derivatives[mu].vx});
    terms.push_back({rows.turning(mu), value, across, nodes.weight * turn(mu)});
  }
  return terms;
}

// For a uniform line about the axis, l ∂P/∂l is the light at its end less P.
void stretch_by_end(std::vector<RadialTerm>& terms, Array& radii, const Source& source) {
  const double length = source.scaling.size;
  radii = stacked(radii, Array::Constant(1, length / 2));
  const Array change = stacked(-terms[0].weights, Array::Ones(1)) / length;
  for (RadialTerm& term : terms) {
    if (term.right == RadialTable::slope && (term.weights != 0).any()) {
      term = {term.sum, RadialTable::value, RadialTable::value, change};
    } else {
      term.weights = stacked(term.weights, Array::Zero(1));
    }
  }
}

// Column m: cos mφ and sin mφ, which are 0 if they are no more than rounding leaves. The product mφ is exact
// in extended precision.
Matrix line_harmonics(double angle, double radius, int max_order) {
  const double c = two_pi * radius;
  Matrix table(2, max_order + 1);
  for (int m = 0; m <= max_order; ++m) {
    const long double phase = static_cast<long double>(angle) * m;
    table(0, m) = angle == 0 ? 1 : static_cast<double>(std::cos(phase));
    table(1, m) = angle == 0 ? 0 : static_cast<double>(std::sin(phase));
    const double noise = 8 * epsilon * (m * std::abs(angle) + std::min(c, square(c)));
    for (double& value : table.col(m)) value = std::abs(value) <= noise ? 0 : value;
  }
  return table;
}

Probabilities line_probabilities(RadialSums radial, LineSumRows rows, const Matrix& harmonics) {
  const int max_order = static_cast<int>(harmonics.cols()) - 1;
  const Index parameters = rows.parameters;
  Probabilities light(parameters, mode_count(max_order), (harmonics.rightCols(max_order).array() == 0).any());
  for (int m = 0; m <= max_order; ++m) {
    const auto of_order = radial.next(m);
    for (int p = m; p <= max_order; p += 2) {
      const auto sums = of_order.col((p - m) / 2);
      for (int sine = 0; sine <= std::min(m, 1); ++sine) {
        // The angular factor, and its derivative by φ.
        const double norm = m == 0 ? 1 : 2, own = harmonics(sine, m),
                     slope = (sine == 1 ? m : -m) * harmonics(1 - sine, m);
        double* column = &light.table(0, noll_index(p, m, sine == 1));
        if (own == 0) {
          for (Index i = 0; i < parameters * parameters; ++i)
            column[1 + parameters + i] = 4 * norm * square(slope) * sums[rows.dark(0, 0) + i];
          continue;
        }
        column[0] = norm * square(own) * sums[0];
        for (Index mu = 0; mu < parameters; ++mu)
          column[1 + mu] = norm * own * (own * sums[1 + mu] + 2 * slope * sums[rows.turning(mu)]);
      }
    }
  }
  return light;
}

bool passes_through_axis(const ModeRequest& request) {
  const Observation& observation = request.observation;
  const Placement& placement = observation.placement;
  return observation.has_round_pupil() && is_line(observation.source) &&
         (placement.centred() || (placement.angle == 0 && placement.y0 == 0 &&
                                  observation.source.scaling.size > min_displaced_length));
}

bool only_turns(const Observation& observation) {
  return observation.placement.centred() && std::ranges::none_of(observation.source.parameters, is_shift);
}

bool changes_at_ends(const Observation& observation) {
  return observation.placement.centred() && !observation.source.shape.traits().formula &&
         observation.source.scaling.size > 2 * min_width_for_ends;
}

std::optional<Plan> plan_line_sums(const ModeRequest& request) {
  return plan_radial_sums(request, request.observation.source.quadrature(request.accuracy),
                          request.orders().first);
}

std::optional<Probabilities> probabilities_along_line(const ModeRequest& request) {
  const Observation& observation = request.observation;
  const Placement& placement = observation.placement;
  const Source& source = observation.source;
  const Parameters& parameters = source.parameters;
  const auto [max_order, lit] = request.orders();
  SourceQuadrature nodes = source.quadrature(request.accuracy, 2 * (max_order - lit));
  if (!placement.centred()) {
    nodes.unfold(mirror_x);
    nodes.x += placement.x0;
  }
  // x0 and y0 move it along the instrument's axes.
  const double cosine = std::cos(placement.angle), sine = std::sin(placement.angle);
  for (size_t mu = 0; mu < parameters.size(); ++mu) {
    if (!is_shift(parameters[mu])) continue;
    nodes.derivatives[mu].vx.setConstant(parameters[mu] == &x0_key ? cosine : sine);
    nodes.derivatives[mu].vy.setConstant(parameters[mu] == &x0_key ? -sine : cosine);
  }
  const int last = request.last_order(nodes.max_radius());
  Array radii = nodes.x.abs();
  std::vector<RadialTerm> terms = line_terms(nodes, only_turns(observation));
  if (changes_at_ends(observation)) stretch_by_end(terms, radii, source);
  const LineSumRows rows{std::ssize(parameters)};
  return line_probabilities({observation.round_pupil(), radii, std::move(terms), rows.size(), last}, rows,
                            line_harmonics(placement.angle, nodes.max_radius(), last));
}

}  // namespace

const ProbabilityMethod by_line{passes_through_axis, plan_line_sums, probabilities_along_line};

}  // namespace subray
