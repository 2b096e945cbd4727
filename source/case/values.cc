// Which keys are given, in force, required or refused.
#include "values.h"

#include <bidomain_dg/base/text.h>

#include <algorithm>
#include <charconv>

namespace bidomain_dg::prm {

Values Values::operator[](std::string_view name) const {
  const SectionKind &kind = *section_.kind->find_section(name);
  return {section_.open(kind, name, section_.place), context_,
          inherited_ ? inherited_->sections.find(name) : nullptr};
}

std::vector<Values> Values::children() const {
  std::vector<Values> children;
  for (const Section &child : section_.sections)
    children.push_back((*this)[child.name]);
  return children;
}

std::vector<std::string> Values::user_keys() const {
  std::vector<std::string> keys;
  for (const Entry &entry : section_.entries)
    if (!entry.value.empty() && section_.kind->find_key(entry.name)->name == any_name)
      keys.push_back(entry.name);
  return keys;
}

const Entry *Values::entry(std::string_view key) const {
  if (has(key))
    return section_.entries.find(key);
  const Entry *inherited = inherited_ ? inherited_->entries.find(key) : nullptr;
  // What the command line has dropped is not in force, and so not inherited.
  return inherited && !inherited->value.empty() && inherited_->in_force.find(key) ? inherited : nullptr;
}

Place Values::place(std::string_view key) const {
  if (const Entry *given = entry(key) ? entry(key) : section_.entries.find(key))
    return given->place;
  return {place().source, section_.path_of(key), place().order};
}

bool Values::has(std::string_view key) const {
  const Entry *given = section_.entries.find(key);
  return given && !given->value.empty();
}

bool Values::departs_from_default(std::string_view key) const {
  return has(key) && fold_case(entry(key)->value) != fold_case(section_.kind->find_key(key)->default_value);
}

bool Values::has_any(const KeyNames &keys) const {
  return std::any_of(keys.begin(), keys.end(), [&](std::string_view key) { return has(key); });
}

Selector Values::selector(std::string_view key) const {
  const Entry *given = section_.entries.find(key);
  return {given && given->from_command_line,
          given ? context_.diagnostics.has_error_at(given->place) : section_.partly_unread};
}

void Values::error(std::string_view key, const std::string &message) const {
  context_.diagnostics.add(place(key), message);
}

void Values::lacks(const std::string &message) const {
  if (!section_.partly_unread)
    error(message);
}

void Values::warn(std::string_view key, const std::string &message) const {
  if (has(key))
    context_.warnings.push_back(place(key).describe() + ": " + message);
}

void Values::warn_of_missing_unit(std::string_view key, double largest_plausible,
                                  const std::string &si_unit) const {
  const auto bare = parse_number(text(key).value_or(""));
  if (bare && std::abs(*bare) > largest_plausible)
    warn(key, "A bare number is SI, so this is " + rounded(*bare) + " " + si_unit + ". Write m" + si_unit +
                  " after it if that was meant.");
}

void Values::require(const KeyNames &keys) const {
  for (const std::string_view key : keys)
    if (!entry(key) && !section_.partly_unread)
      error(key, "The key is missing. Add it, as in 'set " + std::string(key) + " = " +
                     std::string(section_.kind->find_key(key)->example) + "'.");
}

void Values::refuse(const KeyNames &keys, const std::string &message, Selector selector) const {
  for (const std::string_view key : keys)
    if (has(key) && !selector.faulty && !(selector.drops_file_keys && !entry(key)->from_command_line))
      error(key, message);
}

void Values::refuse_all(const std::string &message, Selector selector) const {
  for (const Entry &given : section_.entries)
    refuse({given.name}, message, selector);
  for (const Values &child : children())
    child.refuse_all(message, selector);
}

std::optional<std::size_t> Values::one_group_of(const std::vector<KeyNames> &groups,
                                                const std::string &message) const {
  auto chosen = std::find_if(groups.begin(), groups.end(), [&](const KeyNames &keys) {
    return has(keys[0]) && selector(keys[0]).drops_file_keys;
  });
  const Selector outranks{chosen != groups.end(), false};
  if (chosen == groups.end())
    chosen = std::find_if(groups.begin(), groups.end(), [&](const KeyNames &keys) { return has(keys[0]); });
  if (chosen == groups.end())
    chosen = std::find_if(groups.begin(), groups.end(), [&](const KeyNames &keys) { return has_any(keys); });
  if (chosen == groups.end())
    return {};
  for (const KeyNames &keys : groups)
    if (&keys != &*chosen)
      refuse(keys, message, outranks);
  return chosen - groups.begin();
}

void Values::put_in_force(std::string_view key, const std::string &value, const std::string &note) const {
  // A region lists only its own keys, so that it still follows the case's when those are changed.
  if (!inherited_ || has(key))
    section_.in_force[std::string(key)] = {std::string(key), value, note};
}

std::optional<std::string> Values::raw(std::string_view key) const {
  const Entry *given = entry(key);
  const std::string value = given ? given->value : std::string(section_.kind->find_key(key)->default_value);
  if (value.empty())
    return {};
  put_in_force(key, value);
  return value;
}

std::optional<std::string> Values::text(std::string_view key) const {
  const auto value = raw(key);
  return value ? std::optional(normalise_typography(*value)) : std::nullopt;
}

bool Values::is_auto(std::string_view key) const {
  return section_.kind->find_key(key)->default_value == "auto" && fold_case(text(key).value_or("")) == "auto";
}

std::string rounded(double value) {
  std::array<char, 32> buffer{};
  std::to_chars(buffer.data(), &buffer.back(), value, std::chars_format::general, 6);
  return buffer.data();
}

} // namespace bidomain_dg::prm
