// The planes of an OME-TIFF file, from the Pixels and TiffData elements of its XML.
#include <expat.h>

#include <algorithm>

#include "base/words.hpp"
#include "formats/file.hpp"
#include "formats/images/tiff_layout.hpp"

namespace subray {
namespace {

struct OmeElement {
  std::string name;
  std::map<std::string, std::string> attributes = {};
  std::string text = {};

  std::string get(const std::string& attribute, const std::string& otherwise = "") const {
    const auto found = attributes.find(attribute);
    return found == attributes.end() ? otherwise : found->second;
  }
};

// The elements that locate planes, in the order of the text. Returns nullopt if it is not XML in this
// encoding.
std::optional<std::vector<OmeElement>> ome_elements(const std::string& xml, const char* encoding) {
  using Elements = std::vector<OmeElement>;
  Elements elements;
  const std::unique_ptr<XML_ParserStruct, decltype(&XML_ParserFree)> parser(XML_ParserCreate(encoding),
                                                                            XML_ParserFree);
  if (!parser) throw std::bad_alloc();
  XML_SetUserData(parser.get(), &elements);
  XML_SetStartElementHandler(parser.get(), [](void* found, const char* tag, const char** attributes) {
    const std::string_view full = tag, name = full.substr(full.rfind(':') + 1);
    if (name != "OME" && name != "Pixels" && name != "TiffData" && name != "UUID") return;
    OmeElement& element = static_cast<Elements*>(found)->emplace_back(OmeElement{std::string(name)});
    for (; *attributes != nullptr; attributes += 2) element.attributes[attributes[0]] = attributes[1];
  });
  XML_SetCharacterDataHandler(parser.get(), [](void* found, const char* text, int length) {
    Elements& before = *static_cast<Elements*>(found);
    if (!before.empty() && before.back().name == "UUID") before.back().text.append(text, length);
  });
  if (XML_Parse(parser.get(), xml.data(), static_cast<int>(xml.size()), XML_TRUE) != XML_STATUS_OK)
    return std::nullopt;
  return elements;
}

struct OmeImage {
  const OmeElement* pixels;
  std::vector<const OmeElement*> own_data = {};  // the TiffData whose planes are in this file
  bool has_data = false;
};

// A data set may span several files, each with the XML of all. A UUID within TiffData then names the file.
std::vector<OmeImage> ome_images(const std::vector<OmeElement>& elements, const std::string& file) {
  const auto identifier = [](const OmeElement& uuid) {
    const std::string_view text = trim(uuid.text);
    return text.substr(0, text.find_first_of(" \t\r\n"));
  };
  std::set<std::pair<std::string_view, std::string>> files;
  for (const OmeElement& element : elements) {
    if (element.name == "UUID") files.emplace(identifier(element), element.get("FileName"));
  }
  const std::string own_uuid = elements.empty() ? "" : elements[0].get("UUID");
  const auto is_own = [&](const OmeElement& uuid) {
    return files.size() == 1 ||
           (own_uuid.empty() ? uuid.get("FileName") == Path(file).filename() : identifier(uuid) == own_uuid);
  };
  std::vector<OmeImage> images;
  for (size_t i = 0; i < elements.size(); ++i) {
    if (elements[i].name == "Pixels") images.push_back({&elements[i]});
    if (elements[i].name != "TiffData" || images.empty()) continue;
    images.back().has_data = true;
    if (i + 1 == elements.size() || elements[i + 1].name != "UUID" || is_own(elements[i + 1]))
      images.back().own_data.push_back(&elements[i]);
  }
  return images;
}

PixelShape ome_pixel_shape(const OmeElement& pixels) {
  const auto size = [&](const std::string& name) { return parse_number(pixels.get(name)).value_or(0); };
  const std::string unit_x = pixels.get("PhysicalSizeXUnit", "um"),
                    unit_y = pixels.get("PhysicalSizeYUnit", "um");
  const double x = size("PhysicalSizeX"), y = size("PhysicalSizeY"), width = x * metres_per(unit_x);
  PixelShape shape{.width = width > 0 ? width : 0};
  if (!(x > 0 && y > 0)) return shape;
  shape.aspect = unit_x == unit_y ? y / x : y * metres_per(unit_y) / width;
  shape.source = "its PhysicalSizeX and PhysicalSizeY";
  return shape;
}

std::vector<TiffAxis> ome_axes(const OmeElement& pixels, const TiffReader& reader) {
  const std::string order = pixels.get("DimensionOrder");
  if (!order.starts_with("XY") || !std::ranges::is_permutation(order, std::string_view("XYCZT")))
    refuse_description(reader.file(), "OME's DimensionOrder " + in_quotes(order) + " is not known");
  std::vector<TiffAxis> axes;
  for (const char name : order.substr(2)) {
    Index length = described_count(pixels.get(std::string("Size") + name, "1"), 1, reader.file());
    // SizeC counts each sample of a pixel too, such as red, green and blue.
    if (const Index samples = reader.tag<uint16_t>(TIFFTAG_SAMPLESPERPIXEL, 1);
        name == 'C' && length % samples == 0)
      length /= samples;
    axes.push_back({name, length});
  }
  return axes;
}

}  // namespace

TiffLayout ome_layout(const TiffReader& reader, const std::vector<TiffReader::Page>& pages) {
  const std::string &file = reader.file(), xml = reader.text(TIFFTAG_IMAGEDESCRIPTION);
  // Some programs write the micro sign in Latin-1 under a declaration of UTF-8.
  std::optional<std::vector<OmeElement>> elements = ome_elements(xml, nullptr);
  if (!elements) elements = ome_elements(xml, "ISO-8859-1");
  if (!elements) refuse_description(file, "its OME-XML is damaged or cut short");
  std::vector<OmeImage> images = ome_images(*elements, file);
  if (images.empty()) refuse_description(file, "its OME-XML leaves the channels and planes to another file");
  const OmeElement every_page{"TiffData"};
  if (!images[0].has_data) images[0].own_data = {&every_page};

  TiffLayout layout;
  std::vector<bool> listed(pages.size());
  double described = 0;
  for (const OmeImage& image : images) {
    if (image.own_data.empty()) continue;
    const std::vector<TiffAxis> axes = ome_axes(*image.pixels, reader);
    const double total =
        static_cast<double>(axes[0].length * axes[1].length) * static_cast<double>(axes[2].length);
    std::map<Index, uint64_t> starts;  // by the plane's place in DimensionOrder
    for (const OmeElement* data : image.own_data) {
      const auto number = [&](const std::string& name) {
        return described_count(data->get(name, "0"), 0, file);
      };
      double first = 0;
      for (size_t i = axes.size(); i-- > 0;)
        first = first * static_cast<double>(axes[i].length) +
                static_cast<double>(number(std::string("First") + axes[i].name));
      const Index page = number("IFD");
      const double count = data->attributes.contains("PlaneCount") ? static_cast<double>(number("PlaneCount"))
                           : data->attributes.contains("IFD")      ? 1
                                                                   : total - first;
      if (total > 1e15 || first + count > total || count > static_cast<double>(std::ssize(pages) - page))
        refuse_description(file, fmt::format("its OME-XML describes planes that its {} pages do not hold, so "
                                             "the file is cut short or was changed",
                                             pages.size()));
      for (Index k = 0; k < static_cast<Index>(count); ++k) {
        // Micro-Manager lists a page again in place of each plane that was never taken.
        if (!listed[page + k] && starts.emplace(static_cast<Index>(first) + k, pages[page + k].start).second)
          listed[page + k] = true;
      }
    }
    for (const auto& [place, start] : starts)
      place_on_axes(layout.planes.emplace_back(TiffPlane{.page = start, .image = layout.shapes.size()}),
                    place, axes);
    layout.shapes.push_back(ome_pixel_shape(*image.pixels));
    described += total;
  }
  for (size_t i = 0; i < pages.size(); ++i) {
    if (pages[i].full && !listed[i])
      refuse_description(
          file, fmt::format("its OME-XML does not say what page {} of its {} is", i + 1, pages.size()));
  }
  if (described > static_cast<double>(layout.planes.size()))
    layout.warnings.push_back(
        fmt::format("{}: the file holds only {} of the {} planes that its OME-XML describes", file,
                    layout.planes.size(), described));
  if (layout.shapes.size() > 1)
    layout.warnings.push_back(
        fmt::format("{}: the file holds {} OME images, such as stage positions, and their planes are counted "
                    "one after the other",
                    file, layout.shapes.size()));
  return layout;
}

}  // namespace subray
