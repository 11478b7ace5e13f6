#include "scene/emission.hpp"

#include "base/plan.hpp"

namespace subray {
namespace {

DipoleColumns constant_columns(Index axes, Index parameters) {
  DipoleColumns columns = Matrix::Zero(axes * (1 + parameters), axes);
  columns.topRows(axes).diagonal().setConstant(1 / std::sqrt(as_double(axes)));
  return columns;
}

// With c the cosine of the wobble, the mean of μμᵀ has the eigenvalue (1 + c + c²)/3 along the cone's axis,
// and the rest across it. Turning the columns into each other changes no light, so the derivatives leave such
// a turn out. They then vanish for an isotropic emitter, and in the dark columns of a fixed dipole.
DipoleColumns cone_columns(const Jet& polar, const Jet& azimuth, const Jet& wobble) {
  using Eigen::Vector3d;
  const double sine = std::sin(polar[0]), cosine = std::cos(polar[0]), c = std::cos(wobble[0]),
               s = std::sin(wobble[0]);
  const Vector3d outward(std::cos(azimuth[0]), std::sin(azimuth[0]), 0), around(-outward.y(), outward.x(), 0),
      axis = sine * outward + cosine * Vector3d::UnitZ(), down = cosine * outward - sine * Vector3d::UnitZ();
  const double along = std::sqrt((1 + c + c * c) / 3), root = std::sqrt((2 + c) / 3),
               across = std::sin(wobble[0] / 2) * root,
               excess = c * (1 + c) / 2 / (square(along) + square(across)),
               along_slope = -s * (1 + 2 * c) / (6 * along),
               across_slope = std::cos(wobble[0] / 2) * (1 + 2 * c) / (6 * root);
  DipoleColumns columns(3 * polar.size(), 3);
  columns.topRows(3) << along * axis, across * down, across * around;
  for (Index mu = 1; mu < polar.size(); ++mu) {
    const double tilt = excess * polar[mu], turn = excess * sine * azimuth[mu],
                 widening = across_slope * wobble[mu];
    columns.middleRows(3 * mu, 3) << along_slope * wobble[mu] * axis + along * (tilt * down + turn * around),
        widening * down + across * tilt * axis, widening * around + across * turn * axis;
  }
  return (wobble == 0).all() ? columns.leftCols(1) : columns;
}

}  // namespace

std::optional<EmitterKind> read_emitter_kind(const Settings& settings) {
  const std::optional<size_t> place = settings.choice(emitter_key, {"isotropic", "dipole", "scalar"});
  return place ? std::optional(static_cast<EmitterKind>(*place)) : std::nullopt;
}

DipoleColumns dipole_columns(EmitterKind kind, const ParameterSet& point, const Parameters& parameters) {
  const Index count = std::ssize(parameters);
  if (kind != EmitterKind::dipole) return constant_columns(kind == EmitterKind::scalar ? 1 : 3, count);
  const auto jet = [&](const Key& key) {
    Jet own(1 + count);
    own[0] = point[key];
    for (Index mu = 0; mu < count; ++mu) own[1 + mu] = parameters[mu] == &key ? 1 : 0;
    return own;
  };
  return cone_columns(jet(polar_key), jet(azimuth_key), jet(wobble_key));
}

std::optional<OwnEmitter> OwnEmitter::read(const Settings& component, const Settings& grid) {
  const std::optional<EmitterKind> own = read_emitter_kind(component), common = read_emitter_kind(grid);
  const bool is_dipole = (own ? own : common) == EmitterKind::dipole;
  bool has_angle = false;
  for (const Key* key : dipole_keys) {
    if (component.find(*key) == nullptr) continue;
    if (!is_dipole) component.find(*key)->refuse(needs_dipole);
    has_angle = true;
  }
  if (own && grid.find(immersion_index_key) == nullptr)
    component.find(emitter_key)->refuse("applies only with immersion_index");
  if (own && (own == EmitterKind::scalar || common == EmitterKind::scalar))
    component.find(emitter_key)
        ->refuse("a component may be isotropic or a dipole, in vector light; scalar holds for a whole grid");
  if (!own && !has_angle) return std::nullopt;
  OwnEmitter emitter;
  Keys used;
  for (size_t i = 0; is_dipole && i < dipole_keys.size(); ++i)
    emitter.angles_.emplace_back(component, *dipole_keys[i], used);
  return emitter;
}

DipoleColumns OwnEmitter::columns(const ParameterSet& point, const Parameters& parameters) const {
  if (angles_.empty()) return constant_columns(3, std::ssize(parameters));
  return cone_columns(angles_[0].jet(point, parameters), angles_[1].jet(point, parameters),
                      angles_[2].jet(point, parameters));
}

}  // namespace subray
