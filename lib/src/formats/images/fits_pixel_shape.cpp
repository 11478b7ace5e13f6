// A pixel's sides are the columns of CDELT_i PC_ij, or of CD_ij (FITS Standard 4.0, section 8). A turn or a
// mirroring on the sky does not change its shape.
#include <array>

#include "base/numbers.hpp"
#include "base/words.hpp"
#include "formats/images/fits_reader.hpp"

namespace subray {
namespace {

// How many of `first` make one of `second`; NaN if they are not of one kind. An axis with no unit has the
// other's.
double fits_unit_ratio(const std::string& first, const std::string& second) {
  if (first == second || first.empty() || second.empty()) return 1;
  using Units = std::array<std::pair<std::string_view, double>, 5>;
  for (const Units& kind :
       {Units{{{"deg", 3600}, {"arcmin", 60}, {"arcsec", 1}, {"mas", 1e-3}, {"rad", 648000 / pi}}},
        Units{{{"m", 1}, {"cm", 1e-2}, {"mm", 1e-3}, {"um", 1e-6}, {"nm", 1e-9}}}}) {
    const auto *one = std::ranges::find(kind, first, &Units::value_type::first),
               *other = std::ranges::find(kind, second, &Units::value_type::first);
    if (one != kind.end() && other != kind.end()) return other->second / one->second;
  }
  return not_a_number;
}

}  // namespace

PixelShape fits_pixel_shape(const FitsReader& reader, int across, int up) {
  const std::array axes{across, up};
  // Nothing if the header has no element of this matrix.
  const auto matrix = [&](const char* form, Eigen::Matrix2d elements) -> std::optional<Eigen::Matrix2d> {
    bool any = false;
    for (int k = 0; k < 4; ++k) {
      if (const auto given = reader.number(fmt::format(fmt::runtime(form), axes[k / 2], axes[k % 2]))) {
        elements(k / 2, k % 2) = *given;
        any = true;
      }
    }
    return any ? std::optional(elements) : std::nullopt;
  };
  const Eigen::Matrix2d identity = Eigen::Matrix2d::Identity();
  std::optional<Eigen::Matrix2d> pc = matrix("PC{}_{}", identity);
  if (!pc) pc = matrix("PC{:03}{:03}", identity);
  const std::optional<Eigen::Matrix2d> cd = matrix("CD{}_{}", Eigen::Matrix2d::Zero());
  const std::optional<double> width = reader.number(fmt::format("CDELT{}", across)),
                              height = reader.number(fmt::format("CDELT{}", up));
  Eigen::Matrix2d sides =
      Eigen::Vector2d(width.value_or(1), height.value_or(1)).asDiagonal() * pc.value_or(identity);
  std::string source = pc ? "CDELT and PC" : "CDELT";
  // Programs that add CD often leave a PC that says nothing.
  if (cd && !cd->isZero(0) && pc.value_or(identity) == identity) {
    sides = *cd;
    source = "CD";
  } else if (!pc && width.value_or(0) == 0 && height.value_or(0) == 0) {
    // Camera programs give the size of a binned pixel.
    const double wide = reader.number("XPIXSZ").value_or(0), high = reader.number("YPIXSZ").value_or(0);
    return wide > 0 && high > 0 ? PixelShape{high / wide, 0, "XPIXSZ and YPIXSZ"} : PixelShape{};
  }
  const auto unit = [&](int axis) { return lower_case(reader.text(fmt::format("CUNIT{}", axis))); };
  const double ratio = fits_unit_ratio(unit(across), unit(up));
  sides.row(1) *= ratio;
  return {sides.col(1).norm() / sides.col(0).norm(), sides.col(0).normalized().dot(sides.col(1).normalized()),
          ratio == 1 ? source : source + " with CUNIT"};
}

}  // namespace subray
