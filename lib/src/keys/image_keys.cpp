#include "keys/image_keys.hpp"

#include <algorithm>
#include <array>

#include "base/words.hpp"

namespace subray {
namespace {

constexpr Key clip_key{
    .name = "clip", .kind = Key::Kind::flag, .help = "true counts an image's NaN and negative pixels as 0"};
constexpr Key plane_key{.name = "plane",
                        .kind = Key::Kind::whole_number,
                        .help = "which image of a cube, a stack or several pages, from 0",
                        .limits = {0, 1e9}};
constexpr Key aspect_key{.name = "aspect",
                         .kind = Key::Kind::number,
                         .help = "height over width of an image's pixels, in place of the file's",
                         .limits = {0.001, 1000}};
constexpr Key origin_key{
    .name = "origin", .kind = Key::Kind::text, .help = "where an image's first row belongs: upper or lower"};
constexpr Key labels_key{.name = "labels",
                         .kind = Key::Kind::text,
                         .help = "what a text image has names or numbers for: none, columns, rows or both"};
constexpr Key empty_key{.name = "empty",
                        .kind = Key::Kind::text,
                        .help = "what a text image's empty cells are: margin or missing"};
constexpr Key palette_key{.name = "palette",
                          .kind = Key::Kind::flag,
                          .help = "false takes a picture's stored numbers, true its colours or shades"};
constexpr Key channel_key{.name = "channel",
                          .kind = Key::Kind::whole_number,
                          .help = "which channel of an image file, from 0; all takes each as an image",
                          .limits = {0, 1e9}};
constexpr Key slice_key{.name = "slice",
                        .kind = Key::Kind::whole_number,
                        .help = "which z slice of a hyperstack, from 0, or all",
                        .limits = {0, 1e9}};
constexpr Key metadata_key{.name = "metadata",
                           .kind = Key::Kind::flag,
                           .help = "false takes a TIFF file's pages as stored, without its description"};

std::optional<Index> read_index_or_all(const Settings& settings, const Key& key) {
  const Setting* given = settings.find(key);
  if (given == nullptr) return std::nullopt;
  if (!given->is(Value::Type::text) || parse_number(given->text())) return settings.whole_number(key);
  if (lower_case(given->text()) != "all")
    given->refuse("takes a whole number from 0, or all, not " + given->value().described());
  return every_index;
}

// `file` is a grid's source or its pupil.
std::shared_ptr<const Plane> shared_plane(const Setting& file, const Settings& settings) {
  SourceImageOptions options = read_image_options(settings);
  if (lower_case(file.value().key) == "pupil") options.file.use = ImageUse::amplitude;
  return file.blame([&] { return settings.context().inputs.image(file.text(), options); });
}

bool is_used_by_an_image(const Key& key, const Settings& settings) {
  return std::ranges::any_of(std::array{"file", "pupil"}, [&](const char* name) {
    const auto file = settings.all().find(name);
    return file != settings.all().end() && shared_plane(file->second, settings)->used_keys.contains(key.name);
  });
}

// `words` are in the order of the enumeration.
template <class Choice>
std::optional<Choice> read_choice(const Settings& settings, const Key& key,
                                  const std::vector<std::string>& words) {
  const std::optional<size_t> place = settings.choice(key, words);
  return place ? std::optional(static_cast<Choice>(*place)) : std::nullopt;
}

}  // namespace

const Keys& image_keys() {
  static const Keys keys{&clip_key,  &plane_key,   &aspect_key,  &origin_key, &labels_key,
                         &empty_key, &palette_key, &channel_key, &slice_key,  &metadata_key};
  return keys;
}

SourceImageOptions read_image_options(const Settings& settings) {
  SourceImageOptions options;
  options.clip = settings.flag(clip_key);
  if (settings.find(plane_key) != nullptr) options.plane = settings.whole_number(plane_key);
  if (settings.find(aspect_key) != nullptr) options.aspect = settings.number(aspect_key);
  if (settings.find(palette_key) != nullptr) options.file.palette = settings.flag(palette_key);
  if (settings.find(metadata_key) != nullptr) options.file.metadata = settings.flag(metadata_key);
  options.file.channel = read_index_or_all(settings, channel_key);
  options.file.slice = read_index_or_all(settings, slice_key);
  options.file.origin = read_choice<Origin>(settings, origin_key, {"upper", "lower"});
  options.file.table.labels = read_choice<Labels>(settings, labels_key, {"none", "columns", "rows", "both"});
  options.file.table.empty = read_choice<EmptyCells>(settings, empty_key, {"margin", "missing"});
  return options;
}

std::span<const FileKey> file_keys() {
  static constexpr auto keys = std::to_array<FileKey>(
      {{&channel_key,
        "applies only to a TIFF or PNG file that has several channels; plane chooses from a stack"},
       {&slice_key,
        "applies only to a TIFF file that describes several z slices; plane chooses from a stack"},
       {&metadata_key, "applies only to a TIFF file that ImageJ, OME, MetaMorph or tifffile has described"}});
  return keys;
}

std::shared_ptr<const Plane> read_plane(const Setting& file, const Settings& settings) {
  std::shared_ptr<const Plane> plane = shared_plane(file, settings);
  for (const auto& [key, refusal] : file_keys()) {
    const Setting* given = settings.find(*key);
    if (given != nullptr && !is_used_by_an_image(*key, settings)) given->refuse(refusal);
  }
  settings.take_notes(file, plane->notes);
  return plane;
}

Plane read_raw_plane(const Setting& file, const Settings& settings) {
  Inputs& inputs = settings.context().inputs;
  SourceImageOptions options = read_image_options(settings);
  options.file.use = ImageUse::amplitude;
  std::string name;
  std::tie(name, options.file.hdu) = inputs.file_and_part(file.text());
  Plane plane = file.blame([&] { return read_chosen_plane(inputs.bytes(name), name, options); });
  if (plane.phases.size() > 0)
    file.refuse(name +
                ": the array is complex; give abs(array) as amplitude, and numpy.angle(array) as phase");
  if (std::min(plane.pixels.rows(), plane.pixels.cols()) == 1 && plane.pixels.size() > 1)
    file.refuse(name +
                ": its pixels lie in one dimension, as in a flattened array; reshape it to rows and columns");
  for (const auto& [key, refusal] : file_keys()) {
    if (settings.find(*key) != nullptr && !plane.used_keys.contains(key->name))
      settings.find(*key)->refuse(refusal);
  }
  settings.take_notes(file, {plane.notes.warnings});
  return plane;
}

std::shared_ptr<const Matrix> read_image(const Setting& file, const Settings& settings) {
  const std::shared_ptr<const Plane> plane = read_plane(file, settings);
  return {plane, &plane->pixels};
}

}  // namespace subray
