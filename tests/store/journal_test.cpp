#include <fcntl.h>

#include <numeric>

#include "store/result_file.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("store");

TEST_CASE("slabs tile a grid in order") {
  for (const h5::Extents& shape : {h5::Extents{}, {7}, {3, 50, 9}, {2, 1001}, {400, 2, 1}}) {
    SlabCutter cutter(shape, 100, 1000);
    int64_t next = 100;
    for (Slab slab; cutter.next(slab); next += slab.points.count) {
      REQUIRE(slab.points.first == next);
      CHECK(slab.points.count <= cutter.chunk_points());
    }
    CHECK(next - 100 == std::reduce(shape.begin(), shape.end(), int64_t{1}, std::multiplies()));
  }
}

TEST_CASE("a journal reads back the row of a matrix of 3000 pixels" * too_slow_for_sanitizers()) {
  const Scratch scratch;
  const std::string identity(64, 'a');
  std::string record;
  RecordCodec(identity).append_rows(record, {0, 1}, std::vector(9'000'000, 0.5));
  Journal written(File(scratch / "wide", O_RDWR | O_CREAT), identity);
  written.start({{identity, {}, 1, 1}});
  written.append(record);
  CHECK(Journal(File(scratch / "wide", O_RDONLY), identity).finished().size() == 1);
}

TEST_CASE("damage to any byte of a journal loses one record at most, and never changes a value") {
  const Scratch scratch;
  const std::string identity(64, 'a');
  const RecordCodec codec(identity);
  std::string records;
  for (int64_t point = 0; point < 6; point += 2)
    codec.append_rows(records, {point, 2}, std::vector{1.0 * point, 1.0 + point});
  codec.append_failure(records, 6, "why");
  Journal written(File(scratch / "whole", O_RDWR | O_CREAT), identity);
  written.start({{identity, {}, 7, 7}});
  written.append(records);
  const std::string whole = read_whole_file(scratch / "whole", 1000);

  for (size_t at = 0; at < whole.size(); ++at) {
    std::string flipped = whole;
    flipped[at] ^= 0x10;
    Journal journal(File(scratch.write("hit", flipped), O_RDONLY), identity);
    CHECK(journal.finished().size() >= 5);
    CHECK((journal.finished().size() == 7) == (at < whole.size() - records.size()));
    Slab slab;
    SlabCutter({7}, 0, 1).next(slab);
    journal.fill(slab);
    for (int64_t k = 0; k < 6; ++k) CHECK((slab.status[k] == pending || slab.rows[k] == k));
    CHECK(Journal(File(scratch.write("torn", whole.substr(0, at)), O_RDONLY), identity).finished().size() <
          7);
  }
  CHECK(Journal(File(scratch / "whole", O_RDONLY), std::string(64, 'b')).finished().size() == 0);
}

TEST_CASE("a journal's row has today's width or an earlier release's, and no other") {
  const Scratch scratch;
  const std::string identity(64, 'a');
  constexpr int64_t width = 7;
  for (int64_t stored = 1; stored <= width + 1; ++stored) {
    CAPTURE(stored);
    std::vector<double> rows(2 * stored);
    std::iota(rows.begin(), rows.end(), 1.0);
    std::string records;
    RecordCodec(identity).append_rows(records, {0, 2}, rows);
    Journal journal(File(scratch / std::to_string(stored), O_RDWR | O_CREAT), identity);
    journal.append(records);
    Slab slab;
    SlabCutter({2}, 0, width, {3, 5}).next(slab);
    if (stored != width && stored != 3 && stored != 5) {
      CHECK_THROWS_AS(journal.fill(slab), SystemError);
      continue;
    }
    journal.fill(slab);
    for (int64_t at = 0; at < 2 * width; ++at) {
      const int64_t column = at % width;
      CHECK((column < stored ? slab.rows[at] == rows[at / width * stored + column]
                             : std::isnan(slab.rows[at])));
    }
  }
}

TEST_CASE("of records that overlap the journal, only the new points are kept") {
  const Scratch scratch;
  const std::string identity(64, 'a');
  const RecordCodec codec(identity);
  Journal journal(File(scratch / "journal", O_RDWR | O_CREAT), identity);
  std::string first, second, rest;
  codec.append_rows(first, {1, 2}, std::vector{1.0, 1.5, 2.0, 2.5});
  codec.append_failure(first, 5, "why");
  CHECK_FALSE(journal.without_repeats(first));
  journal.append(first);
  CHECK(journal.without_repeats(first) == "");

  codec.append_rows(second, {0, 4}, std::vector{0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5});
  codec.append_failure(second, 4, "new");
  codec.append_failure(second, 5, "why");
  codec.append_rows(rest, {0, 1}, std::vector{0.0, 0.5});
  codec.append_rows(rest, {3, 1}, std::vector{3.0, 3.5});
  codec.append_failure(rest, 4, "new");
  CHECK(journal.without_repeats(second) == rest);
}

TEST_CASE("a partial result reads back as it was written, and resumes without its journal") {
  const Scratch scratch;
  const Sweep sweep = sweep_from("[[grid]]\nshape = 'line'\nsize = [1, 2, 3]\nangle = [0, 1]");
  const Layout layout = layout_of(sweep);
  const Assignment assignment{sweep.identity, {}, 6, 6};
  PointSet all;
  all.insert({0, 6});
  std::vector<double> rows(2 * layout.grids[0].row.width);
  std::iota(rows.begin(), rows.end(), 0.5);
  {
    ResultFile output(scratch / "r.h5", layout, assignment, all, false);
    CHECK(contains(refusal([&] { ResultFile(scratch / "r.h5", layout, assignment, all, true); }),
                   "another job is writing"));
    std::string records;
    RecordCodec(sweep.identity).append_rows(records, {3, 2}, rows);
    RecordCodec(sweep.identity).append_failure(records, 1, "why");
    output.journal().append(records);
    output.publish();
  }
  REQUIRE(remove(scratch / "r.h5.journal"));
  CHECK(read_progress(scratch / "r.h5").tally.reasons == std::map<std::string, int64_t>{{"why", 1}});
  ResultFile output(scratch / "r.h5", layout, assignment, all, false);
  Slab slab;
  slabs_of(layout.grids[0]).next(slab);
  output.journal().fill(slab);
  CHECK(slab.status == std::vector<int8_t>{pending, failed, pending, done, done, pending});
  CHECK(std::equal(rows.begin(), rows.end(), slab.rows.begin() + 3 * slab.width));
}

TEST_SUITE_END();

}  // namespace subray::test
