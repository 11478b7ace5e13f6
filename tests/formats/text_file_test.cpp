#include "formats/text_file.hpp"

#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("formats");

TEST_CASE("text reads the same however it was saved") {
  using namespace std::string_view_literals;
  for (const std::string_view bytes :
       {"a\u00b5\nb"sv, "\ufeffa\u00b5\r\nb"sv, "a\xb5\rb\x1a"sv, "a\xb5\r\r\nb"sv,
        "\xff\xfe\x61\0\xb5\0\n\0b\0"sv, "\0a\0\xb5\0\n\0b"sv}) {
    CHECK(decode_text(bytes, "f") == "a\u00b5\nb");
  }
  CHECK(decode_text("\x80", "f") == "\u20ac");
  CHECK(decode_text("", "f").empty());
  CHECK(contains(refusal([] { decode_text("\x89PNG\r\n\x1a\n\0\0\0\rIHDR"sv, "f"); }), "not a text file"));
  CHECK(contains(refusal([] { decode_text("\xff\xfe\x61", "f"); }), "damaged"));
}

TEST_SUITE_END();

}  // namespace subray::test
