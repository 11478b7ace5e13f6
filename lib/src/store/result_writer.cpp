#include "store/result_writer.hpp"

#include <algorithm>

namespace subray {
namespace {

h5::Object write_axis(const h5::Object& group, const AxisLayout& axis) {
  const h5::Extents extents = axis.dimension ? h5::Extents{axis.count} : h5::Extents{};
  h5::Object dataset =
      create_described(group, axis.name, h5::Type::real, extents, axis.long_name, axis.units);
  std::vector<double> values;
  for (int64_t first = 0; first < axis.count; first += std::ssize(values)) {
    values.resize(std::min<int64_t>(axis.count - first, 1 << 17));
    axis.values(first, values);
    dataset.write(values, axis.dimension ? h5::Extents{first} : h5::Extents{}, {std::ssize(values)});
  }
  if (axis.dimension) dataset.make_scale(axis.name);
  return dataset;
}

class GridWriter {
 public:
  GridWriter(const h5::Object& file, const GridLayout& grid)
      : grid_(grid), cutter_(slabs_of(grid)), group_(file.create_group(grid.group)) {
    for (const auto& [name, text] : grid.attributes) group_.set_attribute(name, text);
    for (const AxisLayout& axis : grid.axes)
      (axis.dimension ? axes_ : others_).push_back(write_axis(group_, axis));
    group_.set_attribute(grid.axis_keys().first, grid.axis_keys().second);
    for (const InnerDimension& dimension : grid.row.dimensions)
      scales_.push_back(write_scale(group_, dimension));
    const Field described = parameter_unit_field();
    const h5::Object& units = others_.emplace_back(create_described(group_, described.name, h5::Type::text,
                                                                    {std::ssize(grid.parameter_units)},
                                                                    described.long_name, described.units));
    units.write_texts(grid.parameter_units);
    units.attach_scale(0, scales_.front());
    for (const Field& field : grid.row.fields) fields_.push_back(create(field, h5::Type::real));
    fields_.push_back(create(status_field(), h5::Type::int8));
  }

  void write(const std::function<void(Slab&)>& fill, Tally& tally) {
    for (Slab slab; cutter_.next(slab);) {
      fill(slab);
      const int64_t good = std::ranges::count(slab.status, done);
      tally.done += good;
      tally.failed += std::ssize(slab.reasons);
      if (good > 0 || slab.start.empty()) write_fields(slab);
      if (good > 0 || slab.start.empty() || !slab.reasons.empty())
        put(fields_[grid_.row.fields.size()], slab, 0, slab.status);
      if (!slab.reasons.empty()) write_failures(slab);
    }
    if (!codes_.empty()) others_.push_back(write_scale(group_, failure_reasons(codes_)));
    for (auto* datasets : {&fields_, &others_, &scales_, &axes_}) {
      for (h5::Object& dataset : *datasets) dataset.close();
    }
    group_.close();
  }

 private:
  h5::Object create(const Field& field, h5::Type type) const {
    h5::Extents extents = grid_.shape(), chunk = cutter_.chunk();
    for (const size_t dimension : field.dimensions) {
      extents.push_back(grid_.row.dimensions[dimension].size);
      if (!chunk.empty()) chunk.push_back(extents.back());
    }
    h5::Object dataset =
        create_described(group_, field.name, type, extents, field.long_name, field.units, chunk);
    int position = 0;
    for (const h5::Object& axis : axes_) dataset.attach_scale(position++, axis);
    for (const size_t dimension : field.dimensions) dataset.attach_scale(position++, scales_[dimension]);
    return dataset;
  }

  template <class T>
  void put(const h5::Object& dataset, const Slab& slab, size_t inner_rank, std::vector<T>& values) const {
    if (slab.start.empty()) {
      dataset.write(std::vector<double>(values.begin(), values.end()));
      return;
    }
    values.resize(std::ssize(values) / slab.points.count * cutter_.chunk_points());
    h5::Extents start = slab.start;
    start.resize(start.size() + inner_rank);
    dataset.write_chunk(start, std::as_bytes(std::span(values)));
  }

  void write_fields(const Slab& slab) {
    for (size_t i = 0; i < grid_.row.fields.size(); ++i) {
      const Field& field = grid_.row.fields[i];
      column_.resize(slab.points.count * field.size);
      for (int64_t k = 0; k < slab.points.count; ++k) {
        const double* from = &slab.rows[k * slab.width + field.offset];
        for (int64_t j = 0; j < field.size; ++j)
          column_[k * field.size + j] = slab.status[k] == done ? from[j] : not_a_number;
      }
      put(fields_[i], slab, field.dimensions.size(), column_);
    }
  }

  // Reasons are numbered as they first appear along the grid, whatever order the points finished in.
  void write_failures(const Slab& slab) {
    if (codes_.empty()) fields_.push_back(create(failure_field(), h5::Type::int32));
    std::vector<int32_t> codes(slab.points.count);
    for (const auto& [position, reason] : slab.reasons) {
      codes[position] = codes_.try_emplace(reason, static_cast<int32_t>(codes_.size() + 1)).first->second;
    }
    put(fields_.back(), slab, 0, codes);
  }

  const GridLayout& grid_;
  SlabCutter cutter_;
  h5::Object group_;
  std::vector<h5::Object> axes_, scales_, others_;
  std::vector<h5::Object> fields_;  // the row's, then status, then failure
  std::map<std::string, int32_t> codes_;
  std::vector<double> column_;
};

}  // namespace

void write_result(const Path& path, const Layout& layout, const Assignment& assignment,
                  const std::function<void(Slab&)>& fill) {
  h5::Object file = h5::Object::create_file(path);
  write_provenance(file, "subray", result_version_for(assignment.shard));
  file.set_attribute("sweep", layout.sweep_text);
  file.set_attribute("sweep_hash", layout.identity);
  file.set_attribute("input_hashes", layout.input_hashes);
  Tally tally;
  std::string groups;
  for (const GridLayout& grid : layout.grids) {
    GridWriter(file, grid).write(fill, tally);
    groups += grid.group + "\n";
  }
  file.set_attribute("grids", groups);
  file.set_attribute("shard_index", assignment.shard.index);
  file.set_attribute("shard_count", assignment.shard.count);
  if (assignment.shard.interleaved) file.set_attribute("shard_interleaved", int64_t{1});
  file.set_attribute("points", assignment.sweep_points);
  file.set_attribute("points_assigned", assignment.points);
  file.set_attribute("points_done", tally.done);
  file.set_attribute("points_failed", tally.failed);
  file.close();
}

}  // namespace subray
