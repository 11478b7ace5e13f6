#include "formats/tables/column_table.hpp"
#include "formats/tables/complex_matrix.hpp"
#include "formats/tables/mode_label.hpp"
#include "formats/tables/number_table.hpp"
#include "formats/tables/text/delimited.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("formats");

TEST_CASE("rows are unquoted and trimmed, and know their line") {
  using Cells = std::vector<std::string>;
  RowReader rows("# note\n\n a ,\"b,\"\"c\"\"\nd\",,\n,,\n#N/A,1", ',');
  Cells cells;
  REQUIRE(rows.next(cells));
  CHECK(rows.is_comment());
  REQUIRE(rows.next(cells));
  CHECK(cells == Cells{"a", "b,\"c\"\nd"});
  CHECK(rows.line() == 3);
  CHECK(rows.width() == 4);
  REQUIRE(rows.next(cells));
  CHECK(rows.line() == 6);
  CHECK_FALSE(rows.is_comment());
  CHECK_FALSE(rows.next(cells));
  REQUIRE(RowReader("  1 \t 2\t3 ", ' ').next(cells));
  CHECK(cells == Cells{"1", "2", "3"});
}

TEST_CASE("a decimal mark is accepted unless it might separate thousands") {
  const auto fault = [](const char* first, const char* second, char delimiter) {
    NumberStyle style;
    style.read(first, 1, 0);
    style.read(second, 1, 1);
    return refusal([&] { style.check("a", delimiter, false); });
  };
  CHECK(NumberStyle().read("-1,25", 1, 0) == -1.25);
  CHECK(fault("1,234", "7", ';') == "(accepted)");
  CHECK(fault("1,234", "0,5", '\t') == "(accepted)");
  CHECK(contains(fault("1,234", "7", '\t'), "is ambiguous"));
  CHECK(contains(fault("1.234", "7", ';'), "is ambiguous"));
  CHECK(contains(fault("1.5", "2,5", ';'), "one decimal mark"));
}

TEST_CASE("a number table knows the line of each row, and can drop the numbers of its rows") {
  NumberTable table = read_number_table("# leaks\n0 0.5 0.25\n\n1 0.125 0.75\n", "a", false);
  CHECK(table.place("a", 1) == "a:4");
  CHECK(table.above.at(0).line == 1);
  CHECK_FALSE(table.has_numbered_top());
  REQUIRE(table.has_numbered_side());
  table.drop_side();
  REQUIRE(table.values.size() == 4);
  CHECK(table.values(0, 1) == 0.125);
  CHECK(table.row_labels == std::vector<std::string>{"0", "1"});
  CHECK(contains(refusal([] { read_number_table("PK\x03\x04", "a", false); }), "workbook"));
}

TEST_CASE("a column table keeps names, gaps and the fault of a column of words") {
  TablePart part;
  const ColumnTable table =
      read_columns("wave,flux,note\n500,1.5,good\n510,,good\n520,2.5,poor\n", "a", part);
  REQUIRE(table.columns.size() == 3);
  CHECK(table.lines == std::vector{2, 3, 4});
  CHECK(table.columns[0].values == std::vector<double>{500, 510, 520});
  CHECK(table.columns[1].name == "flux");
  CHECK(std::isnan(table.columns[1].values.at(1)));
  CHECK(table.columns[1].fault.empty());
  CHECK(contains(table.columns[2].fault, "good"));
  part.hdu = "SCI";
  CHECK(contains(refusal([&] { read_columns("1 2", "a", part); }), "only a FITS file"));
}

TEST_CASE("a complex matrix reads the same from NumPy, MATLAB and Julia") {
  for (const char* text :
       {"(1+0j) (0.5-2j)\n(0+3j) (4+0j)", "1,0.5 - 2i\n3i,4", "1 + 0im\t0.5 - 2im\n0 + 3im\t4 + 0im"}) {
    CAPTURE(text);
    const ComplexMatrix values = read_complex_matrix(text, "a").values;
    REQUIRE(values.size() == 4);
    CHECK(values(0, 1) == Complex(0.5, -2));
    CHECK(values(1, 0) == Complex(0, 3));
  }
}

TEST_CASE("each heading of a mode reads back as that mode") {
  CHECK(heading_of(5, Headings::hermite) == "HG11");
  for (const Headings kind : {Headings::noll, Headings::mode_file, Headings::hermite, Headings::detectors}) {
    for (const Index number : {1, 2, 3, 55, 56, 70})
      CHECK(mode_label(heading_of(number, kind), kind).value_or(ModeLabel()).number == number);
  }
  CHECK(mode_label("Z2 error", Headings::noll).value_or(ModeLabel()).certainty ==
        ModeLabel::Certainty::derived);
  CHECK_FALSE(is_mode_label("time"));
}

TEST_SUITE_END();

}  // namespace subray::test
