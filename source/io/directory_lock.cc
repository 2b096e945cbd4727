#include "directory_lock.h"

#include "file.h"
#include <bidomain_dg/io/file_names.h>

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <sstream>

namespace bidomain_dg {
namespace {
std::string describe_process(pid_t id) {
  std::array<char, 256> host{};
  ::gethostname(host.data(), host.size() - 1);
  return "process " + std::to_string(id) + " on " + host.data();
}

bool runs_on_this_host(const std::string &description) {
  std::string word;
  pid_t id = 0;
  std::istringstream(description) >> word >> id;
  return id > 0 && description == describe_process(id) && (::kill(id, 0) == 0 || errno == EPERM);
}

std::string read_owner(int descriptor) {
  std::array<char, 512> text{};
  return ::pread(descriptor, text.data(), text.size() - 1, 0) > 0 ? text.data() : "";
}

bool still_has_name(int descriptor, const std::filesystem::path &name) {
  struct stat opened {};
  struct stat named {};
  return ::fstat(descriptor, &opened) == 0 && ::stat(name.c_str(), &named) == 0 &&
         opened.st_ino == named.st_ino;
}
} // namespace

DirectoryLock::DirectoryLock(const std::filesystem::path &directory)
    : file_(directory / file_names::lock),
      descriptor_(::open(file_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0)
    throw cannot_write(directory, errno);
  other_owner_ = read_owner(descriptor_);
  // The last holder removes the file, and may have done so since it was opened here.
  held_ = acquire() && still_has_name(descriptor_, file_);
  if (!held_)
    return;
  const std::string owner = describe_process(::getpid());
  if (::ftruncate(descriptor_, 0) != 0 || ::pwrite(descriptor_, owner.data(), owner.size(), 0) < 0) {
    const int cause = errno;
    ::unlink(file_.c_str());
    ::close(descriptor_);
    throw cannot_write(directory, cause);
  }
}

bool DirectoryLock::acquire() {
  if (::flock(descriptor_, LOCK_EX | LOCK_NB) == 0)
    return true;
  if (errno == EWOULDBLOCK)
    return false;
  if (::lockf(descriptor_, F_TLOCK, 0) == 0)
    return true;
  if (errno == EAGAIN || errno == EACCES)
    return false;
  enforced_ = false;
  return !runs_on_this_host(other_owner_);
}

DirectoryLock::~DirectoryLock() {
  if (held_ && still_has_name(descriptor_, file_))
    ::unlink(file_.c_str());
  ::close(descriptor_);
}

} // namespace bidomain_dg
