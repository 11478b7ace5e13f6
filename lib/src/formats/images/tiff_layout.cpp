#include "formats/images/tiff_layout.hpp"

#include <algorithm>

#include "base/words.hpp"
#include "formats/tables/text/table_doubt.hpp"

namespace subray {
namespace {

// MetaMorph's UIC2 tag has a value for each plane of an STK file.
constexpr uint32_t stk_planes_tag = 33629;

// A stack with one directory has its other planes right behind the first.
void expect_planes(TiffLayout& layout, double count, const TiffReader& reader, std::string_view writer) {
  const auto pages = static_cast<double>(layout.planes.size());
  if (count == pages) return;
  const std::optional<uint64_t> stride =
      pages == 1 && count <= max_tiff_planes ? reader.stride_of_run(static_cast<Index>(count)) : std::nullopt;
  if (!stride)
    refuse_description(reader.file(),
                       fmt::format("{} describes {} images, but {} can be found, so the file is cut short or "
                                   "was changed",
                                   writer, count, pages));
  for (uint64_t i = 1; i < static_cast<uint64_t>(count); ++i)
    layout.planes.push_back({layout.planes[0].page, i * *stride});
}

void place_all(TiffLayout& layout, const std::vector<TiffAxis>& axes) {
  for (Index i = 0; i < std::ssize(layout.planes); ++i) place_on_axes(layout.planes[i], i, axes);
}

void describe_by_imagej(TiffLayout& layout, std::string_view description, const TiffReader& reader) {
  ImageJFields& fields = layout.imagej;
  for (const std::string_view line : split(description, '\n')) {
    if (const size_t equals = line.find('='); equals != line.npos)
      fields.emplace(trim(line.substr(0, equals)), trim(line.substr(equals + 1)));
  }
  const auto length = [&](const char* name) -> Index {
    return fields.contains(name) ? std::max<Index>(1, described_count(fields[name], 0, reader.file())) : 1;
  };
  // Micro-Manager may state another order than ImageJ's own.
  const std::string order = fields.contains("order") ? lower_case(fields["order"]) : "czt";
  if (!std::ranges::is_permutation(order, std::string_view("czt")))
    refuse_description(reader.file(), "ImageJ's order " + in_quotes(order) + " is not known");
  std::vector<TiffAxis> axes;
  double product = 1;
  for (const char name : order) {
    axes.push_back(name == 'c'   ? TiffAxis{'C', length("channels")}
                   : name == 'z' ? TiffAxis{'Z', length("slices")}
                                 : TiffAxis{'T', length("frames")});
    product *= static_cast<double>(axes.back().length);
  }
  const double images = fields.contains("images") ? static_cast<double>(length("images")) : product;
  if (images > 1) expect_planes(layout, images, reader, "ImageJ");
  if (images != product && length("channels") > 1)
    refuse_description(reader.file(), fmt::format("ImageJ describes {} images, but its channels, slices and "
                                                  "frames make {}",
                                                  images, product));
  if (images == product) place_all(layout, axes);
}

// What stands between `opening` and the next `closing`; empty if there is none.
std::string_view enclosed(std::string_view text, std::string_view name, char opening, char closing) {
  const size_t at = text.find(name), start = at == text.npos ? at : text.find(opening, at + name.size());
  return start == text.npos ? "" : text.substr(start + 1, text.find(closing, start + 1) - start - 1);
}

// tifffile gives the shape of the array that it saved, and perhaps a letter for each axis. Further arrays may
// follow that one.
void describe_by_tifffile(TiffLayout& layout, std::string_view description, const TiffReader& reader) {
  const std::string_view shape = enclosed(description, "\"shape\":", '[', ']'),
                         names = enclosed(description, "\"axes\":", '"', '"');
  layout.names_channels = names.find_first_of("CS") != names.npos;
  const std::vector<std::string_view> lengths = split(shape, ',');
  double planes =
      1 / (static_cast<double>(reader.tag<uint32_t>(TIFFTAG_IMAGEWIDTH, 1)) *
           reader.tag<uint32_t>(TIFFTAG_IMAGELENGTH, 1) * reader.tag<uint16_t>(TIFFTAG_SAMPLESPERPIXEL, 1));
  for (const std::string_view length : lengths) planes *= parse_number(length).value_or(0);
  planes = std::round(planes);
  if (!(planes > 1)) return;
  if (planes > static_cast<double>(layout.planes.size()) ||
      description.find("\"truncated\": true") != names.npos)
    expect_planes(layout, planes, reader, "tifffile");

  std::vector<TiffAxis> axes;
  for (size_t i = 0; i < lengths.size() && planes > 1; ++i) {
    const TiffAxis axis{names.size() == lengths.size() ? names[i] : 'Q',
                        described_count(lengths[i], 1, reader.file())};
    if (axis.length == 1) continue;
    if (axis.name == 'X' || axis.name == 'Y')
      refuse_description(reader.file(), fmt::format("by the axes {}, the pages are not images in Y and X",
                                                    in_quotes(names)));
    axes.insert(axes.begin(), axis);
    planes /= static_cast<double>(axis.length);
  }
  place_all(layout, axes);
  if (axes.size() > 1 && names.size() != lengths.size())
    layout.warnings.push_back(fmt::format(
        "{}: the array of shape ({}) does not say which of its axes are channels, so every page is taken as "
        "an image of its own; metadata = false confirms that",
        reader.file(), shape));
}

}  // namespace

TiffLayout plain_layout(const std::vector<TiffReader::Page>& pages) {
  TiffLayout layout;
  for (const TiffReader::Page& page : pages) {
    if (page.full) layout.planes.push_back({page.start});
  }
  return layout;
}

TiffLayout described_layout(const TiffReader& reader, const std::vector<TiffReader::Page>& pages) {
  const std::string description = reader.text(TIFFTAG_IMAGEDESCRIPTION);
  const auto has = [&](std::string_view words) { return description.find(words) != description.npos; };
  const bool imagej = description.starts_with("ImageJ=") || description.starts_with("SCIFIO=");
  if (!imagej && (has("<OME") || has(":OME "))) return ome_layout(reader, pages);
  TiffLayout layout = plain_layout(pages);
  if (imagej) {
    describe_by_imagej(layout, description, reader);
  } else if (const Index planes = reader.private_tag_length(stk_planes_tag); planes > 1) {
    expect_planes(layout, static_cast<double>(planes), reader, "MetaMorph");
  } else if (description.starts_with('{') && has("\"shape\":")) {
    describe_by_tifffile(layout, description, reader);
    layout.from_array = true;
  } else {
    layout.described = layout.from_array = reader.text(TIFFTAG_SOFTWARE).starts_with("tifffile");
  }
  return layout;
}

void place_on_axes(TiffPlane& plane, Index index, const std::vector<TiffAxis>& axes) {
  for (const TiffAxis& axis : axes) {
    if (axis.name == 'C') plane.channel = index % axis.length;
    if (axis.name == 'Z') plane.slice = index % axis.length;
    index /= axis.length;
  }
}

Index described_count(std::string_view text, Index least, const std::string& file) {
  const double count = parse_number(text).value_or(-1);
  if (!(count >= static_cast<double>(least) && count <= max_tiff_planes && count == std::floor(count)))
    refuse_description(file, fmt::format("its description has {} in place of a whole number from {} to the "
                                         "limit of {}",
                                         in_quotes(text), least, max_tiff_planes));
  return static_cast<Index>(count);
}

void refuse_description(const std::string& file, std::string_view fault) {
  throw TableDoubt(fmt::format("{}: {}", file, fault),
                   "; set metadata = false to take the pages of the TIFF file as they are stored");
}

}  // namespace subray
