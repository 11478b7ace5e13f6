// The vortex coronagraph (Mawet et al., Astrophys. J. 633, 1191, 2005; Foo, Palacios and Swartzlander, Opt.
// Lett. 30, 3308, 2005). This file chooses between the two methods of optics/vortex, by the kinds of field
// around it.
#include <fmt/format.h>

#include "math/bessel.hpp"
#include "optics/stop.hpp"
#include "optics/vortex/vortex_methods.hpp"

namespace subray {
namespace {

constexpr Key charge_key{.name = "charge",
                         .kind = Key::Kind::whole_number,
                         .help = "of the vortex: 2, 4, 6, ...",
                         .limits = {-20, 20},
                         .required = true};

// The errors of the information behind a round pupil and behind any other. docs/mathematics.md gives the
// measured ones.
constexpr double round_vortex_error = 1e-7, shaped_vortex_error = 5e-4;

class VortexPropagator final : public Propagator {
 public:
  // `back` is null if `method` serves both ways.
  VortexPropagator(int charge, Array before, Array passed, std::unique_ptr<VortexMethod> method,
                   std::unique_ptr<VortexMethod> back)
      : is_negative_(charge < 0),
        before_(std::move(before)),
        passed_(std::move(passed)),
        method_(std::move(method)),
        back_(std::move(back)) {}

  void forward(const PupilPlane& plane, double /*frequency*/, PlaneFields& fields) const override {
    apply(*method_, plane, fields, is_negative_, {passed_, false});
    fields.values *= passed_.matrix().asDiagonal();
  }

  void backward(const PupilPlane& plane, double /*frequency*/, PlaneFields& fields) const override {
    fields.values *= passed_.matrix().asDiagonal();
    apply(back_ ? *back_ : *method_, plane, fields, !is_negative_, {before_, true});
  }

  double bytes() const override {
    return 2 * bytes_of(passed_) + method_->bytes() + (back_ ? back_->bytes() : 0);
  }
  Work work_per_field(const PupilPlane& plane) const override { return method_->work_per_field(plane); }

 private:
  // The opposite charge does the same to the conjugate field.
  static void apply(const VortexMethod& method, const PupilPlane& plane, PlaneFields& fields, bool opposite,
                    const VortexMethod::Use& use) {
    if (opposite) fields.values = fields.values.conjugate();
    method.apply(plane, fields, use);
    if (opposite) fields.values = fields.values.conjugate();
  }

  bool is_negative_;
  Array before_, passed_;  // 1 on the nodes that light can reach before it, and behind its stop
  std::unique_ptr<VortexMethod> method_, back_;
};

// The field behind a vortex grows as a logarithm at the pupil's corners. This is the least degree at which a
// rule holds the light of a star on the axis, which lies there more than any other source's.
int corner_degree(int charge, const Stop& stop, const Aperture& aperture) {
  const auto leak = [&](int degree) {
    PlaneDemand demand{.accuracy = 1e-4, .products = {{4}}, .least_degree = degree, .extension_order = 2};
    stop.add_demand(demand);
    const PupilPlane plane(aperture, demand);
    PlaneFields star{plane.amplitude.transpose()};
    star.values.rightCols(plane.size() - plane.first_extension).setOnes();
    vortex_by_edges(charge, aperture, plane, {})->apply(plane, star, {Array::Ones(plane.size()), false});
    return (star.values.row(0).transpose().array().abs2() * plane.weights * stop.passed(plane, false)).sum();
  };
  const Ring ring = stop.ring.value_or(Ring{-1, -1});
  return *aperture.table<int>("vortex corners", {1.0 * charge, ring.inner, ring.outer}, [&] {
    std::vector<double> leaks;
    for (int degree = 12, before = 0; degree < 300; before = std::exchange(degree, degree * 3 / 2)) {
      leaks.push_back(leak(degree));
      if (before > 0 && std::abs(leaks.rbegin()[1] - leaks.back()) < shaped_vortex_error / 2 * leaks.back())
        return before;
    }
    throw PointError(
        "the light that this pupil's corners leak through the vortex does not hold 1e-3; give the vortex a "
        "stop = { radius, obstruction }, and measure with a camera");
  });
}

class Vortex final : public Element {
 public:
  Vortex(int charge, Stop stop, const Aperture& aperture, std::string place)
      : charge_(charge), stop_(stop), place_(std::move(place)) {
    const bool round = aperture.symmetry().round,
               clear = round && aperture.area().covers.empty() && aperture.area().waist == infinity;
    // The degree that the powers of the radius outside a hole take.
    constexpr int beside_hole = 8;
    const bool has_hole = !aperture.area().covers.empty() || (stop.ring && stop.ring->inner > 0);
    traits_ = {.keeps = {stop.keeps(aperture).round, clear && !stop.ring, false},
               .error = round ? round_vortex_error : shaped_vortex_error,
               .null_order = round ? std::abs(charge) / 2 : 0,
               .radial_degree = round ? std::abs(charge) + (has_hole ? beside_hole : 0) : 0};
  }

  ElementTraits traits() const override { return traits_; }

  void add_demand(const Aperture& aperture, const Neighbours& neighbours,
                  PlaneDemand& demand) const override {
    const Method method = method_for(aperture, neighbours);
    if (method == Method::round_modes && !aperture.symmetry().round) {
      demand.detached_rings.push_back(stop_.ring.value_or(Ring()));
    } else {
      stop_.add_demand(demand);
    }
    const Smoothness fields = smoothness_of(aperture, neighbours, demand);
    if (method == Method::edges) {
      demand.least_degree = corner_degree(std::abs(charge_), stop_, aperture);
      demand.extension_order = bessel_order(fields.band * aperture.enclosing_radius() + fields.degree, 1e-5);
    }
    if (method == Method::round_light) demand.resolves = fields;
    if (aperture.symmetry().round) demand.products.push_back(fields + fields);
    if (method == Method::edges && !(neighbours.needs_backward && stop_.ring)) return;
    // The field falls as a power of the radius outside a small hole, which one polynomial could not follow.
    for (const Region& cover : aperture.area().covers) {
      if (aperture.symmetry().round) demand.radii.push_back(cover.max_radius());
    }
    if (aperture.symmetry().round) demand.radii.push_back(aperture.edge());
    double hole = stop_.ring && stop_.ring->inner > 0 ? stop_.ring->inner : 1;
    for (const double radius : demand.radii) hole = radius > 0 ? std::min(hole, radius) : hole;
    for (hole *= 4; hole < 0.5; hole *= 4) demand.radii.push_back(hole);
  }

  std::unique_ptr<Propagator> on(const Aperture& aperture, const PupilPlane& plane, const PlaneDemand& demand,
                                 const Neighbours& neighbours) const override {
    const Smoothness fields = smoothness_of(aperture, neighbours, demand);
    const auto by_harmonics = [&] {
      std::vector<double> radii = demand.radii;
      for (const auto* rings : {&demand.rings, &demand.detached_rings}) {
        for (const Ring& ring : *rings) radii.insert(radii.end(), {ring.inner, ring.outer});
      }
      return vortex_by_harmonics(std::abs(charge_), plane, std::move(radii),
                                 demand.resolves.value_or(fields + Smoothness{std::abs(charge_)}),
                                 demand.accuracy, neighbours.before.round);
    };
    const bool by_edges = method_for(aperture, neighbours) == Method::edges;
    return std::make_unique<VortexPropagator>(
        charge_, neighbours.before.smooth_on_pupil ? plane.open : Array::Ones(plane.size()),
        stop_.passed(plane, neighbours.is_detached),
        by_edges ? vortex_by_edges(std::abs(charge_), aperture, plane, fields) : by_harmonics(),
        by_edges && neighbours.needs_backward && stop_.ring ? by_harmonics() : nullptr);
  }

  std::vector<MaskPicture> pictures(const Aperture& aperture) const override {
    const auto transmission = [this](const Array& x, const Array& y) {
      return phase_factors(charge_ *
                           y.binaryExpr(x, [](double up, double across) { return std::atan2(up, across); }));
    };
    return stop_.pictures_with({"vortex", true, 2 / aperture.edge(), transmission}, aperture);
  }

 private:
  enum class Method {
    round_light,  // by harmonics, since the light has only a few
    round_modes,  // by harmonics, since the detector sees only a few
    edges,
  };

  Method method_for(const Aperture& aperture, const Neighbours& neighbours) const {
    const bool round_modes = neighbours.after.round && traits_.keeps.round,
               may_split = !neighbours.splits_openings || neighbours.before.on_one_opening;
    if (neighbours.before.round && (round_modes || !neighbours.needs_backward)) return Method::round_light;
    if (round_modes && !neighbours.needs_all_light) return Method::round_modes;
    if (!aperture.symmetry().round && neighbours.before.smooth_on_pupil && may_split) {
      if (!neighbours.needs_backward || (stop_.ring ? round_modes : neighbours.after.smooth_on_pupil))
        return Method::edges;
    } else if (!neighbours.before.round) {
      throw PointError(
          place_ +
          "the light before this vortex has steps that are not the pupil's own or circles about the "
          "axis; give the vortex a stop = { radius, obstruction }, and measure with a camera");
    }
    throw PointError(
        place_ +
        "sky cannot be combined with a vortex whose stop is followed by other edges that are not "
        "round, in a mask or in the sorter's modes; leave out the stop, or give background instead");
  }

  // That of the roughest field in the optics.
  static Smoothness smoothness_of(const Aperture& aperture, const Neighbours& neighbours,
                                  const PlaneDemand& demand) {
    return {std::max(neighbours.input.degree, neighbours.detector.degree) + neighbours.radial_degree,
            std::max({neighbours.input.band, neighbours.detector.band, neighbours.element_band}) +
                std::sqrt(-4 * std::log(demand.accuracy)) / aperture.area().waist};
  }

  int charge_;
  Stop stop_;
  std::string place_;
  ElementTraits traits_;
};

ElementMaker read_vortex(const Settings& settings, OpticsReading& reading) {
  const auto charge = static_cast<int>(settings.whole_number(charge_key));
  if (charge % 2 != 0 || charge == 0)
    settings.find(charge_key)
        ->refuse(
            fmt::format("must be even and not 0, since only such a vortex nulls a star; it is {}", charge));
  return [charge, stop = StopSettings(settings, reading), place = settings.table().located("")](
             const Aperture& aperture, const ParameterSet& point) {
    return std::make_unique<Vortex>(charge, stop.at(point), aperture, place);
  };
}

}  // namespace

ElementKind vortex_element() { return {"vortex", {&charge_key, &stop_key}, read_vortex}; }

}  // namespace subray
