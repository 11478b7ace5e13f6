#include "linalg/checked_factorisation.hpp"
#include "linalg/svd.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("linalg");

TEST_CASE("probed spectra agree with full eigenvectors, for unequal orders in one pack") {
  Draws draws(1);
  std::vector<ProbedMatrix> problems;
  for (const Index order : {1, 0, 37, 150})
    problems.push_back({gram(draws.matrix(order + 2, order)), draws.matrix(order, 3)});
  const std::vector<ProbedSpectrum> spectra =
      probed_spectra(std::vector<ProbedTridiagonal>(problems.begin(), problems.end()));
  for (size_t i = 0; i < problems.size(); ++i) {
    // Probesᵀ f(matrix) probes is blind to the order and signs of the eigenvectors.
    const auto form = [](const Vector& values, Matrix projections) {
      for (Index j = 0; j < values.size(); ++j) projections.col(j) /= 1 + values[j];
      return outer_product(projections, projections);
    };
    const Eigensystem full = eigensystem(problems[i].matrix);
    CHECK(difference(form(spectra[i].values, spectra[i].projections),
                     form(full.values, inner_product(problems[i].probes, full.vectors))) < 1e-12);
  }
}

TEST_CASE("pivoted Cholesky stops at the rank") {
  for (const Index order : {30, 400}) {
    const Matrix matrix = gram(Draws(2).matrix(order / 3, order)), factor = low_rank_factor(matrix, 1e-10);
    CHECK(factor.cols() == order / 3);
    CHECK(difference(outer_product(factor, factor), matrix) < 1e-13);
  }
}

TEST_CASE("the streamed SVD reproduces its products, tall or wide, small or large") {
  for (const auto& [rows, columns] :
       {std::pair<Index, Index>(5, 9), {40, 7}, {1500, 20}, {1300, 70}, {70, 90}}) {
    const Matrix both = Draws(3).matrix(rows, columns + 4);
    StreamingSvd svd(rows, columns, 4);
    for (Index first = 0; first < rows; first += 100) {
      const Index count = std::min<Index>(100, rows - first);
      svd.next_rows(count) = both.middleRows(first, count);
    }
    Svd factors = svd.finish();
    for (Index j = 0; j < factors.values.size(); ++j) factors.vectors.col(j) *= factors.values[j];
    CHECK(difference(outer_product(factors.vectors, factors.vectors), gram(both.leftCols(columns))) < 1e-13);
    CHECK((outer_product(factors.companions, factors.vectors) -
           inner_product(both.rightCols(4), both.leftCols(columns)))
              .norm() < 1e-10);
  }
}

TEST_CASE("a spoilt factorisation is noticed, and the next driver takes over") {
  const Matrix random = Draws(4).matrix(130, 90), symmetric = gram(random);
  const std::vector<std::function<void(Factorisation&)>> spoilers{
      [](Factorisation& factors) { factors.left.col(40) += 1e-10 * factors.left.col(41); },
      [](Factorisation& factors) { factors.right.col(89) = factors.right.col(88); },
      [](Factorisation& factors) { factors.values[45] += 1e-10 * factors.values.maxCoeff(); },
      [](Factorisation& factors) { factors.left(3, 3) = not_a_number; }};
  for (const auto& test : {std::pair(&random, svd_drivers()), std::pair(&symmetric, symmetric_drivers())}) {
    const Matrix& matrix = *test.first;
    const auto drivers = test.second;
    const Factorisation safe = drivers[1](matrix).value();
    CHECK(checked_factorisation(matrix, drivers).left == drivers[0](matrix).value().left);
    for (const auto& spoil : spoilers) {
      const FactorisationDriver spoilt = [&](const Matrix& given) {
        std::optional<Factorisation> factors = drivers[0](given);
        spoil(factors.value());
        return factors;
      };
      const FactorisationDriver failing = [](const Matrix&) { return std::nullopt; };
      CHECK(checked_factorisation(matrix, std::array{spoilt, failing, drivers[1]}).left == safe.left);
      CHECK_THROWS_AS(checked_factorisation(matrix, std::array{spoilt}), PointError);
    }
  }
}

TEST_CASE("graded columns keep their small singular values") {
  StreamingSvd svd(2, 2, 0);
  svd.next_rows(2) << 1e-30, 1, 3e-30, 1;
  CHECK(svd.finish().values.minCoeff() == near(std::sqrt(2.0) * 1e-30, 1e-14));
}

TEST_SUITE_END();

}  // namespace subray::test
