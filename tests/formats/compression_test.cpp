#include "formats/compression.hpp"

#include "support.hpp"

namespace subray::test {
namespace {

// 5000 lines of "1 2", which is more than the decompressor's buffer holds.
constexpr std::string_view gzip_lines(
    "\x1f\x8b\x08\x00\x00\x00\x00\x00\x02\x03\xed\xc3\x31\x0d\x00\x00\x08\x03\xb0\x1f\x15\x58"
    "\xd8\xfc\x8b\x43\x06\x4f\x9b\x34\xdb\x89\xaa\xaa\xaa\xaa\xaa\xaa\xaa\xaa\xaa\xaa\xaa\xaa"
    "\xaa\xaa\xaa\xaa\xaa\xaa\xaa\xef\x0f\xc7\xaf\xc7\x87\x20\x4e\x00\x00",
    61);
constexpr std::string_view bzip2_lines(
    "\x42\x5a\x68\x39\x31\x41\x59\x26\x53\x59\x21\x61\x31\x30\x00\x1d\x4b\xd8\x00\x00\x10\x40"
    "\x00\x30\x00\x20\x00\x50\x66\x9a\x05\x2a\x3d\x30\x85\x46\x10\xa8\xf8\x85\x46\x10\xa8\xe1"
    "\x77\x24\x53\x85\x09\x02\x16\x13\x13\x00",
    54);

}  // namespace

TEST_SUITE_BEGIN("formats");

TEST_CASE("gzip and bzip2 files unpack, also with several members and padding") {
  std::string plain;
  for (int line = 0; line < 5000; ++line) plain += "1 2\n";
  for (const std::string_view member : {gzip_lines, bzip2_lines}) {
    CHECK((decompress(member, "a").value_or(Decompressed()).bytes == plain));
    const std::string joined = std::string(member) + std::string(3, '\0') + std::string(member) + "\r\n";
    const Decompressed both = decompress(joined, "a").value_or(Decompressed());
    CHECK((both.bytes == plain + plain));
    CHECK(both.first_member == plain.size());
  }
}

TEST_CASE("a compressed file that is cut short or damaged is refused") {
  for (const std::string_view member : {gzip_lines, bzip2_lines}) {
    for (size_t length = 10; length < member.size(); ++length)
      CHECK(contains(refusal([&] { decompress(member.substr(0, length), "a"); }), "damaged or cut short"));
    // Both formats have a checksum among their last bytes.
    std::string flipped(member);
    flipped[flipped.size() - 3] ^= 1;
    CHECK(contains(refusal([&] { decompress(flipped, "a"); }), "damaged or cut short"));
  }
}

TEST_CASE("text that only begins like bzip2 is left alone") {
  CHECK_FALSE(decompress("BZh9 is a title\n1 2", "a"));
}

TEST_SUITE_END();

}  // namespace subray::test
