#include "detect/image/image_shells.hpp"

#include <fmt/format.h>

#include <array>
#include <utility>

#include "detect/image/image_spectrum.hpp"
#include "detect/image/spikes.hpp"
#include "detect/measurement.hpp"

namespace subray {
namespace {

constexpr double shell_tolerance = 1e-3;
// Of the peak. The far wings are 1e-7 of it.
constexpr double shell_accuracy = 1e-13;
// A shell takes some seconds with this many samples.
constexpr double max_shell_samples = 1e8;
// The peaks at the zeros of the point-spread function hold up to this many times the QFI's scale, per λ/R of
// a small source.
constexpr double peak_share = 30;

constexpr Rate shell_calls{"shell_calls", 0.057};
constexpr Rate shell_colours{"shell_colours", 0.028};

// 1 up to r = 1/2, and 0 from r = 1.
double shell_window(double r) {
  const double t = std::clamp(2 - 2 * r, 0.0, 1.0);
  return t * t * t * t * (35 + t * (-84 + t * (70 - 20 * t)));
}

struct ShellSums {
  Matrix information;
  double light = 0, above_sky = 0;  // the second with each place's share of its counts
  Matrix spread = {};               // between the four grids of twice the step
};

class Shells {
 public:
  explicit Shells(IncidentLight& incident)
      : incident_(incident), bluest_(incident.band != nullptr ? incident.band->frequency(1) : 1) {
    const SourceQuadrature& nodes = incident.quadrature();
    centre_ = {(nodes.weight * nodes.x).sum(), (nodes.weight * nodes.y).sum()};
    const Array squares = (nodes.x - centre_.x).square() + (nodes.y - centre_.y).square();
    source_radius_ = std::sqrt(squares.maxCoeff());
    spread_ = std::sqrt((nodes.weight * squares).sum());
    std::tie(width_, height_) = incident.aperture.widths();
  }

  double spread() const { return spread_; }

  // It holds the source, and the blur that a phase adds.
  double first_radius() const {
    const double edge = incident_.aperture.edge(),
                 blur = phase_per_frequency(incident_, 0) / (2 * two_pi * edge) -
                        incident_.source.max_radius() - incident_.placement.offset();
    return 4 * two_pi / std::sqrt(incident_.aperture.point_information()) + 1.5 * source_radius_ + 2 * blur;
  }

  void move_to(double radius) {
    inner_ = radius_;
    radius_ = radius;
    across_.emplace(radius + source_radius_, bluest_ * width_, shell_accuracy);
    up_.emplace(radius + source_radius_, bluest_ * height_, shell_accuracy);
    images_.assign(incident_.channels(), {});
    // The image is centred on the source, so the colours' fringes drift by the shell's radius alone.
    IncidentLight centred = incident_.copy_for(
        incident_.source,
        {incident_.placement.angle, incident_.placement.x0 - centre_.x, incident_.placement.y0 - centre_.y});
    centred.accuracy = std::max(incident_.accuracy * 1e6, 1e-40);
    for (ColouredLight& each : centred.colours(radius)) {
      if (each.colour.light > 0) add_colour(each, *across_, *up_);
    }
  }

  // Under Nyquist's, and the number of samples with steps this many times finer.
  double step() const { return 0.35 / (bluest_ * std::max(width_, height_)); }
  double samples(double fineness) const {
    return square(2 * radius_ * fineness * bluest_ / 0.35) * width_ * height_;
  }

  ShellSums integrate(double fineness) const {
    const Index count = std::ssize(incident_.source.parameters);
    const double dx = 0.35 / (bluest_ * width_ * fineness), dy = 0.35 / (bluest_ * height_ * fineness);
    // No sample lies on a mirror of the image.
    const auto places = [&](double step, double offset) -> Array {
      const double half = std::ceil(radius_ / step);
      return step * (Array::LinSpaced(static_cast<Index>(2 * half), -half, half - 1).round() + offset);
    };
    const Array x = places(dx, 0.382), y = places(dy, 0.293);
    std::array<Matrix, 4> sums;
    sums.fill(Matrix::Zero(count, count));
    ShellSums result{sums[0], 0, 0, sums[0]};
    const Matrix along_y = up_->waves(y);
    constexpr Index batch = 128;
    for (Index first = 0; first < x.size(); first += batch) {
      const Array own = x.segment(first, std::min(batch, x.size() - first));
      const Matrix along_x = across_->waves(own);
      for (int channel = 0; channel < incident_.channels(); ++channel)
        add_strip(channel, own, y, along_x, along_y, sums, result);
    }
    result.light *= dx * dy;
    result.above_sky *= dx * dy;
    for (const Matrix& sum : sums) result.information += dx * dy * sum;
    for (const Matrix& sum : sums)
      result.spread = result.spread.cwiseMax((4 * dx * dy * sum - result.information).cwiseAbs());
    return result;
  }

 private:
  void add_colour(ColouredLight& each, const ImageAxis& across, const ImageAxis& up) {
    const Colour& colour = each.colour;
    ImageSpectrum own = image_spectrum(each.incident, each.incident.quadrature(),
                                       across.stretched(colour.frequency), up.stretched(colour.frequency));
    std::vector<Matrix>& sum = images_[colour.channel].parts;
    sum.resize(own.parts.size(), Matrix::Zero(own.parts[0].rows(), own.parts[0].cols()));
    const double weight = colour.weight() * square(colour.frequency);
    sum[0] += weight * own.parts[0];
    for (size_t mu = 0; mu + 1 < sum.size(); ++mu) {
      sum[1 + mu] += weight * colour.stretch(incident_.source.parameters[mu]) * own.parts[1 + mu];
      if (colour.growth.size() > 0)
        sum[1 + mu] += weight * colour.growth[static_cast<Index>(mu)] * own.parts[0];
    }
  }

  // Adds its light to `shell`, and its information to the four grids' sums.
  void add_strip(int channel, const Array& x, const Array& y, const Matrix& along_x, const Matrix& along_y,
                 std::array<Matrix, 4>& sums, ShellSums& shell) const {
    const ImageSpectrum& image = images_[channel];
    if (image.parts.empty()) return;
    std::vector<Matrix> parts;
    for (const Matrix& part : image.parts) parts.push_back(outer_product(product(along_x, part), along_y));
    const double area = incident_.aperture.open_area(), floor = 10 * shell_accuracy * image.ceiling();
    const Channel own = Channel::of(incident_, channel);
    const double sky = own.sky(incident_) * own.mean_square_frequency * area;
    for (Index j = 0; j < y.size(); ++j) {
      for (Index i = 0; i < x.size(); ++i) {
        const double r = std::sqrt(square(x[i]) + square(y[j])),
                     weight = shell_window(r / radius_) - (inner_ > 0 ? shell_window(r / inner_) : 0);
        if (weight == 0) continue;
        const double factor = weight / (std::max(parts[0](i, j), floor) + sky);
        shell.light += weight * parts[0](i, j);
        shell.above_sky += factor * square(parts[0](i, j));
        Matrix& sum = sums[i % 2 + 2 * (j % 2)];
        for (Index mu = 0; mu < sum.rows(); ++mu) {
          for (Index nu = 0; nu < sum.rows(); ++nu)
            sum(nu, mu) += factor * (parts[1 + mu](i, j) * parts[1 + nu](i, j));
        }
      }
    }
  }

  IncidentLight& incident_;
  double bluest_, width_ = 0, height_ = 0, source_radius_ = 0, spread_ = 0, inner_ = 0, radius_ = 0;
  struct {
    double x, y;
  } centre_{};
  std::optional<ImageAxis> across_, up_;
  std::vector<ImageSpectrum> images_;  // by channel
};

[[noreturn]] void fail_in_shell(std::string_view what, double tolerance) {
  throw PointError(
      fmt::format("direct imaging does not reach {:g} here, since {}; raise tolerance above that, or measure "
                  "with a camera",
                  tolerance, what));
}

// Refined until its four coarser grids agree. `scale` lacks this shell's own information.
ShellSums settled_shell(const Shells& shells, double fineness, const Vector& scale, double tolerance) {
  for (;; fineness *= 1.6) {
    if (shells.samples(fineness) > max_shell_samples)
      fail_in_shell("the light is so nearly a point's that its information lies in very narrow peaks",
                    tolerance);
    ShellSums sums = shells.integrate(fineness);
    const Vector whole = scale + sums.information.diagonal();
    if (relative_difference(sums.spread, 0 * sums.spread, whole) <= tolerance / 3) return sums;
  }
}

// A tail that falls as 1/radius holds as much light as the last shell, and of the same kind. What is missing
// beyond that comes from narrow gaps and vanes, and may tell as much as the shell's light or as the whole
// image's. Gives the error that this leaves, relative to `scale`.
double scattered_error(const ShellSums& last, double missing, const Vector& whole, const Vector& scale) {
  const Array doubt =
      (whole - last.information.diagonal() / last.light).array().abs().max(0.4 * whole.array());
  return std::abs(missing / last.light - 1) * last.above_sky * (doubt / scale.array()).maxCoeff();
}

// The same from samples of the spikes: the information of the missing light, and its error. Their formula is
// for the far field, and is allowed 1%. Light that they do not account for, as from curved edges, may tell
// nothing or twice as much.
std::pair<Matrix, double> spike_tail(const Spikes& spikes, double radius, double missing, const Vector& scale,
                                     double tolerance) {
  double error = infinity;
  const auto enough = [&](const SpikeSums& sums) {
    const Array own = sums.per_photon.diagonal().array() / scale.array();
    const Array noise = 3 * missing * sums.deviation.array() / scale.array(),
                bias = missing * own / 100 + std::abs(missing - sums.light) * own.max(1);
    error = (noise + bias).maxCoeff();
    return error <= 0.8 * tolerance || noise.maxCoeff() < tolerance / 4 ||
           (bias > 0.7 * tolerance + noise).any();
  };
  const auto outside = [&](double distance) { return 1 - shell_window(distance / radius); };
  const Matrix tail = missing * spikes.beyond(radius / 2, outside, enough).per_photon;
  return {tail, error};
}

}  // namespace

Matrix information_by_shells(IncidentLight& incident) {
  const double tolerance = std::max(shell_tolerance, incident.tolerance);
  const Index count = incident.qfi->rows();
  const Vector qfi = incident.qfi->diagonal(), floor = (qfi.array() > 0).select(qfi / 1000, infinity);
  Shells shells(incident);
  const std::optional<Spikes> spikes = Spikes::of(incident);
  Matrix inside = Matrix::Zero(count, count), estimate = inside;
  double missing = 1, radius = shells.first_radius(), fineness = 1, change = 0, reached = infinity;
  for (int shell = 0; !(reached <= tolerance); ++shell, radius *= 2) {
    try {
      shells.move_to(radius);
    } catch (const PointError&) {
      if (shell < 3) throw;
      fail_in_shell(fmt::format("the pupil scatters light so far that it reached only {:.1e}", reached),
                    tolerance);
    }
    if (shell == 0) {
      // Grids far coarser than the source would all miss its peaks alike.
      const Vector coarse = shells.integrate(1).information.diagonal() + floor;
      const double hidden = peak_share * shells.spread() * incident.aperture.edge();
      if ((hidden * qfi.array() > tolerance / 3 * coarse.array()).any() &&
          incident.thermal.sky < square(shells.spread()))
        fineness = shells.step() / (2 * shells.spread());
    }
    const ShellSums own =
        settled_shell(shells, std::max(1.0, fineness / (1 << shell)), inside.diagonal() + floor, tolerance);
    inside += own.information;
    missing -= own.light;
    if (missing <= 1e-7) {
      estimate = inside;
      if (shell >= 1) break;
      continue;
    }
    const Matrix before = std::exchange(estimate, inside + missing / own.light * own.information);
    const Vector scale = estimate.diagonal() + floor;
    // Two shells can agree by chance, so the step before counts too.
    const double earlier = std::exchange(change, relative_difference(estimate, before, scale));
    if (shell >= 2) {
      reached =
          1.5 * (std::max(change, earlier / 8) + scattered_error(own, missing, estimate.diagonal(), scale));
    }
    // Nearer in, a shell costs less than the samples that it spares.
    if (spikes && shell >= 2 && reached > tolerance && missing < 15 * tolerance) {
      const auto [tail, error] = spike_tail(*spikes, radius, missing, scale, tolerance);
      if (error <= tolerance) estimate = inside + tail;
      reached = std::min(reached, error);
    }
  }
  const QfiResult& own = incident.own->qfi;
  for (Index mu = 0; mu < count; ++mu) {
    const double noise = 1e3 * outcome_rounding *
                         std::sqrt(own.information_scale[mu] + (own.growth.size() > 0 ? own.growth[mu] : 0));
    if (const double error = noise / std::sqrt(estimate(mu, mu) + floor[mu]); error > tolerance)
      fail_in_rounding(error, tolerance);
    if (qfi[mu] == 0 || estimate(mu, mu) <= square(noise)) zero_parameter(estimate, mu);
  }
  return estimate;
}

void add_shell_cost(const Observation& observation, Cost& cost) {
  const MatrixSizes sizes(observation, cost.formula_mirrors);
  const double radius = sizes.radius * observation.aperture.edge();
  // Vanes and an obstruction take a shell or two more, and so do the dark rings of a small source.
  const RoundPupil* round = observation.aperture.as_round();
  const bool plain = round != nullptr && round->shape().obstruction == 0,
             small = radius > 1e-6 && radius < 0.1;
  const double images = (1 + sizes.rows) * (1 + square(radius / 2)) * (plain ? 1 : 5),
               fineness = small && observation.thermal.sky == 0 ? std::min(100.0, square(0.1 / radius)) : 1;
  cost.add(shell_colours, images);
  // A band's colours are summed before they are sampled.
  cost.add(shell_calls, images * fineness / cost.times);
  cost.hold((12 + 6 * sizes.rows) * square(rough_harmonics((plain && !small ? 48 : 140) + 4 * radius, 2)));
}

}  // namespace subray
