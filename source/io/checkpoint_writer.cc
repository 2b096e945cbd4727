#include "checkpoint_format.h"
#include "compression.h"
#include "file.h"
#include <bidomain_dg/io/bytes.h>

#include <cassert>
#include <chrono>

namespace bidomain_dg {
namespace {
/// A file written in large blocks.
class PartWriter {
public:
  explicit PartWriter(const std::filesystem::path &path) : file_(path, File::Mode::create) {}

  std::uint64_t size() const { return size_; }

  void add(std::string_view bytes) {
    constexpr std::size_t block_size = 1U << 20U;
    size_ += bytes.size();
    buffer_ += bytes;
    if (buffer_.size() >= block_size) {
      file_.write(buffer_);
      buffer_.clear();
    }
  }

  void finish() {
    file_.write(buffer_);
    file_.sync();
    file_.close();
  }

private:
  File file_;
  std::string buffer_;
  std::uint64_t size_ = 0;
};

IndexPlace write_array(PartWriter &writer, const ItemArray &array, std::uint32_t stamp, std::uint64_t part) {
  assert((array.get || array.ids.empty()) && "the items have a source of values");
  std::vector<IndexEntry> index(array.ids.size());
  std::vector<double> values;
  for (std::size_t item = 0; item < index.size(); ++item) {
    values.clear();
    array.get(item, values);
    index[item] = {array.ids[item], writer.size(), values.size(), checksum(bytes_of(values)), 0};
    index[item].entry_checksum = index[item].expected_checksum(stamp, part);
    writer.add(bytes_of(values));
  }
  const IndexPlace place{writer.size(), index.size()};
  writer.add(bytes_of(index));
  return place;
}

/// Compares sums of hashes, so that a checkpoint that could not be read never displaces one that can.
void check_ids(const Communicator &ranks, const ItemArray &array) {
  const auto hash = [](std::uint64_t id) {
    id = (id + 1) * 0x9E3779B97F4A7C15U;
    return static_cast<double>(((id ^ (id >> 32U)) * 0x9E3779B97F4A7C15U) >> 44U);
  };
  const std::uint64_t first = ranks.offset(array.ids.size());
  double difference = 0;
  for (std::size_t item = 0; item < array.ids.size(); ++item)
    difference += hash(array.ids[item]) - hash(first + item);
  if (ranks.sum(difference) != 0)
    throw write_error("cannot write a checkpoint: the ids of '" + array.name + "' have gaps or repeats.");
}
} // namespace

void write_checkpoint(const Communicator &ranks, const std::filesystem::path &folder, const Record &record,
                      const std::vector<ItemArray> &arrays) {
  for (const auto &array : arrays)
    check_ids(ranks, array);
  std::vector stamp{static_cast<std::uint32_t>(std::chrono::system_clock::now().time_since_epoch().count())};
  ranks.broadcast(stamp);

  std::vector<IndexPlace> places;
  std::uint64_t size = 0;
  ranks.together([&] {
    PartWriter writer(folder / part_name(ranks.rank()));
    for (const auto &array : arrays)
      places.push_back(write_array(writer, array, stamp[0], ranks.rank()));
    writer.finish();
    size = writer.size();
  });

  Manifest manifest;
  manifest.stamp = stamp[0];
  manifest.part_sizes = ranks.gather(std::vector{size});
  places = ranks.gather(places);
  ranks.on_root([&] {
    assert(places.size() == arrays.size() * ranks.size() && "all ranks write the same arrays");
    for (std::size_t i = 0; i < places.size(); ++i)
      manifest.indices[arrays[i % arrays.size()].name].push_back(places[i]);
    if (manifest.indices.size() != arrays.size())
      throw write_error("cannot write a checkpoint: two of its arrays have one name.");
    manifest.record = record.to_bytes();
    PartWriter writer(folder / manifest_name);
    writer.add(manifest.to_bytes());
    writer.finish();
    sync_folder(folder);
  });
}

} // namespace bidomain_dg
