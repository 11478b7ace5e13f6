#include "store/result_file.hpp"

#include "store/merge.hpp"
#include "store/reuse.hpp"
#include "support.hpp"

namespace subray::test {
namespace {

Sweep disk_sweep(const std::string& sizes) { return sweep_from("[[grid]]\nshape = 'disk'\nsize = " + sizes); }

PointSet points_in(Range range) {
  PointSet points;
  points.insert(range);
  return points;
}

// Made-up rows for points of one grid, in which each number tells its point and its column.
std::vector<double> marked_rows(const Sweep& sweep, Range points) {
  const int64_t width = row_layout(sweep.grids[sweep.grid_of(points.first)]).width;
  std::vector<double> rows;
  for (int64_t point = points.first; point < points.end(); ++point) {
    for (int64_t column = 0; column < width; ++column)
      rows.push_back(static_cast<double>(1000 * point + column));
  }
  return rows;
}

// Publishes a shard that owns the points `own`, and has finished the first `finished` of them.
void write_part(const Path& path, const Sweep& sweep, Shard shard, Range own, int64_t finished,
                bool overwrite = false) {
  const Layout layout = layout_of(sweep);
  ResultFile output(path, layout, {sweep.identity, shard, sweep.points, own.count}, points_in(own),
                    overwrite);
  std::string records;
  for (int64_t point = own.first; point < own.first + finished; ++point)
    RecordCodec(sweep.identity).append_rows(records, {point, 1}, marked_rows(sweep, {point, 1}));
  output.journal().append(records);
  output.publish();
}

// The first slab of the first grid, as the journal has it.
Slab journal_slab(ResultFile& output, const Layout& layout) {
  Slab slab;
  slabs_of(layout.grids[0]).next(slab);
  output.journal().fill(slab);
  return slab;
}

}  // namespace

TEST_SUITE_BEGIN("store");

TEST_CASE("a complete result reads back with its layout and rows, and leaves nothing beside it") {
  const Scratch scratch;
  const Sweep sweep = sweep_from("[[grid]]\nshape = ['disk', 'line']\nsize = [0.5, 1, 3]\nx0 = 2");
  write_part(scratch / "r.h5", sweep, {}, {0, 6}, 6);
  CHECK(std::distance(std::filesystem::directory_iterator(scratch / ""), {}) == 1);
  const ResultReader reader(scratch / "r.h5");
  CHECK(reader.layout().identity == sweep.identity);
  CHECK(reader.layout().sweep_text == sweep.text);
  REQUIRE(reader.layout().grids.size() == 2);
  const GridLayout& line = reader.layout().grids[1];
  CHECK(line.group == "line");
  CHECK(line.points == Range{3, 3});
  CHECK(line.shape() == std::vector<int64_t>{3});
  std::vector<double> sizes(2), rows;
  line.axes.at(0).values(1, sizes);
  CHECK(sizes == std::vector<double>{1, 3});
  reader.scan(
      line, [](const Slab&) { return true; }, [&](const Slab& slab) { rows = slab.rows; });
  CHECK(rows == marked_rows(sweep, {3, 3}));

  const Layout layout = layout_of(sweep);
  const ResultFile again(scratch / "r.h5", layout, reader.assignment(), points_in({0, 6}), false);
  CHECK(again.already_complete().value_or(Tally()).done == 6);
}

TEST_CASE("an output that holds other work is replaced only with overwrite") {
  const Scratch scratch;
  const Sweep sweep = disk_sweep("[1, 2]"), other = disk_sweep("[1, 3]");
  const Path path = scratch / "r.h5";
  write_part(path, sweep, {}, {0, 2}, 2);
  CHECK(contains(refusal([&] { write_part(path, other, {}, {0, 2}, 2); }), "a different sweep"));
  CHECK(contains(refusal([&] { write_part(path, sweep, {0, 2}, {0, 1}, 1); }), "the whole of this sweep"));
  CHECK(ResultReader(path).assignment().identity == sweep.identity);
  write_part(path, other, {}, {0, 2}, 2, true);
  CHECK(ResultReader(path).assignment().identity == other.identity);
  CHECK(contains(refusal([&] {
                   write_part(scratch.write("notes", "text"), sweep, {}, {0, 2}, 2);
                 }),
                 "--overwrite"));
}

TEST_CASE("a write that fails leaves the old file, and no other") {
  const Scratch scratch;
  const auto fail = [&](const Path& aside) {
    scratch.write(aside.filename(), "half");
    throw SystemError("disk full");
  };
  CHECK(contains(refusal<SystemError>([&] { write_aside(scratch.write("a", "old"), fail); }), "disk full"));
  CHECK(read_whole_file(scratch / "a", 10) == "old");
  CHECK(std::distance(std::filesystem::directory_iterator(scratch / ""), {}) == 1);
}

TEST_CASE("shards make a whole only if each is there once, finished, and of the same sweep") {
  const Scratch scratch;
  const Sweep sweep = disk_sweep("[1, 2, 3, 4]");
  const Path whole = scratch / "whole.h5";
  const auto part = [&](const char* name, const Sweep& of, Shard shard, Range own, int64_t finished) {
    write_part(scratch / name, of, shard, own, finished);
    return (scratch / name).string();
  };
  const std::string first = part("first", sweep, {0, 2}, {0, 2}, 2),
                    second = part("second", sweep, {1, 2}, {2, 2}, 2),
                    begun = part("begun", sweep, {1, 2}, {2, 2}, 1),
                    recut = part("recut", sweep, {1, 2, true}, {1, 2}, 2),
                    foreign = part("foreign", disk_sweep("[1, 2]"), {1, 2}, {1, 1}, 1);
  CHECK(shortfall({second, first}, whole) == "");
  CHECK(shortfall({first}, whole) == "missing shard 1/2");
  CHECK(contains(shortfall({first, begun}, whole), "still has 1 point pending"));
  CHECK(contains(shortfall({first, recut}, whole), "leave out 1 of the 4 points"));
  CHECK(contains(refusal([&] { shortfall({second, begun}, whole); }), "are both shard 1/2"));
  CHECK(contains(refusal([&] { shortfall({first, foreign}, whole); }), "a different sweep"));
  CHECK(contains(refusal([&] { shortfall({first, second}, first); }), "both a part and the output"));

  std::vector<std::string> names{begun, scratch / "absent", second, first};
  CHECK(take_absent_parts(names) == std::vector<std::string>{scratch / "absent"});
  const Layout layout = layout_of(sweep);
  ResultFile merged(whole, layout, {sweep.identity, {}, 4, 4}, points_in({0, 4}), false);
  for (const std::string& name : names) merged.import(ResultReader(name), OutOfMemory::stays_failed);
  CHECK(merged.journal().tally().done == 4);
  CHECK(journal_slab(merged, layout).rows == marked_rows(sweep, {0, 4}));
}

TEST_CASE("an earlier result gives the points that it has in common with a sweep, at their new places") {
  const Scratch scratch;
  const Sweep earlier = disk_sweep("[1, 2, 3]"), sweep = disk_sweep("[3, 5]");
  write_part(scratch / "earlier.h5", earlier, {}, {0, 3}, 3);
  const EarlierResult source(scratch / "earlier.h5", scratch / "sweep.toml");
  const Layout layout = layout_of(sweep);
  const PointSet all = points_in({0, 2});
  ResultFile output(scratch / "r.h5", layout, {sweep.identity, {}, 2, 2}, all, false);
  CHECK(source.copy_to(output.journal(), disk_sweep("[3, 5]\ntolerance = 1e-4"), all).copied == 0);
  CHECK(source.copy_to(output.journal(), sweep, all).copied == 1);
  const Slab slab = journal_slab(output, layout);
  CHECK(slab.status == std::vector<int8_t>{done, pending});
  CHECK(std::vector(slab.rows.begin(), slab.rows.begin() + slab.width) == marked_rows(earlier, {2, 1}));
}

TEST_CASE("a stored range gets the short decimals that a run would store now") {
  const Sweep sweep = disk_sweep("{ from = 0.1, to = 0.9, count = 9 }");
  const AxisValues& axis = sweep.grids[0].axes[0].values;
  Layout stored = layout_of(sweep);
  stored.grids[0].axes[0].values = [&](int64_t first, std::span<double> values) {
    for (double& value : values) value = axis.unrounded(first++);
  };
  const std::vector decimals{0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9};
  std::vector<double> values(9);
  stored.grids[0].axes[0].values(0, values);
  REQUIRE(values != decimals);
  with_short_decimals(stored).grids[0].axes[0].values(0, values);
  CHECK(values == decimals);
}

TEST_SUITE_END();

}  // namespace subray::test
