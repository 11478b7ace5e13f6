#include "store/record.hpp"

#include <numeric>

#include "store/slab.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("store");

TEST_CASE("long rows are split into records that together hold them all") {
  const RecordCodec codec("sweep");
  std::vector<double> rows(size_t{7} * 5000);
  std::iota(rows.begin(), rows.end(), 0.5);
  std::string bytes, payloads;
  codec.append_rows(bytes, {10, 7}, rows);
  std::vector<Range> ranges;
  for (std::string_view rest = bytes; !rest.empty();) {
    CHECK(codec.verified(rest));
    const Record record = take_record(rest);
    ranges.push_back(record.head.points);
    payloads += record.payload;
  }
  CHECK(ranges == std::vector<Range>{{10, 3}, {13, 3}, {16, 1}});
  CHECK((payloads == std::string_view(reinterpret_cast<const char*>(rows.data()), 8 * rows.size())));
}

TEST_CASE("a record passes only whole, unchanged, and for its own sweep") {
  const RecordCodec codec("sweep");
  std::string bytes;
  codec.append_failure(bytes, 4, "why");
  const Record record = codec.verified(bytes).value_or(Record());
  CHECK(record.head.failed == 1);
  CHECK(record.head.points == Range{4, 1});
  CHECK(std::string(record.payload) == "why");
  CHECK_FALSE(RecordCodec("other").verified(bytes));
  for (size_t at = 0; at < bytes.size(); ++at) {
    std::string flipped = bytes;
    flipped[at] ^= 1;
    CHECK_FALSE(codec.verified(flipped));
    CHECK_FALSE(codec.verified(bytes.substr(0, at)));
  }
}

TEST_CASE("each slab is the box of its points, and the last one is cut to the grid") {
  // A slab holds 2^18 numbers, which is four of these rows.
  SlabCutter cutter({2, 5, 2}, 100, 1 << 16);
  CHECK(cutter.chunk() == h5::Extents{1, 2, 2});
  Slab slab;
  for (int64_t k = 0; k < 6; ++k) {
    REQUIRE(cutter.next(slab));
    const int64_t rows = k % 3 == 2 ? 1 : 2;
    CHECK(slab.start == h5::Extents{k / 3, k % 3 * 2, 0});
    CHECK(slab.count == h5::Extents{1, rows, 2});
    CHECK(slab.points == Range{100 + k / 3 * 10 + k % 3 * 4, 2 * rows});
    CHECK(slab.status == std::vector<int8_t>(2 * rows, pending));
    slab.status[0] = done;
  }
  CHECK_FALSE(cutter.next(slab));
}

TEST_SUITE_END();

}  // namespace subray::test
