// The limit for optics that treat all colours of a channel alike: the QFI of the channel's state with
// frequency traced out. That state's factor A is those of its colours, side by side.
#include "detect/measurement.hpp"
#include "detect/sorters/projection.hpp"
#include "state/real_form.hpp"

namespace subray {
namespace {

struct ChannelField {
  ModalField field;  // normalised to a flat spectrum's light in one channel
  bool graded;       // as FieldExpansion::graded
};

ChannelField channel_field(IncidentLight& incident, int channel) {
  const Parameters& parameters = incident.source.parameters;
  std::vector<ModalField> fields;
  bool graded = true;
  for (ColouredLight& each : incident.colours()) {
    const Colour& colour = each.colour;
    if (colour.channel != channel || colour.light == 0) continue;
    IncidentLight& own = each.incident;
    const FieldExpansion expansion(own.aperture, own.wavefront(), own.quadrature(), own.accuracy);
    graded = graded && expansion.graded();
    ModalField& field = fields.emplace_back(expansion.whole());
    for (Index mu = 0; mu < field.parameters(); ++mu) {
      field.part(1 + mu) *= colour.stretch(parameters[mu]);
      if (colour.growth.size() > 0) field.part(1 + mu) += colour.growth[mu] / 2 * field.part(0);
    }
    field.table *= std::sqrt(colour.weight() * incident.channels());
  }
  return {side_by_side(fields), graded};
}

// From the modes with more than `accuracy` of `scale`.
Matrix channel_information(const IncidentLight& incident, const ChannelField& channel, const Vector& scale,
                           double accuracy, std::optional<DarkLimit> limit) {
  if (limit) limit->graded = channel.graded;
  QfiResult result;
  add_field_qfi(result, channel.field,
                useful_columns(channel.field, scale, phase_per_frequency(incident, 0) / 2, accuracy),
                real_form_of(incident), incident.thermal, limit);
  return result.information / incident.channels();
}

class Achromatic final : public Measurement {
 public:
  std::string conflict(const Observation& observation) const override {
    return observation.thermal.occupation > 0 && observation.source.point[bandwidth_key] > 0
               ? "achromatic cannot be combined with occupation, since a thermal state's colours cannot be "
                 "traced out one photon at a time"
               : "";
  }

  Footprint footprint() const override { return {.achromatic = true}; }

  void add_cost(const Observation& observation, Cost& cost) const override {
    const MatrixSizes sizes(observation);
    add_field_cost(observation, rough_field_order(observation, sizes.radius + observation.placement.offset()),
                   8 * sizes.nodes * sizes.blocks, true, cost);
  }

  Matrix information(IncidentLight& incident) const override {
    if (incident.source.point[bandwidth_key] == 0) return *incident.qfi;
    const Index count = incident.qfi->rows();
    const Source& source = incident.source;
    // On the axis and in focus all colours have one state, and they part as the source moves, so the rank
    // changes there. A sky keeps every direction lit.
    std::optional<DarkLimit> limit;
    if (incident.thermal.sky == 0) limit = DarkLimit::for_share(source.shape.faintest_share(source.point));
    // The colours of a point off the axis lie along a line, so its limit can converge as slowly as a line's.
    const bool thin = limit && (!source.shape.has_area(source.point) || source.max_radius() < 1e-9);
    const auto error_scale = [qfi = Vector(incident.qfi->diagonal())](const Matrix& cfi) -> Vector {
      return (qfi.array() > 0).select(cfi.diagonal() + qfi / 1000, 0);
    };
    Matrix sum = Matrix::Zero(count, count), rough = sum;
    Vector scale = Vector::Zero(count);
    for (int channel = 0; channel < incident.channels(); ++channel) {
      const ChannelField light = channel_field(incident, channel);
      const ModalField& field = light.field;
      if (field.nodes == 0) continue;
      Vector own(count);
      for (Index mu = 0; mu < count; ++mu) own[mu] = 4 * field.part(1 + mu).squaredNorm();
      // Only a growth can make a tiny source's scale far larger than its information.
      const Vector least = own.cwiseMin(incident.own->qfi.information_scale.head(count));
      const auto solved = [&](double refinement, const std::optional<DarkLimit>& dark) {
        return channel_information(incident, light, least, incident.accuracy * refinement, dark);
      };
      const Matrix found = solved(thin ? line_refinement : 1, limit);
      // Where neither the dark directions nor the faintest modes matter, there is no limit to check.
      const bool jumps = thin && relative_difference(found, solved(1, std::nullopt), error_scale(found)) >
                                     incident.tolerance / 4;
      sum += found;
      rough += jumps ? solved(1, rougher(*limit)) : found;
      scale += own / incident.channels();
    }
    checked_line_error(sum, rough, error_scale(sum), incident.tolerance);
    for (Index mu = 0; mu < count; ++mu) {
      const double qfi = (*incident.qfi)(mu, mu), noise = 4 * outcome_rounding * std::sqrt(scale[mu]);
      if (const double error = noise / std::sqrt(sum(mu, mu) + qfi / 1000);
          qfi > 0 && error > incident.tolerance)
        fail_in_rounding(error, incident.tolerance);
      if (qfi == 0 || sum(mu, mu) <= square(4 * noise)) zero_parameter(sum, mu);
    }
    return sum;
  }
};

MeasurementPointer make_achromatic(MeasurementArgument argument, const Settings& /*settings*/) {
  if (argument) throw InputError("achromatic takes nothing after a colon");
  return std::make_shared<Achromatic>();
}

}  // namespace

MeasurementKind achromatic_measurement() { return {"achromatic", "achromatic", make_achromatic}; }

}  // namespace subray
