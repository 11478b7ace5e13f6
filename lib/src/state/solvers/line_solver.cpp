// For a line in a round pupil: the formula of root_terms.hpp in the modes of the pupil's marginal, whose
// number grows only as the length.
//
// A motion across the line leads into fields that are odd in v, which are all dark. So it adds 4‖∂A‖², and
// that is what it would tell of a point.
#include "pupil/modes/marginal.hpp"
#include "state/line.hpp"
#include "state/parity_classes.hpp"
#include "state/solvers/block_factor.hpp"
#include "state/solvers/refinement.hpp"
#include "state/solvers/root_terms.hpp"
#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

// With a mirror in x the even and the odd modes are a block each, and otherwise they are one.
class LineBlocks {
 public:
  LineBlocks(const SourceQuadrature& nodes, const RoundPupil& pupil, double accuracy)
      : nodes_(nodes), pupil_(pupil), mirror_(nodes.mirrors & mirror_x) {
    tables_ = MarginalAmplitudes(pupil, nodes.x, max_order_for(nodes.max_radius(), accuracy)).by_parity;
    if (mirror_ == 0) {
      tables_[0].conservativeResize(Eigen::NoChange, modes(0) + modes(1));
      tables_[0].rightCols(modes(1)) = tables_[1];
    }
    for (Index mu = 0; mu < std::ssize(nodes.derivatives); ++mu) {
      const NodeDerivative& derivative = nodes.derivatives[mu];
      if ((derivative.vx != 0).any() || (derivative.log_derivative != 0).any())
        classes_[derivative.parity & mirror_].push_back(mu);
    }
  }

  void add_to(QfiResult& result, const Thermal& thermal) const {
    std::array<Svd, 2> factors;
    for (Mirrors block = 0; block <= mirror_; ++block) {
      factors[block] = factor(block);
      for (const double value : factors[block].values) result.eigenvalues.push_back(square(value));
    }
    for (Mirrors block = 0; block <= mirror_; ++block) {
      for (Mirrors parity = 0; parity <= mirror_; ++parity) {
        if (classes_[parity].empty()) continue;
        add_class(result.information, classes_[parity],
                  root_terms(leaving(factors[block], block, parity),
                             leaving(factors[block ^ parity], block ^ parity, parity), thermal));
      }
    }
  }

 private:
  Index modes(Mirrors block) const { return tables_[block].cols(); }
  Index companions(Mirrors block, Mirrors parity) const {
    return std::ssize(classes_[parity]) * modes(block ^ parity);
  }

  // The companions are the even parameters', then the odd ones'.
  Svd factor(Mirrors block) const {
    const auto fill = [&](Index first, MatrixSpan rows) {
      const Index count = rows.rows();
      const auto part = [&](Mirrors of, Index which) {
        return tables_[of].middleRows(which * nodes_.size() + first, count).array();
      };
      const Array amplitude = nodes_.weight.segment(first, count).sqrt();
      rows.leftCols(modes(block)) = part(block, 0).colwise() * amplitude;
      Index column = modes(block);
      for (const Mirrors parity : {0U, mirror_x}) {
        for (const Index mu : classes_[parity]) {
          const NodeDerivative& derivative = nodes_.derivatives[mu];
          const Mirrors target = block ^ parity;
          const Array log_derivative = amplitude * derivative.log_derivative.segment(first, count) / 2,
                      motion = amplitude * derivative.vx.segment(first, count);
          rows.middleCols(column, modes(target)) =
              part(target, 0).colwise() * log_derivative + part(target, 1).colwise() * motion;
          column += modes(target);
        }
      }
    };
    std::vector<Index> own_columns(nodes_.derivatives.size(), -1);
    for (Index i = 0; block == 0 && i < std::ssize(classes_[0]); ++i)
      own_columns[classes_[0][i]] = (1 + i) * modes(0);
    return factor_block(nodes_, pupil_, modes(block),
                        modes(block) + companions(block, 0) + companions(block, mirror_x), own_columns, fill);
  }

  RootBlock leaving(const Svd& factors, Mirrors block, Mirrors parity) const {
    RootBlock root{factors, {}};
    const Index first = parity == 0 ? 0 : companions(block, 0), rows = modes(block ^ parity);
    for (Index i = 0; i < std::ssize(classes_[parity]); ++i)
      root.derivatives.emplace_back(factors.companions.middleRows(first + i * rows, rows));
    return root;
  }

  const SourceQuadrature& nodes_;
  const RoundPupil& pupil_;
  Mirrors mirror_;
  std::array<Matrix, 2> tables_;
  std::array<std::vector<Index>, 2> classes_;  // of the parameters that act along the line
};

QfiResult line_qfi(SourceQuadrature nodes, const RoundPupil& pupil, double accuracy, const Thermal& thermal) {
  recentre(nodes.x, nodes.y, nodes.mirrors);
  QfiResult result = scales_of(nodes, pupil);
  LineBlocks(nodes, pupil, accuracy).add_to(result, thermal);
  const double motion = pupil.point_information();
  for (const std::vector<Index>& members : parity_classes(nodes.derivatives, nodes.mirrors)) {
    for (const Index mu : members) {
      for (const Index nu : members) {
        result.information(mu, nu) +=
            motion * (nodes.weight * (nodes.derivatives[mu].vy * nodes.derivatives[nu].vy)).sum();
      }
    }
  }
  return result;
}

// In thermal light the dark fields do not all count alike.
bool line_applies(const Observation& observation) {
  const auto moves_across = [](const Key* key) { return key == &angle_key || key == &y0_key; };
  return observation.has_round_pupil() && is_line(observation.source) && !observation.thermal.grows() &&
         !(observation.thermal.any() && std::ranges::any_of(observation.source.parameters, moves_across));
}

std::optional<Plan> plan_line(const Observation& observation) {
  const Source& source = observation.source;
  const double accuracy = first_accuracy(observation), rows = table_rows(source);
  const SourceQuadrature line = source.quadrature(accuracy);
  const double order = max_order_for(line.max_radius(), accuracy), nodes = as_double(line.size()),
               blocks = (line.mirrors & mirror_x) != 0 ? 2 : 1;
  return plan_sampling(source, nodes) + plan_svd(order / blocks, nodes, rows) * blocks +
         Plan::for_table({.products = order * square(order + 64)}, square(order + 48)) +
         Plan{{16 * nodes * order}, (12 + 4 * rows) * nodes * order};
}

std::optional<QfiResult> solve_as_line(const Observation& observation) {
  return refined_qfi(observation.source, observation.tolerance, [&](const Source& source, double accuracy) {
    return line_qfi(source.quadrature(accuracy), observation.round_pupil(), accuracy, observation.thermal);
  });
}

}  // namespace

const Solver line_solver{"line", line_applies, plan_line, solve_as_line};

}  // namespace subray
