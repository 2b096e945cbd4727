#include "scratch.h"

#include <bidomain_dg/io/checkpoint.h>

#include <zlib.h>

#include <algorithm>
#include <random>

namespace bidomain_dg {
namespace {

/// Of lengths 0 to 3.
std::vector<double> values_of(std::uint64_t id, double generation) {
  std::vector<double> values(id % 4);
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] = generation + (id + 1.0) / (i + 3.0);
  return values;
}

std::vector<std::uint64_t> share(const Communicator &ranks, std::size_t count, unsigned seed) {
  std::mt19937 random(seed);
  std::vector<std::uint64_t> ids;
  for (std::uint64_t id = 0; id < count; ++id)
    if (static_cast<int>(random() % ranks.size()) == ranks.rank())
      ids.push_back(id);
  std::shuffle(ids.begin(), ids.end(), random);
  return ids;
}

void save(CheckpointStore &store, const Communicator &ranks, double generation, std::size_t cells = 7) {
  Record record;
  record.set_number("generation", generation);
  record.set_text("bytes", std::string("a\0\xff", 3));
  record.set_numbers("list", {0.1, -0.0, 5e-324});
  std::vector<ItemArray> arrays{
      {"cells", share(ranks, cells, 1), {}}, {"few", share(ranks, 2, 2), {}}, {"none", {}, {}}};
  for (auto &array : arrays)
    array.get = [&](std::size_t item, std::vector<double> &values) {
      values = values_of(array.ids[item], generation);
    };
  store.save(record, arrays);
}

void expect_generation(const Checkpoint &checkpoint, const Communicator &ranks, double generation) {
  EXPECT_EQ(checkpoint.record().number("generation"), generation);
  EXPECT_EQ(checkpoint.record().text("bytes"), std::string("a\0\xff", 3));
  EXPECT_EQ(checkpoint.record().numbers("list"), (std::vector{0.1, -0.0, 5e-324}));
  for (const char *name : {"cells", "few", "none"}) {
    const auto ids = share(ranks, checkpoint.items(name), 3);
    std::vector<int> visits(ids.size());
    checkpoint.read(name, ids, [&](std::size_t item, const std::vector<double> &values) {
      ++visits[item];
      EXPECT_EQ(values, values_of(ids[item], generation));
    });
    EXPECT_EQ(visits, std::vector<int>(ids.size(), 1));
  }
}

class ParallelCheckpoint : public Scratch {
protected:
  Checkpoint load(const Communicator &ranks) const {
    return CheckpointStore(ranks, directory).load().value();
  }
  void save_two() {
    save(store, world, 1);
    save(store, world, 2);
  }
  void expect_fallback() const {
    const Checkpoint checkpoint = load(world);
    EXPECT_EQ(checkpoint.record().number("generation"), 1);
    EXPECT_EQ(checkpoint.warnings().size(), 1U);
  }

  CheckpointStore store{world, directory};
  const std::string newest = "checkpoint/state-00002/";
};

TEST_F(ParallelCheckpoint, ReadsOnAnyNumberOfRanksAndChangesNothing) {
  EXPECT_FALSE(store.load());
  save(store, world, 1, 1000);
  const auto before = files();
  EXPECT_EQ(load(world).items("cells"), 1000U);
  expect_generation(load(world), world, 1);
  expect_generation(load(self), self, 1);
  EXPECT_EQ(files(), before);

  world.on_root([&] {
    CheckpointStore serial(self, directory);
    save(serial, self, 2, 1000);
  });
  expect_generation(load(world), world, 2);
}

TEST_F(ParallelCheckpoint, KeepsTwoAndClearsLeftovers) {
  write("checkpoint/state-00001.incomplete/part-00009", "cut short");
  write("checkpoint/notes.txt", "mine");
  EXPECT_FALSE(store.load());
  save_two();
  save(store, world, 3);
  const auto kept = files();
  EXPECT_EQ(kept.size(), 2U * (world.size() + 1) + 1);
  EXPECT_EQ(kept.count("checkpoint/state-00002/manifest") + kept.count("checkpoint/state-00003/manifest"),
            2U);
}

TEST_F(ParallelCheckpoint, NoticesDamageToAnyFile) {
  save_two();
  for (const auto &[name, bytes] : files()) {
    if (!contains(name, newest))
      continue;
    // Every byte on one rank, and a sample on several, where each load takes many messages.
    for (std::size_t i = 0; i < bytes.size(); i += world.size() == 1 ? 1 : 61) {
      std::string flipped = bytes;
      flipped[i] ^= 1 << (i % 8);
      write(name, flipped);
      expect_fallback();
    }
    for (const auto &resized : {bytes.substr(0, bytes.size() - 1), bytes + '\0', std::string()})
      if (resized != bytes) {
        write(name, resized);
        expect_fallback();
      }
    world.on_root([&, file = name] { fs::remove(directory / file); });
    expect_fallback();
    write(name, bytes);
  }
  expect_generation(load(world), world, 2);
}

TEST_F(ParallelCheckpoint, KeepsTheSoundOneRatherThanTheDamagedOne) {
  save_two();
  write(newest + "part-00000", read("checkpoint/state-00001/part-00000"));
  CheckpointStore restarted(world, directory);
  expect_generation(restarted.load().value(), world, 1);
  save(restarted, world, 3);
  write("checkpoint/state-00003/manifest", "");
  expect_fallback();

  write("checkpoint/state-00001/manifest", "");
  EXPECT_TRUE(contains(failure(ExitStatus::bad_input, [&] { load(world); }), "state-00001 is damaged"));
}

TEST_F(ParallelCheckpoint, RefusesANewerFormat) {
  save_two();
  std::string manifest("bidomain_dg checkpoint\n\3\0\0\0", 27);
  const std::uint32_t sum = crc32(0, reinterpret_cast<const Bytef *>(manifest.data()), manifest.size());
  write(newest + "manifest", manifest.append(reinterpret_cast<const char *>(&sum), sizeof(sum)));
  EXPECT_TRUE(contains(failure(ExitStatus::bad_input, [&] { load(world); }), "has format 3"));
}

TEST_F(ParallelCheckpoint, FailedSaveLeavesTheLastOne) {
  save_two();
  const auto before = files();
  expect_full_disk(world.size() - 1, 1000, [&] { save(store, world, 3, 1000); });
  const ItemArray repeated{"cells", {0, 0}, [](std::size_t, std::vector<double> &) {}};
  EXPECT_TRUE(
      contains(failure(ExitStatus::cannot_write, [&] { store.save({}, {repeated}); }), "gaps or repeats"));
  EXPECT_EQ(files(), before);
}

TEST_F(ParallelCheckpoint, RefusesWhatItLacks) {
  save_two();
  const Checkpoint checkpoint = load(world);
  const std::vector<std::uint64_t> ids{world.is_root() ? 7U : 0U};
  failure(ExitStatus::bad_input, [&] { checkpoint.read("cells", ids, {}); });
  failure(ExitStatus::bad_input, [&] { checkpoint.read("faces", {}, {}); });
  failure(ExitStatus::bad_input, [&] { checkpoint.record().text("generation"); });
}

TEST(ParallelCheckpointFixture, ReadsFormat1) {
  const Communicator world;
  const Checkpoint checkpoint = CheckpointStore(world, "tests/io/format_1").load().value();
  EXPECT_EQ(checkpoint.items("cells"), 7U);
  expect_generation(checkpoint, world, 1);
}

} // namespace
} // namespace bidomain_dg
