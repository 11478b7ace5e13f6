// The pupil: what a grid says of it, and its amplitude at one point of the grid. To add a kind, write its
// file in pupils/ and give it a row in pupils/pupil_table.cpp.
#pragma once

#include <functional>
#include <memory>

#include "keys/settings.hpp"
#include "scene/geometry.hpp"

namespace subray {

class RoundPupil;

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
};

using AperturePointer = std::shared_ptr<const Aperture>;

struct Pupil {
  // Throws PointError.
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

  const Aperture& at(const ParameterSet& point);

 private:
  Pupil pupil_;
  std::vector<double> values_;
  AperturePointer aperture_;
};

}  // namespace subray
