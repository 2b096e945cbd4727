// The layout of a checkpoint on disk: a manifest, and one part for each rank that wrote it.
#pragma once

#include <bidomain_dg/io/checkpoint.h>

#include <bidomain_dg/io/file_names.h>

#include <map>

// The bytes are described in doc/output.md.
namespace bidomain_dg {

inline constexpr std::uint32_t checkpoint_format = 2;
/// Format 1 has the same layout. It lacks some of the scheme's memory, which then starts afresh.
inline bool is_readable(std::uint32_t format) {
  return format == 1 || format == checkpoint_format;
}
inline constexpr const char *manifest_name = "manifest";
inline constexpr NumberedName part_name{"part-", ""};

/// Where an item's values lie in a part.
struct IndexEntry {
  std::uint64_t id, offset, count;
  std::uint32_t values_checksum, entry_checksum;

  /// Depends on the stamp and the part, so that a file from elsewhere does not pass.
  std::uint32_t expected_checksum(std::uint32_t stamp, std::uint64_t part) const;
};
static_assert(sizeof(IndexEntry) == 32);

/// Where an array's index lies in a part.
struct IndexPlace {
  std::uint64_t offset, entries;
};

struct Manifest {
  std::uint32_t format = checkpoint_format, stamp = 0;
  std::vector<std::uint64_t> part_sizes;
  /// For each array, a place in each part.
  std::map<std::string, std::vector<IndexPlace>> indices;
  std::string record;

  std::uint64_t items(const std::string &array) const;
  std::string to_bytes() const;
  /// Throws an input error if the bytes are damaged. Of another format, reads the number alone.
  static Manifest from_bytes(std::string_view bytes);
};

struct ItemPlace {
  std::uint64_t part;
  IndexEntry entry;
};

struct Checkpoint::Contents {
  Communicator ranks;
  std::filesystem::path folder;
  Manifest manifest;
  Record record;
  std::vector<std::string> warnings;
  /// For each array, the places of the ids r, r + n, r + 2n, ... on rank r of n.
  std::map<std::string, std::vector<ItemPlace>> places;
};

/// Collective. Writes all files of a checkpoint into an empty folder, and waits for the disk.
void write_checkpoint(const Communicator &ranks, const std::filesystem::path &folder, const Record &record,
                      const std::vector<ItemArray> &arrays);

/// Collective, as is the next. Both throw an input error that names the damage.
Manifest read_manifest(const Communicator &ranks, const std::filesystem::path &folder);

/// Each rank reads an equal share of the items, however many ranks wrote them.
Checkpoint::Contents verify_checkpoint(const Communicator &ranks, const std::filesystem::path &folder,
                                       Manifest manifest);

} // namespace bidomain_dg
