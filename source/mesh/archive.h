#pragma once

#include <cassert>
#include <cstring>
#include <string>
#include <type_traits>
#include <vector>

namespace bidomain_dg {

/// Turns values into bytes for another rank, or back, so that one list of members serves both ways.
class Archive {
public:
  std::string bytes;

  explicit Archive(bool packing) : packing_(packing) {}

  template <typename... T>
  void operator()(T &...values) {
    (transfer(values), ...);
  }

  /// Transfers a list's length, and leaves its elements to the caller.
  template <typename List>
  List &sized(List &list) {
    std::size_t size = list.size();
    transfer(size);
    list.resize(size);
    return list;
  }

private:
  template <typename T>
  void transfer(T &value) {
    if constexpr (std::is_trivially_copyable_v<T>)
      copy(&value, sizeof(T));
    else if constexpr (std::is_trivially_copyable_v<typename T::value_type>) {
      sized(value);
      copy(value.data(), value.size() * sizeof(typename T::value_type));
    } else
      for (auto &element : sized(value))
        transfer(element);
  }

  void copy(void *data, std::size_t size) {
    if (size == 0)
      return;
    assert((packing_ || position_ + size <= bytes.size()) && "the same members are unpacked as were packed");
    if (packing_)
      bytes.append(static_cast<const char *>(data), size);
    else
      std::memcpy(data, &bytes[position_], size);
    position_ += size;
  }

  bool packing_;
  std::size_t position_ = 0;
};

} // namespace bidomain_dg
