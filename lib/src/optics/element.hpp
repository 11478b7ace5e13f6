// An element of an arm's optics: a linear map on fields in the pupil, which may lose light. To add one, write
// its file in elements/ and give it a row in elements/element_table.cpp.
#pragma once

#include "keys/settings.hpp"
#include "pupil/plane/pupil_plane.hpp"

namespace subray {

// The kinds of field that an element maps to fields of the same kind.
struct FieldKinds {
  FieldKinds operator&&(const FieldKinds& other) const {
    return {round && other.round, smooth_on_pupil && other.smooth_on_pupil,
            on_one_opening && other.on_one_opening};
  }

  bool round = true;            // smooth around every circle about the axis
  bool smooth_on_pupil = true;  // one smooth function on the open area, and 0 beside it
  bool on_one_opening = true;   // 0 outside a given part of the plane, as behind a mask
};

// The two of a pair are complementary.
enum class Polarisation { x, y, radial, azimuthal };

struct ElementTraits {
  FieldKinds keeps;
  // The relative error that it leaves in the information, unless that is under any tolerance.
  double error = 0;
  // The radial orders under this one can vanish behind it, so a small source's light lies in the next.
  int null_order = 0;
  // How many radians its action runs through in a unit of the frequency k. It is 0 if all colours fare alike.
  double phase_per_frequency = 0;
  int radial_degree = 0;  // that it adds to a round or smooth field, in the radius and in the angle
  double band = 0;        // of the waves that it makes of any field
  double radius = 0;      // in the pupil, out to which its stop passes light
  // If it is a polariser. Any other element treats both components alike.
  std::optional<Polarisation> passes = {};
};

// What an element must know of the light before it and of the use of the light behind it.
struct Neighbours {
  FieldKinds before, after;  // `after` includes the detector's own modes
  Smoothness input, detector;
  int radial_degree;     // of all the elements together
  double element_band;   // the largest of theirs
  bool needs_all_light;  // a detector counts light in every mode
  bool is_backward;      // the detector's modes go back to the sky, and no light comes forward
  bool splits_openings;  // each opening's light comes by itself
};

// An element on the nodes of its planes, to which it may refer. Unless it keeps fields on one opening, it
// gets them on all nodes.
class Propagator {
 public:
  virtual ~Propagator() = default;

  // For light of this frequency. These throw PointError.
  virtual void forward(double frequency, PlaneFields& fields) const = 0;
  // The adjoint map, which takes a detector's mode back towards the entrance pupil.
  virtual void backward(double frequency, PlaneFields& fields) const = 0;

  virtual double bytes() const = 0;
  virtual Work work_per_field() const = 0;
};

// The planes on the two sides of an element. They are the same unless it asked for one of its own.
struct ElementPlanes {
  const PupilPlane &before, &behind;
  const PlaneDemand& demand;  // for the first
};

// A mask or a stop at the band's centre, for a figure.
struct MaskPicture {
  std::string_view name;
  bool in_image;  // or else in the pupil
  double reach;   // from the axis, of what is worth showing
  std::function<ComplexArray(const Array& x, const Array& y)> transmission;  // it may refer to the element
};

// An element with its numbers at one point of a grid. Its members throw PointError.
class Element {
 public:
  virtual ~Element() = default;

  virtual ElementTraits traits() const = 0;
  // To the last of the planes so far. An element that needs other nodes behind it appends a copy of `fresh`.
  virtual void add_demand(const Aperture& aperture, const Neighbours& neighbours, const PlaneDemand& fresh,
                          std::vector<PlaneDemand>& demands) const = 0;
  // The result may refer to the element.
  virtual std::unique_ptr<Propagator> on(const Aperture& aperture, const ElementPlanes& planes,
                                         const Neighbours& neighbours) const = 0;

  virtual std::vector<MaskPicture> pictures(const Aperture& /*aperture*/) const { return {}; }
};

// Throws InputError if the numbers make no sense at this point, which is that of the band's centre.
using ElementMaker = std::function<std::unique_ptr<Element>(const Aperture&, const ParameterSet&)>;

// What the elements of a grid share while they are read.
struct OpticsReading {
  const Settings& grid;
  Keys dependencies = {};  // the named parameters that they use
  bool reads_image = false;
};

struct ElementKind {
  std::string_view name;
  Keys keys;
  // Throws InputError.
  ElementMaker (*read)(const Settings&, OpticsReading&);
};

const std::vector<ElementKind>& element_kinds();

// The frequencies at the two ends of the band, over that of its centre.
double bluest_frequency(const ParameterSet& point);
inline double reddest_frequency(const ParameterSet& point) { return 2 - bluest_frequency(point); }

}  // namespace subray
