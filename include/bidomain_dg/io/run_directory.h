// Creating and locking the output directory, without losing an earlier run's results.
#pragma once

#include <bidomain_dg/base/communicator.h>
#include <bidomain_dg/output/summary.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

namespace bidomain_dg {

class DirectoryLock;

/// The output directory of a run, locked against other jobs for as long as this object lives.
class RunDirectory {
public:
  /// A restart keeps the files that are there, unless there is no checkpoint: then it is a new run.
  enum class Purpose { new_run, restart };

  /// Collective. A new run moves an earlier run's files into previous-N/. If one of them is `case_file`, it
  /// is copied instead.
  RunDirectory(const Communicator &ranks, std::filesystem::path path, Purpose purpose,
               const std::filesystem::path &case_file = {});
  ~RunDirectory();

  const std::filesystem::path &path() const { return path_; }
  /// Where an earlier run's files went, or an empty path. Its checkpoint can be loaded from there.
  const std::filesystem::path &previous() const { return previous_; }
  /// Sentences for the user, on the root: what was moved, and whether the lock is in doubt.
  const std::vector<std::string> &notes() const { return notes_; }

private:
  std::filesystem::path path_, previous_;
  std::vector<std::string> notes_;
  std::unique_ptr<DirectoryLock> lock_;
};

/// Collective, for --check. Writes summary.json and returns true, unless a run or its results are there.
bool write_check_summary(const Communicator &ranks, const std::filesystem::path &directory,
                         const Summary &summary);

} // namespace bidomain_dg
