#include "scene/light/band.hpp"

#include <algorithm>

#include "math/gauss_rule.hpp"
#include "scene/light/dense_tables.hpp"

namespace subray {
namespace {

// Where a spectrum is under this share of its mean, it is dark.
constexpr double negligible_light = 1e-16;
// With more rows of a table in the band, they are no longer pieces of their own.
constexpr Index max_separate_rows = 256;

std::vector<const Spectrum*> spectra_of(const Passband& light, const Shape& shape) {
  std::vector<const Spectrum*> spectra = shape.spectra();
  if (spectra.empty()) spectra.push_back(nullptr);
  std::ranges::replace(spectra, static_cast<const Spectrum*>(nullptr), light.spectrum.get());
  return spectra;
}

}  // namespace

ParameterSet Colour::of(const ParameterSet& point) const {
  ParameterSet own = point.with(frequency_key, frequency);
  for (const Key* key : {&size_key, &x0_key, &y0_key}) own.set(*key, frequency * point[*key]);
  return own;
}

Matrix ChainRule::operator()(MatrixView table) const {
  Matrix chained = table;
  chained.bottomRows(scale.size()) =
      scale.asDiagonal() * table.bottomRows(scale.size()) + growth.lazyProduct(table.row(0));
  return chained;
}

ChainRule Colour::chain_rule(const Parameters& parameters) const {
  const Index count = std::ssize(parameters);
  ChainRule rule{Vector(count), Vector::Zero(count)};
  for (Index mu = 0; mu < count; ++mu) rule.scale[mu] = is_length(parameters[mu]) ? frequency : 1;
  if (log_derivative.size() > 0) rule.growth = log_derivative.head(count);
  return rule;
}

Band::Band(const Passband& light, const Shape& shape, const ParameterSet& point, const Parameters& parameters,
           bool linear)
    : width_(point[bandwidth_key]), channels_(light.channels), linear_(linear), changes_(parameters.size()) {
  std::vector<const Spectrum*> distinct;
  for (const Spectrum* spectrum :
       width_ > 0 ? spectra_of(light, shape) : std::vector<const Spectrum*>{nullptr}) {
    curve_of_part_.push_back(std::ranges::find(distinct, spectrum) - distinct.begin());
    if (curve_of_part_.back() < distinct.size()) continue;
    distinct.push_back(spectrum);
    curves_.emplace_back();
    if (spectrum == nullptr) continue;
    curves_.back().emplace(*spectrum, point, parameters);
    for (size_t mu = 0; mu < parameters.size(); ++mu)
      changes_[mu] = changes_[mu] || spectrum->depends_on(*parameters[mu]);
    fixed_weight_ = fixed_weight_ && linear;
  }
  if (is_coloured_scene()) {
    shares_ = shape.shares(point, parameters);
    for (Index mu = 0; mu < std::ssize(parameters); ++mu)
      changes_[mu] = changes_[mu] || (shares_.row(1 + mu).array() != 0).any();
  }
  fixed_weight_ = fixed_weight_ && !is_coloured_scene() && std::ranges::count(changes_, true) == 0;
  find_pieces();
}

void Band::find_pieces() {
  if (!is_coloured_scene() && !curves_[0]) {
    pieces_ = parts();
    return;
  }
  std::vector<double> breaks, corners;
  for (int channel = 0; channel <= channels_; ++channel)
    breaks.push_back(static_cast<double>(channel) / channels_);
  for (auto& curve : curves_) {
    dense_.push_back(curve && curve->checked_rows(frequency(0), frequency(1)) > max_separate_rows);
    if (curve && !dense_.back()) curve->add_corners(frequency(0), frequency(1), corners);
  }
  const bool rough = std::ranges::count(dense_, true) > 0;
  for (double& corner : corners) corner = 0.5 + (corner - 1) / width_;
  std::ranges::sort(corners);
  const Index rows = 1 + std::ssize(changes_), count = std::ssize(curves_);
  const auto sample = [&](double place, double* out) {
    Eigen::Map<Matrix> values(out, rows, count);
    out[values.size()] = 0;
    for (Index c = 0; c < count; ++c) {
      auto& curve = curves_[c];
      values.col(c) =
          curve && !dense_[c] ? Vector((*curve)(frequency(place))) : Vector(Vector::Unit(rows, 0));
      out[values.size()] += curve ? curve->peak_indicator() : 0;
    }
  };
  // A parameter that only scales a spectrum has derivatives of the same shape, so each spectrum is one group.
  const Partition partition = resolve_panels({count, rows, sample, 1e-13}, breaks, corners);
  Vector values(rows * count + 1), sums = Vector::Zero(values.size());
  for (const Panel& panel : partition.panels) {
    pieces_.push_back({panel.from, panel.to,
                       std::min(channels_ - 1, static_cast<int>((panel.from + panel.to) / 2 * channels_)),
                       panel.degree, rough});
    const Rule rule = Panel{panel.from, panel.to, panel.degree + 8}.rule();
    for (Index j = 0; j < rule.nodes.size(); ++j) {
      sample(rule.nodes[j], values.data());
      sums += rule.weights[j] * values;
    }
  }
  for (Index c = 0; c < count; ++c) {
    means_.emplace_back(sums.segment(c * rows, rows));
    auto& curve = curves_[c];
    if (curve && dense_[c])
      means_.back()[0] = curve->gauss_rule(frequency(0), frequency(1), 1).weights.sum() / width_;
    if (curve && !(means_.back()[0] > 1e-290)) curve->refuse("the spectrum has no light within the band");
    if (curve && partition.errors[c] > 1e-11 * partition.scales[c])
      curve->refuse(
          "the spectrum has a singularity, or a step that cannot be located; smooth it, or write the step "
          "with < or >");
  }
}

std::vector<BandPart> Band::parts() const {
  if (!fixed_weight_) return pieces_;
  std::vector<BandPart> whole;
  whole.reserve(channels_);
  for (int i = 0; i < channels_; ++i)
    whole.push_back({static_cast<double>(i) / channels_, (i + 1.0) / channels_, i});
  return whole;
}

// From the remainder of the Gauss-Legendre rule. A spectrum's own terms fall as it is resolved.
int Band::count_for(const BandPart& part, double phase, int power, double accuracy) const {
  const double half = width_ * (part.to - part.from) / 2,
               relative = half / frequency((part.from + part.to) / 2);
  int count = 0;
  for (double waves = 2, powers = 2; std::max(waves, powers) > accuracy; ++count) {
    const double divisor = 4.0 * (2 * count + 1) * (2 * count + 2);
    waves = std::min(1e300, waves * square(phase * half) / divisor);
    powers *=
        square(relative) * std::max(0, power - 2 * count) * std::max(0, power - 2 * count - 1) / divisor;
    if (count > 20'000) throw PointError("the band holds too many fringes of this source; lower bandwidth");
  }
  return std::max(1, count) + (part.degree + 1) / 2;
}

Colour Band::colour_at(double place, double share, int channel) const {
  return lit({frequency(place), share, channel});
}

std::vector<Colour> Band::same_colours(std::vector<Colour> others) const {
  for (Colour& colour : others) colour = lit({colour.frequency, colour.share, colour.channel});
  return others;
}

void Band::weigh_colours(Transmission transmission, double phase) {
  fixed_weight_ = false;
  mean_transmission_.setZero(1 + std::ssize(changes_));
  for (const BandPart& piece : pieces_) {
    for (const Colour& colour : colours(piece, count_for(piece, phase, 0, 1e-15))) {
      if (colour.light > 0) mean_transmission_ += colour.weight() * transmission(colour);
    }
  }
  for (size_t mu = 0; mu < changes_.size(); ++mu)
    changes_[mu] = changes_[mu] || mean_transmission_[1 + static_cast<Index>(mu)] != 0;
  transmission_ = std::move(transmission);
}

void Band::add_light_with(const Parameters& parameters) {
  changes_.resize(parameters.size());
  for (Index mu = 0; mu < std::ssize(parameters); ++mu) {
    if (!adds_light(parameters[mu])) continue;
    adding_light_.push_back(mu);
    changes_[mu] = true;
    fixed_weight_ = false;
  }
}

Colour Band::lit(Colour colour) const {
  colour = with_spectra(std::move(colour));
  if (colour.light == 0) return colour;
  if (transmission_) {
    const Vector passed = transmission_(colour);
    colour.light *= passed[0] / mean_transmission_[0];
    colour.log_derivative =
        (passed / passed[0] - mean_transmission_ / mean_transmission_[0]).tail(passed.size() - 1);
  }
  if (adding_light_.empty()) return colour;
  if (colour.log_derivative.size() == 0) colour.log_derivative.setZero(std::ssize(changes_));
  colour.log_derivative(adding_light_).setOnes();
  return colour;
}

Colour Band::with_spectra(Colour colour) const {
  if (means_.empty()) return colour;
  const Index rows = means_[0].size();
  Matrix densities = Matrix::Zero(rows, std::ssize(curves_));
  for (Index c = 0; c < densities.cols(); ++c) {
    auto& curve = curves_[c];
    const Jet value = curve ? (*curve)(colour.frequency) : means_[c], &mean = means_[c];
    const double density = value[0] / mean[0];
    if (density < negligible_light) continue;
    densities.col(c) = (value - density * mean) / mean[0];
    // What rounding leaves where a parameter only scales the spectrum.
    densities.col(c) =
        (densities.col(c).array().abs() < 256 * epsilon * value.abs() / mean[0]).select(0, densities.col(c));
    densities(0, c) = density;
  }
  Vector light = densities.col(0);
  if (is_coloured_scene()) {
    colour.part_weights = densities(Eigen::seqN(0, rows), curve_of_part_);
    light = colour.part_weights * shares_.row(0).transpose();
    light.tail(rows - 1) += shares_.bottomRows(rows - 1) * colour.part_weights.row(0).transpose();
  }
  colour.light = light[0];
  if (light[0] > 0 && (light.tail(rows - 1).array() != 0).any())
    colour.log_derivative = light.tail(rows - 1) / light[0];
  return colour;
}

std::vector<Colour> Band::plain_colours(const BandPart& part, int count) const {
  const Rule& rule = gauss_legendre(count);
  std::vector<Colour> colours;
  colours.reserve(count);
  for (Index j = 0; j < count; ++j)
    colours.push_back(colour_at((part.from + part.to + rule.nodes[j] * (part.to - part.from)) / 2,
                                rule.weights[j] * (part.to - part.from) / 2, part.channel));
  return colours;
}

// Without another band, the sum is one of those that `colours` is for.
std::vector<Colour> Band::colours_through_tables(const BandPart& piece, int count, const Band* other) const {
  using enum DenseTables::Dependence;
  DenseTables tables{other == nullptr ? (linear_ ? linear : quadratic)
                     : linear_        ? homogeneous
                                      : general,
                     {},
                     {}};
  std::vector<const Spectrum*> known;
  for (const Band* band : {this, other}) {
    if (band == nullptr) continue;
    if (other != nullptr && (band->dense_.empty() || std::ranges::count(band->dense_, false) > 0))
      tables.dependence = general;
    for (size_t c = 0; c < band->dense_.size(); ++c) {
      auto& curve = band->curves_[c];
      if (!curve || !band->dense_[c] || std::ranges::count(known, &curve->spectrum()) > 0) continue;
      known.push_back(&curve->spectrum());
      curve->add_corners(frequency(piece.from), frequency(piece.to), tables.corners);
      tables.values.emplace_back([this, table = &*curve, mean = band->means_[c][0]](double place) {
        return table->tabulated(frequency(place)) / mean;
      });
    }
  }
  for (double& corner : tables.corners) corner = 0.5 + (corner - 1) / width_;
  // A sum for the QFI alone keeps nothing of a colour, whereas the others hold each one's state.
  const Index most = other == this ? 100'000 : 15'000;
  const Rule rule = rule_through_tables(std::move(tables), piece.from, piece.to, count, most);
  std::vector<Colour> colours;
  colours.reserve(rule.nodes.size());
  for (Index j = 0; j < rule.nodes.size(); ++j)
    colours.push_back(colour_at(rule.nodes[j], rule.weights[j], piece.channel));
  return colours;
}

std::vector<Colour> Band::nonlinear_colours(const BandPart& piece, int count, const Band& other) const {
  return piece.rough ? colours_through_tables(piece, count, &other) : plain_colours(piece, count);
}

std::vector<Colour> Band::colours(const BandPart& part, int count) const {
  if (part.rough) return colours_through_tables(part, count, nullptr);
  if (!fixed_weight_ || means_.empty()) return plain_colours(part, count);
  std::vector<Colour> colours;
  if (auto& curve = curves_[0]; curve && dense_[0]) {
    const Rule rule = curve->gauss_rule(frequency(part.from), frequency(part.to), count);
    for (Index j = 0; j < rule.nodes.size(); ++j) {
      if (const double share = rule.weights[j] / (width_ * means_[0][0]); share > square(negligible_light))
        colours.push_back({rule.nodes[j], share, part.channel});
    }
    return colours;
  }
  std::vector<double> nodes, weights;
  for (const BandPart& piece : pieces_) {
    const BandPart within{std::max(piece.from, part.from), std::min(piece.to, part.to), part.channel};
    if (!(within.to > within.from)) continue;
    // A polynomial varies fastest at the ends of the part.
    const double share = (within.to - within.from) / (part.to - part.from);
    const int local = std::min(count + 1, 8 + static_cast<int>(3 * count * std::sqrt(share)));
    for (const Colour& colour : plain_colours(within, local + (piece.degree + 1) / 2)) {
      if (colour.light == 0) continue;
      nodes.push_back((colour.frequency - 1) / width_);
      weights.push_back(colour.weight());
    }
  }
  const auto size = std::ssize(nodes);
  const MovingRule rule =
      compressed({Eigen::Map<Array>(nodes.data(), size), Eigen::Map<Array>(weights.data(), size),
                  Matrix(size, 0), Matrix(size, 0)},
                 count);
  colours.reserve(rule.nodes.size());
  for (Index j = 0; j < rule.nodes.size(); ++j)
    colours.push_back({1 + width_ * rule.nodes[j], rule.weights[j], part.channel});
  return colours;
}

}  // namespace subray
