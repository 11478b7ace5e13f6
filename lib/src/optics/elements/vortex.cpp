// The vortex coronagraph (Mawet et al., Astrophys. J. 633, 1191, 2005; Foo, Palacios and Swartzlander, Opt.
// Lett. 30, 3308, 2005). This file chooses between the two methods of optics/vortex, by the kinds of field
// around it.
#include <fmt/format.h>

#include "math/bessel.hpp"
#include "optics/stop.hpp"
#include "optics/vortex/edge_kernel.hpp"
#include "optics/vortex/vortex_methods.hpp"
#include "pupil/image_amplitudes.hpp"

namespace subray {
namespace {

constexpr Key charge_key{.name = "charge",
                         .kind = Key::Kind::whole_number,
                         .help = "of the vortex: 2, 4, 6, ...",
                         .limits = {-20, 20},
                         .required = true};

// The errors of the information behind a round pupil and behind any other. docs/optics.md compares them
// with another program.
constexpr double round_vortex_error = 1e-7, shaped_vortex_error = 5e-4;

class VortexPropagator final : public Propagator {
 public:
  VortexPropagator(int charge, Array passed, std::unique_ptr<VortexMethod> method)
      : is_negative_(charge < 0), passed_(std::move(passed)), method_(std::move(method)) {}

  void forward(double /*frequency*/, PlaneFields& fields) const override {
    apply(fields, false);
    fields.values *= passed_.matrix().asDiagonal();
  }

  void backward(double /*frequency*/, PlaneFields& fields) const override {
    fields.values *= passed_.matrix().asDiagonal();
    apply(fields, true);
  }

  double bytes() const override { return bytes_of(passed_) + method_->bytes(); }
  Work work_per_field() const override { return method_->work_per_field(); }

 private:
  // The adjoint is the opposite charge, and that does the same to the conjugate field.
  void apply(PlaneFields& fields, bool is_backward) const {
    if (is_negative_ != is_backward) fields.values = fields.values.conjugate();
    method_->apply(fields, is_backward);
    if (is_negative_ != is_backward) fields.values = fields.values.conjugate();
  }

  bool is_negative_;
  Array passed_;
  std::unique_ptr<VortexMethod> method_;
};

// What a rule must hold of the field behind the vortex.
enum class CornerTest { image, image_and_light, sky };

// The field behind a vortex grows as a logarithm at the pupil's corners, and that of a star on the axis lies
// there more than any other. This is the least degree at which a rule holds the star's image near the axis,
// and perhaps its light. For the sky, it holds the light of the same field in the open area.
int corner_degree(int charge, const Stop& stop, const Aperture& aperture, CornerTest test) {
  check_edge_count(aperture);
  const Array places = Array::LinSpaced(5, -0.9, 1.1) / aperture.edge();
  const auto leak = [&](int degree) {
    PlaneDemand demand{.accuracy = 1e-3,
                       .products = {{2, 8 / aperture.edge()}},
                       .least_degree = degree,
                       .extension_order = 2};
    stop.add_demand(demand);
    const PupilPlane plane(aperture, demand);
    PlaneFields star{plane.amplitude.transpose()};
    star.values.rightCols(plane.size() - plane.first_extension).setOnes();
    vortex_by_edges(charge, aperture, plane, {})->apply(star, false);
    star.values *= stop.passed(plane).matrix().eval().asDiagonal();
    const ComplexMatrix image =
        plane_waves(places, plane.u) *
        (star.values.row(0).transpose().array() * plane.weights).matrix().asDiagonal() *
        plane_waves(plane.v, places);
    return std::pair(image, star.squared_norms(plane)[0]);
  };
  const Ring ring = stop.ring.value_or(Ring{-1, -1});
  return *aperture.table<
      int>("vortex corners", {1.0 * charge, ring.inner, ring.outer, static_cast<double>(test)}, [&] {
    auto rough = leak(12);
    for (int degree = 12; degree < 200; degree = degree * 3 / 2) {
      auto fine = leak(degree * 3 / 2);
      // A leak that lies far from the axis sets the scale of one that is faint there.
      const double scale =
          std::max(fine.first.cwiseAbs().maxCoeff(), std::sqrt(fine.second * aperture.open_area()) / 10);
      const bool holds_image =
          (fine.first - rough.first).cwiseAbs().maxCoeff() < shaped_vortex_error / 4 * scale;
      const double change = std::abs(fine.second - rough.second);
      if (test == CornerTest::sky
              ? change < shaped_vortex_error / 20
              : holds_image && (test == CornerTest::image || change < shaped_vortex_error / 2 * fine.second))
        return degree;
      rough = std::move(fine);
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
    const bool round = is_round(aperture),
               clear = round && aperture.area().covers.empty() && aperture.area().waist == infinity;
    // The degree that the powers of the radius outside a hole take.
    constexpr int beside_hole = 8;
    const bool has_hole = !aperture.area().covers.empty() || (stop.ring && stop.ring->inner > 0);
    traits_ = {.keeps = {stop.keeps(aperture).round, clear && !stop.ring, false},
               .error = round ? round_vortex_error : shaped_vortex_error,
               .null_order = std::abs(charge) / 2,
               .radial_degree = round ? std::abs(charge) + (has_hole ? beside_hole : 0) : 0,
               .radius = stop.radius()};
  }

  ElementTraits traits() const override { return traits_; }

  void add_demand(const Aperture& aperture, const Neighbours& neighbours, const PlaneDemand& fresh,
                  std::vector<PlaneDemand>& demands) const override {
    const Method method = method_for(aperture, neighbours);
    const Smoothness fields = smoothness_of(aperture, neighbours, fresh.accuracy);
    PlaneDemand& before = demands.back();
    if (method == Method::edges) {
      stop_.add_demand(before);
      const CornerTest forward = neighbours.needs_all_light ? CornerTest::image_and_light : CornerTest::image;
      before.least_degree = corner_degree(std::abs(charge_), stop_, aperture,
                                          neighbours.is_backward ? CornerTest::sky : forward);
      before.extension_order = bessel_order(fields.band * aperture.enclosing_radius() + fields.degree, 1e-5);
      return;
    }
    PlaneDemand behind = fresh;
    stop_.add_demand(behind);
    behind.has_pupil = is_round(aperture);
    (method == Method::round_light ? before : behind).resolves = fields;
    if (method == Method::round_light)
      behind.products.push_back(neighbours.needs_all_light ? fields + fields : fields + neighbours.detector);
    if (method == Method::round_modes)
      before.products.push_back(fields +
                                (behind.has_pupil && neighbours.is_backward ? fields : neighbours.input));
    // The work goes by the number of radii, and large openings have many nodes on each.
    before.prefers_polar = before.prefers_polar || aperture.area().openings.size() < 100;
    add_radii(aperture, before, behind);
    demands.push_back(std::move(behind));
  }

  std::unique_ptr<Propagator> on(const Aperture& aperture, const ElementPlanes& planes,
                                 const Neighbours& neighbours) const override {
    const PlaneDemand& demand = planes.demand;
    const Smoothness fields = smoothness_of(aperture, neighbours, demand.accuracy);
    return std::make_unique<VortexPropagator>(
        charge_, stop_.passed(planes.behind),
        method_for(aperture, neighbours) == Method::edges
            ? vortex_by_edges(std::abs(charge_), aperture, planes.before, fields)
            : vortex_by_harmonics(std::abs(charge_), planes.before, planes.behind, demand.radii, fields,
                                  demand.accuracy));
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
    const bool round_modes = neighbours.after.round && traits_.keeps.round;
    if (neighbours.is_backward) {
      if (round_modes) return Method::round_modes;
      if (!is_round(aperture) && !stop_.ring && neighbours.after.smooth_on_pupil) return Method::edges;
      throw PointError(place_ +
                       "sky cannot be combined with a vortex whose stop is followed by further edges that "
                       "are not round, in a mask or in the sorter's modes; give background instead");
    }
    if (neighbours.before.round) return Method::round_light;
    if (round_modes && !neighbours.needs_all_light) return Method::round_modes;
    if (!is_round(aperture) && neighbours.before.smooth_on_pupil &&
        (!neighbours.splits_openings || neighbours.before.on_one_opening))
      return Method::edges;
    throw PointError(place_ +
                     "the light before this vortex has steps that are not the pupil's own or circles about "
                     "the axis; give the vortex a stop = { radius, obstruction }, and measure with a camera");
  }

  // The field falls as a power of the radius outside a small hole, which one polynomial could not follow.
  static void add_radii(const Aperture& aperture, const PlaneDemand& before, PlaneDemand& behind) {
    std::vector<double>& radii = behind.radii;
    radii.insert(radii.end(), before.radii.begin(), before.radii.end());
    if (is_round(aperture)) {
      for (const Region& cover : aperture.area().covers) radii.push_back(cover.max_radius());
      radii.push_back(aperture.edge());
    }
    double hole = 1;
    for (const double radius : radii) hole = radius > 0 ? std::min(hole, radius) : hole;
    for (hole *= 4; hole < 0.5; hole *= 4) radii.push_back(hole);
  }

  // That of the roughest field in the optics.
  Smoothness smoothness_of(const Aperture& aperture, const Neighbours& neighbours, double accuracy) const {
    const bool shifts_harmonics = !is_round(aperture) && method_for(aperture, neighbours) != Method::edges;
    return {std::max(neighbours.input.degree, neighbours.detector.degree) + neighbours.radial_degree +
                (shifts_harmonics ? std::abs(charge_) : 0),
            std::max({neighbours.input.band, neighbours.detector.band, neighbours.element_band}) +
                std::sqrt(-4 * std::log(accuracy)) / aperture.area().waist};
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
