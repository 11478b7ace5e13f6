// Any grid of a sweep file, computed on threads:
//
//   Dataset data = compute_grid({{"shape", "disk"}, {"size", {0.1, 0.2}}, {"obstruction", 0.14}});
//
// Keys, defaults and limits are those of the sweep file. Later releases may add members at the end of these
// structures.
#pragma once

#include <complex>
#include <functional>
#include <memory>
#include <type_traits>

#include "subray/dataset.hpp"

namespace subray {

struct Argument;

// The keys of a grid, or of a table within it.
using Keywords = std::vector<std::pair<std::string, Argument>>;

// What a key is set to. A matrix of numbers stands for a file, with its first row on top.
struct Argument {
  enum class Type { list, table, numbers, flag, text, dataset };

  Argument() = default;
  template <class Number, std::enable_if_t<std::is_arithmetic_v<Number>, int> = 0>
  Argument(Number number)
      : type(std::is_same_v<Number, bool> ? Type::flag : Type::numbers), real{static_cast<double>(number)} {}
  Argument(std::complex<double> number)
      : type(Type::numbers), real{number.real()}, imaginary{number.imag()} {}
  Argument(const char* words) : type(Type::text), text(words) {}
  Argument(std::string words) : type(Type::text), text(std::move(words)) {}
  Argument(std::initializer_list<Argument> list) : items(list) {}
  template <class Item>
  Argument(const std::vector<Item>& list) : items(list.begin(), list.end()) {}
  Argument(const Keywords& table) : type(Type::table) {
    for (const auto& member : table) {
      names.push_back(member.first);
      items.push_back(member.second);
    }
  }
  // The contents of a mode file, as an item of `measure`.
  Argument(Dataset modes) : type(Type::dataset), dataset(std::make_shared<Dataset>(std::move(modes))) {}

  // Numbers of any shape, the last dimension fastest.
  static Argument array(std::vector<int64_t> lengths, std::vector<double> real_parts,
                        std::vector<double> imaginary_parts = {}) {
    Argument numbers;
    numbers.type = Type::numbers;
    numbers.shape = std::move(lengths);
    numbers.real = std::move(real_parts);
    numbers.imaginary = std::move(imaginary_parts);
    return numbers;
  }

  Type type = Type::list;
  std::vector<Argument> items;
  std::vector<std::string> names;  // of a table's items
  std::vector<int64_t> shape;
  std::vector<double> real, imaginary;
  std::string text;
  std::shared_ptr<const Dataset> dataset;
};

struct GridOptions {
  int threads = 0;  // 0: the cores that the process may use
  // Called on the caller's thread about 20 times a second, and at the end. Throw from it to cancel.
  std::function<void(int64_t done, int64_t total)> progress = {};
};

// The grid's group of a result file, with the same bits for any number of threads. Failed points are NaN.
// Throws std::invalid_argument for bad keys. Several threads may call it at once.
__attribute__((visibility("default"))) Dataset compute_grid(const Keywords& keys,
                                                            const GridOptions& options = {});

}  // namespace subray
