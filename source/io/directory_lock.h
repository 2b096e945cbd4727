#pragma once

#include <filesystem>
#include <string>

namespace bidomain_dg {

/// An exclusive claim on a directory, which ends with this object or with the process.
class DirectoryLock {
public:
  /// Tries once.
  explicit DirectoryLock(const std::filesystem::path &directory);
  DirectoryLock(const DirectoryLock &) = delete;
  DirectoryLock &operator=(const DirectoryLock &) = delete;
  ~DirectoryLock();

  bool held() const { return held_; }
  /// False where the file system has no locks. Then only a live process on the same host is noticed.
  bool enforced() const { return enforced_; }
  /// As "process 123 on node7": the holder, or one that died without tidying up, or nothing.
  const std::string &other_owner() const { return other_owner_; }

private:
  bool acquire();

  std::filesystem::path file_;
  int descriptor_;
  bool held_ = false, enforced_ = true;
  std::string other_owner_;
};

} // namespace bidomain_dg
