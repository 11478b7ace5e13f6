// Dense matrices. Eigen holds them; products go to BLAS, which picks its vector code at run time.
#pragma once

#include <Eigen/Core>
#include <vector>

namespace subray {

using Index = Eigen::Index;
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using Array = Eigen::ArrayXd;
using MatrixPart = Eigen::Ref<const Matrix>;
using MatrixView = const MatrixPart&;
using MatrixSpan = Eigen::Ref<Matrix>;

enum class Side : char { plain = 'N', transposed = 'T' };

// c = scale op(a) op(b) + keep c
void multiply(MatrixView a, Side on_a, MatrixView b, Side on_b, MatrixSpan c, double scale = 1,
              double keep = 0);

Matrix product(MatrixView a, MatrixView b);        // a b
Matrix inner_product(MatrixView a, MatrixView b);  // aᵀ b
Matrix outer_product(MatrixView a, MatrixView b);  // a bᵀ
Matrix gram(MatrixView a);                         // aᵀ a

// 0, 1, ..., count - 1
std::vector<Index> all_indices(Index count);
Array stacked(const Array& first, const Array& second);

// The points of a grid, x fastest.
std::pair<Array, Array> tensor_grid(const Array& along_x, const Array& along_y);

}  // namespace subray
