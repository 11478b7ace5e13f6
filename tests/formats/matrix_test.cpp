#include "formats/tables/text/text_table.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("formats");

TEST_CASE("a text matrix reads the same however it was saved") {
  const Matrix want = (Matrix(3, 2) << 0, 3.5, 1.25, 5, 2, 10).finished();
  for (const char* text :
       {"0,1.25,2\n3.5,5,10\n", "0, 1.25, 2,\r\n\r\n3.5, 5, 1e1,\r\n,,,\r\n", "0;1,25;2\n3,5;5;10",
        "0\t1,25\t2\n3,5\t5\t10", "\ufeff# made today\n  0  1.25  2\n% more\n3.5\t5 10", "0 1,25 2\n3,5 5 10",
        "sep=;\n\"0\";\"1,25\";2\n3,5;5;10", "Frame 7, 12 May\na,b,c\n0,1.25,2\n3.5,5,10",
        ",0,1,2\n0,0,1.25,2\n1,3.5,5,10", "Title;;\n0;1.25;2\n3.5;5;10"}) {
    CAPTURE(text);
    const Matrix got = read_text_table(text, "f", {}).values;
    REQUIRE(got.rows() == 3);
    CHECK(got == want);
  }
}

TEST_CASE("a text matrix that is wrong or ambiguous is refused at its place") {
  for (const auto& [text, cause] :
       std::vector<std::pair<std::string, std::string>>{{"1,2\n3", "f:2: this row has 1"},
                                                        {"1,x,3\n4,5,6", "f:1: column 2"},
                                                        {"1,2,3\n4,,6", "f:2: column 2: the cell is empty"},
                                                        {"1.234;12\n3;4", "ambiguous"},
                                                        {"1,2\n#N/A,4", "f:2: column 1"},
                                                        {",a,b\nY0,1,x\nY1,3,4", "f:2: column 3"},
                                                        {"1,5;2.5", "one decimal mark"},
                                                        {"words only", "no row of numbers"},
                                                        {"", "no row of numbers"}}) {
    const std::string& bytes = text;
    CAPTURE(bytes);
    CHECK(contains(refusal([&] { read_text_table(bytes, "f", {}); }), cause));
  }
}

TEST_SUITE_END();

}  // namespace subray::test
