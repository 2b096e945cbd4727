#include "file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cassert>
#include <cerrno>
#include <cstring>
#include <utility>

namespace bidomain_dg {
namespace {
int open_flags(File::Mode mode) {
  if (mode == File::Mode::read)
    return O_RDONLY;
  return O_WRONLY | O_APPEND | (mode == File::Mode::create ? O_CREAT | O_TRUNC : 0);
}
} // namespace

File::File(std::filesystem::path path, Mode mode)
    : path_(std::move(path)), mode_(mode),
      descriptor_(::open(path_.c_str(), open_flags(mode) | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0)
    throw failure(errno);
}

File::~File() {
  if (descriptor_ >= 0)
    ::close(descriptor_);
}

Error File::failure(int error_number) const {
  if (mode_ == Mode::read)
    return input_error("cannot read " + path_.string() + ": " + std::strerror(error_number));
  return cannot_write(path_, error_number);
}

std::uint64_t File::size() const {
  struct stat status {};
  if (::fstat(descriptor_, &status) != 0)
    throw failure(errno);
  return status.st_size;
}

void File::read(std::uint64_t offset, void *bytes, std::size_t count) const {
  assert(mode_ == Mode::read && descriptor_ >= 0 && "the file is open for reading");
  for (std::size_t done = 0; done < count;) {
    const ssize_t got = ::pread(descriptor_, static_cast<char *>(bytes) + done, count - done, offset + done);
    if (got > 0)
      done += got;
    else if (got == 0)
      throw input_error(path_.string() + " ends too soon");
    else if (errno != EINTR)
      throw failure(errno);
  }
}

void File::write(std::string_view bytes) {
  assert(mode_ != Mode::read && descriptor_ >= 0 && "the file is open for writing");
  for (std::size_t done = 0; done < bytes.size();) {
    const ssize_t written = ::write(descriptor_, bytes.data() + done, bytes.size() - done);
    if (written >= 0) {
      done += written;
    } else if (const int cause = errno; cause != EINTR) {
      const bool undone = done == 0 || ::ftruncate(descriptor_, size() - done) == 0;
      throw failure(undone ? cause : errno);
    }
  }
}

void File::sync() {
  assert(descriptor_ >= 0 && "sync() comes before close()");
  if (::fsync(descriptor_) != 0 && errno != EINVAL && errno != ENOSYS)
    throw failure(errno);
}

void File::close() {
  assert(descriptor_ >= 0 && "a file is closed once");
  if (::close(std::exchange(descriptor_, -1)) != 0 && errno != EINTR)
    throw failure(errno);
}

Error cannot_write(const std::filesystem::path &path, int error_number) {
  const bool full = error_number == ENOSPC || error_number == EDQUOT || error_number == EFBIG;
  return write_error("cannot write " + path.string() + ": " + std::strerror(error_number) +
                     (full ? ". Free some space, or choose another directory with -o."
                           : ". Check the path and its permissions, or choose another directory with -o."));
}

void change_files(const std::function<void()> &work) {
  try {
    work();
  } catch (const std::filesystem::filesystem_error &error) {
    throw cannot_write(error.path1(), error.code().value());
  }
}

void sync_folder(const std::filesystem::path &folder) {
  const int descriptor = ::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor >= 0) {
    ::fsync(descriptor);
    ::close(descriptor);
  }
}

} // namespace bidomain_dg
