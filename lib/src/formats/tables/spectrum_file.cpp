#include "formats/tables/spectrum_file.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "base/words.hpp"
#include "formats/tables/spectrum_titles.hpp"

namespace subray {
namespace {

using Columns = std::vector<const Column*>;

// Finds the columns of wavelength and light.
class ColumnChoice {
 public:
  ColumnChoice(const ColumnTable& table, const std::string& file) : table_(table), file_(file) {
    for (const Column& column : table.columns) {
      if (column.is_data) data_.push_back(&column);
    }
  }

  bool has_others() const { return data_.size() > 2; }

  std::pair<const Column*, const Column*> operator()(const std::string& wanted) const {
    if (data_.size() < 2 || table_.lines.size() < 2) {
      for (const Column& column : table_.columns) {
        if (!column.fault.empty()) throw InputError(column.fault);
      }
      throw InputError(
          fmt::format("{}: it has {} rows of {} numbers; a spectrum has at least 2 rows of wavelength and "
                      "photons per unit wavelength",
                      file_, table_.lines.size(), data_.size()));
    }
    if (const std::vector<std::string_view> both = split(wanted, ',');
        both.size() == 2 && named(wanted).empty())
      return {one_named(both[0]), one_named(both[1])};
    const Column* light = wanted.empty() ? default_light() : one_named(wanted);
    return {wavelengths_for(light), light};
  }

 private:
  std::string label(const Column& column) const {
    return column.titles.empty() ? std::to_string(&column - table_.columns.data() + 1)
           : column.name.empty() || column.name[0] == '[' ? column.titles.back().text
                                                          : column.name;
  }

  std::string listed() const {
    constexpr size_t most = 12;
    std::vector<std::string> labels;
    for (size_t i = 0; i < std::min(most, data_.size()); ++i) labels.push_back(in_quotes(label(*data_[i])));
    return fmt::format("{}{}", fmt::join(labels, ", "), data_.size() > most ? ", ..." : "");
  }

  // By the very title, in any case, without its unit, or else by number.
  Columns named(std::string_view wanted) const {
    const auto spelled = [](std::string_view title, int leniency) {
      return leniency == 0   ? std::string(title)
             : leniency == 1 ? lower_case(title)
                             : lower_case(trim(title.substr(0, title.find_first_of("(["))));
    };
    Columns found;
    for (int leniency = 0; leniency < 3 && found.empty(); ++leniency) {
      const std::string own = spelled(wanted, std::min(leniency, 1));
      for (const Column& column : table_.columns) {
        if (std::ranges::any_of(column.titles,
                                [&](const TitleLine& title) { return spelled(title.text, leniency) == own; }))
          found.push_back(&column);
      }
    }
    for (size_t i = 0; i < table_.columns.size() && found.empty(); ++i) {
      if (std::to_string(i + 1) == wanted) found.push_back(&table_.columns[i]);
    }
    return found;
  }

  const Column* one_named(std::string_view wanted) const {
    const Columns found = named(wanted);
    if (found.size() == 1) return found[0];
    throw InputError(fmt::format("{}: {} {}; its columns are {}, and a number counts them from 1", file_,
                                 found.empty() ? "no column is titled" : "several columns are titled",
                                 in_quotes(wanted), listed()));
  }

  bool is_wavelengths(const Column& column) const {
    // Over two columns, any two words of a comment would pass for titles.
    return has_others() ? std::ranges::any_of(column.titles, is_wavelength_title, &TitleLine::text)
                        : is_wavelength_title(column.name);
  }

  const Column* default_light() const {
    if (!has_others()) return is_wavelengths(*data_[1]) && !is_wavelengths(*data_[0]) ? data_[0] : data_[1];
    // The names that synphot and its archives use.
    for (const char* name : {"flux", "throughput"}) {
      if (const Columns found = named(name); found.size() == 1 && table_.format != ColumnTable::Format::plain)
        return found[0];
    }
    throw InputError(fmt::format("{0}: it has {1} columns, {2}; choose the spectrum's, as in {0}[{3}]", file_,
                                 data_.size(), listed(), label(*data_[is_wavelengths(*data_[1]) ? 2 : 1])));
  }

  // Spectra that stand side by side may each have their wavelengths at their left.
  const Column* wavelengths_for(const Column* light) const {
    const Column* found = nullptr;
    for (const Column* column : data_) {
      if (is_wavelengths(*column) && (found == nullptr || column <= light) &&
          (has_others() || column != light))
        found = column;
    }
    const std::vector<double>& first = data_[0]->values;
    const bool doubtful =
        has_others() && (table_.format == ColumnTable::Format::fits || (first[0] == 1 && first[1] == 2));
    if (found == nullptr && !doubtful) found = data_[0];
    if (found != nullptr && found != light) return found;
    throw InputError(
        fmt::format("{0}: no other column than {1} is titled as wavelengths; choose two of {2}, as in "
                    "{0}[WAVELENGTHS,SPECTRUM]",
                    file_, in_quotes(label(*light)), listed()));
  }

  const ColumnTable& table_;
  const std::string& file_;
  Columns data_;
};

SpectrumTitles titles_of(const ColumnTable& table, const Column& wavelengths, const Column& light,
                         bool has_others) {
  SpectrumTitles titles{wavelengths.titles, light.titles, table.above};
  // What stands over other columns says nothing about these.
  for (const Column& column : table.columns) {
    for (const TitleLine& title : has_others ? column.titles : TitleLines())
      std::erase_if(titles.lines,
                    [&](const TitleLine& line) { return line.line == title.line && !light.titles.empty(); });
  }
  return with_headings_in_lines(std::move(titles));
}

SpectrumQuantity quantity_in(const ColumnTable& table, const Column& light, const SpectrumTitles& titles,
                             const std::string& file) {
  // In FITS, a FLUX without a unit is as likely energy as photons.
  if (light.unit.empty() && table.format == ColumnTable::Format::fits && lower_case(light.name) == "flux")
    throw InputError(
        fmt::format("{}: the column {} has no unit; {}", file, in_quotes(light.name), quantity_advice));
  if (is_pure_number(light.unit)) {
    check_light_titles(titles, file);
    return SpectrumQuantity::photons;
  }
  if (const std::optional<SpectrumQuantity> quantity = quantity_of_unit(light.unit)) return *quantity;
  throw InputError(
      fmt::format("{}: the unit {} of the column {} is not one of photons per unit wavelength; {}", file,
                  in_quotes(light.unit), in_quotes(light.name), quantity_advice));
}

void take_rows(SpectrumTable& spectrum, const ColumnTable& table, const Column& wavelengths,
               const Column& light) {
  std::vector<Index> rows;
  for (Index i = 0; i < std::ssize(table.lines); ++i) {
    // A longer spectrum may stand beside this one, and a spectrometer pads its rows with zeros.
    if (std::isnan(wavelengths.values[i]) && std::isnan(light.values[i])) continue;
    if (wavelengths.values[i] == 0 && light.values[i] == 0) continue;
    rows.push_back(i);
    spectrum.lines.push_back(table.lines[i]);
  }
  spectrum.wavelengths = Eigen::Map<const Array>(wavelengths.values.data(), std::ssize(table.lines))(rows);
  spectrum.photons = Eigen::Map<const Array>(light.values.data(), std::ssize(table.lines))(rows);
  if ((spectrum.photons == spectrum.photons).count() < 2)
    throw InputError(spectrum.file + ": the spectrum's column has fewer than 2 numbers");
  const Array& places = spectrum.wavelengths;
  spectrum.falling = places[0] > places[places.size() - 1];
  for (Index i = 0; i < places.size(); ++i) {
    const char* fault = !std::isfinite(places[i]) ? "the wavelength is missing or not finite"
                        : places[i] <= 0          ? "the wavelength must be above 0"
                        : i > 0 && (spectrum.falling ? places[i] > places[i - 1] : places[i] < places[i - 1])
                            ? "the wavelengths must rise or fall all the way"
                            : nullptr;
    if (fault != nullptr)
      throw InputError(fmt::format("{}: row {} of the numbers: {}", spectrum.place(i), i + 1, fault));
  }
  if (!spectrum.falling) return;
  spectrum.wavelengths.reverseInPlace();
  spectrum.photons.reverseInPlace();
  std::ranges::reverse(spectrum.lines);
}

}  // namespace

std::string SpectrumTable::place(Index row) const {
  return lines[row] > 0 ? fmt::format("{}:{}", file, lines[row]) : file;
}

SpectrumTable read_spectrum_file(std::string_view bytes, const std::string& file,
                                 const SpectrumOptions& options) {
  TablePart part = options.part;
  const ColumnTable table = read_columns(bytes, file, part);
  const ColumnChoice choice(table, file);
  const auto [wavelengths, light] = choice(part.column);
  if (wavelengths == light) throw InputError(file + ": the wavelengths and the spectrum are the same column");
  for (const Column* column : {wavelengths, light}) {
    if (!column->fault.empty()) throw InputError(column->fault);
  }
  if (std::ranges::count(table.columns, light->name + ".mask", &Column::name) > 0)
    throw InputError(
        file + ": the spectrum's mask is a column of its own, which is not read; save NaN in its place");
  const SpectrumTitles titles = titles_of(table, *wavelengths, *light, choice.has_others());
  SpectrumTable spectrum{.file = file, .unit = plain_length_unit(wavelengths->unit), .notes = table.notes};
  if (spectrum.unit.empty()) {
    if (!options.has_unit) check_wavelength_titles(titles, file);
    if (const std::optional<TitleLine> stated = unit_in_titles(titles)) {
      spectrum.unit = stated->text;
      spectrum.unit_is_further_up = !table.above.empty() && stated->line < table.above[0].line;
    }
  }
  const SpectrumQuantity quantity =
      options.quantity ? *options.quantity : quantity_in(table, *light, titles, file);
  take_rows(spectrum, table, *wavelengths, *light);
  // A photon's energy falls as 1/λ, and a unit of wavelength holds frequencies in proportion to 1/λ².
  if (quantity == SpectrumQuantity::f_lambda) spectrum.photons *= spectrum.wavelengths;
  if (quantity == SpectrumQuantity::f_nu) spectrum.photons /= spectrum.wavelengths;
  if (quantity == SpectrumQuantity::optical_density)
    spectrum.photons = spectrum.photons.unaryExpr([](double density) { return std::pow(10.0, -density); });
  // Version 0.2.0 took an ECSV column of any unit for photons if its name said so.
  spectrum.notes.corrected_after_0_2 =
      table.format == ColumnTable::Format::ecsv && !options.quantity && quantity != SpectrumQuantity::photons;
  return spectrum;
}

}  // namespace subray
