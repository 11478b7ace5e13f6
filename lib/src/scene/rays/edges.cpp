#include "scene/rays/edges.hpp"

#include <algorithm>

#include "base/numbers.hpp"
#include "math/pieces.hpp"

namespace subray {
namespace {

// Shares of a length that differ by less than this are one place.
constexpr double same_place = 1e-13;
constexpr int surveyed_rays = 96;
constexpr size_t max_critical_rays = 150;

// The side of each edge on which a ray starts, and the order in which it crosses them.
struct Itinerary {
  std::vector<bool> starts_negative;
  std::vector<size_t> edges;

  bool operator==(const Itinerary&) const = default;
};

Itinerary itinerary_of(const SignChanges& changes) {
  Itinerary result;
  for (const double value : changes.first_values) result.starts_negative.push_back(value < 0);
  double last = -1;
  for (const Crossing& crossing : changes.crossings) {
    // Rounding decides the order of edges that coincide.
    if (crossing.place - last < 1e-9 && crossing.function != result.edges.back()) {
      result.edges.back() = std::min(result.edges.back(), crossing.function);
    } else {
      result.edges.push_back(crossing.function);
    }
    last = crossing.place;
  }
  return result;
}

class RaySurvey {
 public:
  RaySurvey(const RayFamily& family, Brightness& brightness, double low, double high)
      : family_(family), brightness_(brightness), low_(low), high_(high) {}

  std::vector<double> critical_rays() {
    std::vector<double> shares;
    for (int i = 0; i <= surveyed_rays; ++i)
      shares.push_back(std::clamp((i + 0.137) / surveyed_rays, 1e-9, 1 - 1e-9));
    shares.push_back(1e-9);
    // A spot between two of those rays shows as a dip in their distance from its edge.
    std::vector<double> clearances;
    const SignChanges grazing = sign_changes(
        [&](double share) -> auto& {
          clearances = edges_along(ray(share), brightness_).clearances;
          std::ranges::replace(clearances, 0.0, -1.0);
          return clearances;
        },
        surveyed_rays);
    for (const Crossing& one : grazing.crossings) {
      for (const Crossing& other : grazing.crossings) {
        if (one.function == other.function && one.place < other.place)
          shares.push_back((one.place + other.place) / 2);
      }
    }
    std::ranges::sort(shares);
    Itinerary before = itinerary(shares[0]);
    for (size_t i = 1; i < shares.size(); ++i) {
      Itinerary after = itinerary(shares[i]);
      narrow(shares[i - 1], before, shares[i], after);
      before = std::move(after);
    }
    return distinct_breaks(std::move(found_), low_, high_);
  }

 private:
  Ray ray(double share) const { return family_(std::lerp(low_, high_, share)); }
  Itinerary itinerary(double share) { return itinerary_of(edges_along(ray(share), brightness_)); }

  void narrow(double from, const Itinerary& first, double to, const Itinerary& last) {
    if (first == last) return;
    if (found_.size() > max_critical_rays)
      throw PointError("the brightness has too many edges to follow; simplify or smooth the formula");
    const double middle = (from + to) / 2;
    if (to - from < epsilon) {
      if (first.starts_negative != last.starts_negative) refuse_sideways_step(middle);
      found_.push_back(std::lerp(low_, high_, middle));
      return;
    }
    const Itinerary between = itinerary(middle);
    narrow(from, first, middle, between);
    narrow(middle, between, to, last);
  }

  // No ray crosses such a step, so none would carry its motion.
  void refuse_sideways_step(double share) {
    const Ray one = ray(share - 1e-11), other = ray(share + 1e-11);
    for (const double t : {0.113, 0.377, 0.641, 0.907}) {
      const auto [x, y] = one.place(one.along(t));
      const double value = brightness_(x, y)[0];
      const std::vector<Switch> switches = brightness_.switches();
      const auto [other_x, other_y] = other.place(other.along(t));
      if (std::abs(brightness_(other_x, other_y)[0] - value) <= 1e-9 * value) continue;
      for (size_t i = 0; i < switches.size(); ++i) {
        const Jet& distance = switches[i].distance;
        if ((distance[0] < 0) != (brightness_.switches()[i].distance[0] < 0) && switches[i].step &&
            (distance.tail(distance.size() - 1).abs() > 1e-9).any())
          fail_moving_step("brightness");
      }
    }
  }

  const RayFamily& family_;
  Brightness& brightness_;
  double low_, high_;
  std::vector<double> found_;
};

}  // namespace

Jet Ray::along(double t) const {
  return t < 0.5 ? Jet(from + t * (to - from)) : Jet(to - (1 - t) * (to - from));
}

std::pair<Jet, Jet> Ray::place(const Jet& along) const {
  Jet y = along_y * along;
  y[0] += height;
  return {along_x * along, y};
}

SignChanges edges_along(const Ray& ray, Brightness& brightness) {
  static const std::vector<double> whole{0, 1};
  const auto share = [](double tau) {
    return std::clamp(clustered_place(whole, tau).first, same_place, 1 - same_place);
  };
  SignChanges changes = sign_changes([&](double tau) -> auto& {
    const double along = std::lerp(ray.from[0], ray.to[0], share(tau));
    return brightness.switch_distances(ray.along_x * along, ray.height + ray.along_y * along);
  });
  for (Crossing& crossing : changes.crossings) crossing.place = share(crossing.place);
  return changes;
}

std::optional<Array> edge_speed(const Ray& ray, Brightness& brightness, const Crossing& crossing) {
  const Index count = ray.from.size() - 1;
  Jet along(count + 2);
  along << ray.along(crossing.place), ray.to[0] - ray.from[0];
  const auto [x, y] = ray.place(along);
  const Jet distance = brightness.sloped_switches(x, y)[crossing.function].distance;
  if (std::abs(distance[0]) > 1e-9 * std::abs(distance[count + 1]) + 1e-12) return std::nullopt;
  const Array by_parameters = distance.segment(1, count);
  return Array((by_parameters == 0).select(0, -by_parameters / distance[count + 1]));
}

std::vector<double> critical_rays(const RayFamily& family, Brightness& brightness, double low, double high) {
  if (brightness.smooth()) return {low, high};
  return RaySurvey(family, brightness, low, high).critical_rays();
}

std::vector<double> distinct_breaks(std::vector<double> places, double low, double high) {
  std::ranges::sort(places);
  std::vector<double> breaks{low};
  for (const double place : places) {
    if (std::min(place - breaks.back(), high - place) > same_place * (high - low)) breaks.push_back(place);
  }
  breaks.push_back(high);
  return breaks;
}

}  // namespace subray
