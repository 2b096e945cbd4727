// Numbers with units, and lists of them. Text comes here with plain typography.
#pragma once

#include <array>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace bidomain_dg::prm {

/// What is wrong with a value, before its place is known.
struct BadValue : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The powers of metre, second, ampere, volt and radian.
using Dimension = std::array<int, 5>;

/// A kind of quantity that a key may ask for.
struct Measure {
  const char *name;
  Dimension dimension;
  const char *units; ///< The usual ones, for messages. Null for a plain number.
};

namespace measure {
constexpr Measure number{"a plain number", {}, nullptr};
constexpr Measure fraction{"a fraction or a percentage, such as 0.01 or 1 %", {}, nullptr};
constexpr Measure model_unit{"a number in the cell model's own unit", {}, nullptr};
constexpr Measure length{"a length", {1}, "m, cm, mm or um"};
constexpr Measure time{"a time", {0, 1}, "s, ms, us, min or h"};
constexpr Measure angle{"an angle", {0, 0, 0, 0, 1}, "deg or rad"};
constexpr Measure potential{"a potential", {0, 0, 0, 1}, "V or mV"};
constexpr Measure per_length{"an area per volume", {-1}, "/m, /cm, /mm or /um"};
constexpr Measure capacitance{"a capacitance per area", {-2, 1, 1, -1}, "F/m^2 or uF/cm^2"};
constexpr Measure conductivity{"a conductivity", {-1, 0, 1, -1}, "S/m or mS/cm"};
constexpr Measure flux{"a current per area", {-2, 0, 1}, "A/m^2 or uA/cm^2"};
constexpr Measure source{"a current per volume", {-3, 0, 1}, "A/m^3 or uA/cm^3"};
constexpr Measure per_capacitance{"a current per capacitance", {0, -1, 0, 1}, "pA/pF or uA/uF"};
constexpr Measure stimulus{"a current per volume or per capacitance", source.dimension,
                           "A/m^3, uA/cm^3 or pA/pF"};
} // namespace measure

struct Quantity {
  double value = 0;                   ///< In SI.
  std::optional<Dimension> dimension; ///< Absent for a bare number.
};

/// How many characters at the start of the text are a number, such as 2 in "11ms".
std::size_t number_length(std::string_view text);
bool is_unit(std::string_view text);

/// A number with any unit or none; nothing if the text is something else.
std::optional<Quantity> as_quantity(std::string_view text);
/// The SI value of a bare number or of one in a unit of that measure.
double parse_quantity(std::string_view text, const Measure &measure);

/// The seconds in Slurm's m:s, h:m:s, d-h, d-h:m or d-h:m:s; nothing if the text is of another kind.
std::optional<double> parse_slurm_time(std::string_view text);

struct QuantityList {
  std::vector<double> values;
  bool mixes_bare_numbers = false; ///< Some are in a unit, and others are bare, not 0, and so SI.
};

/// Quantities between commas. A unit after the last alone applies to all.
QuantityList parse_list(std::string_view text, const Measure &measure);
/// Refuses a comma that could be a decimal one, as in "0,2".
void refuse_decimal_comma(std::string_view text);

} // namespace bidomain_dg::prm
