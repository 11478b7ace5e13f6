#include "runtime/schedule/shard_weights.hpp"

#include <array>

namespace subray {
namespace {

struct Counts {
  enum Kind {
    // Paid once for points that share an eigenproblem.
    disk_elements,
    disk_rotations,
    round_calls,
    round_elements,
    round_factors,
    edge_calls,
    edge_nodes,
    lane_elements,
    lane_products,
    block_elements,
    block_products,
    general_calls,
    general_amplitudes,
    general_reflections,
    general_factors,
    edge_formulas,
    light_formulas,
    pixels,

    direct_calls,
    direct_rays,
    direct_samples,
    // Paid for each point.
    points,
    round_modes,
    outline_modes,
    outline_nodes,
    general_nodes,
    formula_nodes,
    fixed_modes,
    camera_samples,
    camera_nodes,
    single_fits,
    joint_fits,
    kinds,
  };

  std::array<double, kinds> counts{};
};

struct Weight {
  Counts::Kind kind;
  double seconds;
};

constexpr std::array<Weight, Counts::kinds> weights{{
    {Counts::disk_elements, 2.2e-08},      {Counts::disk_rotations, 1.8e-10},
    {Counts::round_calls, 2.2e-06},        {Counts::round_elements, 2.7e-09},
    {Counts::round_factors, 4.4e-11},      {Counts::edge_calls, 1.5e-05},
    {Counts::edge_nodes, 3.9e-08},         {Counts::lane_elements, 1.3e-08},
    {Counts::lane_products, 1.6e-10},      {Counts::block_elements, 4.1e-08},
    {Counts::block_products, 4.7e-11},     {Counts::general_calls, 2e-06},
    {Counts::general_amplitudes, 2.8e-08}, {Counts::general_reflections, 3.6e-11},
    {Counts::general_factors, 7.6e-10},    {Counts::edge_formulas, 0.00046},
    {Counts::light_formulas, 0.0036},      {Counts::pixels, 1.5e-07},
    {Counts::direct_calls, 0.0018},        {Counts::direct_rays, 5.1e-07},
    {Counts::direct_samples, 6.2e-05},     {Counts::points, 4e-06},
    {Counts::round_modes, 6.7e-09},        {Counts::outline_modes, 1.9e-08},
    {Counts::outline_nodes, 5.6e-11},      {Counts::general_nodes, 2.5e-09},
    {Counts::formula_nodes, 3.2e-07},      {Counts::fixed_modes, 1.9e-10},
    {Counts::camera_samples, 2.4e-07},     {Counts::camera_nodes, 2.8e-09},
    {Counts::single_fits, 2.1e-06},        {Counts::joint_fits, 3.1e-06},
}};

double value_of(const ParameterSet& point, std::string_view name) {
  const auto entry =
      std::ranges::find(point.entries(), name, [](const auto& each) { return each.key->name; });
  return entry == point.entries().end() ? 0 : entry->value;
}

double orders_for(double max_radius) {
  const double c = two_pi * max_radius;
  return c + 4.5 * std::cbrt(c) + 4;
}

class WorkCounter {
 public:
  WorkCounter(const Problem& problem, const ParameterSet& point)
      : problem_(problem),
        point_(point),
        traits_(problem.shape->traits()),
        round_(Source(*problem.shape, point, problem.parameters).symmetry().round),
        clear_(RoundProfile::of(point).clear()),
        rows_(1 + static_cast<double>(problem.parameters.size())) {
    const Extent extent = problem.shape->extent(point);
    const Scaling scaling(point);
    const double width = extent.half_width * scaling.a1(), height = extent.half_height * scaling.a2();
    max_radius_ = std::min(extent.max_radius * scaling.a2(), std::sqrt(square(width) + square(height)));
    thickness_ = std::min(width, height) * traits_.fill / (pi / 4) * (1 - value_of(point, "inner"));
    orders_ = orders_for(max_radius_);
    const double across = std::min(width, height) > 0 ? orders_for(std::min(width, height)) : 1.3;
    const double along =
        std::max(width, height) == max_radius_ ? orders_ : orders_for(std::max(width, height));
    const auto pieces = static_cast<double>(traits_.rows);
    blocks_ = traits_.mirrors == both_mirrors ? 4 : traits_.mirrors == 0 ? 1 : 2;
    modes_ = across * (orders_ - across / 2) / blocks_;
    rank_ = 0.4 * traits_.fill * across * along / blocks_;
    nodes_ = traits_.nodes > 0    ? static_cast<double>(traits_.nodes)
             : traits_.pixels > 0 ? along * (3 * pieces + across)
             : traits_.formula    ? 2 * across * along / blocks_
                                  : (across + 3 * pieces) * along / blocks_;
    grid_nodes_ = std::min(nodes_ * blocks_, 2 * across * along);
  }

  Counts count(const Simulation& simulation) {
    count_eigenproblem();
    count_modes();
    for (const MeasurementPointer& measurement : problem_.measurements) {
      const MeasurementTraits load = measurement->traits();
      add(Counts::fixed_modes, rows_ * nodes_ * blocks_ * static_cast<double>(load.fixed_coefficients));
      if (load.direct) count_direct();
      if (load.pixels > 0) count_camera(static_cast<double>(load.pixels));
      if (load.outcomes == 0) continue;
      add(rows_ <= 2 ? Counts::single_fits : Counts::joint_fits, static_cast<double>(simulation.trials) *
                                                                     static_cast<double>(load.outcomes + 4) *
                                                                     square(rows_ - 1));
    }
    return work_;
  }

 private:
  void add(Counts::Kind kind, double count) { work_.counts[kind] += count; }

  bool edge_suffices(double tolerance) const {
    return traits_.outline && clear_ && thickness_ * tolerance > 3e-12 && tolerance > 1e-11;
  }

  void count_eigenproblem() {
    const double n = orders_;
    if (traits_.formula)
      add(traits_.outline ? Counts::edge_formulas : Counts::light_formulas, round_ ? 0.02 : 1);

    if (round_ && traits_.uniform_disk && clear_) {
      add(Counts::disk_elements, n * n);
      add(Counts::disk_rotations, n * n * n);
    } else if (round_) {
      // A Gaussian needs more rings for its reach than a source with an edge.
      const double rings = n * (traits_.outline || traits_.formula ? 1 - value_of(point_, "inner") / 2 : 2);
      add(Counts::round_calls, rings);
      add(Counts::round_elements, (2 + rows_) * rings * n * n);
      add(Counts::round_factors, (2 + rows_) * rings * n * n * n);
    } else if (edge_suffices(problem_.tolerance)) {
      add(Counts::edge_calls, 1);
      add(Counts::edge_nodes, static_cast<double>(traits_.rows) * blocks_ * modes_ * rank_);
      const bool lanes = blocks_ == 4 && modes_ <= 280;
      add(lanes ? Counts::lane_elements : Counts::block_elements,
          blocks_ * modes_ * std::max(rank_, modes_ / 2));
      add(lanes ? Counts::lane_products : Counts::block_products, blocks_ * modes_ * square(rank_));
    } else {
      const double least = std::min(nodes_, modes_),
                   all_modes = blocks_ * modes_ * (problem_.tolerance < 1e-11 ? 2 : 1);
      const auto pixels = static_cast<double>(traits_.pixels);
      add(Counts::general_calls, n);
      add(Counts::general_amplitudes, all_modes * rows_ * nodes_);
      add(Counts::general_reflections, all_modes * rows_ * nodes_ * least);
      add(Counts::general_factors, all_modes * square(least));
      add(Counts::pixels, pixels);
    }
  }

  void count_modes() {
    const Placement placement = Placement::of(point_);
    const bool centred = placement.centred();
    const double offset = std::hypot(placement.x0, placement.y0),
                 n = centred ? orders_ : orders_for(max_radius_ + offset);
    const double values = rows_ * n * n;
    add(Counts::points, 1);
    if (traits_.formula && !round_) add(Counts::formula_nodes, nodes_ * blocks_);
    if (centred && round_) {
      add(Counts::round_modes, values);
    } else if (traits_.outline && clear_ &&
               thickness_ > std::clamp(3e-11 / problem_.tolerance, 0.03, 0.3) + offset / 60) {
      add(Counts::outline_modes, values);
      add(Counts::outline_nodes,
          values * (orders_ + 2 * static_cast<double>(traits_.rows)) * (centred ? 4 / blocks_ : 4));
    } else {
      add(Counts::general_nodes, values * nodes_ * (centred ? 1 : blocks_));
    }
  }

  void count_direct() {
    const double ray = rows_ * grid_nodes_ * (3 + max_radius_);
    add(Counts::direct_calls, round_ ? 1 : 40 / blocks_);
    add(round_ ? Counts::direct_rays : Counts::direct_samples,
        round_ ? ray : ray * (1 + 2 * max_radius_) / blocks_);
  }

  void count_camera(double pixels) {
    const double band = two_pi * value_of(point_, "pixel");
    const double samples = square(std::min(pixels * (band / 2 + 5), 1.3 * band * pixels + 15));
    add(Counts::camera_samples, samples);
    add(Counts::camera_nodes, samples * (2 + rows_) * grid_nodes_);
  }

  const Problem& problem_;
  const ParameterSet& point_;
  Traits traits_;
  bool round_, clear_;
  double rows_;  // the light, and its derivatives
  double max_radius_, thickness_, orders_, blocks_;
  double modes_, rank_, nodes_;  // of one block
  double grid_nodes_;            // of the whole source, once regridded
  Counts work_;
};

}  // namespace

PointSeconds shard_weight(const Grid& grid, const ParameterSet& point) {
  const Counts work = WorkCounter(grid.problem, point).count(grid.simulation);
  PointSeconds cost;
  for (const auto [kind, seconds] : weights)
    (kind < Counts::points ? cost.shared : cost.own) += work.counts[kind] * seconds;
  return cost;
}

}  // namespace subray
