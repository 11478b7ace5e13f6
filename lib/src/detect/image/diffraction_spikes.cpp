#include "detect/image/diffraction_spikes.hpp"

#include <numeric>
#include <random>

#include "base/cancel.hpp"
#include "linalg/symmetric.hpp"
#include "state/diagonal/zernike_probabilities.hpp"

namespace subray {
namespace {

// Ends times nodes. One spike's table then takes 160 MB.
constexpr double max_spike_table = 5e6;
// The same times the places, with an end's wave counted as 20 nodes: about a minute.
constexpr double max_spike_work = 1e11;
constexpr Index spike_batch = 64, spike_round = 4096;

// A batch of distances along a spike, each with 1 over its density.
struct SpikeDistances {
  // The candidates lie at even steps in a few windows, whose places are drawn half as 1/y² and half as 1/y.
  // Those with the most light are kept most often.
  SpikeDistances(const SpikeImage& image, double inner, double step, const std::function<double()>& uniform) {
    const SourceQuadrature& nodes = image.nodes();
    const auto light = [&](double distance) { return image.light_across(distance); };
    constexpr Index windows = 4, length = 128, candidates = windows * length;
    const double span = 3 * std::numbers::ln10;
    const Index margin = 6 + std::lround(nodes.y.abs().maxCoeff() / step);
    Array all(candidates), density(candidates), merit(candidates);
    for (Index i = 0; i < windows; ++i) {
      const double draw = (as_double(i % (windows / 2)) + uniform()) / (windows / 2.0),
                   side = uniform() < 0.5 ? 1 : -1,
                   ratio = i < windows / 2 ? 1 / draw : std::exp(span * draw);
      const Array places =
          side * (inner * ratio - step * Array::LinSpaced(length + 2 * margin, as_double(-margin),
                                                          as_double(length + margin - 1)));
      all.segment(i * length, length) = places.segment(margin, length);
      density.segment(i * length, length) =
          (1 / square(ratio) + (ratio < std::exp(span) ? 1 / (span * ratio) : 0)) / (4 * inner);
      merit.segment(i * length, length) =
          (side * places > inner)
              .select(blurred(places.unaryExpr(light), -side * step, nodes.y, nodes.weight) / places.square(),
                      0)
              .segment(margin, length);
    }
    merit /= density;
    total = merit.mean();
    const Array peaked = merit / (merit + total / 4);
    merit = (merit > 0).select(merit + total / 4, 0);
    merit *= spike_batch / merit.sum();
    double passed = -uniform();
    for (Index i = 0, kept = 0; i < candidates; passed += merit[i++]) {
      for (; kept < spike_batch && as_double(kept) < passed + merit[i]; ++kept) {
        y[kept] = all[i];
        by_profile[kept] = 0.8 * peaked[i];
        weights[kept] = 1 / (candidates * merit[i] * density[i]);
      }
    }
  }

  Array y = Array::Ones(spike_batch), weights = Array::Zero(spike_batch);
  // The chance to sample across the spike by its profile. Between the comb's teeth the light is more diffuse.
  Array by_profile = Array::Zero(spike_batch);
  double total = 0;  // about the spike's light, apart from a constant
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
  double place(double by_profile, double choice, double within) const {
    if (choice > by_profile) return width_ * std::tan(pi * (within - 0.5));
    const Index bin = std::ranges::lower_bound(sums_, choice / by_profile * sums_.back()) - sums_.begin();
    return step_ * (static_cast<double>(bin - half_) + within);
  }

  double operator()(double by_profile, double x) const {
    const double bin = std::floor(x / step_) + static_cast<double>(half_);
    const double share =
        bin >= 0 && bin < static_cast<double>(2 * half_) ? shares_[static_cast<Index>(bin)] : 0;
    return by_profile * share / step_ + (1 - by_profile) * width_ / pi / (square(width_) + square(x));
  }

 private:
  double width_, step_;
  Index half_;
  Array shares_;
  std::vector<double> sums_;
};

// Sums over the batches, which are independent, for the ratio of information to light and its variance.
class SpikeTally {
 public:
  explicit SpikeTally(Index count)
      : information_(Matrix::Zero(count, count)), squares_(Array::Zero(count)), products_(squares_) {}

  void add_batch(const Matrix& images, const Array& weights) {
    const Array light = images.row(0).transpose();
    const Matrix own = gram(Matrix((light > 0).select(weights / light, 0).sqrt().matrix().asDiagonal() *
                                   images.bottomRows(squares_.size()).transpose()));
    const double sum = (weights * light).sum();
    ++batches_;
    light_ += sum;
    light_squares_ += square(sum);
    information_ += own;
    squares_ += own.diagonal().array().square();
    products_ += own.diagonal().array() * sum;
  }

  SpikeSums after(double places) const {
    const Array ratio = information_.diagonal().array() / light_;
    const Array variance = squares_ - 2 * ratio * products_ + ratio.square() * light_squares_;
    return {light_ / places, std::sqrt(std::max(0.0, light_squares_ - square(light_) / batches_)) / places,
            information_ / light_, variance.max(0).sqrt() / light_};
  }

 private:
  double batches_ = 0, light_ = 0, light_squares_ = 0;
  Matrix information_;
  Array squares_, products_;
};

}  // namespace

std::optional<DiffractionSpikes> DiffractionSpikes::of(const State& state) {
  const Aperture& aperture = state.aperture;
  if (aperture.area().mask || aperture.area().waist < infinity || state.has_phase_beyond_nodes() ||
      state.band != nullptr || state.thermal.sky > 0)
    return std::nullopt;
  std::vector<ParallelEdges> families = parallel_edges(*aperture.boundary());
  SourceQuadrature nodes =
      instrument_quadrature(state.source, state.placement, std::min(1e-5, 1e8 * state.accuracy), 0);
  const auto too_large = [&](const ParallelEdges& edges) {
    return static_cast<double>(std::ssize(edges.ends) * nodes.size()) > max_spike_table;
  };
  if (families.empty() || std::ranges::any_of(families, too_large)) return std::nullopt;
  return DiffractionSpikes(std::move(families), std::move(nodes), aperture);
}

DiffractionSpikes::DiffractionSpikes(std::vector<ParallelEdges> families, SourceQuadrature nodes,
                                     const Aperture& aperture)
    : families_(std::move(families)),
      nodes_(std::move(nodes)),
      area_(aperture.open_area()),
      radius_(aperture.edge()),
      has_all_edges_(aperture.boundary()->arcs.empty()) {
  nodes_.x -= (nodes_.weight * nodes_.x).sum();
  nodes_.y -= (nodes_.weight * nodes_.y).sum();
}

SpikeSums DiffractionSpikes::beyond(double inner, const std::function<double(double)>& weight,
                                    const std::function<bool(const SpikeSums&)>& enough) const {
  std::mt19937_64 engine(1);
  const auto uniform = [&] { return std::ldexp(static_cast<double>(engine() >> 11U) + 0.5, -53); };
  const double resolution = 0.25 / radius_;
  std::vector<SpikeDensity> densities;
  Array shares = Array::Zero(std::ssize(families_));
  for (const ParallelEdges& edges : families_) {
    const double width = as_double(edges.ends.size()) / (two_pi * edges.length) + nodes_.max_radius();
    const SpikeImage image(edges, nodes_);
    Array distances;
    for (int batch = 0; batch < 8; ++batch) {
      const SpikeDistances first(image, inner, resolution, uniform);
      shares[std::ssize(densities)] += first.total;
      distances = stacked(distances, first.y(Eigen::seqN(0, spike_batch / 8, 8)));
    }
    densities.emplace_back(image, width, resolution / 1.5, distances);
  }
  shares /= shares.sum();
  SpikeTally tally(std::ssize(nodes_.derivatives));
  double places = 0, work = 0;
  for (double added = spike_round;; added = places) {
    for (size_t family = 0; family < families_.size(); ++family) {
      const ParallelEdges& edges = families_[family];
      const SpikeImage image(edges, nodes_);
      const double batches = std::ceil(added * shares[static_cast<Index>(family)] / spike_batch + 1e-9);
      const double norm = added / (batches * area_ * square(square(two_pi)));
      for (auto left = static_cast<Index>(batches); left > 0; --left) {
        stop_if_cancelled();
        auto [y, weights, by_profile, total] = SpikeDistances(image, inner, resolution, uniform);
        Array x(spike_batch);
        for (Index i = 0; i < spike_batch; ++i) {
          const double choice = uniform();
          x[i] = densities[family].place(by_profile[i], choice, uniform());
          weights[i] *= norm * std::max(0.0, weight(std::abs(y[i]))) /
                        (square(y[i]) * densities[family](by_profile[i], x[i]));
        }
        tally.add_batch(image.at(x, y), weights);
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
