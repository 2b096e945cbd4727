// From a key's text to its value.
#include "values.h"

#include "lines.h"

#include <bidomain_dg/base/text.h>

#include <algorithm>
#include <set>

namespace bidomain_dg::prm {
namespace {

namespace fs = std::filesystem;

void check_sign(double value, Sign sign, std::string_view text) {
  // Products of a few values must stay finite and above zero.
  constexpr double smallest = 1e-30, largest = 1e30;
  if (sign == Sign::positive && value <= 0)
    throw BadValue("It must be positive, and is " + in_quotes(text) + ". Give a value above 0.");
  if (sign == Sign::not_negative && value < 0)
    throw BadValue("It cannot be negative, and is " + in_quotes(text) + ". Give 0 or more.");
  if (std::abs(value) > largest || (sign != Sign::any && value != 0 && value < smallest))
    throw BadValue(in_quotes(text) +
                   " is outside the limits of 1e-30 to 1e30 in SI. Check its exponent and unit.");
}

std::optional<int> as_integer(std::string_view text) {
  const auto number = parse_number(text);
  if (!number || *number != std::floor(*number) || std::abs(*number) > std::numeric_limits<int>::max())
    return {};
  return static_cast<int>(*number);
}

int parse_integer(std::string_view text, int least, int most) {
  const auto number = as_integer(text);
  if (!number || *number < least || *number > most)
    throw BadValue(in_quotes(text) + " is not allowed. Give a whole number from " + std::to_string(least) +
                   " to " + std::to_string(most) + ".");
  return *number;
}

} // namespace

template <typename Parse>
auto Values::parsed(std::string_view key, const Parse &parse) const
    -> std::optional<decltype(parse(std::string()))> {
  const auto value = text(key);
  if (!value || is_auto(key))
    return {};
  try {
    return parse(*value);
  } catch (const BadValue &bad) {
    const bool has_auto = section_.kind->find_key(key)->default_value == "auto";
    error(key, bad.what() + (has_auto ? did_you_mean(*value, {"auto"}) : ""));
    return {};
  }
}

std::optional<double> Values::quantity(std::string_view key, const Measure &measure, Sign sign) const {
  return parsed(key, [&](const std::string &text) {
    const double value = parse_quantity(text, measure);
    check_sign(value, sign, text);
    return value;
  });
}

std::optional<double> Values::fraction(std::string_view key) const {
  return parsed(key, [&](const std::string &text) {
    const bool per_cent = !text.empty() && text.back() == '%';
    const double value =
        parse_quantity(trim(std::string_view(text).substr(0, text.size() - per_cent)), measure::fraction);
    check_sign(value, Sign::positive, text);
    return per_cent ? value / 100 : value;
  });
}

std::optional<double> Values::wall_time(std::string_view key) const {
  return parsed(key, [&](const std::string &text) {
    const std::optional<double> clock = parse_slurm_time(text);
    const double value = clock ? *clock : parse_quantity(text, measure::time);
    check_sign(value, Sign::positive, text);
    return value;
  });
}

std::optional<int> Values::integer(std::string_view key, int least, int most) const {
  return parsed(key, [&](const std::string &text) { return parse_integer(text, least, most); });
}

std::optional<std::vector<int>> Values::integers(std::string_view key, int least, int most) const {
  return parsed(key, [&](const std::string &text) {
    std::vector<int> numbers;
    for (const std::string_view item : split(text, ',')) {
      if (split_words(item).size() > 1 && item.find_first_not_of("0123456789; x*") == std::string_view::npos)
        throw BadValue(in_quotes(item) + " is not one number. Separate the entries of a list by commas.");
      numbers.push_back(parse_integer(item, least, most));
    }
    return numbers;
  });
}

std::optional<bool> Values::boolean(std::string_view key) const {
  return parsed(key, [](const std::string &text) {
    const std::string word = fold_case(text);
    if (word == "true" || word == "yes" || word == "on")
      return true;
    if (word == "false" || word == "no" || word == "off")
      return false;
    throw BadValue(in_quotes(text) + " is not a choice. Write true or false.");
  });
}

std::size_t Values::choice_index(std::string_view key, const std::vector<std::string> &choices) const {
  const std::string value = text(key).value_or("");
  for (std::size_t i = 0; i < choices.size(); ++i)
    if (fold_spelling(choices[i]) == fold_spelling(value))
      return i;
  error(key, in_quotes(value) + " is not a choice." + did_you_mean(value, choices) +
                 " The choices are: " + join(choices, ", ") + ".");
  return 0;
}

std::vector<double> Values::list(std::string_view key, const std::string &text,
                                 const Measure &measure) const {
  const QuantityList list = parse_list(text, measure);
  if (list.mixes_bare_numbers)
    warn(key, "In " + in_quotes(text) +
                  ", the numbers without a unit are SI. A unit applies to all only where it "
                  "follows the last number alone.");
  return list.values;
}

GivenPoint Values::point(std::string_view key) const {
  const auto coordinates = parsed(key, [&](const std::string &text) {
    std::vector<double> values = list(key, text, measure::length);
    if (values.size() < 2 || values.size() > 3)
      throw BadValue(in_quotes(text) +
                     " is not a point. Give two or three coordinates, separated by commas.");
    for (const double value : values)
      check_sign(value, Sign::any, text);
    return values;
  });
  GivenPoint point;
  point.place = place(key);
  for (const double coordinate : coordinates.value_or(std::vector<double>()))
    point[point.entries++] = coordinate;
  return point;
}

std::optional<Conductivities> Values::conductivities(std::string_view key) const {
  return parsed(key, [&](const std::string &text) {
    refuse_decimal_comma(text);
    std::vector<double> values = list(key, text, measure::conductivity);
    if (values.size() > 3)
      throw BadValue(in_quotes(text) +
                     " has too many values. Give one, two (along and across the fibre) or three "
                     "(fibre, sheet, normal).");
    for (const double value : values)
      check_sign(value, Sign::positive, text);
    return Conductivities{values.front(), values[values.size() > 1 ? 1 : 0], values.back()};
  });
}

std::vector<std::string> Values::names(std::string_view key) const {
  const std::string value = raw(key).value_or("");
  std::vector<std::string> names;
  if (value.empty())
    return names;
  std::set<std::string> seen;
  for (const std::string_view item : split(value, ',')) {
    const std::string name = unquoted(item);
    if (name.empty())
      error(key, "The list has an empty entry. Remove the extra comma.");
    else if (!seen.insert(name).second)
      error(key, in_quotes(name) + " is listed twice. Remove one.");
    else
      names.push_back(name);
  }
  return names;
}

TagList Values::tags(std::string_view key) const {
  TagList tags{names(key), place(key)};
  for (std::string &name : tags.names)
    if (const auto number = as_integer(normalise_typography(name)))
      name = std::to_string(*number);
  return tags;
}

fs::path Values::path(std::string_view key, bool must_be_a_file) const {
  const Entry *given = entry(key);
  if (!given)
    return {};
  std::error_code ignored;
  fs::path path = given->directory / given->value;
  if (given->from_command_line && !fs::exists(path, ignored) && fs::exists(given->value, ignored))
    path = given->value;
  // Only the directory is resolved: the name of a link tells the format, and the other files of a set lie
  // beside it.
  path = fs::absolute(path, ignored);
  if (const fs::path directory = fs::weakly_canonical(path.parent_path(), ignored); !directory.empty())
    path = directory / path.filename();
  if (path.empty()) // Too long for the system.
    path = given->value;
  put_in_force(key, path.string());
  if (must_be_a_file && fs::is_directory(path, ignored))
    error(key, path.string() + " is a directory. Name a file.");
  else if (must_be_a_file && !fs::exists(path, ignored))
    error(key,
          "There is no file " + path.string() + ". Check its name, which is relative to the case file" +
              (given->value.find('\\') == std::string::npos ? "." : ", and write '/' between directories."));
  return path;
}

std::optional<Expression> Values::expression(std::string_view key, unsigned allowed,
                                             const Measure &measure) const {
  return parsed(key, [&](const std::string &text) {
    return context_.definitions.compile(text, place(key), allowed, measure);
  });
}

std::optional<Expression> Values::parameter(std::string_view key) const {
  return parsed(key, [&](std::string text) {
    for (const std::string_view scaling : {"*", "times "})
      if (fold_case(text.substr(0, scaling.size())) == scaling)
        text = "default*(" + text.substr(scaling.size()) + ")";
    return context_.definitions.compile(text, place(key), uses_space | uses_default, measure::model_unit);
  });
}

std::optional<VectorExpression> Values::direction(std::string_view key) const {
  return parsed(key, [&](const std::string &text) {
    const auto parts = split(text, ';');
    if (parts.size() < 2 || parts.size() > 3 || std::count(parts.begin(), parts.end(), "") > 0)
      throw BadValue(in_quotes(text) + " is not a direction. Give two or three expressions separated by ';', "
                                       "as in '1; 0; 0'.");
    VectorExpression vector;
    vector.entries = static_cast<int>(parts.size());
    for (int i = 0; i < vector.entries; ++i)
      vector.components[i] =
          context_.definitions.compile(std::string(parts[i]), place(key), uses_space, measure::number);
    return vector;
  });
}

} // namespace bidomain_dg::prm
