// NumPy's .npy, versions 1 to 3: a Python dict that describes the array, then its bytes.
#include <algorithm>
#include <array>
#include <bit>

#include "base/words.hpp"
#include "formats/images/binary_number.hpp"
#include "formats/images/image_stack.hpp"

namespace subray {
namespace {

class NpyArray {
 public:
  NpyArray(std::string_view bytes, std::string file, bool complex = false) : file_(std::move(file)) {
    const auto byte = [&](size_t at) -> size_t { return static_cast<unsigned char>(bytes[at]); };
    if (bytes.size() < 12) damaged();
    if (byte(6) < 1 || byte(6) > 3)
      throw InputError(fmt::format("{}: version {} of the .npy format is not read", file_, byte(6)));
    const size_t start = byte(6) == 1 ? 10 : 12;
    size_t length = 0;
    for (size_t at = start; at-- > 8;) length = 256 * length + byte(at);
    if (length > bytes.size() - start) damaged();
    header_ = bytes.substr(start, length);
    data_ = bytes.substr(start + length);
    read_type(complex);
    read_shape();
  }

  ImageStack planes(Origin origin) const {
    const auto read = [*this, origin](Index plane) {
      Matrix pixels = Matrix::NullaryExpr(axes_[2].length, axes_[1].length,
                                          [&](Index x, Index y) { return value(plane, y, x); });
      turn_upright(pixels, origin);
      return Plane{std::move(pixels)};
    };
    const bool like_colour = axes_[2].length == 3 || axes_[2].length == 4;
    return {axes_[0].length, read,
            fmt::format("the array of shape {} is a stack of images{}", shape_,
                        like_colour ? " (if its last axis is colour, save the sum over that axis)" : "")};
  }

  Eigen::MatrixXcd matrix() const {
    if (axes_[0].length > 1) throw InputError(file_ + ": the array has three axes; a matrix has two");
    return Eigen::MatrixXcd::NullaryExpr(axes_[1].length, axes_[2].length, [&](Index row, Index column) {
      return std::complex(value(0, row, column), parts_ == 2 ? value(0, row, column, bytes_) : 0);
    });
  }

 private:
  struct Axis {
    Index length = 1, stride = 0;
  };

  [[noreturn]] void damaged() const { throw InputError(file_ + ": the .npy file is damaged or cut short"); }

  // The header from this key's value on.
  std::string_view entry(std::string_view key) const {
    const size_t colon = header_.find(':', header_.find(key));
    if (colon == header_.npos) damaged();
    return trim(header_.substr(colon + 1));
  }

  void read_type(bool complex) {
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
    throw InputError(
        fmt::format("{}: the array holds {}, not real numbers of up to 64 bits; save {}", file_,
                    type.find('c') == 1 ? "complex numbers" : in_quotes(type),
                    type.find('c') == 1 ? "the intensity, abs(array)**2" : "array.astype(float)"));
  }

  void read_shape() {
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
    check_image_size(file_, axes_[2].length, axes_[1].length);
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
  std::string_view header_, data_, shape_;
  NumberDecoder decode_ = nullptr;
  size_t bytes_ = 0, parts_ = 1;
  bool swapped_ = false;
  std::array<Axis, 3> axes_;  // planes, rows, columns
};

}  // namespace

ImageStack open_npy(std::string_view bytes, const std::string& file, const ImageOptions& options) {
  return NpyArray(bytes, file).planes(options.origin.value_or(Origin::upper));
}

Eigen::MatrixXcd read_npy_matrix(std::string_view bytes, const std::string& file) {
  return NpyArray(bytes, file, true).matrix();
}

}  // namespace subray
