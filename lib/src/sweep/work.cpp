#include "sweep/work.hpp"

#include "fisher/quantum.hpp"
#include "optics/mode_light.hpp"

namespace subray {
namespace {

double orders_for(double reach) {
  const double c = two_pi * reach;
  return c + 4.5 * std::cbrt(c) + 4;
}

// It follows the choices of path in fisher/quantum.cpp and optics/mode_light.cpp, with rough matrix sizes.
class WorkCounter {
 public:
  WorkCounter(const Problem& problem, const Point& point)
      : problem_(problem),
        point_(point),
        traits_(problem.shape->traits()),
        round_(stays_round({*problem.shape, point.form, problem.parameters})),
        rows_(1 + static_cast<double>(problem.parameters.size())) {
    const Extent extent = problem.shape->extent(point.form);
    const double width = extent.half_width * point.form.a1(), height = extent.half_height * point.form.a2();
    reach_ = std::min(extent.reach * point.form.a2(), std::sqrt(square(width) + square(height)));
    thickness_ = std::min(width, height) * traits_.fill / (pi / 4) * (1 - point.form.inner);
    orders_ = orders_for(reach_);
    const double across = std::min(width, height) > 0 ? orders_for(std::min(width, height)) : 1.3;
    const double along = std::max(width, height) == reach_ ? orders_ : orders_for(std::max(width, height));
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

  Work count(const Simulation& simulation) {
    count_eigenproblem();
    count_modes();
    for (const MeasurementPointer& measurement : problem_.measurements) {
      const Workload load = measurement->workload();
      add(Work::fixed_modes, rows_ * nodes_ * blocks_ * static_cast<double>(load.fixed_coefficients));
      if (load.direct) count_direct();
      if (load.pixels > 0) count_camera(static_cast<double>(load.pixels));
      if (load.outcomes == 0) continue;
      add(rows_ <= 2 ? Work::single_fits : Work::joint_fits, static_cast<double>(simulation.trials) *
                                                                 static_cast<double>(load.outcomes + 4) *
                                                                 square(rows_ - 1));
    }
    return work_;
  }

 private:
  void add(Work::Kind kind, double count) { work_.counts[kind] += count; }
  void hold(double values) { work_.bytes = std::max(work_.bytes, 8 * values); }

  bool edge_suffices(double tolerance) const {
    return traits_.outline && point_.pupil.clear() && thickness_ * tolerance > least_outline_product &&
           tolerance > 1e-11;
  }

  void count_eigenproblem() {
    const double n = orders_;
    if (traits_.formula) add(traits_.outline ? Work::edge_formulas : Work::light_formulas, round_ ? 0.02 : 1);

    if (round_ && traits_.uniform_disk && point_.pupil.clear()) {
      add(Work::disk_elements, n * n);
      add(Work::disk_rotations, n * n * n);
      hold(2 * n * n);
    } else if (round_) {
      // A Gaussian needs more rings for its reach than a source with an edge.
      const double rings = n * (traits_.outline || traits_.formula ? 1 - point_.form.inner / 2 : 2);
      add(Work::round_calls, rings);
      add(Work::round_elements, (2 + rows_) * rings * n * n);
      add(Work::round_factors, (2 + rows_) * rings * n * n * n);
      hold(25 * n * n);
    } else if (edge_suffices(problem_.tolerance)) {
      add(Work::edge_calls, 1);
      add(Work::edge_nodes, static_cast<double>(traits_.rows) * blocks_ * modes_ * rank_);
      const bool lanes = blocks_ == 4 && modes_ <= most_lane_modes;
      add(lanes ? Work::lane_elements : Work::block_elements, blocks_ * modes_ * std::max(rank_, modes_ / 2));
      add(lanes ? Work::lane_products : Work::block_products, blocks_ * modes_ * square(rank_));
      hold(square(modes_) + 2 * modes_ * rank_ + blocks_ * square(rank_));
    } else {
      const double least = std::min(nodes_, modes_),
                   all_modes = blocks_ * modes_ * (problem_.tolerance < 1e-11 ? 2 : 1);
      const auto pixels = static_cast<double>(traits_.pixels);
      add(Work::cloud_calls, n);
      add(Work::cloud_amplitudes, all_modes * rows_ * nodes_);
      add(Work::cloud_reflections, all_modes * rows_ * nodes_ * least);
      add(Work::cloud_factors, all_modes * square(least));
      add(Work::pixels, pixels);
      hold(modes_ * ((1024 + blocks_ * least) * rows_ + 7 * least) + 25 * nodes_ + 2.5 * pixels);
    }
  }

  void count_modes() {
    const Placement& placement = point_.placement;
    const bool centred = placement.centred();
    const double offset = std::hypot(placement.x0, placement.y0),
                 n = centred ? orders_ : orders_for(reach_ + offset);
    const double values = rows_ * n * n;
    add(Work::points, 1);
    hold(rows_ * values);
    if (traits_.formula && !round_) add(Work::formula_nodes, nodes_ * blocks_);
    if (centred && round_) {
      add(Work::round_modes, values);
    } else if (traits_.outline && point_.pupil.clear() &&
               thickness_ > std::clamp(3e-11 / problem_.tolerance, 0.03, 0.3) + offset / 60) {
      add(Work::outline_modes, values);
      add(Work::outline_nodes,
          values * (orders_ + 2 * static_cast<double>(traits_.rows)) * (centred ? 4 / blocks_ : 4));
    } else {
      add(Work::cloud_nodes, values * nodes_ * (centred ? 1 : blocks_));
    }
  }

  void count_direct() {
    const double ray = rows_ * grid_nodes_ * (3 + reach_);
    add(Work::direct_calls, round_ ? 1 : 40 / blocks_);
    add(round_ ? Work::direct_rays : Work::direct_samples, round_ ? ray : ray * (1 + 2 * reach_) / blocks_);
  }

  void count_camera(double pixels) {
    const double band = two_pi * point_.detectors.pixel;
    const double samples = square(std::min(pixels * (band / 2 + 5), 1.3 * band * pixels + 15));
    add(Work::camera_samples, samples);
    add(Work::camera_nodes, samples * (2 + rows_) * grid_nodes_);
  }

  const Problem& problem_;
  const Point& point_;
  Traits traits_;
  bool round_;
  double rows_;  // the light, and its derivatives
  double reach_, thickness_, orders_, blocks_;
  double modes_, rank_, nodes_;  // of one block
  double grid_nodes_;            // of the whole source, once regridded
  Work work_;
};

}  // namespace

Work point_work(const Grid& grid, const Point& point) {
  return WorkCounter(grid.problem, point).count(grid.simulation);
}

}  // namespace subray
