#include "store/reuse.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "config/read.hpp"
#include "formats/packing.hpp"
#include "store/same_points.hpp"

namespace subray {
namespace {

Sweep stored_sweep(const Layout& layout, const Path& name) {
  std::string bytes;
  pack_text(bytes, name.string());
  pack_text(bytes, layout.sweep_text);
  Inputs inputs = Inputs::unpacked(bytes);
  return read_sweep(inputs);
}

// An input file that has changed since concerns only the grids that read it, so the stored hashes stand in.
bool means_what_it_did(const Sweep& sweep, const Layout& layout) {
  std::string meaning;
  for (const Grid& grid : sweep.grids) meaning += grid.canonical;
  return sha256(meaning + layout.input_hashes) == layout.identity &&
         std::ranges::equal(sweep.grids, layout.grids, [](const Grid& grid, const GridLayout& stored) {
           std::vector<Field> fields = row_layout(grid).fields;
           // The stored row has `seconds`, and may lack fields that came after it.
           std::erase_if(fields, [&](const Field& field) { return field.offset >= stored.row.width; });
           const auto same = [](const Field& a, const Field& b) {
             return a.name == b.name && a.size == b.size;
           };
           return Range{grid.first, grid.points} == stored.points &&
                  std::ranges::equal(stored.row.fields, fields, same);
         });
}

// Appends rows to a journal, with neighbouring points in one record.
class RowCopier {
 public:
  RowCopier(Journal& journal, std::string_view identity) : journal_(journal), codec_(identity) {}

  void add(int64_t point, std::span<const double> row) {
    if (journal_.finished().missing({point, 1}).empty() || added_.missing({point, 1}).empty()) return;
    added_.insert({point, 1});
    if (point != run_.end()) end_run();
    run_ = {run_.count > 0 ? run_.first : point, run_.count + 1};
    rows_.insert(rows_.end(), row.begin(), row.end());
  }

  void flush() {
    end_run();
    journal_.append(records_);
    records_.clear();
    added_ = {};
  }

 private:
  void end_run() {
    if (run_.count > 0) codec_.append_rows(records_, run_, rows_);
    run_ = {};
    rows_.clear();
  }

  Journal& journal_;
  RecordCodec codec_;
  PointSet added_;
  Range run_;
  std::vector<double> rows_;
  std::string records_;
};

// Where the information on a parameter vanishes, release 0.1.0 gave the others' bounds as if it were known.
bool was_wrong_in_0_1(const Grid& grid, const ParameterSet& point) {
  const Parameters& parameters = grid.problem.parameters;
  return parameters.size() > 1 &&
         ((grid.kind->takes(size_key) && point[size_key] == 0) ||
          std::ranges::any_of(parameters, [&](const Key* key) { return key->squared && point[*key] == 0; }));
}

// The combinations that release 0.2.0 could get wrong. Release 0.1.0 had none of them.
bool was_wrong_in_0_2(const Grid& grid, const ParameterSet& point) {
  const Problem& problem = grid.problem;
  const bool achromatic = std::ranges::any_of(
      problem.measurements, [](const MeasurementPointer& each) { return each->traits().achromatic; });
  const bool may_coincide =
      problem.shape->traits().scene && std::ranges::any_of(problem.parameters, [&](const Key* key) {
        return reshapes(key) && point[*key] == 0;
      });
  const bool shaped_pupil =
      std::ranges::any_of(std::array{"telescope", "apertures", "spiders", "pupil"},
                          [&](const char* key) { return grid.fixed_keys.contains(key); });
  const bool in_band = point[bandwidth_key] > 0,
             lacked_unit = !grid.kind->takes(size_key) && unit_scale(size_key, point) != 1;
  return shaped_pupil || may_coincide || (in_band && achromatic) ||
         (grid.fixed_keys.contains("versus") && (in_band || lacked_unit));
}

// The grid that a user would expect to serve.
size_t nearest_grid(const Sweep& sweep, const Grid& grid) {
  auto found = std::ranges::find(sweep.grids, grid.group, &Grid::group);
  if (found == sweep.grids.end()) found = std::ranges::find(sweep.grids, grid.kind, &Grid::kind);
  return found == sweep.grids.end() ? 0 : found - sweep.grids.begin();
}

}  // namespace

EarlierResult::EarlierResult(const Path& path, const Path& sweep_file) : path_(path), reader_(path) {
  try {
    sweep_ = stored_sweep(reader_.layout(), sweep_file.parent_path() / path.filename());
    if (!means_what_it_did(sweep_, reader_.layout()))
      obstacle_ = "its sweep or an input file is now read differently than when it was computed";
  } catch (const InputError& error) {
    obstacle_ = fmt::format("the sweep that it stores cannot be read any more ({})", error.what());
  }
}

bool EarlierResult::is_outdated(const Grid& grid, int64_t index, ParameterSet& point) const {
  const std::string& version = reader_.writer_version();
  if (version != "0.1.0" && version != "0.2.0") return false;
  grid.move(point, index);
  return version == "0.1.0" ? was_wrong_in_0_1(grid, point) : was_wrong_in_0_2(grid, point);
}

EarlierResult::Report EarlierResult::copy_to(Journal& journal, const Sweep& sweep,
                                             const PointSet& wanted) const {
  if (!obstacle_.empty())
    return {0, {fmt::format("nothing is reused from {}: {}", path_.string(), obstacle_)}};
  const Layout& layout = reader_.layout();
  std::multimap<Meaning, size_t> by_meaning;
  for (size_t i = 0; i < sweep_.grids.size(); ++i)
    by_meaning.emplace(meaning_of(sweep_.grids[i], layout.input_hashes), i);

  Report report{-journal.finished().size(), {}};
  RowCopier copier(journal, sweep.identity);
  const auto has_rows = [](const Slab& slab) { return std::ranges::count(slab.status, done) > 0; };
  for (const Grid& grid : sweep.grids) {
    const Meaning meaning = meaning_of(grid, sweep.input_hashes);
    bool overlaps = false;
    for (auto [match, end] = by_meaning.equal_range(meaning); match != end; ++match) {
      const Grid& old = sweep_.grids[match->second];
      const PointMap places(old, grid);
      if (!places.disjoint_axis().empty()) continue;
      overlaps = true;
      ParameterSet point = old.base;
      reader_.scan(layout.grids[match->second], has_rows, [&](const Slab& slab) {
        for (int64_t k = 0; k < slab.points.count; ++k) {
          const int64_t index = slab.points.first - old.first + k, place = places[index];
          if (slab.status[k] == done && place >= 0 && wanted.missing({grid.first + place, 1}).empty() &&
              !is_outdated(old, index, point))
            copier.add(grid.first + place, std::span(slab.rows).subspan(k * slab.width, slab.width));
        }
        copier.flush();
      });
    }
    if (overlaps) continue;
    const Grid& nearest = sweep_.grids[nearest_grid(sweep_, grid)];
    const std::string difference = nearest.kind != grid.kind
                                       ? "shape"
                                       : first_difference(meaning, meaning_of(nearest, layout.input_hashes));
    report.warnings.push_back(fmt::format(
        "nothing is reused from {} for the grid {}: {}", path_.string(), grid.group,
        difference.empty() ? "they have no value of " + PointMap(nearest, grid).disjoint_axis() + " in common"
                           : difference + " differs"));
  }
  report.copied += journal.finished().size();
  return report;
}

}  // namespace subray
