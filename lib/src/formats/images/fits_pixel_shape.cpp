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
  using Angle = std::pair<std::string_view, double>;
  constexpr auto angles = std::to_array<Angle>(
      {{"deg", 3600}, {"arcmin", 60}, {"arcsec", 1}, {"mas", 1e-3}, {"rad", 648000 / pi}});
  const auto *one = std::ranges::find(angles, first, &Angle::first),
             *other = std::ranges::find(angles, second, &Angle::first);
  return one != angles.end() && other != angles.end() ? other->second / one->second
                                                      : metres_per(second) / metres_per(first);
}

}  // namespace

PixelShape fits_pixel_shape(const FitsReader& reader, int across, int up) {
  const std::array axes{across, up};
  // Returns nullopt if the header has no element of this matrix.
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
  const double metres = sides.col(0).norm() * metres_per(unit(across));
  return {sides.col(1).norm() / sides.col(0).norm(), sides.col(0).normalized().dot(sides.col(1).normalized()),
          ratio == 1 ? source : source + " with CUNIT", metres > 0 ? metres : 0};
}

// The keywords are those of POPPY and STPSF, which use the last two for arcseconds in an image plane.
PupilCards fits_pupil_cards(const FitsReader& reader, const PixelShape& shape, Index columns, Index plane) {
  PupilCards cards{.contents = lower_case(reader.text("CONTENTS"))};
  if (cards.contents.empty()) cards.contents = lower_case(reader.text(fmt::format("PLANE{}", plane + 1)));
  const auto take = [&](double metres, const char* keyword) {
    cards.width = metres * static_cast<double>(columns);
    cards.width_keyword = keyword;
    return cards;
  };
  if (!reader.text("PUPLSCAL").empty()) return take(reader.number("PUPLSCAL").value_or(0), "PUPLSCAL");
  const std::string unit = reader.text("PIXUNIT");
  for (const char* keyword : {"PIXELSCL", "PIXSCALE"}) {
    const double metres = reader.number(keyword).value_or(0) * (unit.empty() ? 1 : metres_per(unit));
    if (metres > 0 && lower_case(reader.comment(keyword)).find("arc") == std::string::npos)
      return take(metres, keyword);
  }
  return shape.width > 0 ? take(shape.width, "CDELT or CD, with CUNIT") : cards;
}

}  // namespace subray
