#include "optics/propagation.hpp"

#include "pupil/modes/zernike.hpp"
#include "state/qfi.hpp"

namespace subray {
namespace {

// What rounding leaves of the amplitude of a field that the optics null exactly.
constexpr double null_amplitude = 1e-11;
constexpr double amplitude_rounding = 64 * epsilon;
// They take 40 MB.
constexpr double max_member_amplitudes = 2.5e6;
// More fields than this share the cost of a pass well enough.
constexpr Index full_queue = 32;

// What a detector gets of each member of a family.
struct MemberResponse {
  double bytes() const { return bytes_of(amplitudes); }

  ComplexMatrix amplitudes;
  Vector norms;  // of what a camera sees of them
};

const Optics& optics_of(const State& state) {
  static const Optics none;
  return state.path.optics != nullptr ? *state.path.optics : none;
}

}  // namespace

// A cluster's light as few rows of coefficients on its members.
struct Propagation::ClusterRows {
  // Keeps these rows of each part.
  void keep(const std::vector<Index>& rows) {
    ModalField kept{std::ssize(rows), ComplexMatrix(std::ssize(rows) * parts(), light.field.table.cols())};
    for (Index part = 0; part < parts(); ++part) kept.part(part) = light.field.part(part)(rows, Eigen::all);
    light.field = std::move(kept);
  }

  // Drops the rows that change no count by more than `accuracy`, or by more than `relative` times the light
  // that arrives. `sizes` has a bound on the amplitude of each row of each part.
  void drop_faint(const Vector& sizes, double accuracy, double relative) {
    const auto table = sizes.reshaped(light.field.nodes, parts());
    const Array totals = table.colwise().norm().transpose();
    // Where no light arrives, the derivatives alone give the limit of the information.
    if (totals[0] == 0) return;
    const double share = std::min(accuracy / square(totals[0]), relative);
    std::vector<Index> rows;
    for (Index i = 0; i < table.rows(); ++i) {
      if ((table(i, 0) * table.row(i).transpose().array() > share * totals[0] * totals).any())
        rows.push_back(i);
    }
    if (rows.empty()) rows.push_back(0);
    keep(rows);
  }

  Index parts() const { return 1 + std::ssize(light.moving); }

  DetectedField light;
};

// Rows that wait to be sent, since a pass through the optics costs much the same for one field as for
// several.
struct Propagation::Queue {
  Readout& readout;
  std::vector<DetectedField> lights = {};  // each without its amplitudes
  std::vector<PlaneFields> fields = {};    // all on the same nodes
  Index count = 0;
};

ModalField DetectedField::with_all_parts() const {
  ModalField all{field.nodes, ComplexMatrix((1 + growth.size()) * field.nodes, field.table.cols())};
  all.part(0) = field.part(0);
  for (Index mu = 0; mu < growth.size(); ++mu) all.part(1 + mu) = growth[mu] * field.part(0);
  for (Index i = 0; i < std::ssize(moving); ++i) all.part(1 + moving[i]) = field.part(1 + i);
  return all;
}

DetectedField moving_parts(const Emitters& emitters) {
  DetectedField light{{0, {}}, {}, Vector::Zero(emitters.parameters()), {}};
  for (Index mu = 0; mu < emitters.parameters(); ++mu) {
    const NodeDerivative& change = emitters.nodes.derivatives[mu];
    const double growth = change.log_derivative[0];
    if ((change.vx != 0 || change.vy != 0 || change.vz != 0).any() || emitters.aberration.changes_with(mu) ||
        emitters.changes_dipoles(mu) ||
        ((change.log_derivative - growth).abs() > 2 * epsilon * std::abs(growth)).any()) {
      light.moving.push_back(mu);
    } else {
      light.growth[mu] = growth / 2;
    }
  }
  return light;
}

bool needs_propagation(const State& state) {
  return state.path.optics != nullptr || state.random.has_wavefront_noise() || state.objective;
}

ElementTraits optics_traits(const State& state) {
  return failing_point([&] { return optics_of(state).at(state.aperture, state.source.point); })->traits;
}

Smoothness light_smoothness(State& state) {
  const Emitters emitters = state.emitters();
  const double scale = bluest_frequency(state.source.point) / state.source.point[frequency_key],
               accuracy = std::clamp(state.tolerance / 1e4, 1e-14, 1e-9);
  const Carrier steepest{0, 0, state.objective ? 0 : scale * emitters.nodes.z.abs().maxCoeff(),
                         scale * emitters.carrier(0).strength};
  const int phase = steepest.is_plane_wave()
                        ? 0
                        : steepest.degree(emitters.aberration, {0, 0, state.aperture.edge()}, accuracy);
  // A dipole's field has harmonics up to 2.
  return {phase + emitters.screen_degree(accuracy) + std::max(1, emitters.derivative_order()) +
              (state.objective ? 2 : 0),
          two_pi * scale * std::max(emitters.nodes.max_radius(), 1e-9)};
}

std::optional<ObjectiveLight> objective_light(State& state) {
  if (!state.objective) return std::nullopt;
  const Array depths = state.emitters().nodes.z / state.source.point[frequency_key];
  const double bluest = bluest_frequency(state.source.point);
  return ObjectiveLight(*state.objective, {bluest * depths.minCoeff(), bluest * depths.maxCoeff()},
                        bluest * state.objective->focus);
}

std::shared_ptr<const OpticalTrain> light_train(State& state, const DetectorDemand& detector) {
  return optics_of(state).train(state.aperture, state.source.point,
                                {light_smoothness(state), state.tolerance, false,
                                 state.random.segment_piston > 0, objective_light(state)},
                                detector);
}

std::shared_ptr<const OpticalTrain> sky_train(const State& state, const DetectorDemand& detector) {
  return optics_of(state).train(state.aperture, state.source.point, {{}, state.tolerance, true, false},
                                detector);
}

std::vector<double> sky_numbers(const State& state) {
  const ParameterSet& point = state.source.point;
  std::vector<double> numbers = optics_of(state).numbers_at(point);
  numbers.insert(numbers.end(),
                 {state.tolerance, optics_traits(state).phase_per_frequency > 0 ? point[frequency_key] : 0});
  return numbers;
}

Propagation::Propagation(State& state, const DetectorDemand& detector)
    : state_(state),
      faintest_share_(state.source.shape.faintest_share(state.source.point)),
      train_(light_train(state, detector)) {
  // Beyond this order, a faint mode is right to a rounding of the brightest.
  constexpr int max_graded_order = 16;
  const Aperture& aperture = state.aperture;
  const Emitters emitters = state.emitters();
  const int graded = std::max(std::min(std::max(state.graded_order, state.wanted_order), max_graded_order),
                              train_->traits().null_order);
  const BasisLayout layout =
      separate_clusters(aperture, emitters,
                        {.accuracy = state.accuracy,
                         .graded_order = graded + 3,
                         .allows_openings = train_->entrance().size() == train_->entrance().first_extension &&
                                            !detector.needs_opposites,
                         .least_gap = 2.5 * state.source.jitter,
                         .has_faint_companion = faintest_share_ < 1e-4});
  for (const Cluster& cluster : layout.clusters) {
    const double rounding = factors_
                                .emplace_back(aperture, emitters.subset(cluster.emitters),
                                              layout.of_cluster(cluster, BasisDemand::no_order), 0)
                                .depth_rounding();
    if (rounding > state.tolerance / 8) fail_in_rounding(8 * rounding, state.tolerance);
  }
}

// A QR factorisation turns the emitters' rows into graded ones, of which only the first holds the piston.
Propagation::ClusterRows Propagation::rows_of(const StateFactor& factor) const {
  const Emitters& emitters = factor.emitters();
  ClusterRows rows{moving_parts(emitters)};
  DetectedField& light = rows.light;
  const Index members = factor.layout().size(), width = rows.parts() * members;
  // Few rows gain nothing, and a triangle far larger than they are would take longer than it saves.
  const bool compresses = emitters.size() > 4 && (width <= 500 || emitters.size() > members);
  ComplexMatrix all = ComplexMatrix::Zero(compresses ? width : 0, width);
  light.dark_levels = factor.for_each_batch([&](const StateFactor::Batch& batch) {
    const ModalField& field = batch.coefficients;
    ComplexMatrix side_by_side(field.nodes, width);
    for (Index part = 0; part < rows.parts(); ++part)
      side_by_side.middleCols(part * members, members) =
          field.part(part > 0 ? 1 + light.moving[part - 1] : 0);
    if (compresses) return append_complex_rows_to_qr(all, std::move(side_by_side));
    all.conservativeResize(all.rows() + field.nodes, Eigen::NoChange);
    all.bottomRows(field.nodes) = side_by_side;
  });
  // The later rows of the triangle have no light. They matter only in an outcome that is wholly dark, which
  // so many emitters do not leave.
  const Index count = compresses && emitters.size() > members ? members : all.rows();
  light.field = {count, ComplexMatrix(rows.parts() * count, members)};
  for (Index part = 0; part < rows.parts(); ++part)
    light.field.part(part) = all.block(0, part * members, count, members);
  return rows;
}

PlaneFields Propagation::sampled(const StateFactor& factor, const ComplexMatrix& coefficients,
                                 Index opening) const {
  const PupilPlane& plane = train_->entrance();
  const auto nodes_of = [&](Index which) {
    return which < 0 ? std::pair(Index{0}, plane.opening_ends.back())
                     : std::pair(plane.opening_start(which), plane.opening_ends[which]);
  };
  const auto [first, end] =
      plane.size() > plane.first_extension ? std::pair(Index{0}, plane.size()) : nodes_of(opening);
  PlaneFields fields{ComplexMatrix::Zero(state_.polarisations() * coefficients.rows(), end - first), first,
                     opening};
  Index member = 0;
  for (const ModeFamily& family : factor.layout().families) {
    const ComplexMatrix own =
        coefficients.middleCols(std::exchange(member, member + family.size()), family.size());
    if (family.opening >= 0 && opening >= 0 && family.opening != opening) continue;
    for (const auto& [from, to] :
         {nodes_of(std::max(family.opening, opening)), std::pair(plane.first_extension, plane.size())}) {
      constexpr Index batch = 512;
      for (Index start = from; start < to; start += batch) {
        const Index count = std::min(batch, to - start);
        fields.values.middleCols(start - first, count) =
            family.fields(own, factor.emitters().aberration, plane.u.segment(start, count),
                          plane.v.segment(start, count), plane.amplitude.segment(start, count));
      }
    }
  }
  return fields;
}

// The members of a camera may go in several batches. They pay if each of a band's colours has many rows.
bool Propagation::sends_members(const StateFactor& factor, const Readout& readout) const {
  const BasisLayout& layout = factor.layout();
  const bool fits = readout.has_graded_outcomes
                        ? layout.size() <= train_->batch_size()
                        : as_double(layout.size()) * readout.amplitude_count <= max_member_amplitudes;
  return !state_.objective && layout.has_one_family() && layout.families[0].carrier == Carrier() && fits &&
         layout.size() <= std::max<Index>(mode_count(std::max(20, train_->traits().null_order + 4)),
                                          factor.emitters().size());
}

void Propagation::send_members(const StateFactor& factor, ClusterRows rows, Readout& readout) const {
  const Index members = factor.layout().size();
  std::vector<double> numbers = train_->numbers(frequency());
  numbers.insert(numbers.end(), readout.numbers.begin(), readout.numbers.end());
  numbers.push_back(as_double(members));
  const auto response = cached<MemberResponse>({"members behind optics", std::move(numbers)}, [&] {
    MemberResponse all{{}, Vector(members)};
    for (Index first = 0; first < members; first += train_->batch_size()) {
      const Index count = std::min(train_->batch_size(), members - first);
      PlaneFields fields =
          sampled(factor, ComplexMatrix::Identity(members, members).middleRows(first, count), -1);
      const Array before = fields.squared_norms(train_->entrance()).cwiseSqrt();
      train_->forward(frequency(), fields);
      Array norms = fields.squared_norms(train_->plane()).cwiseSqrt();
      if (!train_->traits().keeps.on_one_opening) norms = (norms < null_amplitude * before).select(0, norms);
      fields.values = (norms > 0).cast<double>().matrix().asDiagonal() * fields.values;
      ComplexMatrix amplitudes = readout.amplitudes(fields);
      for (Index j = 0; readout.has_graded_outcomes && j < count; ++j)
        amplitudes.row(j) = (amplitudes.row(j).array().abs() < 16 * amplitude_rounding * before[j])
                                .select(0, amplitudes.row(j));
      if (first == 0) all.amplitudes.resize(members, amplitudes.cols());
      all.amplitudes.middleRows(first, count) = amplitudes;
      all.norms.segment(first, count) = readout.seen_norms(amplitudes);
    }
    return all;
  });
  DetectedField& light = rows.light;
  const double accuracy = std::max(state_.accuracy, train_->traits().error / 1000 * faintest_share_);
  if (!readout.has_graded_outcomes)
    rows.drop_faint(light.field.table.cwiseAbs() * response->norms, accuracy / 100,
                    accuracy / faintest_share_ / 100);
  light.field.table = complex_product(light.field.table, response->amplitudes);
  light.dark_levels = readout.has_graded_outcomes
                          ? Vector(response->amplitudes.cwiseAbs2().transpose() * light.dark_levels)
                          : Vector();
  readout.add(light);
}

void Propagation::queue_rows(const StateFactor& factor, const ClusterRows& rows, Index opening,
                             Queue& queue) const {
  const Index count = rows.light.field.nodes, polarisations = state_.polarisations(),
              batch = std::max<Index>(1, train_->batch_size() / (rows.parts() * polarisations));
  for (Index first = 0; first < count; first += batch) {
    ClusterRows some = rows;
    std::vector<Index> chosen = all_indices(std::min(batch, count - first));
    for (Index& row : chosen) row += first;
    some.keep(chosen);
    const Index more = polarisations * some.light.field.table.rows();
    if (queue.count > 0 && (queue.fields[0].opening != opening ||
                            queue.count + more > std::min(train_->batch_size(), full_queue)))
      flush(queue);
    queue.fields.push_back(sampled(factor, some.light.field.table, opening));
    queue.lights.push_back(std::move(some.light));
    queue.count += more;
  }
}

void Propagation::flush(Queue& queue) const {
  if (queue.count == 0) return;
  PlaneFields fields = std::move(queue.fields[0]);
  Index first = fields.count();
  fields.values.conservativeResize(queue.count, Eigen::NoChange);
  for (const PlaneFields& more : std::span(queue.fields).subspan(1))
    fields.values.middleRows(std::exchange(first, first + more.count()), more.count()) = more.values;
  queue.fields.clear();
  const Vector norms = fields.squared_norms(train_->entrance());
  train_->forward(frequency(), fields);
  const ComplexMatrix amplitudes = queue.readout.amplitudes(fields);
  first = 0;
  for (DetectedField& light : queue.lights) {
    // A detector counts both polarisations, so each is a row of its own from here on.
    const Index count = state_.polarisations() * light.field.table.rows();
    light.field.nodes *= state_.polarisations();
    light.dark_levels.setConstant(amplitudes.cols(),
                                  square(amplitude_rounding) * norms.segment(first, light.field.nodes).sum());
    light.field.table = amplitudes.middleRows(std::exchange(first, first + count), count);
    queue.readout.add(light);
  }
  queue.lights.clear();
  queue.count = 0;
}

// On one opening, the light has a lower rank than on the whole pupil.
void Propagation::queue_openings(const StateFactor& factor, const ClusterRows& rows, Queue& queue) const {
  const PupilPlane& plane = train_->entrance();
  const Index openings = std::ssize(plane.opening_ends), count = rows.light.field.nodes;
  const double accuracy = state_.accuracy / as_double(openings);
  for (Index opening = 0; opening < openings; ++opening) {
    const Index first = plane.opening_start(opening), nodes = plane.opening_ends[opening] - first;
    if (nodes == 0) continue;
    ClusterRows own = rows;
    ModalField& field = own.light.field;
    if (count > 1) {
      const PlaneFields fields = sampled(factor, field.table, opening);
      ModalField samples{count, fields.values.middleCols(first - fields.first, nodes) *
                                    plane.weights.segment(first, nodes).sqrt().matrix().asDiagonal()};
      ComplexMatrix triangle = ComplexMatrix::Zero(count, count);
      append_complex_rows_to_qr(triangle, samples.part(0).adjoint());
      const ComplexMatrix turn = complex_svd(triangle).right;
      for (ModalField* each : {&field, &samples}) {
        for (Index part = 0; part < own.parts(); ++part)
          each->part(part) = complex_inner_product(turn, each->part(part));
      }
      own.drop_faint(samples.table.rowwise().norm(), accuracy, state_.accuracy / faintest_share_);
    }
    queue_rows(factor, own, opening, queue);
  }
}

// The light in the rows that may be dropped. A star's leak, or the light of a faint mode, lies in its
// faintest rows.
double Propagation::row_accuracy(const StateFactor& factor, const Readout& readout) const {
  const ElementTraits& traits = train_->traits();
  const int order = std::max(traits.null_order, readout.has_graded_outcomes ? state_.wanted_order : 0);
  const SourceQuadrature& nodes = factor.emitters().nodes;
  const double radius =
      state_.aperture.edge() *
      std::sqrt((nodes.weight * (nodes.x.square() + nodes.y.square())).sum() / nodes.weight.sum());
  double share = traits.keeps.on_one_opening || radius > 1 ? 1 : 1e-3;
  for (int n = 1; n <= order; ++n) share *= std::min(1.0, square(pi * radius / n));
  return std::max(state_.accuracy, traits.error / 50 * faintest_share_) * std::max(share, 1e-20);
}

void Propagation::send(Readout& readout) const {
  const double variance = square(state_.random.segment_piston);
  Queue queue{readout};
  for (const StateFactor& factor : factors_) {
    const ClusterRows all = rows_of(factor);
    const auto weighted = [&](double share, double accuracy) {
      ClusterRows rows = all;
      rows.light.field.table *= std::sqrt(share);
      rows.light.dark_levels *= share;
      if (accuracy > 0)
        rows.drop_faint(coefficient_gain(state_.aperture) * rows.light.field.table.rowwise().norm(), accuracy,
                        accuracy / faintest_share_);
      return rows;
    };
    if (sends_members(factor, readout)) {
      send_members(factor, weighted(std::exp(-variance), 0), readout);
    } else {
      queue_rows(factor, weighted(std::exp(-variance), row_accuracy(factor, readout)), -1, queue);
    }
    if (variance > 0) queue_openings(factor, weighted(-std::expm1(-variance), state_.accuracy), queue);
  }
  flush(queue);
}

Plan Propagation::plan(const Readout& readout, Work per_field) const {
  const PupilPlane& plane = train_->entrance();
  const double nodes = train_->node_count(), parts = table_rows(state_.source),
               openings = as_double(plane.opening_ends.size());
  const Work sending = train_->work_per_field() + Work{4 * nodes, readout.products_per_field};
  Plan plan = plan_sampling(state_.source, as_double(state_.quadrature().size())) + train_->plan();
  for (const StateFactor& factor : factors_) {
    const double members = as_double(factor.layout().size()), emitters = as_double(factor.emitters().size()),
                 rows = std::min(emitters, members),
                 fields = as_double(state_.polarisations()) * parts * std::min(rows, 6 + rows / 4);
    const Work each = sending + Work{.products = 2 * members * nodes};
    const auto held = [&](double count) {
      return std::min(count, std::max(parts, as_double(train_->batch_size()))) *
                 (8 * nodes + 4 * readout.amplitude_count) +
             1e6;
    };
    plan += factor.plan(false) +
            Plan{per_field * fields +
                     Work{.products = 4 * emitters * square(std::min(parts * members, 500 + emitters))},
                 4 * square(parts * members) + 4 * parts * rows * readout.amplitude_count};
    if (sends_members(factor, readout)) {
      plan += Plan::for_table(each * members, 2 * members * readout.amplitude_count, held(members)) +
              Plan{{.products = 4 * fields * members * readout.amplitude_count}};
    } else {
      plan +=
          {each * fields + Work{2 * members * nodes}, held(as_double(state_.polarisations()) * parts * rows)};
    }
    if (state_.random.segment_piston == 0) continue;
    const double on_each = parts * std::min(rows, 4.0);
    plan += {(per_field + each * (train_->traits().keeps.on_one_opening ? 1 / openings : 1)) *
                     (on_each * openings) +
                 Work{4 * members * nodes, 2 * fields * members * nodes},
             held(parts * rows)};
  }
  return plan;
}

}  // namespace subray
