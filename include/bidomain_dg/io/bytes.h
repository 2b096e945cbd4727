// Binary serialisation of numbers and lists, for checkpoints.
#pragma once

#include <bidomain_dg/base/error.h>

#include <cstdint>
#include <cstring>
#include <string_view>
#include <type_traits>
#include <vector>

namespace bidomain_dg {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "The stored formats are little-endian");

/// The memory of a string or vector.
template <typename List>
std::string_view bytes_of(const List &list) {
  static_assert(std::is_trivially_copyable_v<typename List::value_type>);
  return {reinterpret_cast<const char *>(list.data()), list.size() * sizeof(typename List::value_type)};
}

template <typename T>
void put(std::string &bytes, const T &value) {
  static_assert(std::is_trivially_copyable_v<T>);
  bytes.append(reinterpret_cast<const char *>(&value), sizeof(T));
}

/// A string or vector, after its length.
template <typename List>
void put_list(std::string &bytes, const List &list) {
  put<std::uint64_t>(bytes, list.size());
  bytes += bytes_of(list);
}

/// Reads back what put() and put_list() wrote, and never past the end.
class ByteReader {
public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  bool at_end() const { return rest_.empty(); }

  template <typename T>
  T get() {
    T value;
    std::memcpy(static_cast<void *>(&value), take(1, sizeof(T)), sizeof(T));
    return value;
  }

  template <typename List>
  List get_list() {
    constexpr std::size_t size = sizeof(typename List::value_type);
    const auto count = get<std::uint64_t>();
    const char *start = take(count, size);
    List list(count, typename List::value_type{});
    if (count > 0)
      std::memcpy(static_cast<void *>(list.data()), start, count * size);
    return list;
  }

private:
  const char *take(std::uint64_t count, std::size_t size) {
    if (count > rest_.size() / size)
      throw input_error("the stored data end too soon");
    const char *start = rest_.data();
    rest_.remove_prefix(count * size);
    return start;
  }

  std::string_view rest_;
};

} // namespace bidomain_dg
