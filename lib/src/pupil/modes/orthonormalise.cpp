// The samples are first factored in another orthonormal basis of the unit disk, P_k(u/s) s^k C_l^(k+1)(v)
// with s² = 1 - v² (Legendre times Gegenbauer). On a line of constant v each of those is a multiple of one
// Legendre polynomial. So a small QR reduces the line to one row for each k, and that row is 0 for all lower
// k. The zeros spare four fifths of the work.
#include "pupil/modes/orthonormalise.hpp"

#include <numeric>

#include "base/cancel.hpp"
#include "linalg/svd.hpp"
#include "pupil/modes/basis.hpp"
#include "pupil/modes/noll.hpp"
#include "pupil/modes/zernike.hpp"

namespace subray {
namespace {

// The nodes on one side of a mirror, with their images' weights. A Gauss rule across a dark gap has a faint
// node in the middle, whose place is known to few digits, so the nodes near the mirror all stay as they are.
PupilRule one_side(PupilRule rule, Mirrors mirror, double radius) {
  const Array& across = mirror == mirror_x ? rule.u : rule.v;
  const double middle = 1e-6 * radius;
  std::vector<Index> kept;
  for (Index k = 0; k < across.size(); ++k) {
    if (across[k] > middle) rule.weights[k] *= 2;
    if (across[k] >= -middle) kept.push_back(k);
  }
  return {rule.u(kept), rule.v(kept), rule.weights(kept)};
}

// Halves the rule in each of these mirrors in which it is its own image, for integrands that are even. An
// even wave that is far too fast for the rule keeps its sum only if the nodes pair off.
PupilRule folded(PupilRule rule, Mirrors mirrors, double radius) {
  for (const Mirrors mirror : {mirror_x, mirror_y}) {
    if ((mirrors & mirror) == 0) continue;
    PupilRule half = one_side(rule, mirror, radius);
    const auto even_wave = [&](const PupilRule& nodes, double band) {
      const Array &across = mirror == mirror_x ? nodes.u : nodes.v,
                  &along = mirror == mirror_x ? nodes.v : nodes.u;
      return (nodes.weights * (band * across).cos() * (0.7 * band * along + 1).cos()).sum();
    };
    const auto change = [&](double band) { return std::abs(even_wave(half, band) - even_wave(rule, band)); };
    if (change(500 / radius) + change(811 / radius) <= 1e-13 * rule.weights.sum()) rule = std::move(half);
  }
  return rule;
}

// (place, k): sqrt(2k + 1) P_k(x).
Matrix legendre_table(const Array& x, int max_order) {
  Matrix table = Matrix::Ones(x.size(), max_order + 1);
  for (int k = 1; k <= max_order; ++k)
    table.col(k) =
        ((2 * k - 1) * x * table.col(k - 1).array() - (k - 1) * table.col(std::max(k - 2, 0)).array()) / k;
  return table * Array::LinSpaced(max_order + 1, 1, 2 * max_order + 1).sqrt().matrix().asDiagonal();
}

// (place, l): s^k C_l^(k+1)(v) for k + l ≤ max_order, scaled so that its mean square on the unit disk is 1.
Matrix gegenbauer_table(const Array& v, const Array& s, int k, int max_order) {
  const auto coupling = [k](double l) {
    return std::sqrt(l * (l + 2 * k + 1) / (4 * (l + k + 1) * (l + k)));
  };
  double norm = 1;
  for (int i = 1; i <= k; ++i) norm *= (2 * i + 2.0) / (2 * i + 1);
  Matrix table(v.size(), max_order - k + 1);
  table.col(0) = std::sqrt(norm) * s.pow(k);
  for (int l = 1; l < table.cols(); ++l) {
    table.col(l) = v * table.col(l - 1).array() / coupling(l);
    if (l > 1) table.col(l) -= coupling(l - 1) / coupling(l) * table.col(l - 2);
  }
  return table;
}

// Modes that a symmetry of the pupil tells apart stay in separate groups.
Mirrors group_of(Mirrors parity, const Symmetry& symmetry) {
  if (symmetry.mirrors != 0) return parity & symmetry.mirrors;
  return symmetry.inversion && mirror_sign(parity, both_mirrors) < 0 ? 1 : 0;
}

// The product basis of one group, by rising k.
class ProductBasis {
 public:
  ProductBasis(Mirrors group, const Symmetry& symmetry, int max_order) : max_order_(max_order) {
    for (int k = 0; k <= max_order; ++k) {
      Degrees own{k, {}, size_};
      for (int l = 0; k + l <= max_order; ++l) {
        if (group_of((k % 2 == 0 ? 0 : mirror_x) | (l % 2 == 0 ? 0 : mirror_y), symmetry) == group)
          own.along_v.push_back(l);
      }
      size_ += std::ssize(own.along_v);
      if (!own.along_v.empty()) degrees_.push_back(std::move(own));
    }
  }

  // The R of a QR factorisation of the functions on these lines of nodes, which lie in the unit disk.
  Matrix factor(const PupilRule& rule, std::span<const std::vector<Index>> lines) const {
    Matrix triangle = Matrix::Zero(size_, size_);
    constexpr size_t batch = 512;
    for (size_t first = 0; first < lines.size(); first += batch)
      add_lines(rule, lines.subspan(first, std::min(batch, lines.size() - first)), triangle);
    return triangle;
  }

  // From columns for the product basis to columns for these Zernike polynomials. Both bases span the same
  // polynomials in each order, and those are fixed by their values on the rim.
  Matrix in_zernike_basis(const Matrix& columns, const std::vector<Index>& modes) const {
    const Index count = 2 * max_order_ + 2;
    const Array angles = two_pi / static_cast<double>(count) *
                         Array::LinSpaced(count, 0, static_cast<double>(count - 1)).round(),
                u = angles.cos(), v = angles.sin();
    Matrix products(count, size_);
    std::vector<std::vector<Index>> by_order(max_order_ + 1);
    for (const auto& [k, along_v, first] : degrees_) {
      const Matrix table = std::sqrt(2 * k + 1) * gegenbauer_table(v, u, k, max_order_);
      for (Index i = 0; i < std::ssize(along_v); ++i) {
        products.col(first + i) = table.col(along_v[i]);
        by_order[k + along_v[i]].push_back(first + i);
      }
    }
    const Matrix zernikes = zernike_table(max_order_, u, v)(Eigen::all, modes);
    Matrix turned(columns.rows(), size_);
    for (Index order = 0, first = 0; order <= max_order_; first += std::ssize(by_order[order++])) {
      const std::vector<Index>& own = by_order[order];
      const Matrix rotation =
          inner_product(products(Eigen::all, own), zernikes.middleCols(first, std::ssize(own))) /
          static_cast<double>(count * (order + 1));
      turned.middleCols(first, std::ssize(own)) = product(columns(Eigen::all, own), rotation);
    }
    return turned;
  }

 private:
  struct Degrees {
    int along_u;               // k
    std::vector<int> along_v;  // each l that goes with it
    Index first;               // the column of the first
  };

  void add_lines(const PupilRule& rule, std::span<const std::vector<Index>> lines, Matrix& triangle) const {
    const Index count = std::ssize(lines), kinds = std::ssize(degrees_);
    Array v(count);
    for (Index j = 0; j < count; ++j) v[j] = rule.v[lines[j].front()];
    const Array s = ((1 - v) * (1 + v)).max(1e-30).sqrt();
    std::vector<int> along_u;
    Matrix heights(count, size_);
    for (const auto& [k, along_v, first] : degrees_) {
      along_u.push_back(k);
      heights.middleCols(first, std::ssize(along_v)) =
          gegenbauer_table(v, s, k, max_order_)(Eigen::all, along_v);
    }
    // For each row of the lines' small factors: (line, k).
    std::vector<Matrix> reduced(kinds, Matrix(count, kinds));
    for (Index j = 0; j < count; ++j) {
      Matrix samples = rule.weights(lines[j]).sqrt().matrix().asDiagonal() *
                       legendre_table(rule.u(lines[j]) / s[j], max_order_)(Eigen::all, along_u);
      reduce_to_triangle(samples);
      for (Index row = 0; row < kinds; ++row) {
        if (row < samples.rows()) reduced[row].row(j) = samples.row(row);
      }
    }
    for (Index row = 0; row < kinds; ++row) {
      std::vector<Index> reaching;
      for (Index j = 0; j < count; ++j) {
        if (std::ssize(lines[j]) > row) reaching.push_back(j);
      }
      const Index skipped = degrees_[row].first, width = size_ - skipped;
      Matrix rows = heights(reaching, Eigen::seqN(skipped, width));
      for (Index kind = row; kind < kinds; ++kind)
        rows.middleCols(degrees_[kind].first - skipped, std::ssize(degrees_[kind].along_v))
            .array()
            .colwise() *= Array(reduced[row](reaching, kind));
      append_rows_to_qr(triangle.bottomRightCorner(width, width), std::move(rows));
    }
  }

  int max_order_;
  Index size_ = 0;
  std::vector<Degrees> degrees_;
};

// The nodes by their v. The segments of one row of a mirror share their lines.
std::vector<std::vector<Index>> lines_of(const PupilRule& rule) {
  std::map<double, std::vector<Index>> by_height;
  for (Index k = 0; k < rule.v.size(); ++k) by_height[rule.v[k]].push_back(k);
  std::vector<std::vector<Index>> lines;
  lines.reserve(by_height.size());
  for (auto& [height, line] : by_height) lines.push_back(std::move(line));
  return lines;
}

}  // namespace

std::vector<ModeGroup> orthonormalised_modes(const Aperture& aperture, int max_order) {
  const Symmetry symmetry = aperture.symmetry();
  const double radius = aperture.enclosing_radius();
  // The segments of a large mirror lie so close that a polynomial cannot tell them from one opening.
  const bool separate = aperture.area().openings.size() <= 40 || aperture.is_sparse();
  PupilRule rule = folded(aperture.area().rule({.degree = 2 * max_order, .varies_on_each_opening = separate}),
                          symmetry.mirrors, radius);
  rule.u /= radius;
  rule.v /= radius;
  rule.weights /= aperture.light();
  const std::vector<std::vector<Index>> lines = lines_of(rule);

  const Basis zernike = Basis::zernike(max_order);
  std::vector<ModeGroup> groups;
  for (Mirrors group = 0; group <= both_mirrors; ++group) {
    std::vector<Index> modes;
    for (Index j = 0; j < mode_count(max_order); ++j) {
      if (group_of(zernike.modes()[j].parity, symmetry) == group) modes.push_back(j);
    }
    if (modes.empty()) continue;
    const ProductBasis products(group, symmetry, max_order);
    Matrix map = products.in_zernike_basis(products.factor(rule, lines), modes);
    reduce_to_triangle(map);
    map.transposeInPlace();
    for (Index j = 0; j < map.rows(); ++j) {
      const double sign = order_sign(radial_order(modes[j]));
      map.row(j) *= sign;
      map.col(j) *= map(j, j) < 0 ? -1 : 1;
    }
    groups.push_back({std::move(modes), std::make_shared<const Matrix>(std::move(map))});
  }
  return groups;
}

}  // namespace subray
