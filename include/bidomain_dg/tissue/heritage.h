// What the equations on one adaptive grid hand down to those on the next.
#pragma once

#include <any>
#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace bidomain_dg {

/// Most cells outlive many grids, so what is dear to compute for a cell is computed only when it is new.
struct Heritage {
  static constexpr std::uint32_t new_cell = UINT32_MAX;

  /// Each cell's number in the earlier grid, or `new_cell`.
  std::vector<std::uint32_t> earlier_cells;
  struct Results {
    std::map<std::string, std::any> objects;
    std::map<std::string, double> numbers;
  } earlier, present;

  /// Null if the earlier grid left nothing under this name. It is given only once, so that it is freed soon.
  template <typename T>
  std::shared_ptr<const T> inherit(const std::string &name) {
    auto entry = earlier.objects.extract(name);
    return entry ? std::any_cast<std::shared_ptr<const T>>(entry.mapped()) : nullptr;
  }
  template <typename T>
  void bequeath(const std::string &name, std::shared_ptr<const T> object) {
    present.objects[name] = std::move(object);
  }

  void pass_on(std::vector<std::uint32_t> cells) {
    earlier_cells = std::move(cells);
    earlier = std::move(present);
    present = {};
  }
};

} // namespace bidomain_dg
