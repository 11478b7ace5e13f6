// Photon counting in Zernike modes: all of them, or a list and the remaining light.
#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "base/errors.hpp"
#include "base/words.hpp"
#include "detect/sorters/sorter.hpp"
#include "pupil/modes/noll.hpp"
#include "state/diagonal/mirrored_pair.hpp"

namespace subray {
namespace {

constexpr Index highest_noll = 1'000'000;

class AllModes final : public Detector {
 public:
  explicit AllModes(bool counts_all) : counts_all_(counts_all) {}

  const PhotonCounter* as_counter() const override { return nullptr; }

  std::string conflict_with_optics(const Observation& observation, bool is_smooth) const override {
    if (!is_smooth)
      return "zernike cannot be combined with segment_piston, a complex pupil, or optics that put steps into "
             "the light, since its sum over all the modes would not converge; list the modes, as in "
             "\"zernike:1-10\"";
    return observation.thermal.sky > 0
               ? "zernike cannot be combined with both optics and sky; list the modes, as in \"zernike:1-10\""
               : "";
  }

  std::string conflict(const Observation& observation) const override {
    const std::string list = "; list the modes, as in \"zernike:1-10\"";
    if (observation.has_evanescent_light())
      return "zernike cannot be combined with a sample_index under numerical_aperture, since its sum over "
             "all the modes would not converge" +
             list;
    return observation.objective && observation.thermal.occupation > 0
               ? "zernike cannot be combined with both immersion_index and occupation" + list
               : "";
  }
  std::optional<ModeCoverage> zernike_coverage() const override { return ModeCoverage::every_mode; }
  ModeCoverage coverage_at(const State& state) const override {
    return state.band == nullptr && mirrored_pair_information(state) ? ModeCoverage::with_remainder
                                                                     : ModeCoverage::every_mode;
  }
  bool counts_all_light() const override { return counts_all_; }

 private:
  Probabilities signal(State& state) const override {
    if (const std::string rule = conflict(state); !rule.empty()) throw PointError(rule);
    return leaves_own_modes(state) ? behind_optics(state) : state.modes(ModeCoverage::every_mode);
  }

  // The order rises until the remaining light can hold no information that matters.
  static Probabilities behind_optics(State& state) {
    const Index parameters = std::ssize(state.source.parameters);
    for (int order = propagated_order(state);; order += 2 + order / 4) {
      Probabilities light = propagated_light(state, own_pupil_modes(state.aperture, order), {}, true).light;
      const Vector all = light.table.rowwise().sum(), rest = light.table.rightCols(1);
      const double accuracy = std::max(state.accuracy, 1e-24);
      bool holds_all = rest[0] <= accuracy;
      for (Index row = 1 + parameters; row < all.size(); row += 1 + parameters)
        holds_all = holds_all && rest[row] <= state.tolerance * qfi_share_of_scale / 8 * all[row];
      light.table.conservativeResize(Eigen::NoChange, light.outcomes() - 1);
      if (holds_all) return light;
    }
  }

  Matrix squared_coherence(State& state, double light) const override {
    return squared_zernike_coherence(state, light);
  }

  void add_noise(Probabilities& light, const Observation& observation,
                 const Channel& channel) const override {
    light.table.row(0).array() += channel.sky(observation);
  }

  Plan plan_signal(State& state) const override {
    return leaves_own_modes(state)
               ? plan_propagated_light(state, own_pupil_modes(state.aperture, propagated_order(state) + 4),
                                       true)
               : plan_zernike_coherence(state);
  }

  ClassicalInformation unchecked_information(State& state) const override {
    if (state.band != nullptr || state.thermal.any() || state.has_wavefront_error() ||
        state.path.optics != nullptr || state.path.share != 1 || state.source.varies_pixels())
      return Detector::unchecked_information(state);
    if (std::optional<Matrix> closed = mirrored_pair_information(state)) return {std::move(*closed), 0};
    const Probabilities& light = state.modes(ModeCoverage::every_mode);
    return {light.information(), light.mode_error};
  }

  bool counts_all_;
};

class ListedModes final : public Sorter {
 public:
  ListedModes(const std::vector<Index>& numbers, const Settings& settings)
      : Sorter({SorterOutputs::noll, numbers}, settings), modes_(numbers) {
    for (Index& mode : modes_) --mode;
    sorted_ = modes_;
    std::ranges::sort(sorted_);
    if (const auto twice = std::ranges::adjacent_find(sorted_); twice != sorted_.end()) {
      throw InputError(fmt::format("Noll mode {} is listed twice", *twice + 1));
    }
  }

  int highest_order() const override { return radial_order(sorted_.back()); }
  std::optional<ModeCoverage> zernike_coverage() const override {
    return mixes() ? std::nullopt : std::optional(ModeCoverage::with_remainder);
  }

 private:
  SortedModes sorted_modes(const State& state) const override {
    return {state.basis_demand(highest_order()), [this](const StateFactor& factor) {
              const Index known = mode_count(std::min(factor.own_order(), highest_order())),
                          count = std::ssize(modes_);
              // A mode beyond the factor's order is dark, and takes one of the further rows.
              ComplexMatrix coefficients = ComplexMatrix::Zero(known + count, count);
              for (Index k = 0; k < count; ++k)
                coefficients(modes_[k] < known ? modes_[k] : known + k, k) = 1;
              return std::make_shared<const ModeProjection>(ModeProjection{std::move(coefficients)});
            }};
  }

  PupilModes pupil_modes(const State& state) const override {
    // Its table of all the modes before it then takes 200 MB.
    constexpr int max_order = 80;
    if (highest_order() > max_order)
      throw PointError(fmt::format(
          "behind optics or with segment_piston, a listed mode is past the limit of radial order {}",
          max_order));
    return own_pupil_modes(state.aperture, std::ssize(modes_), highest_order(), identity(), [this] {
      ComplexMatrix coefficients = ComplexMatrix::Zero(mode_count(highest_order()), std::ssize(modes_));
      for (Index k = 0; k < coefficients.cols(); ++k) coefficients(modes_[k], k) = 1;
      return coefficients;
    });
  }

  Probabilities sorted(State& state) const override {
    const Probabilities& all = state.modes(ModeCoverage::with_remainder);
    const Index count = std::ssize(modes_);
    Probabilities light = all.for_sums(count + 1);
    const Index rows = all.table.rows();
    const auto add = [rows](double* to, const double* from) {
      for (Index row = 0; row < rows; ++row) to[row] += from[row];
    };
    for (Index k = 0; k < count; ++k) {
      if (modes_[k] < all.outcomes()) add(&light.table(0, k), &all.table(0, modes_[k]));
    }
    // The sum of the other modes: 1 - ΣP would lose the faint remainder of a small source.
    double* rest = &light.table(0, count);
    add(rest, state.higher_modes().table.data());
    auto listed = sorted_.begin();
    for (Index j = 0; j < std::min(mode_count(state.wanted_order), all.outcomes()); ++j) {
      if (listed != sorted_.end() && *listed == j) {
        ++listed;
      } else {
        add(rest, &all.table(0, j));
      }
    }
    return light;
  }

  std::vector<Index> modes_, sorted_;
};

Index noll_number(std::string_view text) {
  text = trim(text);
  Index number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error == std::errc::invalid_argument || end != text.data() + text.size()) {
    throw InputError(
        fmt::format("{} is not a Noll index; write a list such as zernike:2,5,7-10", in_quotes(text)));
  }
  if (number < 1 || number > highest_noll) {
    throw InputError(fmt::format("Noll index {} is out of range: they run from 1 (piston) to the limit of {}",
                                 in_quotes(text), highest_noll));
  }
  return number;
}

MeasurementPointer make_zernike(MeasurementArgument argument, const Settings& settings) {
  if (!argument) return std::make_shared<AllModes>(wants_remainder(settings));
  return std::make_shared<ListedModes>(noll_numbers(*argument), settings);
}

}  // namespace

MeasurementKind zernike_measurement() { return {"zernike", "zernike[:LIST]", make_zernike}; }

std::vector<Index> noll_numbers(std::string_view list) {
  std::vector<Index> modes;
  const std::string plain = plain_punctuation(list);
  for (const std::string_view item : split(plain, ',')) {
    const size_t dash = item.find('-', 1);
    const Index first = noll_number(item.substr(0, dash));
    const Index last = dash == item.npos ? first : noll_number(item.substr(dash + 1));
    if (last < first) throw InputError(fmt::format("the range {} runs backwards", in_quotes(item)));
    for (Index number = first; number <= last; ++number) modes.push_back(number);
    if (std::ssize(modes) > highest_noll) break;
  }
  return modes;
}

}  // namespace subray
