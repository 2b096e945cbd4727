#pragma once

#include <map>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace bidomain_dg {

/// Named values that a checkpoint keeps exactly. A text may hold any bytes.
class Record {
public:
  using Value = std::variant<std::string, double, std::vector<double>>;

  void set_text(const std::string &name, std::string text) { values_[name] = std::move(text); }
  void set_number(const std::string &name, double number) { values_[name] = number; }
  void set_numbers(const std::string &name, std::vector<double> list) { values_[name] = std::move(list); }

  bool has(const std::string &name) const { return values_.count(name) > 0; }
  /// These throw an input error if there is no such value of that type.
  const std::string &text(const std::string &name) const;
  double number(const std::string &name) const;
  const std::vector<double> &numbers(const std::string &name) const;

  std::string to_bytes() const;
  static Record from_bytes(std::string_view bytes);

private:
  template <typename T>
  const T &get(const std::string &name) const;

  std::map<std::string, Value> values_;
};

} // namespace bidomain_dg
