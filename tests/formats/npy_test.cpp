#include "formats/images/image_stack.hpp"
#include "support.hpp"

namespace subray::test {
namespace {

std::string npy_file_of(std::string_view type, bool fortran, std::string_view shape,
                        const std::string& data) {
  const std::string header = fmt::format("{{'descr': '{}', 'fortran_order': {}, 'shape': {}, }}\n", type,
                                         fortran ? "True" : "False", shape);
  return std::string("\x93NUMPY\x01\x00", 8) + static_cast<char>(header.size()) + '\0' + header + data;
}

}  // namespace

TEST_SUITE_BEGIN("formats");

TEST_CASE("a .npy array reads the same in any type, byte order and order of axes") {
  for (const std::string& file :
       {npy_file_of("|u1", false, "(2, 3)", {1, 2, 3, 4, 5, 6}),
        npy_file_of("|i1", true, "(2, 3)", {1, 4, 2, 5, 3, 6}),
        npy_file_of("<u2", false, "(1, 2, 3)", {1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 6, 0}),
        npy_file_of(">i2", false, "(2L, 3L)", {0, 1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 6})}) {
    const Matrix table = read_npy_table(file, "a");
    REQUIRE(table.rows() == 2);
    REQUIRE(table.cols() == 3);
    for (int k = 0; k < 6; ++k) CHECK(table(k / 3, k % 3) == k + 1);
  }
}

TEST_CASE("arrays that follow each other in a .npy file are one stack of images") {
  const std::string file = npy_file_of("|u1", false, "(2, 2, 2)", {1, 2, 3, 4, 5, 6, 7, 8}) +
                           npy_file_of("|u1", false, "(2, 2)", {9, 10, 11, 12});
  const ImageStack stack = open_image(file, "a", {});
  REQUIRE(stack.count == 3);
  CHECK(stack.read(1).pixels(1, 0) == 6);
  CHECK(stack.read(2).pixels(1, 0) == 10);
  CHECK(open_image(file, "a", {.origin = Origin::lower}).read(2).pixels(1, 0) == 12);
}

TEST_CASE("a complex .npy array is a matrix, but no table") {
  const std::string file = npy_file_of(">c8", false, "(1, 1)", {0x3f, '\x80', 0, 0, '\xc0', 0, 0, 0});
  CHECK(read_npy_matrix(file, "a")(0, 0) == std::complex(1.0, -2.0));
  CHECK(contains(refusal([&] { read_npy_table(file, "a"); }), "complex numbers"));
}

TEST_CASE("a .npy file of the wrong length is refused") {
  const std::string file = npy_file_of("|u1", false, "(2, 2)", {1, 2, 3, 4});
  for (size_t length = 0; length < file.size(); ++length)
    CHECK(contains(refusal([&] { read_npy_table(file.substr(0, length), "a"); }), "damaged"));
  CHECK(contains(refusal([&] { read_npy_table(file + "xy", "a"); }), "2 bytes follow"));
}

TEST_SUITE_END();

}  // namespace subray::test
