#include "commands/compute/frame_pictures.hpp"

#include <fmt/ranges.h>

#include "base/errors.hpp"
#include "commands/compute/pupil_pictures.hpp"
#include "inference/count_model.hpp"

namespace subray {
namespace {

constexpr int64_t max_depths = 7;
constexpr Index max_pictured_pixels = 4096, max_pictured_cameras = 12;
// A few seconds.
constexpr double max_picture_operations = 1e11;

// Evenly through the axis's values, with the other axes at their first.
std::vector<std::pair<double, ParameterSet>> pictured_points(const Grid& grid, const Axis& depth) {
  const int64_t count = std::min(max_depths, depth.values.count());
  std::vector<std::pair<double, ParameterSet>> points;
  for (int64_t i = 0; i < count; ++i) {
    auto& [value, point] =
        points.emplace_back(depth.values[i * (depth.values.count() - 1) / (count - 1)], grid.base);
    grid.set_axes(point, [&, at = value](const Axis& axis) { return &axis == &depth ? at : axis.values[0]; });
  }
  return points;
}

}  // namespace

Attributes frame_pictures(const Grid& grid) {
  const auto swept = [&](const Key& key) {
    const Axis* axis = grid.find_axis(key);
    return axis != nullptr && axis->values.count() > 1 ? axis : nullptr;
  };
  const Axis* depth = swept(z0_key) != nullptr ? swept(z0_key) : swept(focus_key);
  if (depth == nullptr) return {};
  const auto points = pictured_points(grid, *depth);
  Attributes pictures;
  Index count = 0;
  double operations = 0;
  for (size_t i = 0; i < grid.problem.measurements.size(); ++i) {
    const PhotonCounter* counter = grid.problem.measurements[i]->as_counter();
    try {
      const std::vector<PixelGrid> cameras =
          counter != nullptr ? counter->cameras(grid.base) : std::vector<PixelGrid>();
      if (cameras.empty() || count + std::ssize(cameras) > max_pictured_cameras ||
          std::ranges::any_of(cameras,
                              [](const PixelGrid& each) { return each.count() > max_pictured_pixels; }))
        continue;
      const ExactModel model(grid.problem, *counter, {}, points.back().second, {});
      const double cost = (model.plan({}, *counter) * as_double(points.size())).operations();
      if (operations + cost > max_picture_operations) continue;
      operations += cost;
      // (outcome, depth), summed over the channels.
      Matrix light(counter->traits().outcomes, points.size());
      for (Index column = 0; const auto& [value, point] : points) {
        const Vector own = ExactModel(grid.problem, *counter, {}, point, {}).light_at({});
        light.col(column++) = own.reshaped(light.rows(), grid.problem.light.channels).rowwise().sum();
      }
      for (Index first = 0, arm = 1; const PixelGrid& camera : cameras) {
        const std::string name = fmt::format("frames_{}_", ++count), &label = grid.measurement_labels[i];
        const Matrix own = light.middleRows(first, camera.count());
        pictures.insert(
            pictures.end(),
            {{name + "instrument", cameras.size() > 1 ? fmt::format("{}, arm {}", label, arm++) : label},
             {name + "picture", picture_text(own.reshaped().array().max(0).sqrt())},
             {name + "brightest", fmt::format("{:.4g}", own.maxCoeff())},
             {name + "camera", fmt::format("{} {} {:.6g} {:.6g} {:.6g} {}", camera.columns, camera.rows,
                                           camera.pixel / grid.unit.scale, camera.x / grid.unit.scale,
                                           camera.y / grid.unit.scale, grid.unit.name)}});
        first += camera.count();
      }
    } catch (const PointError&) {
      // The point itself fails, and gives the reason.
      continue;
    }
  }
  if (count == 0) return {};
  std::string depths(depth->name());
  for (const auto& [value, point] : points) depths += fmt::format(" {}", value);
  pictures.emplace_back("frames_axis", depths);
  return pictures;
}

}  // namespace subray
