// The rules and bases for light far from the axis, against those that resolve every wave.
#include "pupil/modes/field_basis.hpp"

#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("pupil");

namespace {

constexpr std::array pupils{"obstruction=0", "obstruction=0.3 waist=0.9", "telescope=jwst",
                            "telescope=hubble", "telescope=gmt"};

}  // namespace

TEST_CASE("the rule along the boundary gives the integrals that the rule over the area gives") {
  for (const char* pupil : pupils) {
    const OnePoint point(std::string("point aberration.Z6=0.05 ") + pupil);
    const Wavefront aberration = point.observed().wavefront().aberration();
    for (const Carrier carrier : {Carrier{27.3, 0}, {0, -31}, {-57, 9, 0.1, 1}}) {
      CAPTURE(std::string(pupil));
      CAPTURE(carrier.x);
      const auto polynomial = [](const Array& u, const Array& v) -> Array {
        return 1 + u * v * (2 + u) - 3 * v.cube();
      };
      const CarrierRule quick = carrier_rule(*point.aperture, aberration, carrier, {.degree = 3});
      const PupilRule plain = *point.aperture->rule({40, two_pi * carrier.offset()});
      const Complex want = (plain.weights * polynomial(plain.u, plain.v) *
                            phase_factors(carrier.phases(aberration, plain.u, plain.v)))
                               .sum();
      CHECK((quick.u.size() < plain.u.size() / 2 || !carrier.is_plane_wave()));
      CHECK(std::abs((quick.weights * polynomial(quick.u, quick.v)).sum() - want) < 2e-14);
    }
    const auto nodes = [&](double x) {
      return carrier_rule(*point.aperture, aberration, {x, x}, {.degree = 3}).u.size();
    };
    CHECK(nodes(200) == nodes(50));
  }
}

TEST_CASE("families that are joined by their overlaps have the amplitudes that their samples give") {
  for (const char* pupil : pupils) {
    const OnePoint point(std::string("point ") + pupil);
    const Wavefront flat = point.observed().wavefront();
    const Circle whole{0, 0, point.aperture->enclosing_radius()};
    for (const double distance : {1.5, 12.0}) {
      CAPTURE(pupil);
      CAPTURE(distance);
      const std::array<ModeFamily, 3> families{
          {{{}, 4, whole}, {{distance, 0.3}, 2, whole}, {{-1, distance}, 1, whole}}};
      const FieldBasis by_overlaps(*point.aperture, flat, families, 1),
          by_samples(*point.aperture, flat, families, 0);
      REQUIRE(by_overlaps.rounding() > 0);
      const ComplexMatrix members = ComplexMatrix::Identity(9, 9), one = by_overlaps.amplitudes(members, 15),
                          other = by_samples.amplitudes(members, 15);
      CHECK((one - other).cwiseAbs().maxCoeff() < by_overlaps.rounding() / 4);
    }
  }
}

TEST_SUITE_END();

}  // namespace subray::test
