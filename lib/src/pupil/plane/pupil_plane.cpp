#include "pupil/plane/pupil_plane.hpp"

#include "math/bessel.hpp"
#include "pupil/modes/zernike_transform.hpp"
#include "pupil/plane/part_rule.hpp"
#include "pupil/plane/sampled_degree.hpp"

namespace subray {
namespace {

// An outline that crosses the pixels of an image cuts only a strip of this many of them into further slabs.
constexpr double strip_pixels = 32;

// One strip for the whole plane, unless an image has so many steps that it pays to cut it.
std::vector<Span> pixel_strips(const PlaneDemand& demand, const OpenArea& area, double radius) {
  const PixelImage* finest = nullptr;
  for (const PixelImage& image : demand.images) {
    const Index steps = (image.values->topRows(image.columns() - 1).array() !=
                         image.values->bottomRows(image.columns() - 1).array())
                            .count();
    if (2 * steps > 2 * strip_pixels * as_double(image.rows()) &&
        (finest == nullptr || image.pixel_width() < finest->pixel_width()))
      finest = &image;
  }
  if (finest == nullptr || (area.mask && area.covers.empty() && demand.radii.empty()))
    return {{-infinity, infinity}};
  std::vector<Span> strips;
  const double width = strip_pixels * finest->pixel_width();
  double left = -finest->half_width - width * std::ceil((radius - finest->half_width) / width);
  for (; left < radius; left += width) strips.push_back({left, left + width});
  return strips;
}

bool is_convex(const Region& region) {
  const std::vector<Vertex>& corners = region.corners();
  bool turns_left = false, turns_right = false;
  for (size_t i = 0; i < corners.size(); ++i) {
    const Vertex a = corners[i], b = corners[(i + 1) % corners.size()], c = corners[(i + 2) % corners.size()];
    const double turn = (b.x - a.x) * (c.y - b.y) - (b.y - a.y) * (c.x - b.x);
    turns_left = turns_left || turn > 0;
    turns_right = turns_right || turn < 0;
  }
  return !(turns_left && turns_right);
}

// Unless it lies in a convex opening, a line may pass a corner without ending there.
std::vector<Span> corner_strips(const Aperture& aperture) {
  std::vector<double> places;
  const std::shared_ptr<const PupilBoundary> boundary = aperture.boundary();
  for (const StraightEdge& edge : boundary->edges) places.insert(places.end(), {edge.from.x, edge.to.x});
  std::ranges::sort(places);
  std::vector<Span> strips{{-infinity, infinity}};
  for (const double place : places) {
    if (place - strips.back().from > 1e-9) {
      strips.back().to = place;
      strips.push_back({place, infinity});
    }
  }
  return strips;
}

void add_inverted_masks(PlaneDemand& demand) {
  for (PixelImage image : std::vector(demand.images)) {
    image.values = std::make_shared<const Matrix>(image.values->reverse());
    demand.images.push_back(std::move(image));
  }
  for (const MaskProbe& mask : std::vector(demand.masks)) {
    if (mask.harmonics) continue;
    MaskProbe& inverted = demand.masks.emplace_back(mask);
    inverted.transmission = [mask](Vertex place) { return mask.transmission({-place.x, -place.y}); };
    if (mask.switches)
      inverted.switches = [mask](Vertex place) -> const std::vector<double>& {
        return mask.switches({-place.x, -place.y});
      };
  }
}

// A whole circle, read backwards, is its own image through the axis. Any other line is followed by its image,
// and the two share its weights.
std::vector<Index> add_opposites(PlaneNodes& nodes, std::vector<Index>& opening_ends) {
  const PlaneNodes given = std::exchange(nodes, {});
  const std::vector<Index> given_ends = opening_ends;
  std::vector<Index> opposites;
  Index first = 0;
  for (const Index end : given.line_ends) {
    bool is_whole = true;
    for (Index k = first, other = end - 1; k < end; ++k, --other)
      is_whole = is_whole &&
                 std::hypot(given.u[k] + given.u[other], given.v[k] + given.v[other]) < 16 * epsilon &&
                 given.weights[k] == given.weights[other];
    for (const double sign : {1.0, -1.0}) {
      if (sign < 0 && is_whole) continue;
      for (Index i = 0; i < end - first; ++i) {
        const Index k = sign > 0 ? first + i : end - 1 - i;
        nodes.u.push_back(sign * given.u[k]);
        nodes.v.push_back(sign * given.v[k]);
        nodes.weights.push_back(given.weights[k] / (is_whole ? 1 : 2));
      }
      nodes.line_ends.push_back(std::ssize(nodes.u));
    }
    for (Index k = std::ssize(nodes.u), start = std::ssize(opposites); k > start;) opposites.push_back(--k);
    for (size_t i = 0; i < opening_ends.size(); ++i) {
      if (given_ends[i] == end) opening_ends[i] = std::ssize(nodes.u);
    }
    first = end;
  }
  return opposites;
}

}  // namespace

bool is_round(const Aperture& aperture) {
  if (aperture.symmetry().round) return true;
  const OpenArea& area = aperture.area();
  if (area.openings.size() != 1 || !area.covers.empty() || area.mask) return false;
  const std::vector<Circle>& circles = area.openings[0].circles();
  return area.openings[0].corners().empty() && circles.size() == 1 && circles[0].x == 0 && circles[0].y == 0;
}

int Smoothness::degree_on(double half, double radius, double accuracy) const {
  const int local = local_degree(degree, std::min(1.0, half / radius), accuracy);
  return band == 0 ? local
                   : std::min(local + bessel_order(band * half, accuracy),
                              bessel_order(band * half + local, accuracy));
}

PupilPlane::PupilPlane(const Aperture& aperture, const PlaneDemand& given)
    : radius(aperture.edge()), extension_order(given.extension_order) {
  const OpenArea none, &area = given.has_pupil ? aperture.area() : none;
  PlaneDemand demand = given;
  const Box& box = aperture.area().openings[0].box();
  const PixelImage grey{area.mask, box.right, box.top};
  if (area.mask) demand.images.push_back(grey);
  for (const Ring& ring : demand.rings) radius = std::max(radius, ring.outer);
  // A Gaussian's spectrum is under the accuracy beyond this.
  for (Smoothness& product : demand.products)
    product.band += std::sqrt(-8 * std::log(demand.accuracy)) / aperture.area().waist;
  if (demand.light && demand.light->branch_radius < aperture.edge()) {
    demand.radii.push_back(demand.light->branch_radius);
    demand.prefers_polar = true;
  }
  if (demand.needs_opposites) add_inverted_masks(demand);
  // The corners of a field behind a vortex need straight lines.
  is_polar = demand.images.empty() && !demand.needs_straight_lines &&
             (is_round(aperture) || demand.prefers_polar || !demand.has_pupil) && demand.least_degree == 0;

  PlaneNodes nodes;
  const auto add = [&](const Region* opening, const std::vector<Span>& strips) {
    for (const Span strip : strips) {
      if (opening != nullptr && (strip.to < opening->box().left || strip.from > opening->box().right))
        continue;
      add_part_nodes(PlanePart(area, demand, opening, is_polar, strip), demand, radius,
                     std::min(aperture.open_area(), pi * square(radius)), nodes);
    }
    return std::ssize(nodes.u);
  };
  const std::vector<Span> strips = pixel_strips(demand, area, radius);
  const bool has_corners = demand.least_degree > 0 && strips.size() == 1;
  const std::vector<Span> between_corners = has_corners ? corner_strips(aperture) : strips;
  for (const Region& opening : area.openings)
    opening_ends.push_back(add(&opening, area.mask || !is_convex(opening) ? between_corners : strips));
  if (!demand.has_pupil) opening_ends.push_back(0);
  if (!demand.rings.empty()) add(nullptr, between_corners);
  if (demand.needs_opposites) opposites = add_opposites(nodes, opening_ends);
  first_extension = std::ssize(nodes.u);

  const auto array = [](const std::vector<double>& values) {
    return Eigen::Map<const Array>(values.data(), std::ssize(values));
  };
  u = array(nodes.u);
  v = array(nodes.v);
  weights = array(nodes.weights);
  line_ends = std::move(nodes.line_ends);
  open = Array::Zero(size());
  for (Index k = 0; k < opening_ends.back(); ++k) open[k] = area.mask ? grey.at(u[k], v[k]) : 1;
  if (extension_order >= 0) {
    const std::shared_ptr<const ZernikeTransform> grid = ZernikeTransform::of_order(extension_order);
    u = stacked(u, aperture.enclosing_radius() * grid->u());
    v = stacked(v, aperture.enclosing_radius() * grid->v());
    weights = stacked(weights, Array::Zero(grid->u().size()));
    open = stacked(open, Array::Ones(grid->u().size()));
  }
  amplitude =
      (open > 0).select(open * area.gaussian(u.square() + v.square()) / std::sqrt(aperture.light()), 0);
  open = (open > 0).cast<double>();
}

void PlaneFields::widen(const PupilPlane& plane) {
  if (size() == plane.size()) return;
  ComplexMatrix wide = ComplexMatrix::Zero(count(), plane.size());
  wide.middleCols(std::exchange(first, 0), size()) = values;
  values = std::move(wide);
}

}  // namespace subray
