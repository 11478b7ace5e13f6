#include <fmt/format.h>

#include "math/gauss_rule.hpp"
#include "math/simple_polygon.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("scene");

namespace {

// Each pair of descriptions is one source.
void check_same(const std::string& one, const std::string& other, const std::string& common) {
  CAPTURE(one);
  CAPTURE(other);
  const PointResult first = compute(one + " " + common),
                    second = compute(other + " " + common + " tolerance=1e-11");
  CHECK(difference(first, second) < 1e-9);
  CHECK(difference(first.qfi, second.qfi) <= first.qfi_error + second.qfi_error);
  CHECK((first.eigenvalues - second.eigenvalues).cwiseAbs().maxCoeff() < 1e-9);
}

std::string failure_of(const std::string& words) {
  return refusal<PointError>([&] { compute(words); });
}

}  // namespace

TEST_CASE("one source given in different ways") {
  for (const char* size : {"1e-6", "0.4", "1.1"}) {
    const std::string common = fmt::format("size={} angle=0.3 x0=0.1 y0=-0.2 estimate=a1,a2,angle,x0", size);
    check_same("boundary radius=1/sqrt(cos(theta)^2+0.36*sin(theta)^2)", "ellipse eccentricity=0.8",
               fmt::format("size={} angle=0.3 estimate=size,angle,y0", size));
    check_same("boundary radius=1 eccentricity=0.6", "ring inner=0 eccentricity=0.6", common);
    check_same("ellipse eccentricity=0.6 brightness=1+0*x", "ellipse eccentricity=0.6",
               fmt::format("size={} estimate=a1,a2,angle,x0", size));
    check_same("gaussian eccentricity=0.3 brightness=1+0*y", "gaussian eccentricity=0.3",
               fmt::format("size={} estimate=a1,a2,x0", 0.2 * std::stod(size)));
    check_same("pair fraction=0.2", "points points=[[0.5,0,1],[-0.5,0,2],[-0.5,0,2],[3,3,0]]",
               fmt::format("size={} angle=1 estimate=size,angle,x0", size));
    const std::string rectangle = "polygon vertices=[[-1,-0.5],[-1,0.5],[1,0.5],[1,0.2],[1,-0.5],[-1,-0.5]]";
    check_same("boundary radius=1/max(abs(cos(theta)),2*abs(sin(theta)))", rectangle,
               fmt::format("size={} estimate=size,angle,x0", size));
    check_same(rectangle + " brightness=2", rectangle, fmt::format("size={} estimate=a1,a2", size));
  }
}

TEST_CASE("the angular blocks agree with the general path") {
  for (const std::string words :
       {"disk size=0.8 brightness=1-u*(1-sqrt(1-r^2)) parameters.u=1 estimate=size,u,x0,y0",
        "disk size=1e-7 brightness=(1-r^2)^(u/2) parameters.u=0.3 estimate=size,u,x0",
        "ring size=0.9 inner=0.999999999 estimate=size,inner,y0",
        "gaussian size=0.2 estimate=size,x0,angle"}) {
    CAPTURE(words);
    const OnePoint point(words);
    const QfiResult fast = point.solved_by(radial_solver, 1e-9);
    CHECK(difference(fast.information, point.solved_by(quadrature_solver, 1e-12).information) <=
          std::min(fast.error, 1e-9));
  }
}

TEST_CASE("edge integrals agree with the general path for any outline") {
  for (const std::string words :
       {"boundary size=0.9 radius=1+b*cos(3*theta)+0.1*sin(theta) parameters.b=0 estimate=size,b,angle,x0",
        "boundary size=0.9 radius=1+b*sin(3*theta) parameters.b=0.3 estimate=size,b,angle,y0",
        "ring size=0.9 inner=0.5 eccentricity=0.7 estimate=a1,inner,angle,x0",
        "polygon size=0.7 vertices=[[5,0],[7,0],[7,2],[6,0.5],[5,2]] estimate=a1,a2,angle"}) {
    CAPTURE(words);
    const OnePoint point(words);
    const QfiResult fast = outline_qfi(point.source.outline(1e-15).value(), 1e-14);
    CHECK(fast.error < 1e-9);
    CHECK(difference(fast.information, point.solved_by(quadrature_solver, 1e-12).information) <= fast.error);
  }
}

TEST_CASE("pairs have their closed forms, however faint or close") {
  for (const double size : {0.0, 1e-10, 1e-4, 0.3, 3.8317059702075125 / pi, 40.0}) {
    CAPTURE(size);
    CHECK(compute(fmt::format("pair size={} angle=0.4", size)).cfi[3](0, 0) == near(pi * pi, 1e-9));
    for (const double share : {0.5, 0.2, 1e-9}) {
      CAPTURE(share);
      CHECK(compute(fmt::format("pair size={} fraction={}", size, share)).qfi(0, 0) == near(pi * pi, 1e-9));
      const double kappa = 1 - 2 * share, ripple = size > 0 ? std::cyl_bessel_j(2, two_pi * size) / size : 0;
      const PointResult centred = compute(fmt::format("points size={} points=[[{},0,{}],[{},0,{}]]", size,
                                                      -share, 1 - share, 1 - share, share));
      CHECK(centred.qfi(0, 0) ==
            near(4 * share * (1 - share) * (pi * pi - 4 * square(kappa * ripple)), 1e-9));
      // (1 - overlap²)/(f (1 - f))
      const double x = two_pi * size, apart = x < 1e-2 ? x * x / 4 * (1 - 5 * x * x / 48)
                                                       : 1 - square(2 * std::cyl_bessel_j(1, x) / x);
      const double found =
          compute(fmt::format("pair size={} fraction={} estimate=fraction", size, share)).qfi(0, 0);
      CHECK(std::abs(found * share * (1 - share) - apart) <= 1e-9 * apart);
    }
  }
  const PointResult one =
      compute("points size=1 points=[[0,0,1],[0,0,2]] estimate=size,x0 measure=zernike:1,zernike:2");
  CHECK(one.qcrb[0] == infinity);
  for (const Matrix& information : {one.qfi, one.cfi[0], one.cfi[1]})
    CHECK(information(1, 1) == near(4 * pi * pi, 1e-12));
}

TEST_CASE("a narrow spot is found") {
  // Against the same Gaussian, moved by x0 and shrunk by size.
  check_same("disk size=1 brightness=exp(-((x-0.4)^2+y^2)/2e-6)", "gaussian size=1e-3 x0=0.4",
             "estimate=x0,y0");
}

TEST_CASE("a corner that moves with a parameter is followed into its slivers") {
  const PointResult spot =
      compute("disk size=1 brightness=max(0,1-((x-s)^2+y^2)/0.09) parameters.s=0.5 estimate=s");
  const PointResult moved = compute("disk size=0.3 x0=0.5 brightness=1-r^2 estimate=x0");
  CHECK(difference(spot, moved) < 1e-9);
}

TEST_CASE("what cannot be estimated gets an infinite bound") {
  for (const std::string words :
       {"disk size=0.5 brightness=k*(2-r) parameters.k=3 estimate=k",
        "boundary size=0.5 radius=1 estimate=angle", "disk size=0.5 brightness=1+x^2+y^2 estimate=angle",
        "ring size=0.5 inner=0 estimate=inner",
        "boundary size=0.5 radius=k parameters.k=2 estimate=k,size"}) {
    CAPTURE(words);
    const PointResult result = compute(words);
    CHECK(result.qcrb[0] == infinity);
    CHECK(result.crb[3][0] == infinity);
  }
}

TEST_CASE("a step is located, and followed as it moves") {
  const auto check_alike = [](const std::string& one, const std::string& other) {
    CAPTURE(one);
    CHECK(difference(compute(one), compute(other + " tolerance=1e-11")) < 1e-9);
  };
  check_alike("disk size=0.5 brightness=r>b parameters.b=0.4 estimate=size,b",
              "ring size=0.5 inner=0.4 estimate=size,inner");
  // Off the centre, through it, and too small for any survey.
  for (const auto& [place, radius] : {std::pair(0.5, 0.25), {0.25, 0.25}, {0.4, 1e-3}}) {
    check_alike(
        fmt::format("disk size=1 brightness=(x-a)^2+y^2-b^2<0 parameters.a={} parameters.b={} estimate=a,b",
                    place, radius),
        fmt::format("disk size={} x0={} estimate=x0,size", radius, place));
  }
  check_alike("disk size=1 brightness=sqrt(max(0,b^2-(x-0.3)^2-y^2)) parameters.b=0.4 estimate=b",
              "disk size=0.4 x0=0.3 brightness=sqrt(1-r^2)");
  check_alike("polygon size=1 vertices=[[0,0],[1,0],[0,1]] brightness=x>y",
              "polygon size=1 vertices=[[0,0],[1,0],[0.5,0.5]]");
  check_alike("line size=1 brightness=2+abs(x-b)/(x-b) parameters.b=0.1 estimate=b",
              "line size=1 brightness=x>b?3:1 parameters.b=0.1 estimate=b");
  check_alike("disk size=0.4 brightness=1+floor(r/b) parameters.b=0.4 estimate=b",
              "disk size=0.4 brightness=1+(r>b)+(r>2*b) parameters.b=0.4 estimate=b");
  check_alike("boundary size=0.4 radius=1+0.2*(cos(theta)>0.3)",
              "boundary size=0.4 radius=1.1+0.1*sign(cos(theta)-0.3)");
}

TEST_CASE("light may touch zero, or round to it, where a parameter changes it") {
  // Some counts of rays put one on a zero.
  for (const double size : {0.2, 0.3, 0.4, 0.5}) {
    const std::string ring = fmt::format("ring size={} inner=0.7 parameters.k=1 estimate=k measure= ", size);
    CHECK(compute(ring + "brightness=1+k*sin(2*theta)").qfi(0, 0) ==
          near(compute(ring + "brightness=1+k*cos(2*theta)").qfi(0, 0), 1e-9));
  }
  check_same("disk brightness=1-tanh((r-w)/0.005)", "disk brightness=1/(1+exp((r-w)/0.0025))",
             "size=0.5 parameters.w=0.6 estimate=size,w");
}

TEST_CASE("a source that a formula takes past the limit names that limit") {
  const OnePoint point("scene components=[{shape='point'},{shape='point',x0='d'}] parameters.d=1");
  const ParameterSet far = point.grid.base.with(*point.grid.problem.parameters[0], 800);
  CHECK_THROWS_WITH(Source(*point.grid.problem.shape, far).quadrature(1e-9),
                    "the source reaches 800 lambda/R from its centre, past the limit of 750");
}

TEST_CASE("what cannot be vouched for fails, and says what to change") {
  CHECK(contains(failure_of("line size=1 brightness=2+(x-0.1)/sqrt((x-0.1)^2+1e-40)"), "smooth it"));
  for (const std::string words :
       {"disk size=0.3 brightness=1+(theta>s)", "boundary size=0.3 radius=1+0.2*(cos(theta)>s)",
        "polygon size=1 vertices=[[0,0],[1,0],[0,1]] brightness=1+(y>s)"}) {
    CAPTURE(words);
    CHECK(contains(failure_of(words + " parameters.s=0.2 estimate=s tolerance=0.1"), "moves with"));
  }
  CHECK(
      contains(failure_of("disk size=1 brightness=1+(r<s)+(r<0.5) parameters.s=0.5 estimate=s"), "coincide"));
  CHECK(contains(failure_of("pair size=1 fraction=0 estimate=fraction"), "unbounded"));
  CHECK(contains(failure_of("disk size=1 brightness=(r<0.5)+b parameters.b=0 estimate=b"), "unbounded"));
  CHECK(contains(failure_of("disk size=1 brightness=1+sqrt(b)*r parameters.b=0 estimate=b"),
                 "no finite derivative"));
}

TEST_CASE("trapezoids tile a concave polygon") {
  const std::vector<Vertex> comb =
      simple_polygon({{0, 0}, {0, 3}, {1, 1}, {2, 4}, {3, 1.5}, {4, 2}, {5, -1}, {2, 0.5}});
  double area = 0;
  for (const Trapezoid& part : trapezoids(comb)) {
    area += (part.top - part.bottom) *
            (part.right_top - part.left_top + part.right_bottom - part.left_bottom) / 2;
  }
  CHECK(area == near(polygon_area(comb), 1e-14));
  for (const std::vector<Vertex>& bad :
       std::vector<std::vector<Vertex>>{{{0, 0}, {1, 1}, {1, 0}, {0, 1}},
                                        {{0, 0}, {1, 1}, {2, 2}},
                                        {{0, 0}, {2, 0}, {1, 0}, {1, 1}},
                                        {{0, 0}, {2, 0}, {2, 2}, {1, 0}, {0, 2}}}) {
    CHECK_THROWS_AS(simple_polygon(bad), InputError);
  }
}

TEST_CASE("a compressed rule keeps the moments and their derivatives") {
  Draws draws(7);
  const MovingRule fine{draws.matrix(200, 1), draws.matrix(200, 1).array().square(), draws.matrix(200, 1),
                        Matrix::Zero(200, 1)};
  const MovingRule rule = compressed(fine, 6);
  for (int n = 1; n < 12; ++n) {
    const auto slope = [&](const MovingRule& of) {
      return (of.weights *
              (of.nodes.pow(n) * of.log_derivative.array() + n * of.nodes.pow(n - 1) * of.velocity.array()))
          .sum();
    };
    CHECK((rule.weights * rule.nodes.pow(n)).sum() == near((fine.weights * fine.nodes.pow(n)).sum(), 1e-12));
    CHECK(slope(rule) == near(slope(fine), 1e-11));
  }
}

TEST_SUITE_END();

}  // namespace subray::test
