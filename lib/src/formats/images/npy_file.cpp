// NumPy's .npy, versions 1 to 3: a Python dict that describes the array, then its bytes. Saving to an open
// file again and again puts several such arrays in it.
#include <algorithm>
#include <array>
#include <bit>
#include <map>

#include "base/words.hpp"
#include "formats/images/binary_number.hpp"
#include "formats/images/image_stack.hpp"

namespace subray {
namespace {

constexpr size_t max_npy_arrays = 1'000'000;

class NpyArray {
 public:
  // A `table` may be much longer than an image.
  NpyArray(std::string_view bytes, std::string file, ImageUse use, bool complex, bool table = false)
      : file_(std::move(file)) {
    const auto byte = [&](size_t at) -> size_t { return static_cast<unsigned char>(bytes[at]); };
    if (bytes.size() < 12 || !bytes.starts_with("\x93NUMPY")) damaged();
    if (byte(6) < 1 || byte(6) > 3)
      throw InputError(fmt::format("{}: version {} of the .npy format is not read", file_, byte(6)));
    const size_t start = byte(6) == 1 ? 10 : 12;
    size_t length = 0;
    for (size_t at = start; at-- > 8;) length = 256 * length + byte(at);
    if (length > bytes.size() - start) damaged();
    header_ = bytes.substr(start, length);
    data_ = bytes.substr(start + length);
    read_type(use, complex);
    read_shape(table);
  }

  Index count() const { return axes_[0].length; }
  // The bytes of any further arrays.
  std::string_view rest() const { return rest_; }

  Matrix pixels(Index plane) const {
    return Matrix::NullaryExpr(axes_[2].length, axes_[1].length, [&](Index x, Index y) {
      return parts_ == 2 ? std::abs(number(plane, y, x)) : value(plane, y, x);
    });
  }

  // Empty unless the array is complex.
  Matrix phases(Index plane) const {
    if (parts_ == 1) return {};
    return Matrix::NullaryExpr(axes_[2].length, axes_[1].length, [&](Index x, Index y) {
      const std::complex<double> own = number(plane, y, x);
      return std::abs(own) > 0 ? std::arg(own) : 0;
    });
  }

  std::string description() const {
    return fmt::format("the array of shape {} is a stack of images{}", shape_,
                       like_colour() ? " (if its last axis is colour, save the sum over that axis)" : "");
  }

  // A picture in RGB would be fitted as frames that are three pixels wide.
  void check_for_colour(std::vector<std::string>& warnings) const {
    if (count() == 1 || !like_colour() || axes_[1].length <= 4) return;
    const std::string doubt = fmt::format("{}: the array of shape {} may be one picture in colour (RGB)",
                                          file_, shape_),
                      advice = "save its counts with two axes, as in array[..., 0]";
    for (Index plane = 0; plane < count(); ++plane) {
      const Matrix row = pixels(plane);
      if (row.row(0) == row.row(1) && row.row(1) == row.row(2)) continue;
      warnings.push_back(
          fmt::format("{}, but is taken as {} frames; if it is one, {}", doubt, count(), advice));
      return;
    }
    throw InputError(fmt::format("{}, since its last axis repeats each number; {}", doubt, advice));
  }

  Eigen::MatrixXcd matrix() const {
    if (!rest_.empty())
      throw InputError(file_ + ": the .npy file holds several arrays; save the matrix alone");
    if (axes_[0].length > 1) throw InputError(file_ + ": the array has three axes; a matrix has two");
    return Eigen::MatrixXcd::NullaryExpr(axes_[1].length, axes_[2].length,
                                         [&](Index row, Index column) { return number(0, row, column); });
  }

 private:
  struct Axis {
    Index length = 1, stride = 0;
  };

  std::complex<double> number(Index plane, Index row, Index column) const {
    return {value(plane, row, column), parts_ == 2 ? value(plane, row, column, bytes_) : 0};
  }

  bool like_colour() const { return axes_[2].length == 3 || axes_[2].length == 4; }

  [[noreturn]] void damaged() const { throw InputError(file_ + ": the .npy file is damaged or cut short"); }

  // The header from this key's value on.
  std::string_view entry(std::string_view key) const {
    const size_t colon = header_.find(':', header_.find(key));
    if (colon == header_.npos) damaged();
    return trim(header_.substr(colon + 1));
  }

  void read_type(ImageUse use, bool complex) {
    std::string_view type = entry("descr");
    if (type.size() < 4) damaged();
    type = type[0] == '[' ? "records" : type.substr(1, type.find(type[0], 1) - 1);
    parts_ = complex && (type.ends_with("c8") || type.ends_with("c16")) ? 2 : 1;
    if (type.size() == 3 || parts_ == 2) {
      bytes_ = parts_ == 1 ? static_cast<size_t>(type[2] - '0') : type.back() == '8' ? 4 : 8;
      decode_ = number_decoder(parts_ == 2 ? 'f' : type[1] == 'b' ? 'u' : type[1], bytes_);
      swapped_ = type[0] == (std::endian::native == std::endian::little ? '>' : '<');
    }
    if (decode_ != nullptr) return;
    throw InputError(fmt::format("{}: the array holds {}, not real numbers of up to 64 bits; save {}", file_,
                                 type.find('c') == 1 ? "complex numbers" : in_quotes(type),
                                 type.find('c') != 1          ? "array.astype(float)"
                                 : use == ImageUse::amplitude ? "array.astype(complex)"
                                                              : "the intensity, abs(array)**2"));
  }

  void read_shape(bool table) {
    const std::string_view tuple = entry("shape");
    const size_t close = tuple.find(')');
    if (!tuple.starts_with('(') || close > 1000) damaged();
    shape_ = tuple.substr(0, close + 1);
    std::vector<double> lengths;
    for (std::string_view item : split(tuple.substr(1, close - 1), ',')) {
      if (item.ends_with('L')) item.remove_suffix(1);  // Python 2
      if (item.empty()) continue;
      const double length = parse_number(item).value_or(-1);
      if (!(length >= 0 && length < 1e18 && length == std::floor(length))) damaged();
      if (length == 0) throw InputError(fmt::format("{}: the array of shape {} is empty", file_, shape_));
      lengths.push_back(length);
    }
    for (size_t i = 0; i < lengths.size() && lengths.size() > 2;) {
      if (lengths[i] != 1) {
        ++i;
      } else {
        lengths.erase(lengths.begin() + static_cast<std::ptrdiff_t>(i));
      }
    }
    if (lengths.empty() || lengths.size() > 3)
      throw InputError(fmt::format("{}: the array has the shape {}; an image has two axes", file_, shape_));
    lengths.insert(lengths.begin(), 3 - lengths.size(), 1);
    for (size_t i = 0; i < 3; ++i) axes_[i].length = static_cast<Index>(lengths[i]);
    if (!table || lengths[1] * lengths[2] > 5e7) check_image_size(file_, axes_[2].length, axes_[1].length);
    if (lengths[0] * lengths[1] * lengths[2] * static_cast<double>(parts_ * bytes_) >
        static_cast<double>(data_.size()))
      damaged();
    const bool fortran = entry("fortran_order").starts_with("True");
    auto stride = static_cast<Index>(parts_ * bytes_);
    for (size_t i = 0; i < 3; ++i) {
      Axis& axis = axes_[fortran ? i : 2 - i];
      axis.stride = stride;
      stride *= axis.length;
    }
    rest_ = data_.substr(stride);
    if (rest_.find_first_not_of(std::string_view(" \r\n\0", 4)) == rest_.npos) rest_ = {};
    if (!rest_.empty() && rest_[0] != '\x93')
      throw InputError(fmt::format("{}: the .npy file is damaged: {} bytes follow its array of shape {}",
                                   file_, rest_.size(), shape_));
  }

  double value(Index plane, Index row, Index column, size_t offset = 0) const {
    const char* stored =
        data_.data() + offset + plane * axes_[0].stride + row * axes_[1].stride + column * axes_[2].stride;
    if (!swapped_) return decode_(stored);
    std::array<char, 8> turned{};
    std::reverse_copy(stored, stored + std::min(bytes_, turned.size()), turned.begin());
    return decode_(turned.data());
  }

  std::string file_;
  std::string_view header_, data_, shape_, rest_;
  NumberDecoder decode_ = nullptr;
  size_t bytes_ = 0, parts_ = 1;
  bool swapped_ = false;
  std::array<Axis, 3> axes_;  // planes, rows, columns
};

}  // namespace

ImageStack open_npy(std::string_view bytes, const std::string& file, const ImageOptions& options) {
  // Each array, by the index of its first plane.
  const auto arrays = std::make_shared<std::map<Index, NpyArray>>();
  Index count = 0;
  do {
    if (arrays->size() == max_npy_arrays)
      throw InputError(
          fmt::format("{}: the .npy file has more arrays than the limit of {}", file, max_npy_arrays));
    const std::string name = count == 0 ? file : fmt::format("{}, array {}", file, arrays->size() + 1);
    const NpyArray& array =
        arrays->try_emplace(count, bytes, name, options.use, options.use == ImageUse::amplitude)
            .first->second;
    count += array.count();
    bytes = array.rest();
  } while (!bytes.empty());

  const NpyArray& first = arrays->at(0);
  std::vector<std::string> warnings;
  if (options.use == ImageUse::counts) first.check_for_colour(warnings);
  const auto read = [arrays, warnings, origin = options.origin.value_or(Origin::upper)](Index index) {
    const auto& [start, array] = *std::prev(arrays->upper_bound(index));
    Plane plane{array.pixels(index - start), {}, {warnings}};
    plane.phases = array.phases(index - start);
    for (Matrix* values : {&plane.pixels, &plane.phases}) turn_upright(*values, origin);
    return plane;
  };
  return {count, read,
          arrays->size() == 1 ? first.description()
                              : fmt::format("the .npy file holds {} arrays", arrays->size())};
}

Eigen::MatrixXcd read_npy_matrix(std::string_view bytes, const std::string& file) {
  return NpyArray(bytes, file, ImageUse::amplitude, true).matrix();
}

Matrix read_npy_table(std::string_view bytes, const std::string& file) {
  const NpyArray array(bytes, file, ImageUse::brightness, false, true);
  if (!array.rest().empty())
    throw InputError(file + ": the .npy file holds several arrays; save the table as one");
  if (array.count() > 1) throw InputError(file + ": the array has three axes; a table has two");
  return array.pixels(0).transpose();
}

}  // namespace subray
