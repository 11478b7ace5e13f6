#include "state/microscope/radiation.hpp"

#include "pupil/plane/objective_plane.hpp"
#include "state/random/limits.hpp"

namespace subray {
namespace {

// A fainter column counts as dark, as a direction does in DarkLimit.
constexpr double least_dipole = 1e-10;

// The grid's first, and then those of Shape::own_dipoles.
std::vector<DipoleColumns> all_dipoles(const Observation& observation) {
  const Source& source = observation.source;
  std::vector<DipoleColumns> all =
      failing_point([&] { return source.shape.own_dipoles(source.point, source.parameters); });
  all.insert(all.begin(),
             dipole_columns(observation.objective.value().emitter, source.point, source.parameters));
  return all;
}

Emitters with_dipoles(const Emitters& points, const std::vector<DipoleColumns>& dipoles) {
  const Array& kinds = points.nodes.emitter;
  const auto dipole_of = [&](Index k) -> const DipoleColumns& {
    return dipoles[kinds.size() > 0 ? static_cast<size_t>(kinds[k]) : 0];
  };
  std::vector<Index> origins;
  for (Index k = 0; k < points.size(); ++k) origins.insert(origins.end(), dipole_of(k).cols(), k);
  Emitters emitters = points.subset(origins);
  emitters.nodes.emitter = {};
  emitters.dipoles.resize(dipoles[0].rows(), emitters.size());
  for (Index k = 0, first = 0; k < points.size(); first += dipole_of(k++).cols())
    emitters.dipoles.middleCols(first, dipole_of(k).cols()) = dipole_of(k);
  return emitters;
}

Vector light_through(const Aperture& aperture, const Emitters& emitters) {
  const SourceQuadrature& nodes = emitters.nodes;
  const Index axes = emitters.objective()->axes();
  Vector light = Vector::Zero(1 + emitters.parameters());
  std::array<Matrix, 2> passed;
  for (Index k = 0; k < emitters.size(); ++k) {
    if (k == 0 || nodes.z[k] != nodes.z[k - 1])
      passed = passed_light_matrix(aperture, *emitters.objective(), nodes.z[k]);
    const auto dipole = emitters.dipoles.col(k).reshaped(axes, light.size());
    const Vector overlaps = nodes.weight[k] * dipole.transpose() * (passed[0] * dipole.col(0));
    const double fading = nodes.weight[k] * dipole.col(0).dot(passed[1] * dipole.col(0));
    light[0] += overlaps[0];
    for (Index mu = 0; mu < emitters.parameters(); ++mu) {
      const NodeDerivative& change = nodes.derivatives[mu];
      light[1 + mu] += change.log_derivative[k] * overlaps[0] + 2 * overlaps[1 + mu] + change.vz[k] * fading;
    }
  }
  if (!(light[0] > 1e-200))
    throw PointError("no light passes the pupil from this height above the cover glass");
  return light;
}

// For each column: its norm, and the largest of its derivatives.
Eigen::Array2Xd column_sizes(const DipoleColumns& dipoles, Index axes) {
  Eigen::Array2Xd sizes = Eigen::Array2Xd::Zero(2, dipoles.cols());
  if (dipoles.size() == 0) return sizes;
  sizes.row(0) = dipoles.topRows(axes).colwise().norm();
  if (dipoles.rows() > axes)
    sizes.row(1) = dipoles.bottomRows(dipoles.rows() - axes).cwiseAbs().colwise().maxCoeff();
  return sizes;
}

}  // namespace

Emitters emitters_of(const Observation& observation, const Wavefront& wavefront, double accuracy,
                     const NodesAtAccuracy& sample, double thoroughness) {
  Emitters emitters = screened_emitters(observation, wavefront, accuracy, sample, thoroughness);
  if (!observation.objective) return emitters;
  const std::vector<DipoleColumns> dipoles = all_dipoles(observation);
  emitters = with_dipoles(emitters, dipoles);
  // The weights of screens are only bounds on their light.
  const Vector light =
      light_through(observation.aperture,
                    emitters.has_screens() ? with_dipoles({sample(accuracy), wavefront}, dipoles) : emitters);
  emitters.nodes.weight /= light[0];
  for (Index mu = 0; mu < emitters.parameters(); ++mu)
    emitters.nodes.derivatives[mu].log_derivative -= light[1 + mu] / light[0];
  return emitters;
}

Wavefront flat_wavefront(const Observation& observation) {
  Wavefront wavefront = observation.wavefront();
  wavefront.flatten();
  if (observation.has_evanescent_light()) wavefront.add_depth(observation.source.point[z0_key]);
  return wavefront;
}

Vector passed_light(const Observation& observation) {
  Source source = observation.source;
  source.jitter = 0;
  SourceQuadrature nodes = source.quadrature(1e-14);
  nodes.unfold(both_mirrors);
  return light_through(observation.aperture,
                       with_dipoles({std::move(nodes), observation.wavefront()}, all_dipoles(observation)));
}

bool acts_through_dipoles(const Observation& observation, Index mu) {
  return observation.objective &&
         (is_dipole_key(observation.source.parameters[mu]) || all_dipoles(observation).size() > 1);
}

bool lights_dark_dipole(const Observation& observation) {
  return observation.objective &&
         std::ranges::any_of(all_dipoles(observation), [&](const DipoleColumns& each) {
           const Eigen::Array2Xd sizes = column_sizes(each, observation.objective->axes());
           return (sizes.row(0) < least_dipole && sizes.row(1) > 0).any();
         });
}

// A small source's information lies in directions whose amplitudes are about its width, and rounding turns
// those.
double objective_rounding(const Emitters& emitters, bool takes_dark_limit) {
  if (emitters.objective() == nullptr) return 0;
  double width = 0;
  for (const Array* places : {&emitters.nodes.x, &emitters.nodes.y, &emitters.nodes.z})
    width = std::max(width, places->maxCoeff() - places->minCoeff());
  const Eigen::Array2Xd sizes = column_sizes(emitters.dipoles, emitters.objective()->axes());
  return (width > 0 && !takes_dark_limit ? square(epsilon / 2 / width) : 0) +
         4 * epsilon * (sizes.row(0) < least_dipole).select(0, sizes.row(1).min(1) / sizes.row(0)).maxCoeff();
}

void check_vector_cost(const Plan& plan) {
  check_cost(plan, "with immersion_index the state of this source", "use a smaller source");
}

}  // namespace subray
