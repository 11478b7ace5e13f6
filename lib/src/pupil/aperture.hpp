// The pupil: what a grid says of it, and its amplitude at one point of the grid. To add a kind, write its
// file in kinds/ and give it a row in kinds/pupil_table.cpp.
#pragma once

#include <functional>
#include <memory>
#include <mutex>

#include "keys/settings.hpp"
#include "linalg/matrix.hpp"
#include "scene/geometry.hpp"

namespace subray {

class RoundPupil;

// Nodes on one line of constant v stand together.
struct PupilRule {
  Array u, v, weights;

  Index size() const { return 3 * u.size(); }
};

class Aperture {
 public:
  virtual ~Aperture() = default;

  virtual Symmetry symmetry() const = 0;

  // The radius within which its amplitude is above 1e-17 of the largest.
  virtual double edge() const = 0;

  // The QFI on the position of a point source along one axis: 8π² times the mean of u² over the light.
  virtual double point_information() const = 0;

  // Its radial description, if it has one. The solvers that split ρ by symmetry need it.
  virtual const RoundPupil* as_round() const { return nullptr; }

  // Of the circle about the axis on which its modes are Zernike's.
  virtual double enclosing_radius() const = 0;

  // Its widths along u and v, which are the highest frequencies in its image.
  virtual std::pair<double, double> widths() const { return {2 * edge(), 2 * edge()}; }

  // In R², of all that lets any light through.
  virtual double open_area() const = 0;

  // P at these ascending places on a line of constant v, with ∫ P² = 1.
  virtual Array amplitude_along(const Array& u, double v) const = 0;

  // For ∫ P^power f, with ∫ P² = 1, where f is a polynomial of this degree times waves exp(i k·u), |k| ≤
  // band.
  virtual PupilRule rule(int degree, double band, int power) const = 0;

  // (j, j'): the amplitude that the field P Z_j' has in the pupil's own mode j. Upper triangular; null for
  // the identity.
  virtual std::shared_ptr<const Matrix> zernike_map(int max_order) const = 0;

  // Work that depends only on the aperture and on these numbers is done once, for all points and threads.
  template <class Result, class Maker>
  std::shared_ptr<const Result> remembered(std::string_view what, std::vector<double> numbers,
                                           const Maker& make) const {
    return std::static_pointer_cast<const Result>(recall({what, std::move(numbers)}, [&] {
      auto result = std::make_shared<const Result>(make());
      return Memory{result, values_in(*result)};
    }));
  }

 private:
  using Subject = std::pair<std::string_view, std::vector<double>>;
  struct Memory {
    std::shared_ptr<const void> result;
    Index values;
  };

  template <class Result>
  static Index values_in(const Result& result) {
    if constexpr (requires { result.size(); }) return result.size();
    return 1;
  }
  std::shared_ptr<const void> recall(Subject subject, const std::function<Memory()>& make) const;

  mutable std::recursive_mutex mutex_;
  mutable std::map<Subject, Memory> memories_;
  mutable Index remembered_values_ = 0;
};

using AperturePointer = std::shared_ptr<const Aperture>;

struct Pupil {
  // Throws InputError if the numbers make no sense at this point.
  std::function<AperturePointer(const ParameterSet&)> make;
  Keys dependencies;  // the numbers that `make` reads
};

struct PupilKind {
  Keys keys;
  // Nothing if the settings do not ask for this kind. Throws InputError.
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
