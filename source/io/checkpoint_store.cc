#include "checkpoint_format.h"
#include "file.h"

namespace bidomain_dg {
namespace {
namespace fs = std::filesystem;

/// Collective. The newest comes last.
std::vector<std::uint64_t> complete_checkpoints(const Communicator &ranks, const fs::path &folder) {
  std::vector<std::uint64_t> numbers;
  ranks.on_root([&] {
    try {
      numbers = file_names::checkpoint.find_in(folder);
    } catch (const fs::filesystem_error &error) {
      throw input_error("cannot read " + folder.string() + ": " + error.code().message() +
                        ". Check its permissions.");
    }
  });
  ranks.broadcast(numbers);
  return numbers;
}

/// What cannot be removed now does no harm, and is tried again at the next checkpoint.
void remove_incomplete(const fs::path &folder) {
  std::error_code ignored;
  for (const auto number : file_names::incomplete_checkpoint.find_in(folder))
    fs::remove_all(folder / file_names::incomplete_checkpoint(number), ignored);
}
} // namespace

CheckpointStore::CheckpointStore(const Communicator &ranks, const fs::path &output_directory)
    : ranks_(ranks), folder_(output_directory / file_names::checkpoints) {}

std::optional<Record> CheckpointStore::peek() const {
  const std::vector<std::uint64_t> numbers = complete_checkpoints(ranks_, folder_);
  for (auto number = numbers.rbegin(); number != numbers.rend(); ++number)
    try {
      if (const Manifest manifest = read_manifest(ranks_, folder_ / file_names::checkpoint(*number));
          is_readable(manifest.format))
        return Record::from_bytes(manifest.record);
    } catch (const Error &) { // load() will tell of it
    }
  return std::nullopt;
}

std::optional<Checkpoint> CheckpointStore::load() {
  const std::vector<std::uint64_t> numbers = complete_checkpoints(ranks_, folder_);
  if (numbers.empty())
    return std::nullopt;

  std::vector<std::string> damage;
  for (auto number = numbers.rbegin(); number != numbers.rend(); ++number) {
    const fs::path folder = folder_ / file_names::checkpoint(*number);
    std::uint32_t format = checkpoint_format;
    try {
      Manifest manifest = read_manifest(ranks_, folder);
      format = manifest.format;
      if (is_readable(format)) {
        auto contents =
            std::make_shared<Checkpoint::Contents>(verify_checkpoint(ranks_, folder, std::move(manifest)));
        for (const auto &sentence : damage)
          contents->warnings.push_back(sentence + " Using the earlier " + folder.string() + '.');
        last_sound_ = *number;
        return Checkpoint(contents);
      }
    } catch (const Error &error) {
      damage.push_back("The checkpoint " + folder.string() + " is damaged: " + error.what() + '.');
    }
    if (!is_readable(format))
      throw input_error("the checkpoint " + folder.string() + " has format " + std::to_string(format) +
                        ", and this version reads formats 1 to " + std::to_string(checkpoint_format) +
                        ". Continue it with the newer version that wrote it.");
  }
  std::string message = "no checkpoint in " + folder_.string() + " can be used.";
  for (const auto &sentence : damage)
    message += ' ' + sentence;
  throw input_error(message + " Restore a copy, or start afresh without --restart.");
}

void CheckpointStore::save(const Record &record, const std::vector<ItemArray> &arrays) {
  ranks_.on_root([&] {
    change_files([&] {
      fs::create_directories(folder_);
      remove_incomplete(folder_);
    });
  });
  const std::vector<std::uint64_t> older = complete_checkpoints(ranks_, folder_);
  const std::uint64_t newest = older.empty() ? 0 : older.back(), number = newest + 1;
  const fs::path incomplete = folder_ / file_names::incomplete_checkpoint(number);
  ranks_.on_root([&] { change_files([&] { fs::create_directory(incomplete); }); });
  try {
    write_checkpoint(ranks_, incomplete, record, arrays);
  } catch (const Error &) {
    ranks_.on_root([&] { change_files([&] { remove_incomplete(folder_); }); });
    throw;
  }

  const auto make_current = [&] {
    fs::rename(incomplete, folder_ / file_names::checkpoint(number));
    sync_folder(folder_);
    sync_folder(folder_.parent_path());
    // Renamed first, so that one half removed never looks like one damaged.
    std::error_code ignored;
    for (const auto old : older)
      if (old != last_sound_.value_or(newest))
        fs::rename(folder_ / file_names::checkpoint(old), folder_ / file_names::incomplete_checkpoint(old),
                   ignored);
    remove_incomplete(folder_);
  };
  ranks_.on_root([&] { change_files(make_current); });
  last_sound_ = number;
}

} // namespace bidomain_dg
