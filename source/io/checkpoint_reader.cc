#include "checkpoint_format.h"
#include "compression.h"
#include "file.h"
#include <bidomain_dg/io/bytes.h>

#include <algorithm>
#include <cassert>
#include <numeric>
#include <tuple>

namespace bidomain_dg {
namespace {
namespace fs = std::filesystem;

Error wrong_checksum(const File &file, std::uint64_t offset) {
  return input_error(file.path().string() + " has a wrong checksum after byte " + std::to_string(offset));
}

void read_values(const File &file, std::uint64_t file_size, const IndexEntry &entry,
                 std::vector<double> &values) {
  if (entry.count > file_size / sizeof(double))
    throw wrong_checksum(file, entry.offset);
  values.resize(entry.count);
  file.read(entry.offset, values.data(), values.size() * sizeof(double));
  if (checksum(bytes_of(values)) != entry.values_checksum)
    throw wrong_checksum(file, entry.offset);
}

void verify_sizes(const Checkpoint::Contents &contents) {
  const Manifest &manifest = contents.manifest;
  for (std::size_t part = contents.ranks.rank(); part < manifest.part_sizes.size();
       part += contents.ranks.size()) {
    const File file(contents.folder / part_name(part), File::Mode::read);
    if (file.size() != manifest.part_sizes[part])
      throw input_error(file.path().string() + " has " + std::to_string(file.size()) + " bytes instead of " +
                        std::to_string(manifest.part_sizes[part]));
    for (const auto &[name, places] : manifest.indices)
      if (places[part].entries > file.size() / sizeof(IndexEntry))
        throw input_error("its manifest contradicts itself");
  }
}

/// Verifies this rank's share of an array, and sorts the places by the rank that is to know them.
std::vector<std::vector<ItemPlace>> verify_share(const Checkpoint::Contents &contents,
                                                 const std::string &array) {
  const Manifest &manifest = contents.manifest;
  const std::uint64_t rank = contents.ranks.rank(), ranks = contents.ranks.size(),
                      items = manifest.items(array);
  const std::uint64_t share_begin = items * rank / ranks, share_end = items * (rank + 1) / ranks;
  std::vector<std::vector<ItemPlace>> places(ranks);
  std::vector<double> values;
  std::uint64_t part_end = 0;
  for (std::size_t part = 0; part < manifest.part_sizes.size(); ++part) {
    const IndexPlace index = manifest.indices.at(array)[part];
    const std::uint64_t part_begin = part_end;
    part_end += index.entries;
    const std::uint64_t begin = std::max(share_begin, part_begin), end = std::min(share_end, part_end);
    if (begin >= end)
      continue;
    const File file(contents.folder / part_name(part), File::Mode::read);
    const std::uint64_t offset = index.offset + (begin - part_begin) * sizeof(IndexEntry);
    std::vector<IndexEntry> entries(end - begin);
    file.read(offset, entries.data(), entries.size() * sizeof(IndexEntry));
    for (const auto &entry : entries) {
      if (entry.entry_checksum != entry.expected_checksum(manifest.stamp, part))
        throw wrong_checksum(file, offset);
      read_values(file, manifest.part_sizes[part], entry, values);
      places[entry.id % ranks].push_back({part, entry});
    }
  }
  return places;
}

std::vector<ItemPlace> sort_by_id(const Communicator &ranks,
                                  const std::vector<std::vector<ItemPlace>> &received, std::uint64_t items) {
  std::vector<ItemPlace> places;
  for (const auto &from_rank : received)
    places.insert(places.end(), from_rank.begin(), from_rank.end());
  std::sort(places.begin(), places.end(),
            [](const auto &a, const auto &b) { return a.entry.id < b.entry.id; });
  for (std::size_t i = 0; i < places.size(); ++i)
    if (places[i].entry.id != i * ranks.size() + ranks.rank() || places[i].entry.id >= items)
      throw input_error("its items' numbers have gaps or repeats");
  return places;
}

/// Asks the ranks that know where the items lie.
std::vector<ItemPlace> locate(const Communicator &ranks, const std::vector<ItemPlace> &known,
                              const std::vector<std::uint64_t> &ids) {
  std::vector<std::vector<std::uint64_t>> questions(ranks.size());
  for (const auto id : ids)
    questions[id % ranks.size()].push_back(id);
  questions = ranks.exchange(questions);
  std::vector<std::vector<ItemPlace>> answers(ranks.size());
  for (int rank = 0; rank < ranks.size(); ++rank)
    for (const auto id : questions[rank])
      answers[rank].push_back(known[id / ranks.size()]);
  answers = ranks.exchange(answers);

  std::vector<ItemPlace> places;
  places.reserve(ids.size());
  std::vector<std::size_t> next(ranks.size());
  for (const auto id : ids)
    places.push_back(answers[id % ranks.size()][next[id % ranks.size()]++]);
  return places;
}

Error unusable(const fs::path &folder, const std::string &cause) {
  return input_error("the checkpoint " + folder.string() + ' ' + cause +
                     ", so it belongs to another mesh or kind of run. Start this case afresh.");
}
} // namespace

Manifest read_manifest(const Communicator &ranks, const fs::path &folder) {
  std::string bytes;
  ranks.on_root([&] {
    const File file(folder / manifest_name, File::Mode::read);
    bytes.resize(file.size());
    file.read(0, bytes.data(), bytes.size());
  });
  ranks.broadcast(bytes);
  return Manifest::from_bytes(bytes);
}

Checkpoint::Contents verify_checkpoint(const Communicator &ranks, const fs::path &folder, Manifest manifest) {
  Record record = Record::from_bytes(manifest.record);
  manifest.record = std::string();
  Checkpoint::Contents contents{ranks, folder, std::move(manifest), std::move(record), {}, {}};
  ranks.together([&] { verify_sizes(contents); });
  for (const auto &index : contents.manifest.indices) {
    const std::string &array = index.first;
    std::vector<std::vector<ItemPlace>> places;
    ranks.together([&] { places = verify_share(contents, array); });
    places = ranks.exchange(places);
    ranks.together(
        [&] { contents.places[array] = sort_by_id(ranks, places, contents.manifest.items(array)); });
  }
  return contents;
}

unsigned Checkpoint::format() const {
  return contents_->manifest.format;
}

const Record &Checkpoint::record() const {
  return contents_->record;
}

const std::vector<std::string> &Checkpoint::warnings() const {
  return contents_->warnings;
}

bool Checkpoint::has(const std::string &array) const {
  return contents_->places.count(array) > 0;
}

std::uint64_t Checkpoint::items(const std::string &array) const {
  if (!has(array))
    throw unusable(contents_->folder, "lacks '" + array + "'");
  return contents_->manifest.items(array);
}

void Checkpoint::read(const std::string &array, const std::vector<std::uint64_t> &ids,
                      const Receiver &set) const {
  const Communicator &ranks = contents_->ranks;
  const std::uint64_t count = items(array);
  if (ranks.any(std::any_of(ids.begin(), ids.end(), [&](auto id) { return id >= count; })))
    throw unusable(contents_->folder, "has only " + std::to_string(count) + " items of '" + array + "'");

  const std::vector<ItemPlace> places = locate(ranks, contents_->places.at(array), ids);
  assert(places.size() == ids.size() && "every item has been located");
  std::vector<std::size_t> disk_order(ids.size());
  std::iota(disk_order.begin(), disk_order.end(), 0);
  std::sort(disk_order.begin(), disk_order.end(), [&](auto a, auto b) {
    return std::tie(places[a].part, places[a].entry.offset) <
           std::tie(places[b].part, places[b].entry.offset);
  });
  ranks.together([&] {
    std::vector<double> values;
    for (auto item = disk_order.begin(); item != disk_order.end();) {
      const std::uint64_t part = places[*item].part;
      const File file(contents_->folder / part_name(part), File::Mode::read);
      for (; item != disk_order.end() && places[*item].part == part; ++item) {
        read_values(file, contents_->manifest.part_sizes[part], places[*item].entry, values);
        set(*item, values);
      }
    }
  });
}

} // namespace bidomain_dg
