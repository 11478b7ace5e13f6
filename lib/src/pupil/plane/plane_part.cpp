#include "pupil/plane/plane_part.hpp"

#include <algorithm>

#include "base/cancel.hpp"
#include "math/crossings.hpp"

namespace subray {
namespace {

// Places that are nearer than this differ by rounding alone.
constexpr double same_place = 2e-14;
// A mask's steps are looked for on this many lines, and places along each, in a length of R.
constexpr double step_samples = 128;

bool contains(const Region* region, Vertex place) {
  return region->box().meets({place.x, place.x, place.y, place.y}) &&
         std::ranges::any_of(region->cut(place.y),
                             [&](Span span) { return span.from < place.x && place.x < span.to; });
}

std::vector<double> distinct(std::vector<double> values) {
  std::ranges::sort(values);
  values.erase(
      std::unique(values.begin(), values.end(), [](double a, double b) { return b - a < same_place; }),
      values.end());
  return values;
}

// The corners of a region, and the places where a line touches its outline.
void add_turning_points(const Region& region, bool polar, std::vector<Vertex>& places) {
  const std::vector<Vertex>& corners = region.corners();
  for (size_t i = 0; i < corners.size(); ++i) {
    const Vertex from = corners[i], to = corners[(i + 1) % corners.size()];
    places.push_back(from);
    const double dx = to.x - from.x, dy = to.y - from.y,
                 nearest = -(from.x * dx + from.y * dy) / (square(dx) + square(dy));
    if (polar && nearest > 0 && nearest < 1) places.push_back(between(from, to, nearest));
  }
  for (const auto& [x, y, radius] : region.circles()) {
    const double distance = std::hypot(x, y);
    const Vertex outward = polar && distance > 0 ? Vertex{x / distance, y / distance} : Vertex{0, 1};
    for (const double side : {-radius, radius})
      places.push_back({x + side * outward.x, y + side * outward.y});
  }
}

void add_meeting_points(const Region& one, const Region& other, std::vector<Vertex>& places) {
  if (!one.box().meets(other.box())) return;
  const std::vector<Vertex>& corners = one.corners();
  for (size_t i = 0; i < corners.size(); ++i) {
    const Vertex from = corners[i], to = corners[(i + 1) % corners.size()];
    std::vector<double> shares;
    other.add_crossings(from, to, shares);
    for (const double share : shares) places.push_back(between(from, to, share));
  }
  for (const Circle& circle : one.circles()) {
    for (const Vertex place : other.crossings(circle)) places.push_back(place);
  }
}

}  // namespace

PlanePart::PlanePart(const OpenArea& area, const PlaneDemand& demand, const Region* opening, bool polar,
                     Span strip)
    : demand_(demand), is_opening_(opening != nullptr), polar_(polar), strip_(strip) {
  double reach = 0;
  for (const Ring& ring : demand.rings) reach = std::max(reach, ring.outer);
  box_ = opening != nullptr ? opening->box() : Box{-reach, reach, -reach, reach};
  box_.left = std::max(box_.left, strip.from) - same_place;
  box_.right = std::min(box_.right, strip.to) + same_place;
  if (opening != nullptr) openings_.push_back(opening);
  for (size_t i = 0; !is_opening_ && i < area.openings.size(); ++i) {
    if (area.openings[i].box().meets(box_)) openings_.push_back(&area.openings[i]);
  }
  for (const Region& cover : area.covers) {
    if (opening == nullptr || overlap(*opening, cover)) covers_.push_back(&cover);
  }
  for (const double radius : distinct(demand.radii)) {
    if (radius > 0) circles_.emplace_back(Circle{0, 0, radius}, 0);
  }
  outlines_ = covers_;
  for (const Region& circle : circles_) outlines_.push_back(&circle);
  outlines_.insert(outlines_.end(), openings_.begin(), openings_.end());
  for (const MaskProbe& mask : demand.masks) {
    if (mask.switches && !mask.harmonics) stepped_masks_.push_back(&mask);
  }
}

bool PlanePart::holds(Vertex place) const {
  const auto within = [&](const std::vector<const Region*>& regions) {
    return std::ranges::any_of(regions, [&](const Region* region) { return contains(region, place); });
  };
  const bool is_open = within(openings_) && !within(covers_);
  if (is_opening_) return is_open;
  return !is_open && std::ranges::any_of(demand_.rings, [&](const Ring& ring) {
    return ring.holds(std::hypot(place.x, place.y));
  });
}

std::vector<double> PlanePart::outline_heights() const {
  std::vector<Vertex> places{{0, 0}};
  // Openings do not cross each other.
  const size_t crossing = covers_.size() + circles_.size();
  for (size_t i = 0; i < outlines_.size(); ++i) {
    add_turning_points(*outlines_[i], polar_, places);
    for (size_t j = 0; j < std::min(i, crossing); ++j)
      add_meeting_points(*outlines_[i], *outlines_[j], places);
  }
  if (!polar_ && demand_.masks.empty()) places.erase(places.begin());
  std::vector<double> heights;
  for (const auto [x, y] : places) {
    if (box_.meets({x - same_place, x + same_place, y - same_place, y + same_place}))
      heights.push_back(polar_ ? std::hypot(x, y) : y);
  }
  return heights;
}

// The edges between rows that differ, and the places where an outline passes from one pixel to the next.
void PlanePart::add_pixel_heights(std::vector<double>& heights) const {
  const auto add_crossings = [&](double x, const std::function<bool(double)>& matters) {
    std::vector<double> shares;
    for (const Region* outline : outlines_)
      outline->add_crossings({x, box_.bottom - 1}, {x, box_.top + 1}, shares);
    for (const double share : shares) {
      if (const double y = std::lerp(box_.bottom - 1, box_.top + 1, share); matters(y)) heights.push_back(y);
    }
  };
  for (const double x : {strip_.from, strip_.to}) {
    if (std::isfinite(x)) add_crossings(x, [](double) { return true; });
  }
  for (const PixelImage& image : demand_.images) {
    std::vector<bool> differs(image.rows() + 1);
    for (Index column = 0; column <= image.columns(); ++column) {
      const double x = image.left_of(column), step = image.pixel_width() / 2;
      if (x > box_.right || x + 2 * step < box_.left) continue;
      for (Index row = 0; row <= image.rows(); ++row)
        differs[row] = differs[row] || image.pixel(column, row) != image.pixel(column, row - 1);
      add_crossings(x, [&](double y) { return image.at(x - step, y) != image.at(x + step, y); });
    }
    for (Index row = 0; row <= image.rows(); ++row) {
      if (differs[row]) heights.push_back(image.top_of(row));
    }
  }
}

// The heights at which a step begins, ends or crosses another, by bisection.
void PlanePart::add_step_heights(double low, double high, std::vector<double>& heights) const {
  using Signature = std::vector<size_t>;
  const auto signature_at = [&](double height) {
    Signature signature;
    cut_at_steps(height, outline_pieces(height), &signature);
    return signature;
  };
  const int samples = 2 + static_cast<int>(step_samples * (high - low));
  double below = std::lerp(low, high, 1e-9);
  Signature lower = signature_at(below);
  // Rounding can make the signature flicker where a step runs along a line, so each sample has few events.
  for (int i = 1, events = 0; i <= samples;) {
    const double end = std::lerp(low, high, std::min(1.0 * i / samples, 1 - 1e-9));
    Signature upper = signature_at(end);
    double above = end;
    if (upper != lower && ++events < 32) {
      while (above - below > same_place / 8) {
        const double middle = (below + above) / 2;
        (signature_at(middle) == lower ? below : above) = middle;
      }
      heights.push_back(above);
      above = std::min(end, above + 1e-10);
      upper = signature_at(above);
    }
    if (above == end) ++i, events = 0;
    below = above;
    lower = std::move(upper);
  }
}

std::vector<double> PlanePart::slab_heights() const {
  std::vector<double> heights = outline_heights();
  if (!polar_) add_pixel_heights(heights);
  // Where a line touches the circle of a branch point, its integral has a logarithm, which no samples at its
  // ends show.
  if (!polar_ && demand_.light && std::ranges::count(demand_.radii, demand_.light->branch_radius) > 0 &&
      box_.left <= 0 && box_.right >= 0) {
    for (double distance = 0.1; distance > std::cbrt(demand_.accuracy); distance /= 4) {
      for (const double share : {1 + distance, 1 - distance, distance - 1, -1 - distance})
        heights.push_back(share * demand_.light->branch_radius);
    }
  }
  if (!polar_)
    std::erase_if(heights,
                  [&](double y) { return y < box_.bottom - same_place || y > box_.top + same_place; });
  const std::vector<double> plain = distinct(heights);
  for (size_t i = 1; !stepped_masks_.empty() && i < plain.size(); ++i) {
    stop_if_cancelled();
    if (plain[i] - plain[i - 1] > 1e-5) add_step_heights(plain[i - 1], plain[i], heights);
  }
  return distinct(std::move(heights));
}

std::vector<Span> PlanePart::outline_pieces(double height) const {
  const Span whole = polar_ ? Span{-pi, pi}
                            : Span{std::max(strip_.from, box_.left - 1), std::min(strip_.to, box_.right + 1)};
  std::vector<double> ends{whole.from, whole.to};
  for (const Region* outline : outlines_) {
    if (polar_) {
      for (const auto [x, y] : outline->crossings({0, 0, height})) ends.push_back(std::atan2(y, x));
    } else if (height >= outline->box().bottom && height <= outline->box().top) {
      for (const Span span : outline->cut(height)) ends.insert(ends.end(), {span.from, span.to});
    }
  }
  if (!polar_ && demand_.prefers_polar) ends.push_back(0);
  for (size_t i = 0; !polar_ && i < demand_.images.size(); ++i) {
    const PixelImage& image = demand_.images[i];
    const auto row = static_cast<Index>(std::floor((image.half_height - height) / image.pixel_height()));
    const auto first =
        static_cast<Index>(std::max(0.0, (box_.left + image.half_width) / image.pixel_width()));
    for (Index column = first; column <= image.columns() && image.left_of(column) < box_.right; ++column) {
      if (image.pixel(column, row) != image.pixel(column - 1, row)) ends.push_back(image.left_of(column));
    }
  }
  std::erase_if(ends, [&](double end) { return !(end >= whole.from && end <= whole.to); });
  ends = distinct(std::move(ends));
  std::vector<Span> pieces;
  for (size_t i = 1; i < ends.size(); ++i) {
    // Off the middle, where an outline is likely to touch the line.
    if (holds(place(height, std::lerp(ends[i - 1], ends[i], 0.4771))))
      pieces.push_back({ends[i - 1], ends[i]});
  }
  return pieces;
}

std::vector<Span> PlanePart::cut_at_steps(double height, const std::vector<Span>& pieces,
                                          std::vector<size_t>* signature) const {
  std::vector<Span> smooth;
  std::vector<double> values;
  for (const Span piece : pieces) {
    const SignChanges changes = sign_changes(
        [&](double share) -> const std::vector<double>& {
          values.clear();
          for (const MaskProbe* mask : stepped_masks_) {
            const std::vector<double>& own =
                mask->switches(place(height, std::lerp(piece.from, piece.to, share)));
            values.insert(values.end(), own.begin(), own.end());
          }
          return values;
        },
        (polar_ ? 24 : 6) + static_cast<int>(step_samples / 4 * length(height, piece)));
    double from = piece.from;
    for (const auto [share, which] : changes.crossings) {
      const double to = std::lerp(piece.from, piece.to, share);
      if (to - from < same_place) continue;
      smooth.push_back({std::exchange(from, to), to});
      if (signature != nullptr) signature->push_back(2 + which);
    }
    smooth.push_back({from, piece.to});
    for (size_t i = 0; signature != nullptr && i < changes.first_values.size(); ++i)
      signature->push_back(changes.first_values[i] < 0 ? 1 : 0);
  }
  return smooth;
}

std::vector<Span> PlanePart::pieces(double height) const {
  std::vector<Span> pieces = outline_pieces(height);
  return stepped_masks_.empty() ? pieces : cut_at_steps(height, pieces, nullptr);
}

}  // namespace subray
