// probe share|master|simulate SWEEP [NUMBER]
#include <iostream>

#include "config/read.hpp"
#include "formats/inputs.hpp"
#include "linalg/blas_runtime.hpp"
#include "probe.hpp"

int main(int argc, char** argv) try {
  using namespace subray;
  const std::vector<std::string> words(argv + 1, argv + argc);
  set_blas_threads(1);
  Inputs inputs(words.at(1));
  const auto sweep = std::make_shared<const Sweep>(read_sweep(inputs));
  if (words[0] == "share") {
    probe::eigensolver_share(*sweep);
  } else if (words[0] == "master") {
    probe::master_cost(sweep, inputs, std::stod(words.at(2)));
  } else {
    probe::simulate(*sweep, std::stoi(words.at(2)));
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
