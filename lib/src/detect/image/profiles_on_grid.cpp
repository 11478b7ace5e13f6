#include "detect/image/profiles_on_grid.hpp"

#include <map>

#include "state/block_sizes.hpp"

namespace subray {
namespace {

// The moments of the profiles at one depth, behind the optics.
struct ProfileMoments {
  double bytes() const { return as_double(variants.size()) * bytes_of(variants[0]); }

  // (node of the grid + nodes · polarisation, axis). The first is of the profiles themselves, the second of
  // their derivative by the depth, and the others of that by each parameter of the aberration. Zeros are
  // empty.
  std::vector<ComplexMatrix> variants;
};

// (polarisation + polarisations · axis, node of the grid), for these fields on the train's first plane.
ComplexMatrix sent(PlaneFields fields, double frequency, const OpticalTrain& train,
                   const CameraReadout& readout) {
  train.forward(frequency, fields);
  std::vector<Index> lit;
  for (Index row = 0; row < fields.count(); ++row) {
    if (!fields.values.row(row).isZero(0)) lit.push_back(row);
  }
  ComplexMatrix moments = ComplexMatrix::Zero(fields.count(), static_cast<Index>(readout.amplitude_count));
  if (std::ssize(lit) < fields.count()) fields.values = fields.values(lit, Eigen::all).eval();
  if (!lit.empty()) moments(lit, Eigen::all) = readout.amplitudes(fields);
  return moments;
}

ProfileMoments moments_at(const Emitters& emitters, double depth, const OpticalTrain& train,
                          const CameraReadout& readout) {
  const Objective& objective = *emitters.objective();
  const PupilPlane& plane = train.entrance();
  const double frequency = emitters.frequency[0];
  const Index plain = objective.axes() * objective.polarisations(), copies = emitters.changes_depth() ? 2 : 1;
  const Matrix phases = frequency * emitters.aberration.phases(plane.u, plane.v);
  const ComplexMatrix fields = ((plane.amplitude * phase_factors(phases.col(0))).matrix().asDiagonal() *
                                objective.profiles(plane.u, plane.v, depth, copies * objective.axes()))
                                   .transpose();
  const auto by_axis = [&](const ComplexMatrix& rows) -> ComplexMatrix {
    return rows.transpose().reshaped(rows.size() / objective.axes(), objective.axes());
  };
  ProfileMoments found{std::vector<ComplexMatrix>(2 + emitters.parameters())};
  const ComplexMatrix both = sent({fields}, frequency, train, readout);
  found.variants[0] = by_axis(both.topRows(plain));
  if (copies > 1) found.variants[1] = Complex(0, 1) * by_axis(both.bottomRows(plain));
  for (Index mu = 0; mu < emitters.parameters(); ++mu) {
    if (emitters.aberration.changes_with(mu))
      found.variants[2 + mu] =
          Complex(0, 1) *
          by_axis(sent({fields.topRows(plain) * phases.col(1 + mu).asDiagonal()}, frequency, train, readout));
  }
  return found;
}

// One emitter's field and these derivatives on the grid, with a row for each polarisation of each.
ModalField emitter_moments(const Emitters& emitters, Index k, const std::vector<Index>& moving,
                           const ProfileMoments& profiles, const Array& places) {
  const SourceQuadrature& nodes = emitters.nodes;
  const Index side = places.size(), polarisations = emitters.objective()->polarisations();
  const auto dipole =
      emitters.dipoles.col(k).reshaped(emitters.objective()->axes(), 1 + emitters.parameters());
  const auto combined = [&](size_t variant, Index part) -> ComplexMatrix {
    return profiles.variants[variant].lazyProduct(dipole.col(part)).reshaped(side * side, polarisations);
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
  numbers.insert(numbers.end(),
                 {train.numbers(0)[0], emitters.frequency[0], emitters.changes_depth() ? 1.0 : 0.0, 0});
  const DetectedField parts = moving_parts(emitters);
  for (const auto& [depth, layer] : emitters_by_depth(emitters)) {
    numbers.back() = depth;
    const auto profiles = cached<ProfileMoments>({"profiles on a camera's grid", numbers}, [&] {
      return moments_at(emitters, numbers.back(), train, readout);
    });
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
  const Work sending = train.work_per_field() + Work{8 * nodes, readout.products_per_field};
  return plan_sampling(state.source, as_double(emitters.size())) + train.plan() +
         Plan{sending * (profiles * as_double(emitters_by_depth(emitters).size())) +
                  (readout.work_per_image() + Work{8 * readout.amplitude_count}) *
                      (rows * as_double(emitters.size())),
              (8 * profiles + 2 * rows) * nodes + (4 * profiles + 8) * rows * readout.amplitude_count + 1e6};
}

}  // namespace subray
