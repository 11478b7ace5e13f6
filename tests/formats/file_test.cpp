#include "formats/file.hpp"

#include <fcntl.h>

#include "formats/inputs.hpp"
#include "formats/packing.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("formats");

TEST_CASE("a file is written and read at offsets, and a read is short only at its end") {
  const Scratch scratch;
  const File file(scratch / "a", O_RDWR | O_CREAT);
  file.write_at(0, "abcdef");
  file.write_at(4, "WXYZ");
  CHECK(file.size() == 8);
  file.truncate(7);
  std::string text(10, ' ');
  text.resize(file.read_at(2, text.data(), text.size()));
  CHECK(text == "cdWXY");
}

TEST_CASE("a path that the user can mend is bad input, and other failures are the system's") {
  const Scratch scratch;
  CHECK_FALSE(File::open_if_present(scratch / "absent", O_RDONLY));
  CHECK(contains(refusal([&] { File(scratch / "absent", O_RDONLY); }), "cannot read"));
  CHECK(contains(refusal([&] { File(scratch / "absent/a", O_RDWR | O_CREAT); }), "cannot write"));
  CHECK_THROWS_AS(File(scratch.write("a", ""), O_RDONLY).write_at(0, "x"), SystemError);
}

TEST_CASE("a whole file is read up to its limit, and replaced as a whole") {
  const Scratch scratch;
  const std::string bytes = std::string(70'000, 'x') + "end";
  replace_file(scratch.write("new", bytes), scratch.write("old", "before"));
  CHECK_FALSE(exists(scratch / "new"));
  CHECK((read_whole_file(scratch / "old", bytes.size()) == bytes));
  CHECK(contains(refusal([&] { read_whole_file(scratch / "old", bytes.size() - 1); }), "larger than"));
}

TEST_CASE("packed values come back in order, and a short record is an error") {
  const std::string text("a\0b", 3);
  std::string bytes;
  pack(bytes, int32_t{0x64636261});
  pack_text(bytes, text);
  CHECK(bytes.starts_with("abcd"));
  std::string_view rest = bytes, cut = rest.substr(4, bytes.size() - 5);
  CHECK(unpack<int32_t>(rest) == 0x64636261);
  CHECK(std::string(unpack_text(rest)) == text);
  CHECK(rest.empty());
  CHECK_THROWS_AS(unpack_text(cut), SystemError);
}

TEST_CASE("inputs lie beside the sweep file, and reach another rank without the file system") {
  const Scratch scratch;
  create_directory(scratch / "data");
  Inputs inputs(scratch.write("sweep.toml", "size = 1"));
  const Path data = scratch.write("data/a.txt", "abc");
  CHECK_FALSE(inputs.includes(data));
  CHECK(inputs.bytes("data\\a.txt") == "abc");
  CHECK(inputs.includes(data));
  CHECK(inputs.includes(scratch / "data/../sweep.toml"));
  REQUIRE(remove(data));
  Inputs copy = Inputs::unpacked(inputs.packed());
  CHECK(copy.sweep_text() == "size = 1");
  CHECK(copy.bytes("data\\a.txt") == "abc");
  CHECK(copy.hashes() == "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad  data\\a.txt\n");
}

TEST_CASE("supplied bytes count as an input only once they are read") {
  Inputs inputs;
  inputs.supply("<array>", "1 2");
  CHECK_FALSE(inputs.was_read("<array>"));
  CHECK(inputs.hashes().empty());
  CHECK(inputs.bytes("<array>") == "1 2");
  CHECK(inputs.was_read("<array>"));
}

TEST_CASE("brackets after a file's name choose a part, unless they belong to the name") {
  using Parts = std::pair<std::string, std::string>;
  const Scratch scratch;
  const Inputs inputs(scratch.write("sweep.toml", ""));
  scratch.write("run[2]", "");
  CHECK(inputs.file_and_part("dyes.csv[Flux [counts]]") == Parts{"dyes.csv", "Flux [counts]"});
  CHECK(inputs.file_and_part("run[1]") == Parts{"run", "1"});
  CHECK(inputs.file_and_part("run[2]") == Parts{"run[2]", ""});
}

TEST_SUITE_END();

}  // namespace subray::test
