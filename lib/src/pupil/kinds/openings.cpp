#include "pupil/kinds/openings.hpp"

#include <fmt/format.h>

#include "base/words.hpp"
#include "formula/number.hpp"

namespace subray {
namespace {
namespace opening {

// In R. A baseline of a million diameters is past any that is built.
constexpr double farthest = 1e7;
constexpr Interval place{-farthest, farthest}, extent{0, farthest, true};

using enum Key::Kind;
constexpr Key shape{.name = "shape", .kind = text, .help = "circle, polygon or hexagons"};
constexpr Key x{.name = "x", .kind = number, .help = "of the centre", .limits = place};
constexpr Key y{.name = "y", .kind = number, .help = "of the centre", .limits = place};
constexpr Key radius{
    .name = "radius", .kind = number, .help = "of a circle", .limits = extent, .required = true};
constexpr Key inner{
    .name = "inner", .kind = number, .help = "share of the radius that is dark", .limits = below_one};
constexpr Key vertices{
    .name = "vertices", .kind = structure, .help = "of a polygon", .limits = place, .required = true};
constexpr Key rings{.name = "rings",
                    .kind = whole_number,
                    .help = "of hexagons around the middle one",
                    .limits = {0, 40},
                    .required = true};
constexpr Key side{
    .name = "side", .kind = number, .help = "of a hexagon", .limits = extent, .required = true};
constexpr Key gap{.name = "gap", .kind = number, .help = "between hexagons", .limits = {0, farthest}};
constexpr Key centre{
    .name = "centre", .kind = flag, .help = "false leaves the middle hexagon out", .fallback = 1};
constexpr Key first_ring{
    .name = "first_ring", .kind = whole_number, .help = "those inside it are left out", .limits = {0, 40}};
constexpr Key within{.name = "within",
                     .kind = number,
                     .help = "hexagons whose centres lie further out are left out",
                     .limits = extent,
                     .fallback = infinity};
constexpr Key count{
    .name = "count", .kind = whole_number, .help = "of vanes at equal angles", .limits = {1, 100}};
constexpr Key width{
    .name = "width", .kind = number, .help = "of a vane", .limits = {0, farthest}, .required = true};
constexpr Key angle{.name = "angle",
                    .kind = number,
                    .help = "of the first vane",
                    .quantity = Quantity::angle,
                    .limits = {-1e6, 1e6}};
constexpr Key angles{.name = "angles",
                     .kind = structure,
                     .help = "of the vanes",
                     .quantity = Quantity::angle,
                     .limits = {-1e6, 1e6}};

constexpr size_t max_vertices = 5000;

}  // namespace opening

RegionMaker read_circle(const Settings& table, Keys& used) {
  const auto number = [&](const Key& key) { return Number(table, key, used); };
  return [x = number(opening::x), y = number(opening::y), radius = number(opening::radius),
          inner = number(opening::inner)](const ParameterSet& point, std::vector<Region>& regions) {
    regions.emplace_back(Circle{x(point), y(point), radius(point)}, inner(point) * radius(point));
  };
}

RegionMaker read_polygon(const Settings& table, Keys& used) {
  const Setting& given = *table.find(opening::vertices);
  if (given.items().size() > opening::max_vertices)
    given.refuse(fmt::format("has more than the limit of {} vertices", opening::max_vertices));
  std::vector<Number> numbers{Number(table, opening::x, used), Number(table, opening::y, used)};
  for (const Setting& vertex : given.items()) {
    if (vertex.items().size() != 2) vertex.refuse("each vertex has the form [x, y]");
    for (const Setting& item : vertex.items()) numbers.emplace_back(item, opening::vertices, table, used);
  }
  return [numbers, place = given.located("")](const ParameterSet& point, std::vector<Region>& regions) {
    std::vector<Vertex> corners;
    for (size_t i = 2; i < numbers.size(); i += 2)
      corners.push_back({numbers[0](point) + numbers[i](point), numbers[1](point) + numbers[i + 1](point)});
    try {
      regions.emplace_back(simple_polygon(std::move(corners)));
    } catch (const InputError& error) {
      throw LocatedError(place + error.what());
    }
  };
}

// Flat at top and bottom.
Region hexagon(double x, double y, double side) {
  const double half = side * std::numbers::sqrt3 / 2;
  return Region({{x + side, y},
                 {x + side / 2, y + half},
                 {x - side / 2, y + half},
                 {x - side, y},
                 {x - side / 2, y - half},
                 {x + side / 2, y - half}});
}

RegionMaker read_hexagons(const Settings& table, Keys& used) {
  const auto number = [&](const Key& key) { return Number(table, key, used); };
  const auto rings = static_cast<int>(table.whole_number(opening::rings));
  const auto first =
      std::max<int64_t>(table.whole_number(opening::first_ring), table.flag(opening::centre) ? 0 : 1);
  return [rings, first, x = number(opening::x), y = number(opening::y), side = number(opening::side),
          gap = number(opening::gap),
          within = number(opening::within)](const ParameterSet& point, std::vector<Region>& regions) {
    const double length = side(point), pitch = std::numbers::sqrt3 * length + gap(point),
                 limit = within(point);
    const Vertex middle{x(point), y(point)};
    for (int column = -rings; column <= rings; ++column) {
      for (int row = -rings; row <= rings; ++row) {
        const int ring = std::max({std::abs(column), std::abs(row), std::abs(column + row)});
        const double dx = pitch * column * std::numbers::sqrt3 / 2, dy = pitch * (row + column / 2.0);
        if (ring >= first && ring <= rings && std::hypot(dx, dy) <= limit)
          regions.push_back(hexagon(middle.x + dx, middle.y + dy, length));
      }
    }
  };
}

struct OpeningKind {
  std::string name;
  Keys keys;
  RegionMaker (*read)(const Settings&, Keys&);
};

}  // namespace

RegionMaker read_opening(const Setting& table, const Settings& outer, Keys& used) {
  using namespace opening;
  static const std::vector<OpeningKind> kinds{
      {"circle", {&shape, &x, &y, &radius, &inner}, read_circle},
      {"polygon", {&shape, &x, &y, &vertices}, read_polygon},
      {"hexagons", {&shape, &x, &y, &rings, &side, &gap, &centre, &first_ring, &within}, read_hexagons}};
  const std::vector<Setting> members = table.members();
  const auto named = std::ranges::find_if(
      members, [](const Setting& member) { return lower_case(member.value().key) == shape.name; });
  if (named == members.end())
    table.refuse("shape is missing; each aperture is a circle, a polygon or hexagons");
  const auto kind = std::ranges::find(kinds, lower_case(named->text()), &OpeningKind::name);
  if (kind == kinds.end())
    named->refuse(unknown_word("shape", named->text(), {"circle", "polygon", "hexagons"}));
  return kind->read(outer.nested(table, kind->keys), used);
}

RegionMaker read_spiders(const Setting& table, const Settings& outer, Keys& used) {
  const Settings vanes =
      outer.nested(table, {&opening::count, &opening::width, &opening::angle, &opening::angles});
  const Setting* listed = vanes.find(opening::angles);
  if ((listed != nullptr) == (vanes.find(opening::count) != nullptr))
    table.refuse("takes count and perhaps angle, or else angles");
  std::vector<Number> angles;
  for (const Setting& item : listed != nullptr ? listed->items() : std::vector<Setting>())
    angles.emplace_back(item, opening::angles, vanes, used);
  if (listed != nullptr &&
      (angles.empty() || static_cast<double>(angles.size()) > opening::count.limits.most))
    listed->refuse(fmt::format("takes from 1 to the limit of {} angles", opening::count.limits.most));
  const int64_t count = listed != nullptr ? std::ssize(angles) : vanes.whole_number(opening::count);
  return
      [angles, count, first = Number(vanes, opening::angle, used),
       width = Number(vanes, opening::width, used)](const ParameterSet& point, std::vector<Region>& regions) {
        // The first of the regions holds the pupil, and the vanes reach past it.
        const double half = width(point) / 2, length = 2 * regions.front().max_radius();
        for (int64_t i = 0; half > 0 && i < count; ++i) {
          const double turn =
              first(point) + (angles.empty() ? two_pi * static_cast<double>(i) / static_cast<double>(count)
                                             : angles[i](point));
          const double c = std::cos(turn), s = std::sin(turn);
          regions.emplace_back(std::vector<Vertex>{{half * s, -half * c},
                                                   {length * c + half * s, length * s - half * c},
                                                   {length * c - half * s, length * s + half * c},
                                                   {-half * s, half * c}});
        }
      };
}

}  // namespace subray
