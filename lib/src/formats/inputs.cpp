#include "formats/inputs.hpp"

#include <algorithm>

#include "base/words.hpp"
#include "formats/packing.hpp"
#include "formats/text_file.hpp"

namespace subray {
namespace {

constexpr size_t largest_sweep_file = size_t{1} << 20U;
constexpr size_t largest_input_file = size_t{1} << 29U, least_mapped_file = size_t{1} << 22U;

}  // namespace

Inputs::Inputs(const Path& sweep_file)
    : sweep_name_(sweep_file.string()),
      sweep_text_(decode_text(read_whole_file(sweep_file, largest_sweep_file), sweep_name_)) {}

Inputs Inputs::unpacked(std::string_view bytes) {
  Inputs inputs;
  inputs.sweep_name_ = unpack_text(bytes);
  inputs.sweep_text_ = unpack_text(bytes);
  while (!bytes.empty()) {
    const std::string name(unpack_text(bytes));
    inputs.files_[name] = unpack_text(bytes);
  }
  return inputs;
}

std::string Inputs::packed() const {
  std::string bytes;
  pack_text(bytes, sweep_name_);
  pack_text(bytes, sweep_text_);
  for (const auto& [name, content] : files_) {
    pack_text(bytes, name);
    pack_text(bytes, content);
  }
  return bytes;
}

Path Inputs::located(const std::string& name) const {
  const Path folder = Path(sweep_name_).parent_path();
  std::error_code ignored;
  if (exists(folder / name, ignored)) return folder / name;
  std::string from_windows = name;
  std::ranges::replace(from_windows, '\\', '/');
  return folder / from_windows;
}

void Inputs::supply(const std::string& name, std::string bytes) { supplied_[name] = std::move(bytes); }

void Inputs::supply(const std::string& name, std::shared_ptr<const Dataset> dataset) {
  datasets_[name] = std::move(dataset);
}

const Dataset* Inputs::dataset(const std::string& name) const {
  const auto found = datasets_.find(name);
  return found == datasets_.end() ? nullptr : found->second.get();
}

const std::string& Inputs::bytes(const std::string& name) {
  files_.insert(supplied_.extract(name));
  auto file = files_.find(name);
  if (file == files_.end())
    file = files_.emplace(name, read_whole_file(located(name), largest_input_file)).first;
  return file->second;
}

std::shared_ptr<const MappedFile> Inputs::mapped(const std::string& name) const {
  std::error_code ignored;
  const Path path = located(name);
  if (files_.contains(name) || supplied_.contains(name) || !is_regular_file(path, ignored) ||
      file_size(path, ignored) < least_mapped_file)
    return nullptr;
  return std::make_shared<const MappedFile>(path);
}

std::pair<std::string, std::string> Inputs::file_and_part(const std::string& name) const {
  size_t open = name.size();
  for (int depth = 0; name.ends_with(']') && open > 0 && (depth > 0 || open == name.size());) {
    --open;
    depth += static_cast<int>(name[open] == ']') - static_cast<int>(name[open] == '[');
  }
  std::error_code ignored;
  if (open == 0 || open + 2 >= name.size() || files_.contains(name) || supplied_.contains(name) ||
      exists(located(name), ignored))
    return {name, ""};
  return {name.substr(0, open),
          std::string(trim(std::string_view(name).substr(open + 1, name.size() - open - 2)))};
}

std::shared_ptr<const Plane> Inputs::image(const std::string& name, SourceImageOptions options) {
  const auto [file, hdu] = file_and_part(name);
  options.file.hdu = hdu;
  std::shared_ptr<const Plane>& plane = images_[{file, options}];
  if (!plane) plane = std::make_shared<const Plane>(read_source_image(bytes(file), file, options));
  return plane;
}

std::string Inputs::hashes() const {
  std::string lines;
  for (const auto& [name, content] : files_) lines += sha256(content) + "  " + name + "\n";
  return lines;
}

bool Inputs::includes(const Path& path) const {
  std::error_code ignored;
  return equivalent(path, sweep_name_, ignored) || std::ranges::any_of(files_, [&](const auto& file) {
           return equivalent(path, located(file.first), ignored);
         });
}

}  // namespace subray
