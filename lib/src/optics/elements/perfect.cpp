// The ideal coronagraph of Cavarroc et al. (Astron. Astrophys. 447, 397, 2006) and Guyon et al. (Astrophys.
// J. Suppl. 167, 81, 2006). It removes the pupil's own modes whose radial order is under half its own order.
#include "optics/element.hpp"
#include "pupil/modes/zernike.hpp"

namespace subray {
namespace {

// The highest order removes 210 modes.
constexpr Key perfect_order_key{.name = "order",
                                .kind = Key::Kind::whole_number,
                                .help = "of the coronagraph: 2, 4, 6, ...",
                                .limits = {2, 40},
                                .required = true};

class PerfectPropagator final : public Propagator {
 public:
  // Gram-Schmidt on the plane's own nodes, twice, makes the null exact to rounding.
  PerfectPropagator(const Aperture& aperture, const PupilPlane& plane, int max_order)
      : weights_(plane.weights) {
    // A mode that is the difference of terms this much larger keeps ten digits.
    constexpr double least_new_part = 1e-5;
    const double radius = aperture.edge();
    modes_ =
        plane.amplitude.matrix().asDiagonal() * zernike_table(max_order, plane.u / radius, plane.v / radius);
    const auto norm = [&](Index j) {
      return std::sqrt((plane.weights * modes_.col(j).array().square()).sum());
    };
    for (Index j = 0; j < modes_.cols(); ++j) {
      const double before = norm(j);
      for (int pass = 0; pass < 2; ++pass)
        modes_.col(j) -= modes_.leftCols(j) * (modes_.leftCols(j).transpose() *
                                               plane.weights.matrix().cwiseProduct(modes_.col(j)));
      if (norm(j) < least_new_part * before)
        throw PointError(
            "the pupil is so sparse that the modes which perfect removes are lost in rounding; lower its "
            "order");
      modes_.col(j) /= norm(j);
    }
  }

  void forward(double /*frequency*/, PlaneFields& fields) const override {
    fields.values -= times_real(times_real(fields.values * weights_.matrix().asDiagonal(), modes_), modes_,
                                Side::transposed);
  }
  void backward(double frequency, PlaneFields& fields) const override { forward(frequency, fields); }

  double bytes() const override { return bytes_of(modes_); }
  Work work_per_field() const override {
    return {2 * as_double(weights_.size()), 4 * as_double(modes_.size())};
  }

 private:
  const Array& weights_;
  Matrix modes_;  // (node, mode)
};

class Perfect final : public Element {
 public:
  Perfect(int order, const Aperture& aperture)
      : traits_{.keeps = {is_round(aperture), !aperture.area().mask, false}, .null_order = order / 2} {}

  ElementTraits traits() const override { return traits_; }

  void add_demand(const Aperture& /*aperture*/, const Neighbours& neighbours, const PlaneDemand& /*fresh*/,
                  std::vector<PlaneDemand>& demands) const override {
    PlaneDemand& demand = demands.back();
    const Smoothness own{traits_.null_order + 2};
    demand.products.insert(demand.products.end(),
                           {own + own, own + neighbours.input, own + neighbours.detector});
  }

  std::unique_ptr<Propagator> on(const Aperture& aperture, const ElementPlanes& planes,
                                 const Neighbours& /*neighbours*/) const override {
    return std::make_unique<PerfectPropagator>(aperture, planes.before, traits_.null_order - 1);
  }

 private:
  ElementTraits traits_;
};

ElementMaker read_perfect(const Settings& settings, OpticsReading& /*reading*/) {
  const auto order = static_cast<int>(settings.whole_number(perfect_order_key));
  if (order % 2 != 0) settings.find(perfect_order_key)->refuse("must be even: 2, 4, 6, ...");
  return [order](const Aperture& aperture, const ParameterSet& /*point*/) {
    return std::make_unique<Perfect>(order, aperture);
  };
}

}  // namespace

ElementKind perfect_element() { return {"perfect", {&perfect_order_key}, read_perfect}; }

}  // namespace subray
