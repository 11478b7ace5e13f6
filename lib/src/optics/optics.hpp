// The optics of an arm: elements in the order in which the light meets them.
#pragma once

#include "optics/element.hpp"
#include "pupil/plane/objective_plane.hpp"

namespace subray {

inline constexpr Key optics_key{.name = "optics",
                                .kind = Key::Kind::structure,
                                .help = "masks and coronagraphs: [{ kind = \"vortex\", charge = 6 }, ...]",
                                .formulas = true};

// What a detector asks of the light that reaches it.
struct DetectorDemand {
  Smoothness modes = {};
  FieldKinds kinds = {};  // of its modes; a camera's count as all three
  bool needs_all_light = false;
  bool has_orthogonal_modes = false;  // which the rule must keep so
  bool needs_opposites = false;       // as in PlaneDemand
  std::vector<double> radii = {};     // of circles about the axis on which its modes jump
  std::optional<PixelImage> pixels = {};
  double identity = 0;  // of those two
};

struct LightDemand {
  Smoothness input;
  double tolerance;
  bool is_backward;                              // for the sky, which has no input of its own
  bool splits_openings;                          // as in Neighbours
  std::optional<ObjectiveLight> objective = {};  // its factors, beside `input`
};

// The elements at one point of a grid.
struct PlacedOptics {
  double bytes() const { return 1000 * as_double(elements.size()); }

  std::vector<std::shared_ptr<const Element>> elements;
  ElementTraits traits;                              // of all of them together
  std::optional<Polarisation> first_polariser = {};  // if the user's list begins with one
  double identity = new_cache_identity();
};

// The elements on the nodes of their planes, for all the colours of a band. Its members throw PointError.
class OpticalTrain {
 public:
  OpticalTrain(std::shared_ptr<const PlacedOptics> optics, const Aperture& aperture, LightDemand light,
               const DetectorDemand& detector);

  const PupilPlane& entrance() const { return *planes_.front(); }
  // That of the detector.
  const PupilPlane& plane() const { return *planes_.back(); }
  const ElementTraits& traits() const { return optics_->traits; }
  // The relative error of the light that a detector counts behind it.
  double count_error() const { return count_error_; }
  // For the keys of tables that depend on it and on the colour.
  std::vector<double> numbers(double frequency) const {
    return {identity_, traits().phase_per_frequency > 0 ? frequency : 0};
  }

  void forward(double frequency, PlaneFields& fields) const;
  // A detector's modes, taken back to the entrance pupil's open area. Each row's squared norm is the light
  // that its mode gets from a sky of one photon in every mode there, half in each polarisation.
  ComplexMatrix on_open_area(double frequency, PlaneFields modes) const;

  // Of its largest plane.
  double node_count() const;
  // How many fields may be held at once.
  Index batch_size() const;
  double bytes() const;
  Work work_per_field() const;
  // Of making it.
  Plan plan() const {
    return Plan::for_table(Work{200 * node_count() + bytes() / 4}, bytes() / 8, 8 * node_count());
  }

 private:
  std::shared_ptr<const PlacedOptics> optics_;
  std::vector<std::unique_ptr<const PupilPlane>> planes_;
  std::vector<const PupilPlane*> before_;  // each element
  std::vector<std::unique_ptr<Propagator>> propagators_;
  double count_error_, identity_ = new_cache_identity();
};

class Optics {
 public:
  Optics() = default;
  // `list` is the value of an optics key, or null. The elements follow `first`, if that is given. Throws
  // InputError.
  Optics(const Setting* list, const ElementMaker& first, OpticsReading& reading);

  bool is_empty() const { return makers_.empty(); }
  // The point may be that of any colour. Throws InputError.
  std::shared_ptr<const PlacedOptics> at(const Aperture& aperture, const ParameterSet& point) const;
  // With the aperture, these fix the elements at a point.
  std::vector<double> numbers_at(const ParameterSet& point) const;
  // Throws PointError.
  std::shared_ptr<const OpticalTrain> train(const Aperture& aperture, const ParameterSet& point,
                                            LightDemand light, DetectorDemand detector) const;

 private:
  std::vector<ElementMaker> makers_;
  size_t first_listed_ = 0;
  Keys dependencies_;
  double identity_ = 0;
};

// A key of any kind of element, or null.
const Key* find_element_key(std::string_view name);

}  // namespace subray
