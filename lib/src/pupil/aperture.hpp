// The pupil: what a grid says of it, and its amplitude at one point of the grid. To add a kind, write its
// file in kinds/ and give it a row in kinds/pupil_table.cpp.
#pragma once

#include <array>
#include <functional>
#include <limits>
#include <memory>

#include "base/cache.hpp"
#include "keys/settings.hpp"
#include "linalg/matrix.hpp"
#include "pupil/area/boundary.hpp"
#include "pupil/pixel_image.hpp"
#include "scene/geometry.hpp"

namespace subray {

class RoundPupil;
struct ModeGroup;

// What a pupil's own modes cost, which decides how a source is laid out in families of fields.
struct OwnModeTraits {
  static constexpr int any_order = std::numeric_limits<int>::max();

  // Up to this order, one family is quicker than joining several.
  int quick_order;
  // A cluster that reaches the axis is nearly dependent on the modes there, so joining the two takes a QR
  // factorisation of samples. One family about the axis with this many times its members takes about as long.
  Index axis_penalty;
  // Up to this order, the modes are worth making even for a compact source far from the axis.
  int paying_order;
  // Beyond this order, they are not made for such a source even if a measurement needs them.
  int limiting_order;
  // Whether they come from a recurrence, and so are right to the last digits.
  bool exact;
};

class Aperture {
 public:
  virtual ~Aperture() = default;

  virtual Symmetry symmetry() const = 0;
  // The radius within which its amplitude is above 1e-17 of the largest.
  virtual double edge() const = 0;
  // The QFI on the position of a point source along one axis: 8π² times the mean of u² over the light.
  virtual double point_information() const = 0;
  // Its radial description, or null if it is not round. Only shortcuts ask for this.
  virtual const RoundPupil* as_round() const { return nullptr; }

  // The radius of the circle about the axis whose Zernike polynomials its modes are made from.
  virtual double enclosing_radius() const = 0;
  // Its widths along u and v, which are the highest frequencies in its image.
  virtual std::pair<double, double> widths() const { return {2 * edge(), 2 * edge()}; }
  // The area that lets any light through, in R².
  virtual double open_area() const = 0;
  // Its shape and amplitude, and ∫ of that amplitude squared. P is the amplitude over the root of the latter.
  virtual const OpenArea& area() const = 0;
  virtual double light() const = 0;
  // Its own orthonormal modes up to this order, without PupilMap's summary. Ask for them with `pupil_map`.
  virtual std::vector<ModeGroup> mode_groups(int max_order) const = 0;
  virtual OwnModeTraits own_modes() const = 0;

  // Whether it fills under a quarter of its circle, as separate telescopes do.
  bool is_sparse() const { return open_area() < pi / 4 * square(enclosing_radius()); }
  // P at these ascending places on a line of constant v.
  Array amplitude_along(const Array& u, double v) const {
    return area().amplitude_along(u, v) / std::sqrt(light());
  }
  // The weights include P^power. The demand is rounded up, so that neighbouring points share a rule.
  std::shared_ptr<const PupilRule> rule(Integrand integrand) const;
  std::shared_ptr<const PupilBoundary> boundary() const;

  // A table that depends only on the aperture and on these numbers, from the cache of the process.
  template <class Value, class Maker>
  std::shared_ptr<const Value> table(std::string_view name, std::vector<double> numbers,
                                     const Maker& make) const {
    numbers.insert(numbers.end(), identity_.begin(), identity_.end());
    return cached<Value>({name, std::move(numbers)}, make);
  }

 protected:
  // Two apertures with the same identity share their tables.
  explicit Aperture(std::array<double, 2> identity) : identity_(identity) {}

 private:
  std::array<double, 2> identity_;
};

using AperturePointer = std::shared_ptr<const Aperture>;

struct Pupil {
  // Throws InputError if the numbers make no sense at this point.
  std::function<AperturePointer(const ParameterSet&)> make;
  Keys dependencies;  // the numbers that `make` reads
  // Of a complex image. Every measurement has them as a mask, and they leave the QFI alone.
  std::optional<PixelImage> phases = {};
};

struct PupilKind {
  Keys keys;
  // Returns nullopt if the settings do not ask for this kind. Throws InputError.
  std::optional<Pupil> (*read)(const Settings&);
};

const std::vector<PupilKind>& pupil_kinds();

// The first kind that the settings ask for.
Pupil read_pupil(const Settings& settings);

// The aperture of the latest point, which is made again only when its own numbers change. For one thread.
class LatestAperture {
 public:
  explicit LatestAperture(Pupil pupil) : pupil_(std::move(pupil)), values_(pupil_.dependencies.size()) {}

  // Throws PointError.
  const Aperture& at(const ParameterSet& point);

 private:
  Pupil pupil_;
  std::vector<double> values_;
  AperturePointer aperture_;
};

}  // namespace subray
