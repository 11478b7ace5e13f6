#include "optics/vortex/edge_kernel.hpp"

#include <Eigen/QR>

#include "base/cancel.hpp"
#include "linalg/single_precision.hpp"
#include "math/bessel.hpp"

namespace subray {
namespace {

// Tables of up to 200 MB are kept. Larger ones are made again for each set of fields, which takes seconds.
constexpr double max_kept_entries = 2.5e7, max_kernel_entries = 2e8;
constexpr size_t max_edges = 600;
// A field's error along an edge swings, so it leaves far less than this in any integral.
constexpr double density_accuracy = 1e-3;
// In half-lengths of a panel. Beyond it, the panel's own nodes integrate the kernel.
constexpr double near_lengths = 2.2;
// An edge is far from a group beyond this many of its radii. So many powers of z̄ then leave 3e-5 of its
// field.
constexpr double far_radii = 1.8;
constexpr Index far_powers = 18;
constexpr size_t max_group_nodes = 700;

[[noreturn]] void fail_for_edges() {
  throw PointError(
      "this pupil has too many edges for a vortex whose light is all counted, or whose stop is the pupil "
      "itself; give the vortex a stop = { radius, obstruction }, and measure with a camera");
}

template <class Visit>
void for_each_kernel(Index steps, Complex way, double weight, const Visit& visit) {
  const double x = way.real(), y = way.imag(), inverse = 1 / (x * x + y * y),
               cosine = (y * y - x * x) * inverse, sine = -2 * x * y * inverse;
  double real = -y * inverse * weight / two_pi, imaginary = x * inverse * weight / two_pi;
  for (Index k = 0; k < steps; ++k) {
    visit(k, Complex(real, imaginary));
    imaginary = std::exchange(real, real * cosine - imaginary * sine) * sine + imaginary * cosine;
  }
}

// Halves the span until the kernel is smooth on it, and interpolates the density there. `sums` is (node, k).
class NearIntegral {
 public:
  NearIntegral(const EdgePanel& panel, Index steps)
      : panel_(panel),
        steps_(steps),
        own_(gauss_legendre(static_cast<int>(panel.count))),
        leaf_(gauss_legendre(static_cast<int>(std::max<Index>(5 + steps / 2, panel.count / 2 + 1)))),
        reach_(square(near_lengths) * std::norm(panel.slope(0))),
        barycentric_(((1 - own_.nodes.square()) * own_.weights).sqrt()),
        lagrange_(panel.count) {
    for (Index j = 1; j < panel.count; j += 2) barycentric_[j] *= -1;
  }

  bool is_near(Complex target, double middle = 0, double half = 1) const {
    return std::norm(target - panel_.at(middle)) < reach_ * square(half);
  }

  void add(Complex target, double middle, double half, Complex* sums) {
    if (half > 1e-13 && is_near(target, middle, half)) {
      for (const double side : {-0.5, 0.5}) add(target, middle + side * half, half / 2, sums);
      return;
    }
    for (Index i = 0; i < leaf_.nodes.size(); ++i) {
      const double place = middle + half * leaf_.nodes[i];
      lagrange_ = barycentric_ / (place - own_.nodes + 1e-200);
      for_each_kernel(steps_, target - panel_.at(place), half * leaf_.weights[i] / lagrange_.sum(),
                      [&](Index k, Complex value) {
                        for (Index j = 0; j < panel_.count; ++j)
                          sums[k * panel_.count + j] += value * lagrange_[j];
                      });
    }
  }

 private:
  const EdgePanel& panel_;
  Index steps_;
  const Rule &own_, &leaf_;
  double reach_;
  Array barycentric_, lagrange_;
};

ComplexArray places_of(const PupilPlane& plane, const std::vector<Index>& nodes) {
  return plane.u(nodes) + Complex(0, 1) * plane.v(nodes);
}

Complex middle_of(const ComplexArray& places) {
  return {(places.real().minCoeff() + places.real().maxCoeff()) / 2,
          (places.imag().minCoeff() + places.imag().maxCoeff()) / 2};
}

Index node_count(const std::vector<const EdgePanel*>& panels) {
  Index count = 0;
  for (const EdgePanel* panel : panels) count += panel->count;
  return count;
}

}  // namespace

void check_edge_count(const Aperture& aperture) {
  const std::shared_ptr<const PupilBoundary> boundary = aperture.boundary();
  if (!boundary->is_complete || boundary->edges.size() + boundary->arcs.size() > max_edges) fail_for_edges();
}

std::vector<EdgePanel> edge_panels(const Aperture& aperture, double band) {
  check_edge_count(aperture);
  constexpr double max_half_phase = 6, max_half_turn = 0.3;
  const std::shared_ptr<const PupilBoundary> boundary = aperture.boundary();
  std::vector<EdgePanel> panels;
  for (const StraightEdge& edge : boundary->edges) {
    const Complex from(edge.from.x, edge.from.y), way = Complex(edge.to.x, edge.to.y) - from;
    const double parts = std::ceil(band * std::abs(way) / 2 / max_half_phase);
    for (int i = 0; i < parts; ++i)
      panels.push_back({from + way * (i + 0.5) / parts, way / (2 * parts), 0, edge.left, edge.right});
  }
  for (const auto& [circle, from, to] : boundary->arcs) {
    const double parts = std::ceil(std::abs(to - from) / 2 *
                                   std::max(band * circle.radius / max_half_phase, 1 / max_half_turn));
    for (int i = 0; i < parts; ++i)
      panels.push_back({{circle.x, circle.y},
                        std::polar(circle.radius, std::lerp(from, to, (i + 0.5) / parts)),
                        (to - from) / (2 * parts),
                        1,
                        0});
  }
  const std::vector<Region>& openings = aperture.area().openings;
  Index first = 0;
  for (EdgePanel& panel : panels) {
    panel.first = first;
    first += panel.count =
        std::max(4, bessel_order(band * panel.half_length() + std::abs(panel.turn), density_accuracy));
    const Complex inside = panel.at(0) + Complex(0, 1e-8) * panel.slope(0) / panel.half_length();
    panel.opening =
        std::ranges::find_if(openings,
                             [&](const Region& opening) {
                               return std::ranges::any_of(opening.cut(inside.imag()), [&](Span span) {
                                 return span.from < inside.real() && inside.real() < span.to;
                               });
                             }) -
        openings.begin();
  }
  return panels;
}

EdgeKernel::EdgeKernel(Index steps, const std::vector<EdgePanel>& panels, const PupilPlane& plane)
    : steps_(steps), panels_(panels), plane_(plane) {
  add_groups(all_indices(plane.first_extension));
  if (entries_ > max_kernel_entries) fail_for_edges();
}

bool EdgeKernel::is_kept() const { return entries_ <= max_kept_entries; }

void EdgeKernel::add_groups(std::vector<Index> nodes) {
  if (entries_ > max_kernel_entries) return;
  ComplexArray ways = places_of(plane_, nodes);
  const Complex middle = middle_of(ways);
  ways -= middle;
  if (nodes.size() > max_group_nodes) {
    const Array& along = ways.real().maxCoeff() > ways.imag().maxCoeff() ? plane_.u : plane_.v;
    std::ranges::stable_sort(nodes, {}, [&](Index k) { return along[k]; });
    const auto half = nodes.begin() + std::ssize(nodes) / 2;
    add_groups({nodes.begin(), half});
    add_groups({half, nodes.end()});
    return;
  }
  NodeGroup& group = groups_.emplace_back(NodeGroup{std::move(nodes)});
  const double reach = far_radii * std::sqrt(ways.abs2().maxCoeff());
  for (const EdgePanel& panel : panels_)
    (std::abs(panel.at(0) - middle) - panel.half_length() > reach ? group.far : group.near).push_back(&panel);
  entries_ += as_double(steps_ * (ways.size() * (node_count(group.near) + far_powers) +
                                  steps_ * far_powers * node_count(group.far)));
}

Eigen::MatrixXcf EdgeKernel::table(const std::vector<const EdgePanel*>& panels,
                                   const std::vector<Index>& nodes) const {
  stop_if_cancelled();
  const ComplexArray targets = places_of(plane_, nodes);
  Eigen::MatrixXcf values(targets.size(), steps_ * node_count(panels));
  Index first = 0;
  for (const EdgePanel* panel : panels) {
    NearIntegral near(*panel, steps_);
    const Rule& rule = gauss_legendre(static_cast<int>(panel->count));
    const ComplexArray places = rule.nodes.unaryExpr([&](double place) { return panel->at(place); });
    Eigen::VectorXcd sums(steps_ * panel->count);
    for (Index t = 0; t < targets.size(); ++t) {
      if (near.is_near(targets[t])) {
        near.add(targets[t], 0, 1, sums.setZero().data());
      } else {
        for (Index j = 0; j < panel->count; ++j)
          for_each_kernel(steps_, targets[t] - places[j], rule.weights[j],
                          [&](Index k, Complex value) { sums[k * panel->count + j] = value; });
      }
      values.row(t).segment(first, sums.size()) = sums.transpose().cast<std::complex<float>>();
    }
    first += sums.size();
  }
  return values;
}

// A pivoted QR factorisation of the series' terms chooses the few nodes.
EdgeKernel::GroupTables EdgeKernel::tables_of(const NodeGroup& group) const {
  GroupTables tables{table(group.near, group.nodes), {}, {}};
  if (group.far.empty()) return tables;
  ComplexArray ways = places_of(plane_, group.nodes);
  ways -= middle_of(ways);
  ways /= far_radii * std::sqrt(ways.abs2().maxCoeff());
  ComplexMatrix terms = ComplexMatrix::Ones(steps_ * far_powers, ways.size());
  for (Index row = 1; row < terms.rows(); ++row) {
    if (row < far_powers) terms.row(row) = terms.row(row - 1).cwiseProduct(ways.matrix().adjoint());
    if (row >= far_powers)
      terms.row(row) = terms.row(row - far_powers).cwiseProduct(ways.matrix().transpose());
  }
  Eigen::ColPivHouseholderQR<ComplexMatrix> factors(terms);
  const Index rank = factors.setThreshold(1e-7).rank();
  const ComplexMatrix top = factors.matrixR().topRows(rank).triangularView<Eigen::Upper>();
  tables.spread =
      (top.leftCols(rank).triangularView<Eigen::Upper>().solve(top) * factors.colsPermutation().transpose())
          .transpose()
          .cast<std::complex<float>>();
  std::vector<Index> few(rank);
  for (Index i = 0; i < rank; ++i) few[i] = group.nodes[factors.colsPermutation().indices()[i]];
  tables.far = table(group.far, few);
  return tables;
}

ComplexMatrix EdgeKernel::columns_of(const ComplexMatrix& densities,
                                     const std::vector<const EdgePanel*>& panels) const {
  ComplexMatrix chosen(densities.rows(), steps_ * node_count(panels));
  Index first = 0;
  for (const EdgePanel* panel : panels) {
    const Index count = steps_ * panel->count;
    chosen.middleCols(std::exchange(first, first + count), count) =
        densities.middleCols(steps_ * panel->first, count);
  }
  return chosen;
}

ComplexMatrix EdgeKernel::operator()(const ComplexMatrix& densities) const {
  std::call_once(tables_made_, [&] {
    tables_.clear();
    for (size_t i = 0; is_kept() && i < groups_.size(); ++i) tables_.push_back(tables_of(groups_[i]));
  });
  ComplexMatrix fields = ComplexMatrix::Zero(densities.rows(), plane_.size());
  for (size_t i = 0; i < groups_.size(); ++i) {
    const NodeGroup& group = groups_[i];
    const GroupTables made = is_kept() ? GroupTables() : tables_of(group);
    const GroupTables& tables = is_kept() ? tables_[i] : made;
    if (!group.near.empty())
      fields(Eigen::all, group.nodes) =
          single_precision_product(columns_of(densities, group.near), tables.near);
    if (!group.far.empty())
      fields(Eigen::all, group.nodes) += single_precision_product(
          single_precision_product(columns_of(densities, group.far), tables.far), tables.spread);
  }
  return fields;
}

}  // namespace subray
