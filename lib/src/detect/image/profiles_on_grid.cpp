#include "detect/image/profiles_on_grid.hpp"

#include <map>

#include "state/block_sizes.hpp"

namespace subray {
namespace {

// The moments of the profiles behind the optics. The first is of the profiles themselves, the second of their
// derivative by the depth, and the others of that by each parameter of the aberration. Zeros are empty.
struct ProfileMoments {
  double bytes() const { return as_double(variants.size()) * bytes_of(variants[0]); }

  // (node of the grid + nodes · (polarisation + polarisations · axis), part of the plane)
  std::vector<ComplexMatrix> variants;
};

// For these fields on the train's first plane, over each part of it up to one of `ends`.
ComplexMatrix sent(PlaneFields fields, double frequency, const OpticalTrain& train,
                   const CameraReadout& readout, const std::vector<Index>& ends) {
  train.forward(frequency, fields);
  std::vector<Index> lit;
  for (Index row = 0; row < fields.count(); ++row) {
    if (!fields.values.row(row).isZero(0)) lit.push_back(row);
  }
  const auto nodes = static_cast<Index>(readout.amplitude_count);
  ComplexMatrix moments = ComplexMatrix::Zero(fields.count() * nodes, std::ssize(ends));
  for (Index part = 0, first = 0; part < moments.cols() && !lit.empty(); first = ends[part++]) {
    Eigen::Map<ComplexMatrix>(&moments(0, part), nodes, fields.count())(Eigen::all, lit) =
        readout.amplitudes({fields.values(lit, Eigen::seq(first, ends[part] - 1)), first}).transpose();
  }
  return moments;
}

ProfileMoments moments_at(const Emitters& emitters, double depth, bool with_slope, const OpticalTrain& train,
                          const CameraReadout& readout, const std::vector<Index>& ends) {
  const Objective& objective = *emitters.objective();
  const PupilPlane& plane = train.entrance();
  const double frequency = emitters.frequency[0];
  const Index plain = objective.axes() * objective.polarisations();
  const Matrix phases = frequency * emitters.aberration.phases(plane.u, plane.v);
  const ComplexMatrix fields =
      ((plane.amplitude * phase_factors(phases.col(0))).matrix().asDiagonal() *
       objective.profiles(plane.u, plane.v, depth, (with_slope ? 2 : 1) * objective.axes()))
          .transpose();
  const auto send = [&](ComplexMatrix rows) {
    return sent({std::move(rows)}, frequency, train, readout, ends);
  };
  ProfileMoments found{std::vector<ComplexMatrix>(2 + emitters.parameters())};
  found.variants[0] = send(fields.topRows(plain));
  if (with_slope) found.variants[1] = Complex(0, 1) * send(fields.bottomRows(plain));
  for (Index mu = 0; mu < emitters.parameters(); ++mu) {
    if (emitters.aberration.changes_with(mu))
      found.variants[2 + mu] = Complex(0, 1) * send(fields.topRows(plain) * phases.col(1 + mu).asDiagonal());
  }
  return found;
}

// Depth only gives each circle about the axis a factor, so the circles' moments at depth 0 serve every depth.
bool keeps_circles(const Emitters& emitters, const OpticalTrain& train, const CameraReadout& readout) {
  constexpr double most_bytes = 3e7;
  double variants = 1;
  for (Index mu = 0; mu < emitters.parameters(); ++mu)
    variants += emitters.aberration.changes_with(mu) ? 1 : 0;
  return train.entrance().is_polar &&
         16 * variants * readout.amplitude_count * as_double(train.entrance().line_ends.size()) *
                 as_double(emitters.objective()->axes() * emitters.objective()->polarisations()) <
             most_bytes;
}

ProfileMoments sum_over_circles(const ProfileMoments& circles, const Emitters& emitters, double depth,
                                const PupilPlane& plane) {
  ComplexMatrix factors(plane.line_ends.size(), 2);
  for (Index circle = 0; const Index end : plane.line_ends) {
    const Complex rate = Complex(0, 1) * emitters.objective()->depth_phase(square(plane.u[end - 1]) +
                                                                           square(plane.v[end - 1]));
    factors.row(circle++) << std::exp(depth * rate), rate * std::exp(depth * rate);
  }
  ProfileMoments sums{std::vector<ComplexMatrix>(circles.variants.size())};
  const ComplexMatrix both = complex_product(circles.variants[0], factors);
  sums.variants[0] = both.col(0);
  sums.variants[1] = both.col(1);
  for (size_t i = 2; i < sums.variants.size(); ++i) {
    if (circles.variants[i].size() > 0)
      sums.variants[i] = complex_product(circles.variants[i], factors.col(0));
  }
  return sums;
}

// One emitter's field and these derivatives on the grid, with a row for each polarisation of each.
ModalField emitter_moments(const Emitters& emitters, Index k, const std::vector<Index>& moving,
                           const ProfileMoments& profiles, const Array& places) {
  const SourceQuadrature& nodes = emitters.nodes;
  const Index side = places.size(), polarisations = emitters.objective()->polarisations();
  const auto dipole =
      emitters.dipoles.col(k).reshaped(emitters.objective()->axes(), 1 + emitters.parameters());
  const auto combined = [&](size_t variant, Index part) -> ComplexMatrix {
    const Eigen::Map<const ComplexMatrix> by_axis(profiles.variants[variant].data(),
                                                  side * side * polarisations, dipole.rows());
    return by_axis.lazyProduct(dipole.col(part)).reshaped(side * side, polarisations);
  };
  const Eigen::VectorXcd wave =
      (std::sqrt(nodes.weight[k]) * phase_factors(-two_pi * nodes.x[k] * places).matrix())
          .lazyProduct(phase_factors(-two_pi * nodes.y[k] * places).matrix().transpose())
          .reshaped();
  const ComplexMatrix field = combined(0, 0),
                      deeper = emitters.changes_depth() ? combined(1, 0) : ComplexMatrix();
  ModalField light{polarisations, ComplexMatrix(polarisations * (1 + std::ssize(moving)), side * side)};
  light.part(0) = (wave.asDiagonal() * field).transpose();
  for (Index part = 1; const Index mu : moving) {
    const NodeDerivative& motion = nodes.derivatives[mu];
    const Array tilt =
        (motion.vx[k] * places.replicate(1, side) + motion.vy[k] * places.transpose().replicate(side, 1))
            .reshaped();
    ComplexMatrix change =
        (motion.log_derivative[k] / 2 - Complex(0, two_pi) * tilt).matrix().asDiagonal() * field;
    if (motion.vz[k] != 0) change += motion.vz[k] * deeper;
    if (!dipole.col(1 + mu).isZero(0)) change += combined(0, 1 + mu);
    if (profiles.variants[2 + mu].size() > 0) change += combined(2 + mu, 0);
    light.part(part++) = (wave.asDiagonal() * change).transpose();
  }
  return light;
}

std::map<double, std::vector<Index>> emitters_by_depth(const Emitters& emitters) {
  std::map<double, std::vector<Index>> layers;
  for (Index k = 0; k < emitters.size(); ++k) layers[emitters.nodes.z[k]].push_back(k);
  return layers;
}

}  // namespace

std::optional<double> grid_margin(State& state, const PixelGrid& grid) {
  // In λ/R. Margins come in these steps, so that a sweep shares its grid.
  constexpr double step = 0.25;
  if (!state.objective || !state.random.terms.empty() || !optics_traits(state).keeps.on_one_opening)
    return std::nullopt;
  const SourceQuadrature nodes = state.emitters().nodes;
  const ParameterSet& point = state.source.point;
  const double reach =
      nodes.x.abs().max(nodes.y.abs()).maxCoeff() / point[frequency_key] * bluest_frequency(point);
  if (reach > std::max({2.0, grid.half_width(), grid.half_height()})) return std::nullopt;
  return step * std::ceil(reach / step);
}

void send_profiles(State& state, const OpticalTrain& train, CameraReadout& readout) {
  const Emitters emitters = state.emitters();
  std::vector<double> numbers = emitters.aberration.numbers();
  numbers.insert(numbers.end(), readout.numbers.begin(), readout.numbers.end());
  const PupilPlane& plane = train.entrance();
  const bool by_circles = keeps_circles(emitters, train, readout),
             with_slope = !by_circles && emitters.changes_depth();
  numbers.insert(numbers.end(), {train.numbers(0)[0], emitters.frequency[0], with_slope ? 1.0 : 0.0, 0});
  const DetectedField parts = moving_parts(emitters);
  for (const auto& [depth, layer] : emitters_by_depth(emitters)) {
    numbers.back() = by_circles ? 0 : depth;
    auto profiles = cached<ProfileMoments>({"profiles on a camera's grid", numbers}, [&] {
      return moments_at(emitters, numbers.back(), with_slope, train, readout,
                        by_circles ? plane.line_ends : std::vector{plane.size()});
    });
    if (by_circles)
      profiles = std::make_shared<ProfileMoments>(sum_over_circles(*profiles, emitters, depth, plane));
    for (const Index k : layer)
      readout.add({emitter_moments(emitters, k, parts.moving, *profiles, readout.wave_grid().nodes()),
                   parts.moving,
                   parts.growth,
                   {}});
  }
}

Plan plan_profiles(State& state, const OpticalTrain& train, const CameraReadout& readout) {
  const Emitters emitters = state.emitters();
  const double nodes = train.node_count(), rows = as_double(state.polarisations()) * table_rows(state.source),
               profiles = as_double(state.polarisations() * state.objective->axes()) *
                          (emitters.changes_depth() ? 2 : 1);
  const Work sending = (train.work_per_field() + Work{8 * nodes, readout.products_per_field}) * profiles;
  const bool by_circles = keeps_circles(emitters, train, readout);
  const double kept =
      by_circles ? 2 * profiles * readout.amplitude_count * as_double(train.entrance().line_ends.size()) : 0;
  return plan_sampling(state.source, as_double(emitters.size())) + train.plan() +
         Plan::for_table(sending * (by_circles ? 1 : 0), kept) +
         Plan{(by_circles ? Work{kept / 4} : sending) * as_double(emitters_by_depth(emitters).size()) +
                  (readout.work_per_image() + Work{8 * readout.amplitude_count}) *
                      (rows * as_double(emitters.size())),
              (8 * profiles + 2 * rows) * nodes + (4 * profiles + 8) * rows * readout.amplitude_count + 1e6};
}

}  // namespace subray
