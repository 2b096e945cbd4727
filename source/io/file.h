// POSIX file access whose failures become messages for the user.
#pragma once

#include <bidomain_dg/base/error.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string_view>

namespace bidomain_dg {

/// An open file. Failures are input errors when it is being read, and write errors otherwise.
class File {
public:
  enum class Mode { read, create, append };

  File(std::filesystem::path path, Mode mode);
  File(const File &) = delete;
  File &operator=(const File &) = delete;
  ~File();

  const std::filesystem::path &path() const { return path_; }
  std::uint64_t size() const;
  void read(std::uint64_t offset, void *bytes, std::size_t count) const;
  /// Adds all the bytes to the end, or none.
  void write(std::string_view bytes);
  /// Waits until the content is on the disk.
  void sync();
  /// A network file system may report a full disk only here.
  void close();

private:
  Error failure(int error_number) const;

  std::filesystem::path path_;
  Mode mode_;
  int descriptor_;
};

Error cannot_write(const std::filesystem::path &path, int error_number);

/// Runs `work`, and turns std::filesystem's exceptions into write errors.
void change_files(const std::function<void()> &work);

/// Waits until the folder's list of names is on the disk, where the file system allows.
void sync_folder(const std::filesystem::path &folder);

} // namespace bidomain_dg
