#include <bidomain_dg/io/run_directory.h>

#include "directory_lock.h"
#include "file.h"
#include <bidomain_dg/io/file_names.h>

#include <csignal>
#include <thread>

namespace bidomain_dg {
namespace {
namespace fs = std::filesystem;

/// What a run leaves in a directory, relative to it. Folders with common names, which may be the user's own,
/// are searched rather than taken whole. Checkpoints come first, so that a move that is cut short leaves
/// nothing to restart from.
std::vector<fs::path> results_in(const fs::path &directory) {
  std::vector<fs::path> results;
  const auto add_family = [&](const fs::path &folder, const NumberedName &name) {
    for (const auto number : name.find_in(directory / folder))
      results.push_back(folder / name(number));
  };
  add_family(file_names::checkpoints, file_names::checkpoint);
  add_family(file_names::checkpoints, file_names::incomplete_checkpoint);
  for (const char *name : {file_names::series, "maps.pvtu", "probes.csv", "ecg.csv", "cell.csv",
                           "restitution.csv", "parameters.prm", file_names::report})
    if (fs::is_regular_file(directory / name))
      results.emplace_back(name);
  if (const fs::path file = directory / file_names::summary;
      fs::is_regular_file(file) && !is_check_summary(file))
    results.emplace_back(file_names::summary);
  add_family(file_names::fields, file_names::snapshot);
  add_family(file_names::fields, file_names::snapshot_pieces);
  add_family("maps", file_names::piece);
  if (const fs::path finer = directory / "finer"; fs::is_directory(finer) && !fs::is_symlink(finer))
    for (const auto &result : results_in(finer))
      results.push_back("finer" / result);
  return results;
}

fs::path create_previous_folder(const fs::path &directory) {
  for (int number = 1;; ++number) {
    fs::path folder = directory / ("previous-" + std::to_string(number));
    if (!fs::exists(fs::symlink_status(folder)) && fs::create_directory(folder))
      return folder;
  }
}

/// Also works where a folder is a link to another file system.
void move(const fs::path &from, const fs::path &to) {
  std::error_code error;
  fs::rename(from, to, error);
  if (error == std::errc::cross_device_link) {
    fs::copy(from, to, fs::copy_options::recursive);
    fs::remove_all(from);
  } else if (error) {
    throw cannot_write(from, error.value());
  }
}

void remove_empty_parents(const fs::path &directory, const fs::path &result) {
  std::error_code not_empty;
  for (fs::path folder = result.parent_path(); !folder.empty(); folder = folder.parent_path())
    if (!fs::is_symlink(directory / folder))
      fs::remove(directory / folder, not_empty);
}

fs::path move_results_aside(const fs::path &directory, const fs::path &case_file) {
  const std::vector<fs::path> results = results_in(directory);
  if (results.empty())
    return {};
  fs::path previous = create_previous_folder(directory);
  for (const auto &result : results) {
    fs::create_directories((previous / result).parent_path());
    std::error_code no_case_file;
    if (fs::equivalent(directory / result, case_file, no_case_file))
      fs::copy_file(directory / result, previous / result);
    else
      move(directory / result, previous / result);
    remove_empty_parents(directory, result);
  }
  return previous;
}

/// Waits a little, since a check holds the lock for a moment, and so does a job that is being killed.
std::unique_ptr<DirectoryLock> lock(const fs::path &directory) {
  constexpr int attempts = 20;
  for (int attempt = 1;; ++attempt) {
    auto claim = std::make_unique<DirectoryLock>(directory);
    if (claim->held())
      return claim;
    if (attempt == attempts)
      throw write_error("the output directory " + directory.string() + " is in use by another run" +
                        (claim->other_owner().empty() ? "" : " (" + claim->other_owner() + ")") +
                        ". Wait until it ends, or choose another directory with -o.");
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
  }
}
} // namespace

RunDirectory::RunDirectory(const Communicator &ranks, fs::path path, Purpose purpose,
                           const fs::path &case_file)
    : path_(std::move(path)) {
  // A limit on the size of files is then an error to report, like a full disk, rather than the end.
  std::signal(SIGXFSZ, SIG_IGN);
  const auto prepare = [&] {
    fs::create_directories(path_);
    lock_ = lock(path_);
    if (!lock_->enforced())
      notes_.push_back("The file system of " + path_.string() +
                       " has no locks: make sure that no job on another host writes there.");
    if (purpose == Purpose::restart &&
        !file_names::checkpoint.find_in(path_ / file_names::checkpoints).empty())
      return;
    previous_ = move_results_aside(path_, case_file);
    if (!previous_.empty())
      notes_.push_back("Moved the files of an earlier run to " + previous_.string() + ".");
    if (const fs::path summary = path_ / file_names::summary; is_check_summary(summary))
      fs::remove(summary);
  };
  ranks.on_root([&] { change_files(prepare); });
  std::string previous = previous_.string();
  ranks.broadcast(previous);
  previous_ = previous;
}

RunDirectory::~RunDirectory() = default;

bool write_check_summary(const Communicator &ranks, const fs::path &directory, const Summary &summary) {
  bool vacant = false;
  std::unique_ptr<DirectoryLock> claim;
  const auto inspect = [&] {
    if (!results_in(directory).empty())
      return;
    fs::create_directories(directory);
    claim = std::make_unique<DirectoryLock>(directory);
    vacant = claim->held() && results_in(directory).empty();
  };
  ranks.on_root([&] { change_files(inspect); });
  if (!ranks.any(vacant))
    return false;
  write_summary(ranks, directory, summary);
  return true;
}

} // namespace bidomain_dg
