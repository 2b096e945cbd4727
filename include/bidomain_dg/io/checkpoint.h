// Checkpoints: the saved state of a run, from which it restarts on any number of ranks.
#pragma once

#include <bidomain_dg/base/communicator.h>
#include <bidomain_dg/io/record.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>

namespace bidomain_dg {

/// A run of doubles for each item, such as a cell. Over all ranks the ids are 0, 1, ..., n - 1, each once.
struct ItemArray {
  std::string name;
  std::vector<std::uint64_t> ids;
  /// Fills `values`, which comes empty, for the item with id ids[item]. Must not communicate.
  std::function<void(std::size_t item, std::vector<double> &values)> get;
};

/// A checkpoint on disk, every byte of which has been verified.
class Checkpoint {
public:
  struct Contents;
  explicit Checkpoint(std::shared_ptr<const Contents> contents) : contents_(std::move(contents)) {}

  /// The same on all ranks, as are the next four.
  const Record &record() const;
  unsigned format() const;
  /// One for each newer checkpoint that was damaged and passed over.
  const std::vector<std::string> &warnings() const;
  bool has(const std::string &array) const;
  /// Over all ranks.
  std::uint64_t items(const std::string &array) const;

  using Receiver = std::function<void(std::size_t item, const std::vector<double> &values)>;
  /// Collective. Calls `set` once for each of `ids`, with its position there, in no fixed order. A rank may
  /// ask for any ids. `set` must not communicate; if it throws an Error, all ranks do.
  void read(const std::string &array, const std::vector<std::uint64_t> &ids, const Receiver &set) const;

private:
  std::shared_ptr<const Contents> contents_;
};

/// The folder checkpoint/ of an output directory. Only save() changes anything on disk.
class CheckpointStore {
public:
  CheckpointStore(const Communicator &ranks, const std::filesystem::path &output_directory);

  /// Collective. The newest sound checkpoint, or nothing if none was ever completed. It is an input error if
  /// all are damaged, or if one has a newer format.
  std::optional<Checkpoint> load();

  /// Collective. The record of the newest checkpoint whose manifest is sound, with no check of its other
  /// files.
  std::optional<Record> peek() const;

  /// Collective. Stores the root's record and all ranks' arrays, which have the same names everywhere. Then
  /// removes all other checkpoints but the one that this store last loaded or saved.
  void save(const Record &record, const std::vector<ItemArray> &arrays);

private:
  Communicator ranks_;
  std::filesystem::path folder_;
  std::optional<std::uint64_t> last_sound_;
};

} // namespace bidomain_dg
