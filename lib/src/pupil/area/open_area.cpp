#include "pupil/area/open_area.hpp"

#include <algorithm>

#include "base/cancel.hpp"
#include "math/bessel.hpp"
#include "math/gauss_rule.hpp"
#include "math/pieces.hpp"

namespace subray {
namespace {

constexpr double rule_accuracy = 1e-15;

double hole_square(const OpenArea& area) {
  double hole = 0;
  for (const Region& cover : area.covers) {
    if (!cover.circles().empty()) hole = std::max(hole, cover.circles()[0].radius);
  }
  return square(hole);
}

class SlabRule {
 public:
  SlabRule(const OpenArea& area, const Integrand& integrand)
      : area_(area),
        power_(integrand.power),
        degree_(integrand.degree),
        radius_(area.max_radius()),
        // A Gaussian's spectrum is under the accuracy beyond this.
        band_(integrand.band + 12 * std::sqrt(power_) / area.waist),
        by_opening_(integrand.varies_on_each_opening) {}

  void add(const Region& opening) {
    opening_ = &opening;
    length_ = by_opening_ ? opening.box().half_diagonal() / std::numbers::sqrt2 : radius_;
    covers_.clear();
    for (const Region& cover : area_.covers) {
      if (overlap(opening, cover)) covers_.push_back(&cover);
    }
    const std::vector<double> heights = slab_heights();
    for (size_t i = 1; i < heights.size(); ++i) {
      if (heights[i] - heights[i - 1] > 4 * epsilon * radius_) add_slab(heights[i - 1], heights[i]);
    }
    opening_ends_.push_back(std::ssize(u_));
  }

  PupilRule finish() const {
    const auto array = [](const std::vector<double>& values) {
      return Eigen::Map<const Array>(values.data(), std::ssize(values));
    };
    PupilRule rule{array(u_), array(v_), array(weights_), opening_ends_};
    if (area_.waist < infinity) rule.weights *= area_.gaussian(rule.u.square() + rule.v.square()).pow(power_);
    return rule;
  }

 private:
  // The degree that serves on a piece of this half-length.
  int piece_degree(double half) const {
    const int degree = local_degree(degree_, half / length_, rule_accuracy);
    return band_ == 0 ? degree
                      : std::min(degree + bessel_order(band_ * half, rule_accuracy),
                                 bessel_order(band_ * half + degree, rule_accuracy));
  }

  std::vector<Span> cut(double y) const {
    std::vector<Span> spans = opening_->cut(y);
    for (const Region* cover : covers_) spans = without(spans, cover->cut(y));
    return spans;
  }

  std::vector<double> slab_heights() const {
    std::vector<double> heights;
    opening_->add_heights(heights);
    for (size_t i = 0; i < covers_.size(); ++i) {
      covers_[i]->add_heights(heights);
      covers_[i]->add_meetings(*opening_, heights);
      for (size_t j = 0; j < i; ++j) covers_[i]->add_meetings(*covers_[j], heights);
    }
    const Box& box = opening_->box();
    if (area_.mask) add_mask_heights(heights);
    std::erase_if(heights, [&](double y) { return y < box.bottom || y > box.top; });
    std::ranges::sort(heights);
    return heights;
  }

  // The rows' edges, and where a cover's edge passes from one amplitude to another.
  void add_mask_heights(std::vector<double>& heights) const {
    const Matrix& mask = *area_.mask;
    const Box& box = opening_->box();
    const double side = 2 * box.right / static_cast<double>(mask.rows());
    for (Index row = 1; row < mask.cols(); ++row)
      heights.push_back(box.top - side * static_cast<double>(row));
    std::vector<double> meetings;
    for (Index column = 1; column < mask.rows(); ++column) {
      const double x = box.left + side * static_cast<double>(column);
      stop_if_cancelled();
      meetings.clear();
      for (const Region* cover : covers_)
        cover->add_meetings(Region({{x, box.bottom}, {x, box.top}}), meetings);
      for (const double y : meetings) {
        if (mask(column - 1, mask_row(y)) != mask(column, mask_row(y))) heights.push_back(y);
      }
    }
  }

  Index mask_row(double y) const {
    const Box& box = opening_->box();
    const double row = (box.top - y) * static_cast<double>(area_.mask->rows()) / (2 * box.right);
    return std::clamp<Index>(static_cast<Index>(row), 0, area_.mask->cols() - 1);
  }

  // The longest way that an end of the lines goes within the slab.
  double travel(double bottom, double top) const {
    std::vector<Span> before;
    double sum = 0, last = 0;
    for (const double share : {1e-9, 0.1, 0.5, 0.9, 1 - 1e-9}) {
      const std::vector<Span> spans = cut(std::lerp(bottom, top, share));
      double step = 0;
      for (size_t i = 0; spans.size() == before.size() && i < spans.size(); ++i)
        step =
            std::max({step, std::abs(spans[i].from - before[i].from), std::abs(spans[i].to - before[i].to)});
      sum += std::hypot(step, (share - last) * (top - bottom));
      before = spans;
      last = share;
    }
    return sum;
  }

  // In the variable of clustered_place, a circle's top on the slab's edge is smooth. One just beyond it is a
  // singularity close by, and panels grow from there by factors of 4, where 16 nodes leave 3⁻³².
  std::vector<double> curved_panels(double bottom, double top) const {
    std::vector<const Region*> regions = covers_;
    regions.push_back(opening_);
    std::vector<double> ends;
    for (const Region* region : regions) {
      for (const Circle& circle : region->circles()) {
        if (std::abs((bottom + top) / 2 - circle.y) > circle.radius) continue;
        ends.insert(ends.end(), {0, 1});
        for (const bool upper : {false, true}) {
          const double gap = upper ? circle.y + circle.radius - top : bottom - circle.y + circle.radius;
          for (double place = std::sqrt(gap / (top - bottom)) * 2 / pi; place > 1e-7 && place < 0.55;
               place *= 4)
            ends.push_back(upper ? 1 - place : place);
        }
      }
    }
    std::ranges::sort(ends);
    ends.erase(std::unique(ends.begin(), ends.end()), ends.end());
    return ends;
  }

  void add_slab(double bottom, double top) {
    if (cut((bottom + top) / 2).empty()) return;
    const double half = travel(bottom, top) / 2;
    const std::vector<double> ends = curved_panels(bottom, top), slab{bottom, top};
    if (ends.empty()) {
      const Rule rule = Panel{bottom, top, piece_degree(half) + 1}.rule();
      for (Index j = 0; j < rule.nodes.size(); ++j) add_line(rule.nodes[j], rule.weights[j]);
    }
    for (size_t i = 1; i < ends.size(); ++i) {
      // Along a circle, a polynomial is a wave of its degree in the angle.
      const double phase = (band_ + (degree_ + 2) / length_) * half * (ends[i] - ends[i - 1]) * pi / 2;
      const Rule rule =
          Panel{ends[i - 1], ends[i], std::max(31, bessel_order(phase + 2, rule_accuracy))}.rule();
      for (Index j = 0; j < rule.nodes.size(); ++j) {
        const auto [y, slope] = clustered_place(slab, rule.nodes[j]);
        add_line(y, rule.weights[j] * slope);
      }
    }
  }

  void add_span(Span span, double y, double weight) {
    const double half = (span.to - span.from) / 2;
    // Long rules are slow to make, so lines share them.
    const int count = piece_degree(half) / 2 + 1;
    const Rule& unit = gauss_legendre(count > 48 ? (count + 15) / 16 * 16 : count);
    for (Index k = 0; k < unit.nodes.size(); ++k) {
      u_.push_back(span.from + half * (1 + unit.nodes[k]));
      v_.push_back(y);
      weights_.push_back(weight * half * unit.weights[k]);
    }
  }

  void add_line(double y, double weight) {
    stop_if_cancelled();
    const size_t first = u_.size();
    for (const Span span : cut(y)) area_.mask ? add_pixels(span, y, weight) : add_span(span, y, weight);
    // Many pieces on one line are replaced by their Gauss rule.
    const auto count = static_cast<Index>(u_.size() - first);
    const int enough = count > 0 ? piece_degree((u_.back() - u_[first]) / 2) / 2 + 1 : 0;
    if (count <= 2 * enough) return;
    const Rule fine{Eigen::Map<Array>(&u_[first], count), Eigen::Map<Array>(&weights_[first], count)};
    const MovingRule rule =
        compressed({fine.nodes, fine.weights, Matrix(count, 0), Matrix(count, 0)}, enough);
    for (auto* values : {&u_, &v_, &weights_}) values->resize(first);
    u_.insert(u_.end(), rule.nodes.begin(), rule.nodes.end());
    v_.resize(u_.size(), y);
    weights_.insert(weights_.end(), rule.weights.begin(), rule.weights.end());
  }

  // Runs of equal pixels, one at a time.
  void add_pixels(Span span, double y, double weight) {
    const auto row = area_.mask->col(mask_row(y));
    const auto edge = [&](Index column) {
      return opening_->box().right * (2 * static_cast<double>(column) / static_cast<double>(row.size()) - 1);
    };
    for (Index first = 0, end = 0; first < row.size(); first = end) {
      while (end < row.size() && row[end] == row[first]) ++end;
      const Span run{std::max(span.from, edge(first)), std::min(span.to, edge(end))};
      const double factor = std::pow(row[first], power_);
      // A dark pixel stays dark at the power 0, which gives the open area.
      if (row[first] > 0 && factor > 1e-200 && run.to > run.from) add_span(run, y, weight * factor);
    }
  }

  const OpenArea& area_;
  int power_, degree_;
  double radius_, band_;
  bool by_opening_;
  double length_ = 0;
  const Region* opening_ = nullptr;
  std::vector<const Region*> covers_;
  std::vector<double> u_, v_, weights_;
  std::vector<Index> opening_ends_;
};

}  // namespace

Array OpenArea::gaussian(const Array& squares) const {
  return ((hole_square(*this) - squares) / square(waist)).exp();
}

PupilRule OpenArea::rule(const Integrand& integrand) const {
  SlabRule slabs(*this, integrand);
  for (const Region& opening : openings) slabs.add(opening);
  return slabs.finish();
}

Array OpenArea::amplitude_along(const Array& u, double v) const {
  Array values = Array::Zero(u.size());
  const auto paint = [&](const std::vector<Region>& regions, double value) {
    for (const Region& region : regions) {
      if (v < region.box().bottom || v > region.box().top) continue;
      for (const Span span : region.cut(v))
        std::fill(std::lower_bound(u.begin(), u.end(), span.from) - u.begin() + values.begin(),
                  std::upper_bound(u.begin(), u.end(), span.to) - u.begin() + values.begin(), value);
    }
  };
  paint(openings, 1);
  paint(covers, 0);
  const Array falling = gaussian(u.square() + square(v));
  const auto pixel = [&](double distance, Index count) {
    const double width = 2 * openings[0].box().right;
    return std::clamp<Index>(static_cast<Index>(distance * static_cast<double>(mask->rows()) / width), 0,
                             count - 1);
  };
  for (Index i = 0; i < u.size(); ++i) {
    if (values[i] == 0) continue;
    values[i] = falling[i];
    if (mask)
      values[i] *= (*mask)(pixel(u[i] - openings[0].box().left, mask->rows()),
                           pixel(openings[0].box().top - v, mask->cols()));
  }
  return values;
}

double OpenArea::max_radius() const {
  double radius = 0;
  for (const Region& opening : openings) radius = std::max(radius, opening.max_radius());
  if (!mask) return radius;
  radius = 0;
  const double side = 2 * openings[0].box().right / static_cast<double>(mask->rows());
  const auto far_edge = [&](Index i, Index count) {
    return side * (std::abs(static_cast<double>(2 * i + 1 - count)) + 1) / 2;
  };
  for (Index row = 0; row < mask->cols(); ++row) {
    for (Index column = 0; column < mask->rows(); ++column) {
      if ((*mask)(column, row) > 0)
        radius =
            std::max(radius, square(far_edge(column, mask->rows())) + square(far_edge(row, mask->cols())));
    }
  }
  return std::sqrt(radius);
}

}  // namespace subray
