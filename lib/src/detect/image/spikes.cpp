#include "detect/image/spikes.hpp"

#include <numeric>
#include <random>

#include "base/cancel.hpp"
#include "detect/zernike/zernike_probabilities.hpp"
#include "linalg/complex.hpp"
#include "pupil/kinds/shaped_aperture.hpp"

namespace subray {
namespace {

// Ends times nodes. One spike's table then takes 160 MB.
constexpr double max_spike_table = 5e6;
// The same times the places, with an end's wave counted as 20 nodes: about ten seconds.
constexpr double max_spike_work = 1.5e10;
constexpr Index spike_batch = 64, spike_round = 4096;

// One spike's image, in its own frame: y runs along the spike and x across it.
class SpikeImage {
 public:
  SpikeImage(const ParallelEdges& edges, SourceQuadrature nodes)
      : nodes_(std::move(nodes)), u_(std::ssize(edges.ends)), v_(u_.size()), signs_(u_.size()) {
    for (Index j = 0; j < u_.size(); ++j) {
      u_[j] = edges.ends[j].x;
      v_[j] = edges.ends[j].y;
      signs_[j] = j % 2 == 0 ? -1 : 1;
    }
    rotate(u_, v_, std::cos(edges.angle), -std::sin(edges.angle));
    nodes_.turn(std::cos(edges.angle), -std::sin(edges.angle));
    const Index ends = u_.size(), count = nodes_.size();
    shifts_.resize(2 * ends, 2 * count);
    for (Index k = 0; k < count; ++k) {
      stop_if_cancelled();
      const Array phase = two_pi * (nodes_.x[k] * u_ + nodes_.y[k] * v_), cosine = phase.cos(),
                  sine = phase.sin();
      shifts_.col(k) << cosine, -sine;
      shifts_.col(count + k) << sine, cosine;
    }
  }

  // I and each ∂I at these places, times (4π² y)² and the pupil's area.
  Matrix at(const Array& x, const Array& y) const {
    Matrix waves(2 * u_.size(), 3 * x.size());
    for (Index i = 0; i < x.size(); ++i) {
      const Array phase = -two_pi * (x[i] * u_ + y[i] * v_), real = signs_ * phase.cos(),
                  imaginary = signs_ * phase.sin();
      // The wave, and its slopes as a node moves.
      waves.col(3 * i) << real, imaginary;
      waves.col(3 * i + 1) << -two_pi * u_ * imaginary, two_pi * u_ * real;
      waves.col(3 * i + 2) << -two_pi * v_ * imaginary, two_pi * v_ * real;
    }
    const Matrix sums = inner_product(shifts_, waves);
    const Index count = nodes_.size();
    Matrix image(1 + std::ssize(nodes_.derivatives), x.size());
    for (Index i = 0; i < x.size(); ++i) {
      const Array inverse = (x[i] - nodes_.x).inverse(), weight = nodes_.weight * inverse.square();
      const auto with = [&](Index part) -> Array {
        const Array products = sums.col(3 * i).cwiseProduct(sums.col(3 * i + part));
        return weight * (products.head(count) + products.tail(count));
      };
      const Array light = with(0), along_x = 2 * (with(1) + light * inverse), along_y = 2 * with(2);
      image(0, i) = light.sum();
      for (Index mu = 0; mu + 1 < image.rows(); ++mu) {
        const NodeDerivative& change = nodes_.derivatives[mu];
        image(1 + mu, i) = (change.growth * light + change.vx * along_x + change.vy * along_y).sum();
      }
    }
    return image;
  }

  // Roughly, the light at these evenly spaced places across the spike, summed over some along it.
  Array profile(const Array& x, const Array& y) const {
    Array point = Array::Zero(x.size()), spread = point;
    const auto waves = [](const Array& places, const Array& ends) -> ComplexMatrix {
      return (Complex(0, two_pi) * ends.matrix().lazyProduct(places.matrix().transpose())).array().exp();
    };
    const ComplexMatrix along = signs_.matrix().asDiagonal() * waves(y, v_);
    for (Index first = 0; first < x.size(); first += spike_batch) {
      const Array own = x.segment(first, std::min(spike_batch, x.size() - first));
      point.segment(first, own.size()) =
          complex_inner_product(waves(-own, u_), along).rowwise().squaredNorm().array() / own.square();
    }
    for (Index k = 0; k < nodes_.size(); ++k) {
      const Index shift = std::lround(nodes_.x[k] / (x[1] - x[0])), length = x.size() - std::abs(shift);
      if (length <= 0) continue;
      spread.segment(std::max<Index>(shift, 0), length) +=
          nodes_.weight[k] * point.segment(std::max<Index>(-shift, 0), length);
    }
    return spread;
  }

 private:
  SourceQuadrature nodes_;
  Array u_, v_, signs_;
  Matrix shifts_;  // exp(2πi r·u) as a real matrix: (end, node)
};

// Where to sample across a spike: mostly by its profile, which rows of segments break into narrow lobes, and
// otherwise by Cauchy's law, which has its wings.
class SpikeDensity {
 public:
  SpikeDensity(const SpikeImage& image, double width, double step, const Array& along)
      : width_(width), step_(step), half_(std::clamp<Index>(std::lround(8 * width / step), 16, 4096)) {
    const auto end = static_cast<double>(half_) - 0.5;
    shares_ = image.profile(step * Array::LinSpaced(2 * half_, -end, end), along);
    shares_ /= shares_.sum();
    std::partial_sum(shares_.begin(), shares_.end(), std::back_inserter(sums_));
  }

  // From two even draws in (0, 1).
  double place(double choice, double within) const {
    if (choice > by_profile) return width_ * std::tan(pi * (within - 0.5));
    const Index bin = std::ranges::lower_bound(sums_, choice / by_profile * sums_.back()) - sums_.begin();
    return step_ * (static_cast<double>(bin - half_) + within);
  }

  double operator()(double x) const {
    const double bin = std::floor(x / step_) + static_cast<double>(half_);
    const double share =
        bin >= 0 && bin < static_cast<double>(2 * half_) ? shares_[static_cast<Index>(bin)] : 0;
    return by_profile * share / step_ + (1 - by_profile) * width_ / pi / (square(width_) + square(x));
  }

 private:
  static constexpr double by_profile = 0.75;

  double width_, step_;
  Index half_;
  Array shares_;
  std::vector<double> sums_;
};

// Sums over the places, for the ratio of information to light and its variance.
class SpikeTally {
 public:
  explicit SpikeTally(Index count)
      : information_(Matrix::Zero(count, count)), squares_(Array::Zero(count)), products_(squares_) {}

  void add(const Vector& image, double weight) {
    if (!(image[0] > 0)) return;
    const Vector scores = image.tail(squares_.size()) / image[0];
    const double light = weight * image[0];
    const Array own = light * scores.array().square();
    light_ += light;
    light_squares_ += square(light);
    information_ += light * scores.lazyProduct(scores.transpose());
    squares_ += own.square();
    products_ += own * light;
  }

  SpikeSums after(double places) const {
    const Array ratio = information_.diagonal().array() / light_;
    const Array variance = squares_ - 2 * ratio * products_ + ratio.square() * light_squares_;
    return {light_ / places, information_ / light_, variance.max(0).sqrt() / light_};
  }

 private:
  double light_ = 0, light_squares_ = 0;
  Matrix information_;
  Array squares_, products_;
};

}  // namespace

std::optional<Spikes> Spikes::of(const IncidentLight& incident) {
  const auto* shaped = dynamic_cast<const ShapedAperture*>(&incident.aperture);
  if (shaped == nullptr || shaped->area().mask || shaped->area().waist < infinity || incident.phased() ||
      incident.band != nullptr || incident.thermal.sky > 0)
    return std::nullopt;
  const auto families = shaped->remembered<std::vector<ParallelEdges>>(
      "straight edges", {}, [&] { return straight_edges(shaped->area()); });
  SourceQuadrature nodes =
      instrument_quadrature(incident.source, incident.placement, std::min(1e-5, 1e8 * incident.accuracy), 0);
  const auto too_large = [&](const ParallelEdges& edges) {
    return static_cast<double>(std::ssize(edges.ends) * nodes.size()) > max_spike_table;
  };
  if (families->empty() || std::ranges::any_of(*families, too_large)) return std::nullopt;
  return Spikes(*families, std::move(nodes), *shaped);
}

Spikes::Spikes(std::vector<ParallelEdges> families, SourceQuadrature nodes, const Aperture& aperture)
    : families_(std::move(families)),
      nodes_(std::move(nodes)),
      area_(aperture.open_area()),
      radius_(aperture.edge()) {
  nodes_.x -= (nodes_.weight * nodes_.x).sum();
  nodes_.y -= (nodes_.weight * nodes_.y).sum();
  for (const ParallelEdges& edges : families_) length_ += edges.length;
}

// Along a spike the places fall as the light does, as 1/y².
SpikeSums Spikes::beyond(double inner, const std::function<double(double)>& weight,
                         const std::function<bool(const SpikeSums&)>& enough) const {
  std::mt19937_64 engine(1);
  const auto uniform = [&] { return std::ldexp(static_cast<double>(engine() >> 11U) + 0.5, -53); };
  const auto distances = [&](Index count) {
    Array y(count);
    for (Index i = 0; i < count; ++i) y[i] = (i % 2 == 0 ? inner : -inner) / uniform();
    return y;
  };
  std::vector<SpikeDensity> densities;
  for (const ParallelEdges& edges : families_) {
    const double width =
        static_cast<double>(edges.ends.size()) / (two_pi * edges.length) + nodes_.max_radius();
    densities.emplace_back(SpikeImage(edges, nodes_), width, 0.125 / radius_, distances(32));
  }
  SpikeTally tally(std::ssize(nodes_.derivatives));
  double places = 0, work = 0;
  for (double added = spike_round;; added = places) {
    for (size_t family = 0; family < families_.size(); ++family) {
      const ParallelEdges& edges = families_[family];
      const SpikeImage image(edges, nodes_);
      const double batches = std::ceil(added * edges.length / length_ / spike_batch);
      const double norm = 2 * added / (batches * spike_batch * inner * area_ * square(square(two_pi)));
      for (auto left = static_cast<Index>(batches); left > 0; --left) {
        stop_if_cancelled();
        Array x(spike_batch);
        for (double& place : x) {
          const double choice = uniform();
          place = densities[family].place(choice, uniform());
        }
        const Array y = distances(spike_batch);
        const Matrix values = image.at(x, y);
        for (Index i = 0; i < spike_batch; ++i)
          tally.add(values.col(i), norm / densities[family](x[i]) * weight(std::abs(y[i])));
      }
      work +=
          batches * spike_batch * static_cast<double>((std::ssize(edges.ends) + 20) * (nodes_.size() + 20));
    }
    places += added;
    SpikeSums sums = tally.after(places);
    if (enough(sums) || 2 * work > max_spike_work) return sums;
  }
}

}  // namespace subray
