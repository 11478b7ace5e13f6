#include "detect/image/image_annuli.hpp"

#include <fmt/format.h>

#include <array>
#include <utility>

#include "detect/detector.hpp"
#include "detect/image/diffraction_spikes.hpp"
#include "detect/image/image_spectrum.hpp"
#include "detect/measurement.hpp"

namespace subray {
namespace {

constexpr double annulus_tolerance = 1e-3;
// Of the peak. The far wings are 1e-7 of it.
constexpr double annulus_accuracy = 1e-13;
// An annulus takes some seconds with this many samples.
constexpr double max_annulus_samples = 1e8;
// The peaks at the zeros of the point-spread function hold up to this many times the QFI's scale, per λ/R of
// a small source.
constexpr double peak_share = 30;

// 1 up to r = 1/2, and 0 from r = 1.
double annulus_window(double r) {
  const double t = std::clamp(2 - 2 * r, 0.0, 1.0);
  return t * t * t * t * (35 + t * (-84 + t * (70 - 20 * t)));
}

struct AnnulusSums {
  Matrix information;
  double light = 0, above_sky = 0;  // the second with each place's share of its counts
  Matrix spread = {};               // between the four grids of twice the step
};

class Annuli {
 public:
  explicit Annuli(State& state)
      : state_(state), bluest_(state.band != nullptr ? state.band->frequency(1) : 1) {
    const SourceQuadrature& nodes = state.quadrature();
    centre_ = {(nodes.weight * nodes.x).sum(), (nodes.weight * nodes.y).sum()};
    const Array squares = (nodes.x - centre_.x).square() + (nodes.y - centre_.y).square();
    source_radius_ = std::sqrt(squares.maxCoeff());
    spread_ = std::sqrt((nodes.weight * squares).sum());
    std::tie(width_, height_) = state.aperture.widths();
  }

  double spread() const { return spread_; }

  // It holds the source, and the blur that a phase adds.
  double first_radius() const {
    const double edge = state_.aperture.edge(), blur = phase_per_frequency(state_, 0) / (2 * two_pi * edge) -
                                                       state_.source.max_radius() - state_.placement.offset();
    return 4 * two_pi / std::sqrt(state_.aperture.point_information()) + 1.5 * source_radius_ + 2 * blur;
  }

  double source_radius() const { return source_radius_; }
  double wave_count(double radius) const {
    return ImageAxis::wave_count(radius + source_radius_, bluest_ * std::max(width_, height_),
                                 annulus_accuracy);
  }
  bool can_reach(double radius) const { return wave_count(radius) <= 2 * max_harmonic; }

  void move_to(double radius) {
    inner_ = radius_;
    radius_ = radius;
    across_.emplace(radius + source_radius_, bluest_ * width_, annulus_accuracy);
    up_.emplace(radius + source_radius_, bluest_ * height_, annulus_accuracy);
    images_.assign(state_.channels(), {});
    // The image is centred on the source, so the colours' fringes drift by the annulus's radius alone.
    State centred = state_.copy_for(state_.source, {state_.placement.angle, state_.placement.x0 - centre_.x,
                                                    state_.placement.y0 - centre_.y});
    centred.accuracy = std::max(state_.accuracy * 1e6, 1e-40);
    for (ColourState& each : centred.colours(radius)) {
      if (each.colour.light > 0) add_colour(each, *across_, *up_);
    }
  }

  // Under Nyquist's, and the number of samples with steps this many times finer.
  double step() const { return 0.35 / (bluest_ * std::max(width_, height_)); }
  double samples(double fineness) const {
    return square(2 * radius_ * fineness * bluest_ / 0.35) * width_ * height_;
  }

  AnnulusSums integrate(double fineness) const {
    const Index count = std::ssize(state_.source.parameters);
    const double dx = 0.35 / (bluest_ * width_ * fineness), dy = 0.35 / (bluest_ * height_ * fineness);
    // No sample lies on a mirror of the image.
    const auto places = [&](double step, double offset) -> Array {
      const double half = std::ceil(radius_ / step);
      return step * (Array::LinSpaced(static_cast<Index>(2 * half), -half, half - 1).round() + offset);
    };
    const Array x = places(dx, 0.382), y = places(dy, 0.293);
    std::array<Matrix, 4> sums;
    sums.fill(Matrix::Zero(count, count));
    AnnulusSums result{sums[0], 0, 0, sums[0]};
    const Matrix along_y = up_->waves(y);
    constexpr Index batch = 128;
    for (Index first = 0; first < x.size(); first += batch) {
      const Array own = x.segment(first, std::min(batch, x.size() - first));
      const Matrix along_x = across_->waves(own);
      for (int channel = 0; channel < state_.channels(); ++channel)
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
  void add_colour(ColourState& each, const ImageAxis& across, const ImageAxis& up) {
    const Colour& colour = each.colour;
    ImageSpectrum own = image_spectrum(state_.aperture, each.state.emitters(),
                                       across.stretched(colour.frequency), up.stretched(colour.frequency));
    std::vector<Matrix>& sum = images_[colour.channel].parts;
    sum.resize(own.parts.size(), Matrix::Zero(own.parts[0].rows(), own.parts[0].cols()));
    const double weight = colour.weight() * square(colour.frequency);
    const ChainRule chain = colour.chain_rule(state_.source.parameters);
    sum[0] += weight * own.parts[0];
    for (Index mu = 0; mu < chain.scale.size(); ++mu)
      sum[1 + mu] += weight * chain.scale[mu] * own.parts[1 + mu] + weight * chain.growth[mu] * own.parts[0];
  }

  // Adds its light to `annulus`, and its information to the four grids' sums.
  void add_strip(int channel, const Array& x, const Array& y, const Matrix& along_x, const Matrix& along_y,
                 std::array<Matrix, 4>& sums, AnnulusSums& annulus) const {
    const ImageSpectrum& image = images_[channel];
    if (image.parts.empty()) return;
    std::vector<Matrix> parts;
    for (const Matrix& part : image.parts) parts.push_back(outer_product(product(along_x, part), along_y));
    const double area = state_.aperture.open_area(), floor = 10 * annulus_accuracy * image.ceiling();
    const Channel own = Channel::of(state_, channel);
    const double sky = own.sky(state_) * own.mean_square_frequency * area;
    for (Index j = 0; j < y.size(); ++j) {
      for (Index i = 0; i < x.size(); ++i) {
        const double r = std::sqrt(square(x[i]) + square(y[j])),
                     weight = annulus_window(r / radius_) - (inner_ > 0 ? annulus_window(r / inner_) : 0);
        if (weight == 0) continue;
        const double factor = weight / (std::max(parts[0](i, j), floor) + sky);
        annulus.light += weight * parts[0](i, j);
        annulus.above_sky += factor * square(parts[0](i, j));
        Matrix& sum = sums[i % 2 + 2 * (j % 2)];
        for (Index mu = 0; mu < sum.rows(); ++mu) {
          for (Index nu = 0; nu < sum.rows(); ++nu)
            sum(nu, mu) += factor * (parts[1 + mu](i, j) * parts[1 + nu](i, j));
        }
      }
    }
  }

  State& state_;
  double bluest_, width_ = 0, height_ = 0, source_radius_ = 0, spread_ = 0, inner_ = 0, radius_ = 0;
  struct {
    double x, y;
  } centre_{};
  std::optional<ImageAxis> across_, up_;
  std::vector<ImageSpectrum> images_;  // by channel
};

[[noreturn]] void fail_in_annulus(std::string_view what, double tolerance) {
  throw PointError(
      fmt::format("direct imaging does not reach {:g} here, since {}; raise tolerance above that, or measure "
                  "with a camera",
                  tolerance, what));
}

// Refined until its four coarser grids agree. `scale` lacks this annulus's own information.
AnnulusSums settled_annulus(const Annuli& annuli, double fineness, const Vector& scale, double tolerance) {
  for (;; fineness *= 1.6) {
    if (annuli.samples(fineness) > max_annulus_samples)
      fail_in_annulus("the light is so nearly a point's that its information lies in very narrow peaks",
                      tolerance);
    AnnulusSums sums = annuli.integrate(fineness);
    const Vector whole = scale + sums.information.diagonal();
    if (relative_difference(sums.spread, 0 * sums.spread, whole) <= tolerance / 3) return sums;
  }
}

// A tail that falls as 1/radius holds as much light as the last annulus, and of the same kind. What is
// missing beyond that comes from narrow gaps and vanes, and may tell as much as the annulus's light or as the
// whole image's. Gives the error that this leaves, relative to `scale`.
double scattered_error(const AnnulusSums& last, double missing, const Vector& whole, const Vector& scale) {
  const Array doubt =
      (whole - last.information.diagonal() / last.light).array().abs().max(0.4 * whole.array());
  return std::abs(missing / last.light - 1) * last.above_sky * (doubt / scale.array()).maxCoeff();
}

// The same from samples of the spikes: the information of the missing light, and its error. Their formula is
// for the far field, and is allowed 1%. Light that they do not account for, as from curved edges, may tell
// nothing or twice as much.
std::pair<Matrix, double> spike_tail(const DiffractionSpikes& spikes, double radius, double missing,
                                     const Vector& scale, double tolerance) {
  double error = infinity;
  const auto enough = [&](const SpikeSums& sums) {
    const Array own = sums.per_photon.diagonal().array() / scale.array();
    // Straight edges account for all the light, so behind them only more than chance counts.
    const double stray = std::abs(missing - sums.light),
                 beyond_chance = std::max(0.0, stray - 3 * sums.light_deviation);
    const Array noise = 3 * missing * sums.deviation.array() / scale.array(),
                bias = missing * own / 100 + (spikes.has_all_edges() ? beyond_chance : stray) * own.max(1);
    error = (noise + bias).maxCoeff();
    return error <= 0.8 * tolerance || noise.maxCoeff() < tolerance / 4 ||
           beyond_chance * own.max(1).maxCoeff() > 0.7 * tolerance;
  };
  const auto outside = [&](double distance) { return 1 - annulus_window(distance / radius); };
  const Matrix tail = missing * spikes.beyond(radius / 2, outside, enough).per_photon;
  return {tail, error};
}

}  // namespace

ClassicalInformation information_by_annuli(State& state) {
  const double tolerance = std::max(annulus_tolerance, state.tolerance);
  const Index count = state.qfi->rows();
  const Vector qfi = state.qfi->diagonal(),
               floor = (qfi.array() > 0).select(qfi_share_of_scale * qfi, infinity);
  Annuli annuli(state);
  const std::optional<DiffractionSpikes> spikes = DiffractionSpikes::of(state);
  Matrix inside = Matrix::Zero(count, count), estimate = inside;
  double missing = 1, radius = annuli.first_radius(), fineness = 1, change = 0, reached = infinity;
  for (int annulus = 0; !(reached <= tolerance); ++annulus, radius *= 2) {
    if (annulus >= 3 && !annuli.can_reach(radius))
      fail_in_annulus(fmt::format("the pupil scatters light so far that it reached only {:.1e}", reached),
                      tolerance);
    annuli.move_to(radius);
    if (annulus == 0) {
      // Grids far coarser than the source would all miss its peaks alike.
      const Vector coarse = annuli.integrate(1).information.diagonal() + floor;
      const double hidden = peak_share * annuli.spread() * state.aperture.edge();
      if ((hidden * qfi.array() > tolerance / 3 * coarse.array()).any() &&
          state.thermal.sky < square(annuli.spread()))
        fineness = annuli.step() / (2 * annuli.spread());
    }
    const AnnulusSums own = settled_annulus(annuli, std::max(1.0, fineness / (1 << annulus)),
                                            inside.diagonal() + floor, tolerance);
    inside += own.information;
    missing -= own.light;
    if (missing <= 1e-7) {
      estimate = inside;
      if (annulus >= 1) reached = tolerance / 3;
      continue;
    }
    const Matrix before = std::exchange(estimate, inside + missing / own.light * own.information);
    const Vector scale = estimate.diagonal() + floor;
    // Two annuli can agree by chance, so the step before counts too.
    const double earlier = std::exchange(change, relative_difference(estimate, before, scale));
    if (annulus >= 2) {
      // The tail from the critical angle falls faster than 1/radius, and a round pupil scatters no other
      // light.
      const bool is_all_seen =
          state.has_evanescent_light() && state.aperture.symmetry().round && missing < own.light;
      reached = 1.5 * (std::max(change, earlier / 8) +
                       (is_all_seen ? 0 : scattered_error(own, missing, estimate.diagonal(), scale)));
    }
    // Nearer in, an annulus costs less than the samples that it spares.
    if (spikes && annulus >= 2 && reached > tolerance && missing < 15 * tolerance) {
      const auto [tail, error] = spike_tail(*spikes, radius, missing, scale, tolerance);
      if (error <= tolerance) estimate = inside + tail;
      reached = std::min(reached, error);
    }
  }
  const QfiResult& own = state.solution->qfi;
  double rounding = 0;
  for (Index mu = 0; mu < count; ++mu) {
    const double noise =
        1e3 * outcome_rounding *
        std::sqrt(own.information_scale[mu] + (own.log_derivative.size() > 0 ? own.log_derivative[mu] : 0));
    rounding = std::max(rounding, noise / std::sqrt(estimate(mu, mu) + floor[mu]));
    if (qfi[mu] == 0 || estimate(mu, mu) <= square(noise)) zero_parameter(estimate, mu);
  }
  // The sums on the four coarser grids agree to a third of the tolerance, and their mean is far better.
  const double error = std::max(reached, tolerance / 3) + rounding;
  if (!(error <= tolerance)) fail_in_rounding(error, tolerance);
  return {std::move(estimate), error};
}

Plan plan_annuli(State& state) {
  const Annuli annuli(state);
  // Three annuli are the fewest. Vanes, gaps and an obstruction take more, and so does a nearly dark image.
  const bool plain = state.aperture.area().covers.empty() && state.aperture.area().openings.size() == 1;
  double radius = 4 * annuli.first_radius();
  for (int more = plain ? 1 : 3; more > 0 && annuli.can_reach(2 * radius); --more) radius *= 2;
  // This throws if not even the first of them fit.
  const ImageAxis axis(std::min(radius, 4 * annuli.first_radius()) + annuli.source_radius(),
                       std::max(state.aperture.widths().first, state.aperture.widths().second),
                       annulus_accuracy);
  const double waves = annuli.wave_count(radius), rows = table_rows(state.source), side = 1.5 * waves;
  Plan plan = state.plan_colours(
      [&](State& one) {
        Plan image = plan_image_spectrum(state.aperture, waves, as_double(one.quadrature().size()), rows,
                                         annuli.source_radius());
        image += plan_pupil_sum(state.aperture, one.emitters(), radius);
        if (state.band != nullptr) image.work = image.work + std::exchange(image.table_work, {});
        return image;
      },
      radius);
  plan.held += (state.channels() + 1) * rows * square(waves);
  return plan += {Work{10 * rows * square(side), rows * side * waves * (side + waves)} * state.channels()};
}

}  // namespace subray
