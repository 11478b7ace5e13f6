#include "detect/image/diffraction_spikes.hpp"

#include <map>
#include <numeric>
#include <random>

#include "base/cancel.hpp"
#include "linalg/complex.hpp"
#include "linalg/symmetric.hpp"
#include "state/diagonal/zernike_probabilities.hpp"

namespace subray {
namespace {

// Ends times nodes. One spike's table then takes 160 MB.
constexpr double max_spike_table = 5e6;
// The same times the places, with an end's wave counted as 20 nodes: about a minute.
constexpr double max_spike_work = 1e11;
constexpr Index spike_batch = 64, spike_round = 4096;

std::vector<ParallelEdges> parallel_edges(const PupilBoundary& boundary) {
  std::vector<ParallelEdges> families;
  for (const StraightEdge& edge : boundary.edges) {
    const double dx = edge.to.x - edge.from.x, dy = edge.to.y - edge.from.y, angle = std::atan2(dy, dx);
    auto family = std::ranges::find_if(
        families, [&](const ParallelEdges& each) { return std::abs(std::sin(each.angle - angle)) < 1e-6; });
    if (family == families.end()) family = families.insert(family, {angle});
    family->length += std::hypot(dx, dy);
    family->ends.insert(family->ends.end(), {edge.from, edge.to});
  }
  return families;
}

// A point's light at even steps, blurred by the source, whose nodes lie at these places along them. The
// information lies on the flanks of the light's peaks, so those are also widened by about two steps.
Array blurred(const Array& point, double step, const Array& places, const Array& weights) {
  const Index size = point.size();
  std::map<Index, double> shifts;
  for (Index k = 0; k < places.size(); ++k) shifts[std::lround(places[k] / step)] += weights[k];
  Array spread = Array::Zero(size);
  for (const auto& [shift, weight] : shifts) {
    if (const Index length = size - std::abs(shift); length > 0)
      spread.segment(std::max<Index>(shift, 0), length) +=
          weight * point.segment(std::max<Index>(-shift, 0), length);
  }
  for (int pass = 0; pass < 6; ++pass)
    spread.segment(1, size - 2) =
        (spread.head(size - 2) + spread.segment(1, size - 2) + spread.tail(size - 2)).eval() / 3;
  return spread;
}

// One coordinate of the edges' ends. Segments in rows and columns share few values, and so few waves.
class EndCoordinate {
 public:
  explicit EndCoordinate(const Array& values) {
    std::map<long, Index> known;
    for (const double value : values) {
      const auto [place, added] = known.try_emplace(std::lround(value * 1e12), std::ssize(known));
      if (added) distinct_.push_back(value);
      places_.push_back(place->second);
    }
  }

  // exp(-2πi x u) at each end.
  ComplexArray waves(double x) const {
    return phase_factors(-two_pi * x *
                         Eigen::Map<const Array>(distinct_.data(), std::ssize(distinct_)))(places_);
  }

 private:
  std::vector<double> distinct_;
  std::vector<Index> places_;
};

// (end, 3): u along the edges, v across them, and the sign of the end's wave; by rising u.
Eigen::ArrayX3d turned_ends(const ParallelEdges& edges) {
  Eigen::ArrayX3d ends(edges.ends.size(), 3);
  const double cosine = std::cos(edges.angle), sine = std::sin(edges.angle);
  for (Index j = 0; j < ends.rows(); ++j) {
    const auto [x, y] = edges.ends[j];
    ends.row(j) << x * cosine + y * sine, y * cosine - x * sine, j % 2 == 0 ? -1 : 1;
  }
  std::vector<Index> order = all_indices(ends.rows());
  std::ranges::stable_sort(order, {}, [&](Index j) { return ends(j, 0); });
  return ends(order, Eigen::all);
}

// One spike's image, in its own frame: y runs along the spike and x across it.
class SpikeImage {
 public:
  SpikeImage(const ParallelEdges& edges, const SourceQuadrature& nodes)
      : SpikeImage(turned_ends(edges), nodes) {
    nodes_.turn(std::cos(edges.angle), -std::sin(edges.angle));
    const Index count = nodes_.size();
    shifts_.resize(2 * u_.size(), 2 * count);
    for (Index k = 0; k < count; ++k) {
      stop_if_cancelled();
      const ComplexArray wave = across_.waves(nodes_.x[k]) * along_.waves(nodes_.y[k]);
      shifts_.col(k) << wave.real(), wave.imag();
      shifts_.col(count + k) << -wave.imag(), wave.real();
    }
  }

  const SourceQuadrature& nodes() const { return nodes_; }

  // A point's light at this distance, summed across the spike, times y² and a constant. By Parseval's theorem
  // that is the integral of the squared sum of the edges' waves, each over its own extent. It rises where the
  // distance resolves a gap, and rows of segments make it a comb.
  double light_across(double y) const {
    const ComplexArray waves = along_.waves(y);
    Complex sum = 0;
    double light = 0;
    for (Index j = 0; j + 1 < u_.size(); ++j) {
      sum += signs_[j] * waves[j];
      light += (square(sum.real()) + square(sum.imag())) * (u_[j + 1] - u_[j]);
    }
    return light;
  }

  // I and each ∂I at these places, times (4π² y)² and the pupil's area.
  Matrix at(const Array& x, const Array& y) const {
    Matrix waves(2 * u_.size(), 3 * x.size());
    for (Index i = 0; i < x.size(); ++i) {
      const ComplexArray wave = signs_ * across_.waves(x[i]) * along_.waves(y[i]);
      const Array real = wave.real(), imaginary = wave.imag();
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
        image(1 + mu, i) = (change.log_derivative * light + change.vx * along_x + change.vy * along_y).sum();
      }
    }
    return image;
  }

  // Roughly, the light at these evenly spaced places across the spike, summed over some along it.
  Array profile(const Array& x, const Array& y) const {
    Array point(x.size());
    ComplexMatrix along(u_.size(), y.size()), across(u_.size(), spike_batch);
    for (Index i = 0; i < y.size(); ++i) along.col(i) = signs_ * along_.waves(y[i]);
    for (Index first = 0; first < x.size(); first += spike_batch) {
      const Index count = std::min(spike_batch, x.size() - first);
      for (Index i = 0; i < count; ++i) across.col(i) = across_.waves(-x[first + i]);
      point.segment(first, count) =
          complex_inner_product(across.leftCols(count), along).rowwise().squaredNorm().array() /
          x.segment(first, count).square();
    }
    return blurred(point, x[1] - x[0], nodes_.x, nodes_.weight);
  }

 private:
  SpikeImage(const Eigen::ArrayX3d& ends, SourceQuadrature nodes)
      : nodes_(std::move(nodes)),
        u_(ends.col(0)),
        v_(ends.col(1)),
        signs_(ends.col(2)),
        across_(u_),
        along_(v_) {}

  SourceQuadrature nodes_;
  Array u_, v_, signs_;
  EndCoordinate across_, along_;
  Matrix shifts_;  // exp(2πi r·u) as a real matrix: (end, node)
};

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
  if (aperture.area().mask || aperture.area().waist < infinity || state.has_wavefront_error() ||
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
