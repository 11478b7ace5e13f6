// r ≤ f(θ)
#include <fmt/format.h>

#include "base/numbers.hpp"
#include "base/plan.hpp"
#include "scene/rays/ray_family.hpp"
#include "scene/shape_kind.hpp"

namespace subray {
namespace {

constexpr Key radius_key{.name = "radius",
                         .kind = Key::Kind::text,
                         .help = "a boundary's radius: a formula in theta",
                         .required = true,
                         .formulas = true};

constexpr int survey_angles = 180;

// The radius at fixed values of its parameters. Its jets end with df/dθ.
class Rim {
 public:
  Rim(const Formula& formula, const ParameterSet& point, const Parameters& wanted)
      : size_(2 + std::ssize(wanted)), run_(formula, point, wanted, size_) {}

  Jet unchecked(double angle) {
    std::array<Jet, 1> theta{Jet::Zero(size_)};
    theta[0][0] = angle;
    theta[0][size_ - 1] = 1;
    return run_(theta);
  }

  Jet operator()(double angle) {
    Jet radius = unchecked(angle);
    if (!(radius[0] > 0 && radius[0] < infinity)) {
      throw InvalidSource(
          "radius", fmt::format("the radius is {} near theta = {:.1f}; it must be positive at every angle",
                                std::isfinite(radius[0]) ? "not positive" : "not a finite number", angle));
    }
    if (!radius.head(size_ - 1).allFinite())
      throw PointError("the radius has no finite derivative at these values of the estimated parameters");
    return radius;
  }

  void check_period() {
    for (const double angle : {-2.9, -1.3, 0.4, 2.2}) {
      const Jet first = (*this)(angle), gap = (unchecked(angle + two_pi) - first).abs();
      if (!(gap[0] <= 1e-10 * first[0]))
        throw InvalidSource("radius",
                            "the radius is not periodic: it must be the same at theta and theta + 2 pi");
      if ((gap.head(size_ - 1) > 1e-9 * first.abs().maxCoeff()).any()) {
        throw InvalidSource("estimate",
                            "the radius does not stay periodic in theta as an estimated parameter changes");
      }
    }
  }

  RayFamily fan() {
    return [this](double angle) {
      const Jet radius = (*this)(angle).head(size_ - 1);
      return Ray{Jet::Zero(size_ - 1), radius, radius, std::cos(angle), std::sin(angle), 0, Ray::polar};
    };
  }

  RayRule angles(RayIntegrator& integrator) {
    check_period();
    RayRule found = resolve_fan(integrator, fan(), &run_);
    if (run_.has_moving_step()) fail_moving_step("radius");
    return found;
  }

 private:
  Index size_;
  FormulaRun run_;
};

// A point's plans and solvers ask for the same thing up to a dozen times, and a long formula takes a tenth of
// a second. Each thread keeps its latest answer to each caller; the process's cache is for what many points
// share.
template <class Request, class Maker>
auto remembered(Request request, const Maker& make) {
  thread_local std::optional<std::pair<Request, decltype(make())>> latest;
  if (!latest || latest->first != request) latest = std::pair(std::move(request), make());
  return latest->second;
}

class Boundary final : public Shape {
 public:
  Boundary(FormulaPointer radius, FormulaPointer brightness)
      : radius_(std::move(radius)), brightness_(std::move(brightness)) {}

  Traits traits() const override {
    return {.outline = brightness_ == nullptr,
            .formula = true,
            .fill = 0.65,
            .smooth = radius_->smooth() && (!brightness_ || brightness_->smooth())};
  }

  Extent extent(const ParameterSet& point) const override {
    return remembered(std::pair(radius_, named_values(point)), [&] { return surveyed_extent(point); });
  }

  SourceQuadrature quadrature(const Sampling& sampling) const override {
    Rim rim(*radius_, sampling.point, sampling.reshaping);
    RayIntegrator integrator(brightness_.get(), sampling);
    return fan_quadrature(integrator, rim.fan(), rim.angles(integrator));
  }

  std::optional<Outline> outline(const Sampling& sampling) const override {
    return remembered(std::tuple(radius_, named_values(sampling.point), sampling.point.entries().size(),
                                 sampling.reshaping, sampling.band_x, sampling.band_y, sampling.accuracy,
                                 sampling.extra_degree, sampling.spare_nodes),
                      [&] { return traced_outline(sampling); });
  }

 private:
  std::vector<double> named_values(const ParameterSet& point) const {
    std::vector<double> values;
    for (const Key* key : radius_->named()) values.push_back(point[*key]);
    return values;
  }

  // Where the radius is invalid, the point fails later.
  Extent surveyed_extent(const ParameterSet& point) const {
    Rim rim(*radius_, point, {});
    Extent extent{0, 0, 0};
    for (int j = 0; j < survey_angles; ++j) {
      const double angle = two_pi * j / survey_angles, radius = rim.unchecked(angle)[0];
      if (std::isfinite(radius) && radius > 0)
        extent.include(radius * std::cos(angle), radius * std::sin(angle));
    }
    return extent;
  }

  std::optional<Outline> traced_outline(const Sampling& sampling) const {
    Rim rim(*radius_, sampling.point, sampling.reshaping);
    RayIntegrator integrator(nullptr, sampling);
    const RayRule found = rim.angles(integrator);
    // The edge integrals need df/dθ to full precision, which a corner or a cusp denies them.
    if (!found.even_steps) return std::nullopt;
    const Index count = found.rule.nodes.size(), parameters = std::ssize(sampling.reshaping);
    Matrix jets(2 + parameters, count);
    for (Index j = 0; j < count; ++j) jets.col(j) = rim(found.rule.nodes[j]);
    const Array noise = 64 * epsilon * jets.topRows(1 + parameters).cwiseAbs().rowwise().maxCoeff();
    const auto alike = [&](Index i, Index j) {
      return ((jets.col(i) - jets.col(j)).head(1 + parameters).array().abs() <= noise).all();
    };
    const Mirrors mirrors = fan_mirrors(count, alike);

    const std::vector<Index> sector = fan_sector(count, mirrors);
    const Index first = sector.front(), kept = std::ssize(sector);
    const auto row = [&](Index i) -> Array { return jets.row(i).segment(first, kept).transpose(); };
    const Array angle = found.rule.nodes.segment(first, kept), cosine = angle.cos(), sine = angle.sin();
    const Array step =
        found.rule.weights.segment(first, kept) * (static_cast<double>(count) / static_cast<double>(kept));
    const Array radius = row(0), slope = row(1 + parameters);
    Outline outline{radius * cosine,
                    radius * sine,
                    step * (slope * cosine - radius * sine),
                    step * (slope * sine + radius * cosine),
                    mirrors,
                    {}};
    for (Index mu = 0; mu < parameters; ++mu) outline.velocities.push_back({step * radius * row(1 + mu)});
    return outline;
  }

  FormulaPointer radius_, brightness_;
};

ShapePointer make_boundary(const Settings& settings) {
  FormulaPointer brightness = read_brightness(settings);
  return std::make_shared<Boundary>(
      read_formula(*settings.find(radius_key), {"theta"}, settings.context().named), std::move(brightness));
}

}  // namespace

ShapeKind boundary_shape() {
  return {"boundary", make_boundary, planar_shape_keys({&radius_key}), {&size_key}};
}

}  // namespace subray
