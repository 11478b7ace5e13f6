#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("base");

TEST_CASE("numbers are read whole, or not at all") {
  CHECK(parse_number(" +1e4\u00a0") == 1e4);
  CHECK(parse_number("\u22120.5") == -0.5);
  CHECK(parse_number("1e999") == infinity);
  for (const char* text : {"", "1 2", "0x10", "1,5", "+-1", "one"}) CHECK_FALSE(parse_number(text));
}

TEST_CASE("a misspelt word gets the nearest right one") {
  const std::vector<std::string> known{"size", "eccentricity", "angle"};
  CHECK(contains(unknown_word("key", "szie", known), "did you mean \"size\""));
  CHECK(contains(unknown_word("key", "ecc", known), "did you mean \"eccentricity\""));
  CHECK(contains(unknown_word("key", "colour", known), "size, eccentricity, angle"));
  CHECK(in_quotes("a\x1b[2J") == "\"a\\x1b[2J\"");
}

TEST_SUITE_END();

}  // namespace subray::test
