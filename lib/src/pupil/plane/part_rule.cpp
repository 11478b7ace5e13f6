// Each part of the plane is cut into slabs, and each slab gets a Gauss rule of lines. Where the ends of the
// lines are straight and no formula is involved, the number of nodes follows from the fields' smoothness.
// Elsewhere it is found by sampling.
#include "pupil/plane/part_rule.hpp"

#include <fmt/format.h>

#include "base/cancel.hpp"
#include "math/bessel.hpp"
#include "pupil/plane/sampled_degree.hpp"

namespace subray {
namespace {

// The rule then takes 150 MB, and each field 50 MB more.
constexpr size_t max_plane_nodes = 3'000'000;
// A piece of this share of its whole holds too little light to matter, whatever a mask does there.
constexpr double least_piece = 1e-12;

class PartRule {
 public:
  PartRule(const PlanePart& part, const PlaneDemand& demand, double radius, double area, PlaneNodes& nodes)
      : part_(part), demand_(demand), radius_(radius), area_(area), nodes_(nodes) {
    for (const Smoothness& product : demand.products)
      band_ = std::max(band_, product.band + (product.degree + demand.factor_degree) / radius);
    for (const MaskProbe& mask : demand.masks)
      harmonics_ =
          harmonics_ && mask.harmonics ? std::optional(*harmonics_ + 2 * *mask.harmonics) : std::nullopt;
  }

  void add_slab(Span slab) {
    stop_if_cancelled();
    const std::vector<Span> middle = part_.pieces((slab.from + slab.to) / 2);
    if (middle.empty()) return;
    slab_ = slab;
    const std::optional<double> travel = straight_travel(middle);
    degree_ = piece_degree(travel.value_or(slab.to - slab.from) / 2) + 1;
    is_straight_ = travel.has_value();
    is_clustered_ = false;
    if (const std::optional<int> degree = degree_across({0, 1})) return add_lines({0, 1}, *degree);
    is_clustered_ = true;
    add_panel({0, 1});
  }

 private:
  int piece_degree(double half) const {
    int degree = static_cast<int>(demand_.least_degree * std::min(1.0, std::cbrt(10 * half / radius_)));
    for (const Smoothness& product : demand_.products)
      degree = std::max(
          degree, (product + Smoothness{demand_.factor_degree}).degree_on(half, radius_, demand_.accuracy));
    if (!demand_.resolves) return degree;
    return std::max(degree, 2 * (demand_.resolves->degree +
                                 bessel_order(demand_.resolves->band * half, demand_.accuracy)));
  }

  // The longest way that an end of the lines goes within the slab, if all those ways are straight.
  std::optional<double> straight_travel(const std::vector<Span>& middle) const {
    const double low = std::lerp(slab_.from, slab_.to, 0.1), high = std::lerp(slab_.from, slab_.to, 0.7);
    const std::vector<Span> below = part_.pieces(low), above = part_.pieces(high);
    if (below.size() != middle.size() || above.size() != middle.size()) return std::nullopt;
    double most = 0;
    for (size_t i = 0; i < middle.size(); ++i) {
      for (const auto end : {&Span::from, &Span::to}) {
        const double step = above[i].*end - below[i].*end;
        if (std::abs(part_.is_polar() ? step : below[i].*end + step * 2 / 3 - middle[i].*end) > 1e-13)
          return std::nullopt;
        most = std::max(most, std::abs(step) / 0.6);
      }
    }
    return std::hypot(most, slab_.to - slab_.from);
  }

  // The height at a share of the slab, and its slope. Clustered lines make the top of a circle smooth.
  std::pair<double, double> height_at(double share) const {
    const double height = slab_.to - slab_.from;
    if (!is_clustered_) return {slab_.from + share * height, height};
    return {share < 0.5 ? slab_.from + height * square(std::sin(pi * share / 2))
                        : slab_.to - height * square(std::cos(pi * share / 2)),
            height * pi / 2 * std::sin(pi * share)};
  }

  // Each mask's transmission in two colours, and their products.
  ComplexArray masks_at(Vertex place) const {
    ComplexArray values = ComplexArray::Ones(2 * std::ssize(demand_.masks) + 3);
    for (Index i = 0; i < std::ssize(demand_.masks); ++i) {
      const auto [blue, red] = demand_.masks[i].transmission(place);
      values.segment(3 + 2 * i, 2) << blue, red;
      values[0] *= blue;
      values[1] *= red;
      values[2] *= std::norm(blue);
    }
    return values;
  }

  ComplexArray light_at(Vertex place) const {
    if (!demand_.light) return ComplexArray::Ones(1);
    // A root would turn the rounding of a place on the branch point into an error of 1e-8.
    const double own = square(place.x) + square(place.y), branch = square(demand_.light->branch_radius);
    return demand_.light->values(std::abs(own - branch) < 16 * epsilon ? branch : own);
  }

  // What rounding leaves of the waves times the light's factors on a piece of this length, which may end at
  // their branch point.
  double light_rounding(double length) const {
    return demand_.light ? 16 * epsilon * (band_ + 1 / std::sqrt(length)) : 0;
  }

  // The fastest waves at the ends of a line's pieces, times the light's factors and the area that the line
  // stands for.
  ComplexArray waves_on_line(double share) const {
    const auto [height, slope] = height_at(share);
    ComplexArray sums = ComplexArray::Zero(8 * light_count_);
    for (const Span piece : part_.pieces(height)) {
      for (const Index end : {0, 1}) {
        const auto [x, y] = part_.place(height, end == 0 ? piece.from : piece.to);
        const ComplexArray light = light_at({x, y});
        for (Index i = end; i < 8; i += 2) {
          const double along = i < 2 ? x : i < 4 ? y : (i < 6 ? x + y : x - y) / std::numbers::sqrt2;
          sums.segment(i * light_count_, light_count_) +=
              std::polar(slope * part_.length(height, piece), band_ * along) * light;
        }
      }
    }
    return sums;
  }

  // The masks' integrals along a line, against a few slow waves.
  ComplexArray masks_on_line(double share) const {
    const auto [height, slope] = height_at(share);
    const Index count = 2 * std::ssize(demand_.masks) + 3;
    ComplexArray sums = ComplexArray::Zero(3 * count);
    for (const Span piece : part_.pieces(height)) {
      const auto add = [&, height = height, slope = slope](double along, double weight) {
        const ComplexArray values = slope * weight * masks_at(part_.place(height, along));
        const Complex wave = std::polar(1.0, two_pi * (along - piece.from) / (piece.to - piece.from));
        sums.head(count) += values;
        sums.segment(count, count) += wave * values;
        sums.tail(count) += std::conj(wave) * values;
      };
      // Around a whole circle, a high harmonic has no integral to show.
      if (is_whole_circle(piece)) {
        for (const double angle : {0.4, 1.9, -2.3}) add(angle, height);
      } else {
        visit_piece(
            height, piece, 1, [](double) { return 28; }, add);
      }
    }
    return sums;
  }

  // Returns nullopt if the panel must be halved.
  std::optional<int> degree_across(Span panel) const {
    const double share = panel.to - panel.from, level = std::max(demand_.accuracy / 4, 2e-15) * area_ / share;
    std::optional<int> degree = static_cast<int>(std::ceil(degree_ * std::sqrt(share)));
    if (!is_straight_ || is_clustered_ || demand_.light) {
      // A small slab must be right to its own size, since there may be thousands of them.
      const double own = waves_on_line((panel.from + panel.to) / 2).abs().maxCoeff();
      const std::optional<int> found = chebyshev_degree(
          [&](double at) { return waves_on_line(at); }, panel,
          std::min(level, std::max(demand_.accuracy * own / share, 1e-14 * (1 + band_) * own + 1e-16)) +
              light_rounding(slab_.to - slab_.from) * own,
          (is_clustered_ ? 2 * degree_ + 32 : degree_ + 24) + (demand_.light ? 32 : 0));
      degree = found ? std::optional(std::max(*found, *degree)) : std::nullopt;
    }
    if (!degree || demand_.masks.empty()) return degree;
    const std::optional<int> found =
        chebyshev_degree([&](double at) { return masks_on_line(at); }, panel, level, 64);
    return found ? std::optional(*degree + *found) : std::nullopt;
  }

  void add_panel(Span panel) {
    const double middle = (panel.from + panel.to) / 2;
    if (const std::optional<int> degree = panel.to - panel.from < least_piece ? 0 : degree_across(panel))
      return add_lines(panel, *degree);
    add_panel({panel.from, middle});
    add_panel({middle, panel.to});
  }

  void add_lines(Span panel, int degree) {
    const Rule& rule = gauss_legendre(degree / 2 + 1);
    const double half = (panel.to - panel.from) / 2;
    for (Index i = 0; i < rule.nodes.size(); ++i) {
      const auto [height, slope] = height_at(panel.from + half * (1 + rule.nodes[i]));
      add_line(height, slope * half * rule.weights[i]);
    }
  }

  bool is_whole_circle(Span piece) const {
    return part_.is_polar() && piece.to - piece.from == two_pi && harmonics_;
  }

  int circle_nodes(double radius) const {
    int harmonic = 0;
    for (const Smoothness& product : demand_.products)
      harmonic = std::max(harmonic, product.degree + demand_.factor_degree +
                                        bessel_order(product.band * radius, demand_.accuracy));
    if (demand_.resolves)
      harmonic = std::max(harmonic, 2 * (demand_.resolves->degree +
                                         bessel_order(demand_.resolves->band * radius, demand_.accuracy)));
    return harmonic + harmonics_.value_or(0) + 1;
  }

  // Visits the Gauss nodes of a piece that is this share of its whole, with their lengths. `degree_on` gives
  // the degree of what multiplies the masks, on a piece of that width.
  template <class Degree, class Visit>
  void visit_piece(double height, Span piece, double share, const Degree& degree_on,
                   const Visit& visit) const {
    const double width = piece.to - piece.from, middle = (piece.from + piece.to) / 2;
    std::optional<int> degree = 0;
    if (!demand_.masks.empty() && share > least_piece)
      degree = chebyshev_degree([&](double along) { return masks_at(part_.place(height, along)); }, piece,
                                std::max(demand_.accuracy / 4, 1e-14) / share, 64);
    if (!degree) {
      visit_piece(height, {piece.from, middle}, share / 2, degree_on, visit);
      visit_piece(height, {middle, piece.to}, share / 2, degree_on, visit);
      return;
    }
    if (++pieces_visited_ > 20 * max_plane_nodes / 16) fail_for_nodes();
    const Rule& rule = gauss_legendre((*degree + degree_on(width)) / 2 + 1);
    for (Index k = 0; k < rule.nodes.size(); ++k)
      visit(middle + width / 2 * rule.nodes[k], part_.length(height, piece) / 2 * rule.weights[k]);
  }

  // The same for a panel of a straight piece, along which the light's factors vary. Nodes that cluster at the
  // ends make a square root smooth.
  template <class Visit>
  void visit_lit_piece(double height, Span piece, Span panel, const Visit& visit) const {
    const auto is_branch = [&](double along) {
      return std::abs(std::hypot(along, height) - demand_.light->branch_radius) < 1e-12;
    };
    const bool clusters = is_branch(piece.from) || is_branch(piece.to);
    const double width = piece.to - piece.from, share = panel.to - panel.from,
                 middle = (panel.from + panel.to) / 2;
    const auto place_at = [&](double at) {
      return clusters
                 ? std::pair(piece.from + width * square(std::sin(pi * at / 2)), pi / 2 * std::sin(pi * at))
                 : std::pair(piece.from + width * at, 1.0);
    };
    const auto integrand = [&](double at) -> ComplexArray {
      const auto [along, slope] = place_at(at);
      const Complex wave =
          std::polar(slope, band_ * along) * (demand_.masks.empty() ? 1 : masks_at({along, height})[0]);
      const ComplexArray light = light_at({along, height});
      return (ComplexArray(2 * light.size()) << wave * light, std::conj(wave) * light).finished();
    };
    const int least = piece_degree(width * share / 2);
    const std::optional<int> degree =
        share * width < least_piece
            ? 0
            : chebyshev_degree(integrand, panel, demand_.accuracy / share + light_rounding(width),
                               2 * least + 48);
    if (!degree) {
      visit_lit_piece(height, piece, {panel.from, middle}, visit);
      visit_lit_piece(height, piece, {middle, panel.to}, visit);
      return;
    }
    const Rule& rule = gauss_legendre(std::max(*degree, least) / 2 + 1);
    for (Index k = 0; k < rule.nodes.size(); ++k) {
      const auto [along, slope] = place_at(middle + share / 2 * rule.nodes[k]);
      visit(along, width * slope * share / 2 * rule.weights[k]);
    }
  }

  [[noreturn]] static void fail_for_nodes() {
    throw PointError(
        fmt::format("the fields in these optics need more than the limit of {} samples; use a smaller camera "
                    "or source, a mask with fewer pixels or steps, or a higher tolerance",
                    max_plane_nodes));
  }

  void add_line(double height, double weight) {
    const auto add = [&](double along, double length) {
      const auto [u, v] = part_.place(height, along);
      nodes_.u.push_back(u);
      nodes_.v.push_back(v);
      nodes_.weights.push_back(weight * length);
    };
    // Along an arc, a polynomial is a wave of its degree in the angle.
    const auto degree_on = [&](double width) {
      const int straight = piece_degree(part_.length(height, {0, width}) / 2);
      if (!part_.is_polar()) return straight;
      const double harmonic = width < 1 ? band_ * height + 4 : circle_nodes(height);
      return std::max(straight, bessel_order(harmonic * width / 2 * (width < 1 ? 1.2 : 1), demand_.accuracy));
    };
    for (const Span piece : part_.pieces(height)) {
      if (demand_.light && !part_.is_polar()) {
        visit_lit_piece(height, piece, {0, 1}, add);
        continue;
      }
      if (!is_whole_circle(piece)) {
        visit_piece(height, piece, 1, degree_on, add);
        continue;
      }
      // In pairs of the same v, which a Fourier transform takes together.
      for (int k = 0, pairs = (circle_nodes(demand_.resolves ? radius_ : height) + 1) / 2; k < pairs; ++k) {
        add(pi * ((k + 0.5) / pairs - 0.5), pi * height / pairs);
        nodes_.u.push_back(-nodes_.u.back());
        for (std::vector<double>* values : {&nodes_.v, &nodes_.weights}) values->push_back(values->back());
      }
    }
    if (nodes_.u.size() > max_plane_nodes) fail_for_nodes();
    if (nodes_.line_ends.empty() ? !nodes_.u.empty() : nodes_.line_ends.back() < std::ssize(nodes_.u))
      nodes_.line_ends.push_back(std::ssize(nodes_.u));
  }

  const PlanePart& part_;
  const PlaneDemand& demand_;
  double radius_, area_, band_ = 0;
  std::optional<int> harmonics_ = 0;  // of the masks' product with its conjugate
  PlaneNodes& nodes_;
  Index light_count_ = light_at({0, 0}).size();
  mutable size_t pieces_visited_ = 0;
  // Of the slab at hand.
  Span slab_ = {};
  int degree_ = 0;
  bool is_straight_ = false, is_clustered_ = false;
};

}  // namespace

void add_part_nodes(const PlanePart& part, const PlaneDemand& demand, double radius, double area,
                    PlaneNodes& nodes) {
  PartRule rule(part, demand, radius, area, nodes);
  const std::vector<double> heights = part.slab_heights();
  for (size_t i = 1; i < heights.size(); ++i) rule.add_slab({heights[i - 1], heights[i]});
}

}  // namespace subray
