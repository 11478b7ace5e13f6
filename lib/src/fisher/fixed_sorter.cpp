// Photon counting in the modes of a file that `subray modes` wrote: modes:FILE.h5, or modes:FILE.h5:K for the
// best K.
#include <fmt/format.h>

#include <numeric>

#include "base/errors.hpp"
#include "base/words.hpp"
#include "fisher/sorter.hpp"
#include "optics/noll.hpp"

namespace subray {
namespace {

class FixedSorter final : public Sorter {
 public:
  FixedSorter(FixedModes modes, const MeasurementInput& input)
      : Sorter(modes.coefficients.cols(), input), modes_(std::move(modes)) {}

  Workload workload() const override {
    return {.fixed_coefficients = modes_.coefficients.size(), .outcomes = modes_.coefficients.cols() + 1};
  }

  std::vector<Index> mode_numbers() const override {
    std::vector<Index> numbers(modes_.coefficients.cols());
    std::iota(numbers.begin(), numbers.end(), 1);
    return numbers;
  }

 private:
  Light sorted(Scene& scene) const override {
    if (modes_.pupil != scene.pupil.shape()) {
      // An amplitude is now a sum over all orders with light, so leaving one out is an error of first order.
      const int top = top_order(scene.cloud().reach(), square(scene.accuracy));
      return fixed_mode_light(scene.cloud(), coefficients_under(modes_, scene.pupil, top), scene.pupil, top);
    }
    const Index covered = modes_.coefficients.rows();
    Light light =
        fixed_mode_light(scene.cloud(), modes_.coefficients, scene.pupil, radial_order(covered - 1));
    const Light& all = scene.modes();
    if (all.outcomes() > covered)
      all.add_outcomes(covered, all.outcomes() - covered, &light.table(0, light.outcomes() - 1));
    return light;
  }

  FixedModes modes_;
};

}  // namespace

MeasurementPointer make_fixed_sorter(std::optional<std::string_view> argument,
                                     const MeasurementInput& input) {
  std::string_view file = argument.value_or("");
  std::optional<double> best;
  if (const size_t colon = file.rfind(':');
      colon != file.npos && (best = parse_number(file.substr(colon + 1))))
    file = trim(file.substr(0, colon));
  if (file.empty()) throw InputError("modes needs a file that subray modes wrote, as in modes:FILE.h5");
  if (best && !(*best >= 1 && *best == std::floor(*best)))
    throw InputError("the K of modes:FILE.h5:K must be a whole number from 1");
  FixedModes modes = input.read_modes(std::string(file));
  if (best && *best < static_cast<double>(modes.coefficients.cols()))
    modes.coefficients.conservativeResize(Eigen::NoChange, static_cast<Index>(*best));
  return std::make_shared<FixedSorter>(std::move(modes), input);
}

}  // namespace subray
