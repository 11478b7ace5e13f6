#include "fisher/block_factor.hpp"

#include <algorithm>

#include "optics/amplitudes.hpp"

namespace subray {
namespace {

// Within this reach, five terms of the piston's series hold every digit. Beyond it the plain form loses
// under two.
constexpr double small_reach = 0.01;
constexpr int piston_terms = 5;

bool needs_centring(const Cloud& cloud) {
  return std::ranges::any_of(cloud.flows, [](const Flow& flow) { return (flow.growth != 0).any(); }) &&
         cloud.reach() < small_reach;
}

// `rows` is the whole of [A ∂A]ᵀ. The piston's amplitude is the mean of J₀(2πur) over the pupil's light.
void centre_growth(Matrix& rows, const Cloud& cloud, const Pupil& pupil, Index modes,
                   const std::vector<Index>& own_columns) {
  const Array squares = cloud.x.square() + cloud.y.square(), root = cloud.weight.sqrt();
  Array deficit = Array::Zero(cloud.size()), slope = deficit;  // a - 1, and its derivative by r²
  Array term = Array::Ones(cloud.size());
  for (int n = 1; n <= piston_terms; ++n) {
    term *= -square(pi / n);
    slope += n * pupil.moment(n) * term;
    term *= squares;
    deficit += pupil.moment(n) * term;
  }
  for (size_t mu = 0; mu < own_columns.size(); ++mu) {
    if (own_columns[mu] < 0) continue;
    const Flow& flow = cloud.flows[mu];
    const Array change = root * flow.growth / 2;
    rows.col(own_columns[mu]) = change * deficit + 2 * root * slope * (cloud.x * flow.vx + cloud.y * flow.vy);
    for (Index j = 0; j < modes; ++j) {
      const Array amplitudes = j == 0 ? Array(root * deficit) : Array(rows.col(j));
      rows.col(own_columns[mu] + j).array() +=
          root * (change * amplitudes).sum() - change * (root * amplitudes).sum();
    }
  }
}

}  // namespace

Quantum scales_of(const Cloud& cloud, const Pupil& pupil) {
  const Index count = std::ssize(cloud.flows);
  Quantum result{Matrix::Zero(count, count), {}, Vector(count), 0, cloud.error, cloud.contrast()};
  result.moving_edges = cloud.moving_edges;
  const double motion = pupil.point_information();
  const bool centred = needs_centring(cloud);
  if (centred) result.growth.resize(count);
  for (Index mu = 0; mu < count; ++mu) {
    const Flow& flow = cloud.flows[mu];
    const Array growth = cloud.weight * flow.growth.square();
    result.ceiling[mu] =
        motion * (cloud.weight * (flow.vx.square() + flow.vy.square())).sum() +
        (centred ? motion / 2 * (growth * (cloud.x.square() + cloud.y.square())).sum() : growth.sum());
    if (centred) result.growth[mu] = growth.sum();
  }
  return result;
}

Singular factor_block(const Cloud& cloud, const Pupil& pupil, Index modes, Index width,
                      const std::vector<Index>& own_columns,
                      const std::function<void(Index, MatrixSpan)>& fill) {
  const auto length = [&](Index first) { return std::min(stretch_length, cloud.size() - first); };
  Matrix whole;
  if (std::ranges::any_of(own_columns, [](Index column) { return column >= 0; }) && needs_centring(cloud)) {
    whole.resize(cloud.size(), width);
    for (Index first = 0; first < cloud.size(); first += stretch_length)
      fill(first, whole.middleRows(first, length(first)));
    centre_growth(whole, cloud, pupil, modes, own_columns);
  }
  StreamingSvd svd(cloud.size(), modes, width - modes);
  for (Index first = 0; first < cloud.size(); first += stretch_length) {
    if (whole.size() > 0) {
      svd.next_rows(length(first)) = whole.middleRows(first, length(first));
    } else {
      fill(first, svd.next_rows(length(first)));
    }
  }
  return svd.finish();
}

}  // namespace subray
