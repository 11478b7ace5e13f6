// The limit for optics that treat all colours of a channel alike: the QFI of the channel's state with
// frequency traced out. That state's factor A is those of its colours, side by side.
#include "measure/measurement.hpp"
#include "measure/projection.hpp"
#include "state/real_form.hpp"

namespace subray {
namespace {

// Normalised to a flat spectrum's light in one channel.
ModalField channel_field(IncidentLight& incident, int channel) {
  const Parameters& parameters = incident.source.parameters;
  std::vector<ModalField> fields;
  for (ColouredLight& each : incident.colours()) {
    const Colour& colour = each.colour;
    if (colour.channel != channel || colour.light == 0) continue;
    IncidentLight& own = each.incident;
    ModalField& field = fields.emplace_back(
        FieldExpansion(own.aperture, own.wavefront(), own.quadrature(), own.accuracy).whole());
    for (Index mu = 0; mu < field.parameters(); ++mu) {
      field.part(1 + mu) *= colour.stretch(parameters[mu]);
      if (colour.growth.size() > 0) field.part(1 + mu) += colour.growth[mu] / 2 * field.part(0);
    }
    field.table *= std::sqrt(colour.weight() * incident.channels());
  }
  return side_by_side(fields);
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
    Matrix sum = Matrix::Zero(count, count);
    Vector scale = Vector::Zero(count);
    for (int channel = 0; channel < incident.channels(); ++channel) {
      const ModalField field = channel_field(incident, channel);
      if (field.nodes == 0) continue;
      Vector own(count);
      for (Index mu = 0; mu < count; ++mu) own[mu] = 4 * field.part(1 + mu).squaredNorm();
      QfiResult result;
      // Only a growth can make a tiny source's scale far larger than its information.
      const Vector least = own.cwiseMin(incident.own->qfi.information_scale.head(count));
      add_field_qfi(result, field,
                    useful_columns(field, least, phase_per_frequency(incident, 0) / 2, incident.accuracy),
                    real_form_of(incident), incident.thermal);
      sum += result.information / incident.channels();
      scale += own / incident.channels();
    }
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
