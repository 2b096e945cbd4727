// Reading the keys of a subsection as typed values with units, and reporting the bad ones.
#pragma once

#include "definitions.h"
#include "document.h"

namespace bidomain_dg::prm {

/// What the readers of all subsections share.
struct Context {
  Diagnostics &diagnostics;
  Definitions &definitions;
  std::vector<std::string> &warnings;
};

enum class Sign { any, positive, not_negative };

/// The state of a key whose choice can make other keys meaningless.
struct Selector {
  bool drops_file_keys = false; ///< It comes from the command line, and so outranks the file.
  bool faulty = false;          ///< What it was meant to choose is unknown.
};

using KeyNames = std::vector<std::string_view>;

/// Typed access to one subsection. Reading a key puts it in force, with its default if it was not given. A
/// bad value is reported, and reads as absent.
class Values {
public:
  /// Keys that the section lacks are taken from the inherited one.
  Values(Section &section, Context &context, Section *inherited = nullptr)
      : section_(section), context_(context), inherited_(inherited) {}

  Values operator[](std::string_view name) const;
  Values inheriting(const Values &other) const { return {section_, context_, &other.section_}; }
  /// The subsections that the user named.
  std::vector<Values> children() const;
  /// The keys that the user named.
  std::vector<std::string> user_keys() const;

  const std::string &name() const { return section_.name; }
  const Place &place() const { return section_.place; }
  Place place(std::string_view key) const;
  /// Whether the key is set in this very section.
  bool has(std::string_view key) const;
  /// Whether it is set here to something else than its default, which the template and parameters.prm state.
  bool departs_from_default(std::string_view key) const;
  bool has_any(const KeyNames &keys) const;
  Selector selector(std::string_view key) const;
  /// For a choice that must not drop the file's keys, because they state the physics.
  Selector strict_selector(std::string_view key) const { return {false, selector(key).faulty}; }

  void error(std::string_view key, const std::string &message) const;
  void error(const std::string &message) const { context_.diagnostics.add(place(), message); }
  /// An error about something absent, unless that may follow from a slip that is already reported.
  void lacks(const std::string &message) const;
  void warn(std::string_view key, const std::string &message) const;
  /// For a bare number that is implausible in SI.
  void warn_of_missing_unit(std::string_view key, double largest_plausible, const std::string &si_unit) const;
  void require(const KeyNames &keys) const;
  /// Reports those of the keys that are set, unless the selector drops them.
  void refuse(const KeyNames &keys, const std::string &message, Selector selector) const;
  /// The same, for all keys here and in subsections.
  void refuse_all(const std::string &message, Selector selector) const;
  /// Which of several exclusive groups of keys is used, if any; the others are refused. A group's first key
  /// on the command line drops the file's other groups.
  std::optional<std::size_t> one_group_of(const std::vector<KeyNames> &groups,
                                          const std::string &message) const;
  void put_in_force(std::string_view key, const std::string &value, const std::string &note = "") const;

  /// As written.
  std::optional<std::string> raw(std::string_view key) const;
  /// With plain typography.
  std::optional<std::string> text(std::string_view key) const;
  bool is_auto(std::string_view key) const;
  /// Absent also where the key's default is auto and so is its value.
  std::optional<double> quantity(std::string_view key, const Measure &measure, Sign sign = Sign::any) const;
  /// A positive number, or so many per cent.
  std::optional<double> fraction(std::string_view key) const;
  /// A positive time, which may also be written as Slurm does.
  std::optional<double> wall_time(std::string_view key) const;
  std::optional<int> integer(std::string_view key, int least, int most) const;
  std::optional<std::vector<int>> integers(std::string_view key, int least, int most) const;
  std::optional<bool> boolean(std::string_view key) const;
  /// The choices are in the order of the enumeration, whose first is the stand-in for a bad value.
  template <typename Enum>
  Enum choice(std::string_view key, const std::vector<std::string> &choices) const {
    return static_cast<Enum>(choice_index(key, choices));
  }
  /// With no entries if it is absent.
  GivenPoint point(std::string_view key) const;
  std::optional<Conductivities> conductivities(std::string_view key) const;
  std::vector<std::string> names(std::string_view key) const;
  TagList tags(std::string_view key) const;
  /// Absolute, or empty if the key is absent.
  std::filesystem::path path(std::string_view key, bool must_be_a_file) const;
  std::optional<Expression> expression(std::string_view key, unsigned allowed, const Measure &measure) const;
  /// An expression in space and `default`, or a scaling such as "* 0.5".
  std::optional<Expression> parameter(std::string_view key) const;
  std::optional<VectorExpression> direction(std::string_view key) const;

private:
  const Entry *entry(std::string_view key) const;
  std::size_t choice_index(std::string_view key, const std::vector<std::string> &choices) const;
  std::vector<double> list(std::string_view key, const std::string &text, const Measure &measure) const;
  template <typename Parse>
  auto parsed(std::string_view key, const Parse &parse) const
      -> std::optional<decltype(parse(std::string()))>;

  Section &section_;
  Context &context_;
  Section *inherited_;
};

/// With six digits, for messages.
std::string rounded(double value);

} // namespace bidomain_dg::prm
