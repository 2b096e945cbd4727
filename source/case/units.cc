#include "units.h"

#include <bidomain_dg/base/text.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace bidomain_dg::prm {
namespace {

constexpr std::string_view digits = "0123456789";
constexpr std::string_view letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

/// factor x 10^decade in SI. The decade is kept apart so that "0.025 ms" is the very same number as "2.5e-5".
struct Unit {
  Dimension dimension{};
  int decade = 0;
  double factor = 1;
};

std::string_view take_all(std::string_view &text, std::string_view characters) {
  const std::string_view taken = text.substr(0, text.find_first_not_of(characters));
  text.remove_prefix(taken.size());
  return taken;
}

bool take_one(std::string_view &text, std::string_view characters) {
  const bool found = !text.empty() && characters.find(text[0]) != std::string_view::npos;
  text.remove_prefix(found ? 1 : 0);
  return found;
}

std::optional<Unit> prefixed_unit(std::string_view symbol) {
  constexpr std::pair<std::string_view, int> prefixes[] = {{"", 0},   {"k", 3},  {"c", -2}, {"m", -3},
                                                           {"u", -6}, {"n", -9}, {"p", -12}};
  constexpr std::pair<std::string_view, Dimension> bases[] = {
      {"m", {1}},          {"s", {0, 1}},        {"sec", {0, 1}},     {"A", {0, 0, 1}},
      {"V", {0, 0, 0, 1}}, {"S", {0, 0, 1, -1}}, {"F", {0, 1, 1, -1}}};
  for (const auto &[prefix, decade] : prefixes)
    for (const auto &[base, dimension] : bases)
      if (symbol.substr(0, prefix.size()) == prefix && symbol.substr(prefix.size()) == base)
        return Unit{dimension, decade};
  return {};
}

/// Reads "^2", "2", "^-1" or nothing. Returns 0 if it is malformed.
int take_power(std::string_view &text) {
  const bool raised = take_one(text, "^"), negative = take_one(text, "-");
  const std::string_view power = take_all(text, digits);
  if (power.empty())
    return raised || negative ? 0 : 1;
  return power.size() > 1 ? 0 : (negative ? -1 : 1) * (power[0] - '0');
}

std::optional<Unit> parse_unit(std::string_view text) {
  constexpr std::size_t longest_unit = 40;
  if (text == "min" || text == "h")
    return Unit{measure::time.dimension, 0, text == "h" ? 3600.0 : 60.0};
  if (text == "deg" || text == "degrees" || text == "rad")
    return Unit{measure::angle.dimension, 0, text == "rad" ? 1 : M_PI / 180};
  if (text.empty() || text.size() > longest_unit)
    return {};
  if (text.substr(0, 2) == "1/")
    text.remove_prefix(1);
  Unit unit;
  for (bool first = true; !text.empty(); first = false) {
    const bool divides = take_one(text, "/");
    if (!divides && !first)
      take_one(text, "*.");
    text = trim(text);
    const auto part = prefixed_unit(take_all(text, letters));
    const int power = (divides ? -1 : 1) * take_power(text);
    if (!part || power == 0)
      return {};
    for (std::size_t i = 0; i < unit.dimension.size(); ++i)
      unit.dimension[i] += power * part->dimension[i];
    unit.decade += power * part->decade;
    text = trim(text);
  }
  return unit;
}

std::optional<double> to_si(double number, const Unit &unit) {
  std::array<char, 32> buffer{};
  std::to_chars(buffer.data(), &buffer.back(), number, std::chars_format::scientific);
  const std::string text = buffer.data();
  const std::size_t exponent = text.find('e') + 1;
  const auto shifted =
      parse_number(text.substr(0, exponent) + std::to_string(std::stoi(text.substr(exponent)) + unit.decade));
  if (!shifted || !std::isfinite(*shifted * unit.factor))
    return {};
  return *shifted * unit.factor;
}

std::string_view unit_text(std::string_view quantity) {
  return trim(quantity.substr(number_length(quantity)));
}

std::string what_to_write(const Measure &measure) {
  return std::string(" Give ") + measure.name +
         (measure.units ? std::string(", in ") + measure.units + "." : ", without a unit.");
}

/// Says why as_quantity() could not read the text.
std::string fault_of(std::string_view text, const Measure &measure) {
  const std::string_view unit = unit_text(text);
  if (text.empty())
    return "A number is missing." + what_to_write(measure);
  if (text.find(',') != std::string_view::npos)
    return in_quotes(text) + " has a comma. Give one number, with a decimal point and not a decimal comma.";
  if (number_length(text) == 0)
    return in_quotes(text) + " is not a number." + what_to_write(measure);
  if (unit.empty() || is_unit(unit))
    return in_quotes(text) + " is too large a number. Check its exponent.";
  if (unit[0] == ';' || number_length(unit) > 0)
    return in_quotes(text) + " is not one number. Separate the entries of a list by commas.";
  return in_quotes(unit) + " is not a known unit (letter case matters)." + what_to_write(measure);
}

/// Whether only digits come before the comma in its number, and a number without a point follows at once.
bool may_be_decimal_comma(std::string_view text, std::size_t comma) {
  const std::string_view before = text.substr(0, comma);
  const std::size_t other = before.find_last_not_of(digits);
  const bool whole_before =
      other + 1 < before.size() && (other == std::string_view::npos ||
                                    std::string_view(" ,;+-").find(before[other]) != std::string_view::npos);
  std::string_view after = text.substr(comma + 1);
  return whole_before && !take_all(after, digits).empty() && !take_one(after, ".");
}

} // namespace

std::size_t number_length(std::string_view text) {
  std::string_view rest = text;
  take_one(rest, "+-");
  std::size_t count = take_all(rest, digits).size();
  if (take_one(rest, "."))
    count += take_all(rest, digits).size();
  if (count == 0)
    return 0;
  const std::size_t mantissa = text.size() - rest.size();
  if (!take_one(rest, "eEdD"))
    return mantissa;
  take_one(rest, "+-");
  return take_all(rest, digits).empty() ? mantissa : text.size() - rest.size();
}

bool is_unit(std::string_view text) {
  return parse_unit(text).has_value();
}

std::optional<Quantity> as_quantity(std::string_view text) {
  const auto number = parse_number(text.substr(0, number_length(text)));
  if (!number)
    return {};
  if (unit_text(text).empty())
    return Quantity{*number, {}};
  if (const auto unit = parse_unit(unit_text(text)))
    if (const auto value = to_si(*number, *unit))
      return Quantity{*value, unit->dimension};
  return {};
}

double parse_quantity(std::string_view text, const Measure &measure) {
  const auto quantity = as_quantity(text);
  if (!quantity)
    throw BadValue(fault_of(text, measure));
  if (quantity->dimension && *quantity->dimension != measure.dimension)
    throw BadValue("The unit " + in_quotes(unit_text(text)) + " has the wrong dimension." +
                   what_to_write(measure));
  return quantity->value;
}

std::optional<double> parse_slurm_time(std::string_view text) {
  std::string_view rest = text;
  const std::string_view days = take_all(rest, digits);
  const bool has_days = !days.empty() && take_one(rest, "-");
  if (!has_days && text.find(':') == std::string_view::npos)
    return {};
  const std::vector<std::string_view> fields = split(has_days ? rest : text, ':');
  const auto number = [&](std::string_view field) {
    const std::optional<double> value = parse_number(field);
    if (!value || field.find_first_not_of(digits) != std::string_view::npos || fields.size() > 3)
      throw BadValue(in_quotes(text) + " is not a time. Write it as Slurm does, as in 12:00:00 or "
                                       "1-12:00:00, or with a unit, as in 12 h.");
    return *value;
  };
  double seconds = has_days ? 86400 * number(days) : 0, unit = has_days || fields.size() == 3 ? 3600 : 60;
  for (const std::string_view field : fields) {
    seconds += unit * number(field);
    unit /= 60;
  }
  return seconds;
}

void refuse_decimal_comma(std::string_view text) {
  for (std::size_t i = 0; i < text.size(); ++i)
    if (text[i] == ',' && may_be_decimal_comma(text, i))
      throw BadValue(in_quotes(text) +
                     " may hold a decimal comma. Write a decimal point, or put a space after "
                     "each comma that separates two numbers.");
}

QuantityList parse_list(std::string_view text, const Measure &measure) {
  const std::vector<std::string_view> items = split(text, ',');
  // "1,2,3" is a list; "1,5, 2,5", with commas of two kinds, is doubtful.
  if (items.size() > 3 || text.find(", ") != std::string_view::npos ||
      text.find(';') != std::string_view::npos)
    refuse_decimal_comma(text);
  const auto is_bare = [](std::string_view item) { return unit_text(item).empty(); };
  const bool shares_unit = std::all_of(items.begin(), items.end() - 1, is_bare);
  parse_quantity(items.back(), measure);
  QuantityList list;
  for (const std::string_view item : items) {
    const bool borrows = shares_unit && is_bare(item) && !item.empty();
    const std::string unit = borrows ? " " + std::string(unit_text(items.back())) : "";
    list.values.push_back(parse_quantity(std::string(item) + unit, measure));
    list.mixes_bare_numbers |= !shares_unit && is_bare(item) && list.values.back() != 0;
  }
  return list;
}

} // namespace bidomain_dg::prm
