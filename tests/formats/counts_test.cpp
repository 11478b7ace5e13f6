#include "formats/counts/counts_file.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("formats");

TEST_CASE("counts read the same however they were saved") {
  for (const std::string text :
       {"Z2,Z3,rest\n300,100,9600", "\ufeff Rest , z 3,Z_02 (counts)\r\n\r\n9.6e3,100.0,\"300\"\r\n,,\r\n",
        "Run 5: Z2 and Z3\n\nZ2;Z3;rest\n300,0;1,0e2;9600", "sep=;\nZ2;Z3;rest;\n300;100;9600;",
        "Z2\tZ3\trest\tnote\n300\t100\t9600\ta, b; c", "# Z2 Z3 rest\n3.0e+02 1.0e+02 9.6e+03\n# end",
        "id,Z2,Z3,rest\n#1,300,100,9600\n# a remark, with commas\nid,Z2,Z3,rest",
        "Z2,note,Z3,rest\n300,\"two\nlines \"\"q\"\"\",100,9600"}) {
    CAPTURE(text);
    const CountsTable table = read_counts(text, "f", {});
    REQUIRE(table.rows.size() == 1);
    CHECK(table.modes == std::vector<Index>{2, 3});
    CHECK((table.rows[0].counts == Eigen::Array3d(300, 100, 9600)).all());
  }
  CHECK(read_counts("Z2\n300,0", "f", {}).rows[0].counts[0] == 300);
  CHECK(
      read_counts("M1,note\n3,\"a\n\"\"b\"\"\"", "f", {.headings = Headings::mode_file}).rows[0].others[0] ==
      "a\n\"b\"");
}

TEST_CASE("bad counts are refused by row and column") {
  for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string>>{
           {"title\nZ2,Z3\n1,2\n3,-4", "row 4, column 2 (Z3): \"-4\" is negative"},
           {"Z2,Z3\n1,2\n3", "row 3, column 2 (Z3): the count is missing"},
           {"Z2,Z3\n#N/A,2", "row 2, column 1 (Z2)"},
           {"Z2;Z3\n9.600;2", "row 2, column 1"},
           {"Z2;Z3\n1.000;2", "ambiguous"},
           {"Z2,Z3\n\"1,000\",2", "ambiguous"},
           {"Z2,Z3\n1,000,2", "more cells"},
           {"Z2,Z3\n1,nan", "not a number"},
           {"Z2,z2\n1,2", "same counts"},
           {"Z0,Z1\n1,2", "numbered from 1"},
           {"rest\n5", "no column for a mode"},
           {"Z2,Z3", "no row of counts"},
           {"a,b\n1,2", "no header"}}) {
    const std::string& bytes = text;
    CAPTURE(bytes);
    CHECK(contains(refusal([&] { read_counts(bytes, "f", {}); }), cause));
  }
}

TEST_SUITE_END();

}  // namespace subray::test
