#include "store/lock.hpp"

#include <unistd.h>

#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("store");

TEST_CASE("a lock names its holder to a second writer, and goes when the holder does") {
  const Scratch scratch;
  {
    const WriterLock lock(scratch / "r.h5");
    CHECK(
        contains(refusal([&] { WriterLock(scratch / "r.h5"); }), fmt::format("(process {} on ", ::getpid())));
    CHECK(exists(scratch / "r.h5.lock"));
  }
  CHECK_FALSE(exists(scratch / "r.h5.lock"));
}

TEST_CASE("the lock file of a killed job on this machine is taken over") {
  const Scratch scratch;
  std::string left_behind;
  {
    const WriterLock lock(scratch / "r.h5");
    left_behind = read_whole_file(scratch / "r.h5.lock", 1000);
  }
  for (const std::string& text : {left_behind, std::string(), std::string("torn")}) {
    scratch.write("r.h5.lock", text);
    CHECK_NOTHROW(WriterLock(scratch / "r.h5"));
  }
}

TEST_SUITE_END();

}  // namespace subray::test
