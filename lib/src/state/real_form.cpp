#include "state/real_form.hpp"

#include "pupil/modes/amplitudes.hpp"
#include "pupil/modes/noll.hpp"
#include "state/microscope/radiation.hpp"
#include "state/random/limits.hpp"
#include "state/solvers/root_terms.hpp"

namespace subray {

bool has_conjugate_pairs(const Observation& observation, const Parameters& parameters, Mirrors mirrors,
                         const BasisLayout& layout) {
  return layout.has_one_family() && !observation.has_wavefront_error() && mirrors == both_mirrors &&
         std::ranges::none_of(parameters, is_shift);
}

void turn_to_real_fields(ModalField& field) {
  for (Index j = 0; j < field.table.cols(); ++j) field.table.col(j) *= quarter_turns(radial_order(j));
}

void write_real_rows(const ModalField& field, const std::vector<Index>& modes, RealForm form, Index first,
                     Index count, MatrixSpan rows) {
  for (Index part = 0, column = 0; part <= field.parameters(); ++part) {
    for (const Index mode : modes) {
      const auto values = field.table.col(mode).segment(part * field.nodes + first, count);
      if (form == RealForm::real_part) {
        rows.col(column++) = values.real();
        continue;
      }
      rows.col(column).head(count) = values.real();
      rows.col(column++).tail(count) = -values.imag();
      if (form != RealForm::doubled) continue;
      rows.col(column).head(count) = values.imag();
      rows.col(column++).tail(count) = values.real();
    }
  }
}

ComplexMatrix complex_columns(const Matrix& doubled) {
  ComplexMatrix columns(doubled.rows() / 2, doubled.cols());
  as_real(columns) = doubled;
  return columns;
}

// The second of a pair is dropped, since nothing of it remains beside the first.
ComplexMatrix complex_eigenvectors(const Svd& factors, std::vector<Index>& levels, Index most) {
  ComplexMatrix vectors(factors.vectors.rows() / 2, std::min(most, std::ssize(levels)));
  std::vector<Index> kept;
  for (const Index level : levels) {
    if (std::ssize(kept) == vectors.cols()) break;
    ComplexMatrix vector = complex_columns(factors.vectors.col(level));
    const auto earlier = vectors.leftCols(std::ssize(kept));
    for (int pass = 0; pass < 2 && !kept.empty(); ++pass)
      vector -= complex_product(earlier, complex_inner_product(earlier, vector));
    if (vector.norm() < 0.1) continue;
    vectors.col(std::ssize(kept)) = vector.normalized();
    kept.push_back(level);
  }
  levels = std::move(kept);
  return vectors.leftCols(std::ssize(levels));
}

std::vector<Index> useful_columns(const ModalField& field, const Vector& scale, double phase,
                                  double accuracy) {
  const auto modes = static_cast<double>(field.table.cols());
  const double share = accuracy / (16 * std::sqrt(modes)), min_light = std::min(1.0, square(phase)) / modes;
  std::vector<Index> columns;
  for (Index j = 0; j < field.table.cols(); ++j) {
    bool useful = field.part(0).col(j).squaredNorm() > share * min_light;
    for (Index mu = 0; mu < scale.size(); ++mu)
      useful = useful || 4 * field.part(1 + mu).col(j).squaredNorm() > share * scale[mu];
    if (useful) columns.push_back(j);
  }
  return columns;
}

Svd real_form_svd(const ModalField& field, const std::vector<Index>& modes, RealForm form,
                  bool keep_null_space) {
  const Index copies = form == RealForm::real_part ? 1 : 2,
              width = (form == RealForm::doubled ? 2 : 1) * std::ssize(modes);
  StreamingSvd svd(copies * field.nodes, width, width * field.parameters(), keep_null_space);
  for (Index first = 0; first < field.nodes; first += batch_length) {
    const Index count = std::min(batch_length, field.nodes - first);
    write_real_rows(field, modes, form, first, count, svd.next_rows(copies * count));
  }
  return svd.finish();
}

Plan plan_real_form_svd(const StateFactor& factor, RealForm form) {
  const double modes = as_double(factor.layout().size()), nodes = as_double(factor.emitters().size()),
               rows = 1 + as_double(factor.emitters().parameters());
  Plan plan = factor.plan() + plan_svd((form == RealForm::doubled ? 2 : 1) * modes,
                                       (form == RealForm::real_part ? 1 : 2) * nodes, rows);
  plan.held += 2 * rows * nodes * modes;
  return plan;
}

void check_svd_cost(const Observation& observation, const StateFactor& factor, RealForm form) {
  if (observation.random.any()) check_random_cost(plan_real_form_svd(factor, form));
  if (observation.objective) check_vector_cost(plan_real_form_svd(factor, form));
}

Vector add_field_qfi(QfiResult& result, const ModalField& field, const std::vector<Index>& modes,
                     RealForm form, const Thermal& thermal, const std::optional<DarkLimit>& limit,
                     double missing_light) {
  const Index repeats = form == RealForm::doubled ? 2 : 1, width = repeats * std::ssize(modes);
  Svd factors = real_form_svd(field, modes, form, limit.has_value());
  if (limit) {
    std::vector<int> orders;
    for (const Index mode : modes) orders.insert(orders.end(), repeats, radial_order(mode));
    limit->mark(factors, orders);
  }
  RootBlock block{factors, {}};
  for (Index mu = 0; mu < field.parameters(); ++mu)
    block.derivatives.emplace_back(factors.companions.middleRows(mu * width, width));
  result.information = root_terms(block, block, thermal) / static_cast<double>(repeats);
  std::vector<double> values(factors.values.begin(), factors.values.end());
  std::ranges::sort(values, std::greater());
  for (size_t i = 0; i < values.size(); i += repeats) result.eigenvalues.push_back(square(values[i]));
  if (missing_light == 0) return {};
  factors.negligible.clear();
  const Thermal brighter{thermal.sky + missing_light, thermal.occupation};
  return (result.information - root_terms(block, block, brighter) / static_cast<double>(repeats))
      .diagonal()
      .cwiseAbs();
}

}  // namespace subray
