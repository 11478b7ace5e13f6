// A round source splits into one block for each azimuthal order m, twice over for m > 0. A parameter that
// keeps it round stays within a block. A shift joins m to m ± 1 through (f' ∓ m f/r)/2.
#include "fisher/block_factor.hpp"
#include "fisher/parity_classes.hpp"
#include "fisher/quantum.hpp"
#include "fisher/root_terms.hpp"
#include "optics/amplitudes.hpp"

namespace subray {
namespace {

class RoundBlocks {
 public:
  RoundBlocks(const Cloud& rings, const Pupil& pupil, int top, const std::vector<Index>& even, bool shifts)
      : rings_(rings),
        pupil_(pupil),
        top_(top),
        even_(even),
        shifts_(shifts),
        radial_(pupil.radial(rings.x, top)),
        amplitude_(rings.weight.sqrt()) {}

  Index modes(int m) const { return m < 0 || m > top_ ? 0 : (top_ - m) / 2 + 1; }
  Index shift_modes(int m) const { return shifts_ ? modes(m) : 0; }

  // The companions are each even parameter's, then the shift's into m - 1 and into m + 1.
  Singular factor(int m) const {
    const auto fill = [&](Index first, MatrixSpan rows) {
      const Index count = rows.rows();
      const auto part = [&](RadialTable::Part which, int p, int of) {
        return Eigen::Map<const Array>(radial_.column(which, p, of) + first, count);
      };
      const auto amplitude = amplitude_.segment(first, count);
      Index column = 0;
      for (int p = m; p <= top_; p += 2) rows.col(column++) = amplitude * part(RadialTable::value, p, m);
      for (const Index mu : even_) {
        const Flow& flow = rings_.flows[mu];
        for (int p = m; p <= top_; p += 2) {
          rows.col(column++) =
              amplitude * (part(RadialTable::slope, p, m) * flow.vx.segment(first, count) +
                           part(RadialTable::value, p, m) * flow.growth.segment(first, count) / 2);
        }
      }
      for (const int target : {m - 1, m + 1}) {
        for (int p = target; shift_modes(target) > 0 && p <= top_; p += 2) {
          rows.col(column++) = amplitude *
                               (part(RadialTable::slope, p, target) +
                                (target - m) * target * part(RadialTable::ratio, p, target)) /
                               2;
        }
      }
    };
    std::vector<Index> own_columns(rings_.flows.size(), -1);
    for (Index i = 0; m == 0 && i < std::ssize(even_); ++i) own_columns[even_[i]] = (1 + i) * modes(m);
    const Index width = modes(m) * (1 + std::ssize(even_)) + shift_modes(m - 1) + shift_modes(m + 1);
    Singular factors = factor_block(rings_, pupil_, modes(m), width, own_columns, fill);
    radial_.forget(m - 1);
    return factors;
  }

 private:
  const Cloud& rings_;
  const Pupil& pupil_;
  int top_;
  const std::vector<Index>& even_;
  bool shifts_;
  RadialTable radial_;
  Array amplitude_;
};

}  // namespace

Quantum round_quantum(const Cloud& rings, const Pupil& pupil, double accuracy) {
  Quantum result = scales_of(rings, pupil);
  const auto classes = parity_classes(rings.flows, both_mirrors);
  const bool shifts = !classes[mirror_x].empty() || !classes[mirror_y].empty();
  const int top = top_order(rings.reach(), accuracy);
  const RoundBlocks blocks(rings, pupil, top, classes[0], shifts);

  double shift_information = 0;
  Singular below;
  for (int m = 0; m <= top; ++m) {
    Singular own = blocks.factor(m);
    const Index modes = blocks.modes(m), copies = m == 0 ? 1 : 2;
    for (const double value : own.values)
      result.eigenvalues.insert(result.eigenvalues.end(), copies, value * value);
    RootBlock within{own, {}};
    for (Index i = 0; i < std::ssize(classes[0]); ++i)
      within.derivatives.emplace_back(own.companions.middleRows(i * modes, modes));
    if (!classes[0].empty())
      add_class(result.information, classes[0], static_cast<double>(copies) * root_terms(within, within));
    if (shifts && m > 0) {
      const RootBlock down{own,
                           {own.companions.middleRows(std::ssize(classes[0]) * modes, blocks.modes(m - 1))}};
      const RootBlock up{below, {below.companions.bottomRows(modes)}};
      // Cosines and sines alike; for m = 1 the cosine alone, with a √2 in its elements.
      shift_information += 2 * (root_terms(down, up)(0, 0) + root_terms(up, down)(0, 0));
    }
    below = std::move(own);
  }
  for (const Mirrors parity : {mirror_x, mirror_y}) {
    for (const Index mu : classes[parity]) result.information(mu, mu) = shift_information;
  }
  return result;
}

}  // namespace subray
