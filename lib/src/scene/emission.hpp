// How a source's points radiate under a microscope of high aperture: as dipoles, in a medium on a cover
// glass.
#pragma once

#include <algorithm>
#include <array>

#include "formula/number.hpp"
#include "keys/units.hpp"
#include "linalg/matrix.hpp"

namespace subray {

inline constexpr Key immersion_index_key{
    .name = "immersion_index",
    .kind = Key::Kind::axis,
    .help = "of the immersion and the cover glass; it turns on the high-aperture model",
    .limits = {1, 10},
    .stage = Stage::source};
inline constexpr Key sample_index_key{.name = "sample_index",
                                      .kind = Key::Kind::axis,
                                      .help = "of the medium around the source; by default immersion_index",
                                      .limits = {1, 10},
                                      .stage = Stage::source,
                                      .needs = &immersion_index_key};
inline constexpr Key emitter_key{.name = "emitter",
                                 .kind = Key::Kind::text,
                                 .help = "isotropic (the default), dipole or scalar",
                                 .needs = &immersion_index_key};
inline constexpr Key polar_key{.name = "polar",
                               .kind = Key::Kind::axis,
                               .help = "a dipole's angle from the optical axis",
                               .quantity = Quantity::angle,
                               .limits = {-1e6, 1e6},
                               .stage = Stage::source,
                               .estimable = true};
inline constexpr Key azimuth_key{.name = "azimuth",
                                 .kind = Key::Kind::axis,
                                 .help = "a dipole's angle from x",
                                 .quantity = Quantity::angle,
                                 .limits = {-1e6, 1e6},
                                 .stage = Stage::source,
                                 .estimable = true};
inline constexpr Key wobble_key{.name = "wobble",
                                .kind = Key::Kind::axis,
                                .help = "half-angle of the cone of directions that a dipole fills",
                                .quantity = Quantity::angle,
                                .limits = {0, pi},
                                .stage = Stage::source,
                                .estimable = true,
                                .squared = true};
inline constexpr std::array dipole_keys{&polar_key, &azimuth_key, &wobble_key};
inline bool is_dipole_key(const Key* key) { return std::ranges::count(dipole_keys, key) > 0; }
inline constexpr std::string_view needs_dipole = "applies only with emitter = \"dipole\"";

enum class EmitterKind { isotropic, dipole, scalar };

// Returns nullopt if the key is not given. Throws InputError.
std::optional<EmitterKind> read_emitter_kind(const Settings& settings);

// The mean of μμᵀ over an emitter's directions, as D Dᵀ. Each column of D radiates by itself. Its rows are
// the components along x, y and z, and then their derivatives by each parameter. A scalar has one component.
using DipoleColumns = Matrix;

// For the grid's own emitter, with the angles of this point.
DipoleColumns dipole_columns(EmitterKind kind, const ParameterSet& point, const Parameters& parameters);

// The emitter of one component of a scene, whose angles may be formulas. Its members throw InputError.
class OwnEmitter {
 public:
  // Returns nullopt if the component has none of the keys, and so radiates as the grid says.
  static std::optional<OwnEmitter> read(const Settings& component, const Settings& grid);

  DipoleColumns columns(const ParameterSet& point, const Parameters& parameters) const;

 private:
  std::vector<Number> angles_;  // none for an isotropic emitter
};

}  // namespace subray
