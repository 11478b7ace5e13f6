#include "store/result_reader.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"

namespace subray {
namespace {

template <class Action>
auto as_result_file(const Path& path, const Action& action) {
  try {
    return action();
  } catch (const SystemError& error) {
    throw UnreadableResult(
        fmt::format("{} is damaged, or is not a subray result ({})", path.string(), error.what()));
  }
}

AxisLayout read_axis(const h5::Object& file, const std::string& group, const std::string& name) {
  const std::string path = group + "/" + name;
  const h5::Object dataset = file.open(path);
  const h5::Extents extents = dataset.extents();
  const auto values = [&file, path, scalar = extents.empty()](int64_t first, std::span<double> out) {
    file.open(path).read(out, scalar ? h5::Extents{} : h5::Extents{first}, {std::ssize(out)});
  };
  return {name,
          dataset.text_attribute("long_name"),
          dataset.text_attribute("units"),
          !extents.empty(),
          extents.empty() ? 1 : extents[0],
          values};
}

// The members stand in the order they were written: axes, the row's scales, parameter_unit, the fields,
// status.
GridLayout read_grid_layout(const h5::Object& file, const std::string& name, int64_t first) {
  const h5::Object group = file.open(name);
  GridLayout grid{name, {}, {}, {}, group.open("parameter_unit").read_texts(), {first, 1}};
  for (const std::string& attribute : group.attribute_names()) {
    if (attribute != "axis_keys" && group.is_text_attribute(attribute))
      grid.attributes.emplace_back(attribute, group.text_attribute(attribute));
  }
  const std::string keys = group.text_attribute("axis_keys");
  for (const std::string_view key : split(keys, ' ')) {
    grid.points.count *= grid.axes.emplace_back(read_axis(file, name, std::string(key))).count;
  }
  if (grid.points.count < 1) throw SystemError("an axis is empty");
  const std::vector<std::string> members = group.members();
  size_t at = grid.axes.size();
  for (; at < members.size() && members[at] != "parameter_unit"; ++at) {
    const h5::Object scale = group.open(members[at]);
    const bool labelled = scale.type() == h5::Type::text;
    if (scale.extents().size() != 1) throw SystemError(members[at] + " is not a scale");
    grid.row.dimensions.push_back({members[at], scale.text_attribute("long_name"), scale.extents()[0],
                                   labelled ? scale.read_texts() : std::vector<std::string>(), labelled});
  }
  for (++at; at < members.size() && members[at] != "status"; ++at) {
    const h5::Object dataset = group.open(members[at]);
    Field field{members[at], dataset.text_attribute("long_name"), dataset.text_attribute("units"), {}};
    for (size_t position = grid.shape().size(); position < dataset.extents().size(); ++position) {
      const auto scale = std::ranges::find(
          grid.row.dimensions, dataset.scale_name(static_cast<int>(position)), &InnerDimension::name);
      if (scale == grid.row.dimensions.end()) throw SystemError(members[at] + " has an unknown dimension");
      field.dimensions.push_back(scale - grid.row.dimensions.begin());
    }
    grid.row.add(std::move(field));
  }
  if (at >= members.size() || grid.row.width == 0) throw SystemError("datasets are missing");
  return grid;
}

void read_box(const h5::Object& dataset, const Slab& slab, int64_t size, std::vector<double>& values) {
  h5::Extents start = slab.start, count = dataset.extents();
  std::copy_n(slab.count.begin(), std::min(slab.count.size(), count.size()), count.begin());
  start.resize(count.size());
  values.resize(slab.points.count * size);
  dataset.read(values, start, count);
}

h5::Object open_result(const Path& path) {
  // For the system's own word on a file that is missing or forbidden.
  h5::has_signature(path);
  return as_result_file(path, [&] { return h5::Object::open_file(path); });
}

}  // namespace

ResultReader::ResultReader(const Path& path) : path_(path), file_(open_result(path)) {
  if (!as_result_file(path, [&] {
        return file_.has_attribute("sweep_hash") && file_.text_attribute("format") == "subray";
      })) {
    throw InputError(path.string() + " is not the result of a subray sweep");
  }
  as_result_file(path, [&] {
    const auto number = [&](const char* name) { return static_cast<int64_t>(file_.number_attribute(name)); };
    if (number("format_version") > newest_result_version) {
      throw InputError(fmt::format("{} has format version {}; it needs a newer subray", path.string(),
                                   number("format_version")));
    }
    layout_ = {file_.text_attribute("sweep_hash"),
               file_.text_attribute("sweep"),
               file_.text_attribute("input_hashes"),
               {}};
    assignment_ = {layout_.identity,
                   {number("shard_index"), number("shard_count"),
                    file_.has_attribute("shard_interleaved") && number("shard_interleaved") != 0},
                   number("points"),
                   number("points_assigned")};
    writer_version_ = file_.text_attribute("subray_version");
    counts_ = {number("points_done"), number("points_failed")};
    const std::string groups = file_.text_attribute("grids");
    for (const std::string_view name : split(trim(groups), '\n')) {
      layout_.grids.push_back(
          read_grid_layout(file_, std::string(name), layout_.grids.empty() ? 0 : layout_.points()));
    }
  });
}

void ResultReader::scan(const GridLayout& grid, const std::function<bool(const Slab&)>& wanted,
                        const std::function<void(const Slab&)>& visit) const {
  std::vector<h5::Object> datasets;  // the row's, then status, then failure
  std::vector<std::string> reasons;
  as_result_file(path_, [&] {
    const h5::Object group = file_.open(grid.group);
    for (const Field& field : grid.row.fields) datasets.push_back(group.open(field.name));
    datasets.push_back(group.open("status"));
    if (!group.has("failure")) return;
    datasets.push_back(group.open("failure"));
    reasons = group.open("failure_reason").read_texts();
  });
  Slab slab;
  std::vector<double> values;
  const auto read = [&](size_t dataset, int64_t size) {
    as_result_file(path_, [&] { read_box(datasets[dataset], slab, size, values); });
  };
  const size_t fields = grid.row.fields.size();
  for (SlabCutter cutter = slabs_of(grid); cutter.next(slab);) {
    read(fields, 1);
    std::ranges::transform(values, slab.status.begin(),
                           [](double value) { return static_cast<int8_t>(value); });
    if (!reasons.empty()) read(fields + 1, 1);
    for (int64_t k = 0; k < slab.points.count && !reasons.empty(); ++k) {
      if (slab.status[k] == failed) slab.reasons[k] = reasons.at(static_cast<size_t>(values[k]));
    }
    if (!wanted(slab)) continue;
    for (size_t i = 0; i < fields; ++i) {
      const Field& field = grid.row.fields[i];
      read(i, field.size);
      for (int64_t k = 0; k < slab.points.count; ++k) {
        std::copy_n(&values[k * field.size], field.size, &slab.rows[k * slab.width + field.offset]);
      }
    }
    visit(slab);
  }
}

Tally ResultReader::tally() const {
  Tally tally = counts_;
  const auto count_reasons = [&](const Slab& slab) {
    for (const auto& [position, reason] : slab.reasons) ++tally.reasons[reason];
    return false;
  };
  for (const GridLayout& grid : layout_.grids) {
    if (tally.failed > 0) scan(grid, count_reasons, {});
  }
  return tally;
}

}  // namespace subray
