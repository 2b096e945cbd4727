#include "checkpoint_format.h"

#include "compression.h"
#include <bidomain_dg/io/bytes.h>

#include <cassert>

namespace bidomain_dg {
namespace {
constexpr std::string_view signature = "bidomain_dg checkpoint\n";
} // namespace

std::uint32_t IndexEntry::expected_checksum(std::uint32_t stamp, std::uint64_t part) const {
  return checksum({reinterpret_cast<const char *>(this), offsetof(IndexEntry, entry_checksum)},
                  stamp + static_cast<std::uint32_t>(part));
}

std::uint64_t Manifest::items(const std::string &array) const {
  std::uint64_t count = 0;
  for (const auto &place : indices.at(array))
    count += place.entries;
  return count;
}

std::string Manifest::to_bytes() const {
  std::string bytes(signature);
  put(bytes, format);
  put(bytes, stamp);
  put_list(bytes, part_sizes);
  put_list(bytes, record);
  for (const auto &[name, places] : indices) {
    assert(places.size() == part_sizes.size() && "an array has an index in every part");
    put_list(bytes, name);
    put_list(bytes, places);
  }
  put(bytes, checksum(bytes));
  return bytes;
}

Manifest Manifest::from_bytes(std::string_view bytes) {
  constexpr std::size_t checksum_size = sizeof(std::uint32_t);
  if (bytes.size() < signature.size() + checksum_size || bytes.substr(0, signature.size()) != signature)
    throw input_error("its manifest does not start as one should");
  const std::string_view content = bytes.substr(0, bytes.size() - checksum_size);
  if (checksum(content) != ByteReader(bytes.substr(content.size())).get<std::uint32_t>())
    throw input_error("its manifest has a wrong checksum");

  ByteReader reader(content.substr(signature.size()));
  Manifest manifest;
  manifest.format = reader.get<std::uint32_t>();
  if (!is_readable(manifest.format))
    return manifest;
  manifest.stamp = reader.get<std::uint32_t>();
  manifest.part_sizes = reader.get_list<std::vector<std::uint64_t>>();
  manifest.record = reader.get_list<std::string>();
  while (!reader.at_end()) {
    auto &places = manifest.indices[reader.get_list<std::string>()];
    places = reader.get_list<std::vector<IndexPlace>>();
    if (places.size() != manifest.part_sizes.size())
      throw input_error("its manifest contradicts itself");
  }
  return manifest;
}

} // namespace bidomain_dg
