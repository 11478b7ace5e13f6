// The spectra of the Fisher matrices. An eigenvector is a feature of the source that is estimated
// independently of the others, with a variance of 1 over its eigenvalue for one photon.
#include "information/bounds.hpp"
#include "outputs/output_table.hpp"

namespace subray {
namespace {

constexpr Key fisher_spectra_key{.name = "fisher_spectra",
                                 .kind = Key::Kind::flag,
                                 .help = "adds the eigenvalues and eigenvectors of the QFI and of each CFI"};
constexpr Key eigenvectors_key{.name = "eigenvectors",
                               .kind = Key::Kind::whole_number,
                               .help = "how many of those eigenvectors to store",
                               .limits = {0, max_estimated_pixels},
                               .fallback = 16,
                               .needs = &fisher_spectra_key};
constexpr Key feature_amplitude_key{
    .name = "feature_amplitude",
    .kind = Key::Kind::number,
    .help = "a feature counts if photons measure it to this; for an image, an RMS contrast",
    .limits = {1e-100, 1e100},
    .fallback = 1,
    .needs = &fisher_spectra_key};

struct FeatureRequest {
  Index vectors;
  double amplitude;  // of an eigenvector, in the parameters' units; 0 without photons
};

void describe_features(const Grid& grid, const FeatureRequest& request, RowLayout& row) {
  const size_t feature = row.dimensions.size(), leading = feature + 1;
  row.dimensions.push_back({"feature", "rank of the eigenvalue", std::ssize(grid.parameter_labels), {}});
  if (request.vectors > 0)
    row.dimensions.push_back({"eigenvector", "rank of the eigenvector", request.vectors, {}});
  const std::string units = parameter_units(grid, -2);
  using enum RowLayout::Dimension;
  row.add({"qfi_eigenvalues", "eigenvalues of qfi", units, {feature}});
  row.add({"cfi_eigenvalues", "eigenvalues of cfi", units, {measurement, feature}});
  if (request.vectors > 0) {
    row.add({"qfi_eigenvectors", "leading eigenvectors of qfi", "1", {leading, parameter}});
    row.add({"cfi_eigenvectors", "leading eigenvectors of cfi", "1", {measurement, leading, parameter}});
  }
  if (request.amplitude == 0) return;
  row.add({"quantum_features", "features that photons can measure, at the quantum limit", "1", {}});
  row.add({"features", "features that photons can measure", "1", {measurement}});
}

// What the row holds of one matrix, in the order of its fields. NaN stands for all that its error hides.
std::array<std::vector<double>, 3> feature_values(const FisherSpectrum& spectrum,
                                                  const FeatureRequest& request, double photons) {
  const auto supported = spectrum.errors <= least_support * spectrum.values;
  std::array<std::vector<double>, 3> values;
  append_values(values[0], Vector(supported.select(spectrum.values, not_a_number)));
  for (Index k = 0; k < request.vectors; ++k)
    append_values(values[1], Vector(spectrum.vectors.col(k) *
                                    (supported[k] && spectrum.values[k] > 0 ? 1 : not_a_number)));
  if (request.amplitude == 0) return values;
  const double least = 1 / (photons * square(request.amplitude));
  values[2].push_back((supported || spectrum.values + spectrum.errors < least).all()
                          ? as_double((spectrum.values >= least).count())
                          : not_a_number);
  return values;
}

RowWriter feature_writer(const Grid& grid, const FeatureRequest& request) {
  return [&grid, request](const ParameterSet& point, const PointResult& result, std::vector<double>& row) {
    const Parameters& parameters = grid.problem.parameters;
    const Vector units = Vector::NullaryExpr(std::ssize(parameters),
                                             [&](Index mu) { return unit_scale(*parameters[mu], point); });
    std::vector<std::array<std::vector<double>, 3>> all;
    const auto add = [&](const Matrix& information, const Vector& scale, double error) {
      all.push_back(feature_values(fisher_spectrum(units.asDiagonal() * information * units.asDiagonal(),
                                                   scale.cwiseProduct(units.cwiseAbs2()), error),
                                   request, point[photons_key]));
    };
    const Matrix scale = result.qfi_scale();
    add(result.qfi, scale.diagonal(), result.qfi_error);
    for (size_t i = 0; i < result.cfi.size(); ++i)
      add(result.cfi[i], error_scale(result.cfi[i], scale), result.cfi_error[i]);
    for (size_t field = 0; field < all[0].size(); ++field) {
      for (const auto& each : all) row.insert(row.end(), each[field].begin(), each[field].end());
    }
  };
}

std::optional<Output> read_features(Grid& grid, const Settings& settings) {
  if (!settings.flag(fisher_spectra_key)) {
    for (const Key* key : {&eigenvectors_key, &feature_amplitude_key}) {
      if (const Setting* given = settings.find(*key))
        given->refuse("applies only with fisher_spectra = true");
    }
    return std::nullopt;
  }
  if (settings.find(feature_amplitude_key) != nullptr)
    settings.require(photons_key, "feature_amplitude needs it, to count the features");
  const double count = as_double(grid.parameter_labels.size());
  // A unit vector changes the pixels by sqrt(count) times their mean share, in the root mean square.
  const double unit = grid.problem.varies_pixels() ? 1 / std::sqrt(count) : 1;
  const FeatureRequest request{
      std::min(settings.whole_number(eigenvectors_key), std::ssize(grid.parameter_labels)),
      settings.find(photons_key) != nullptr ? unit * settings.number(feature_amplitude_key) : 0};
  return Output{
      .describe = [request](const Grid& own, RowLayout& row) { describe_features(own, request, row); },
      .writer = [request](const Grid& own) { return feature_writer(own, request); },
      .plan =
          [count](const Grid& own, const ParameterSet&) {
            return Plan{{.factorings = count * square(count)}, 7 * square(count)} *
                   (1 + as_double(own.measurement_labels.size()));
          },
      .follows_seconds = true};
}

}  // namespace

OutputKind feature_output() {
  return {{&fisher_spectra_key, &eigenvectors_key, &feature_amplitude_key}, read_features};
}

}  // namespace subray
