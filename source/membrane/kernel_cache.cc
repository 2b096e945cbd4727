#include "bidomain_dg/base/atomic_file.h"
#include "bidomain_dg/base/error.h"
#include "bidomain_dg/base/text.h"
#include "compiled_step.h"

#include <cerrno>
#include <cstring>
#include <dlfcn.h>
#include <fcntl.h>
#include <filesystem>
#include <fstream>
#include <spawn.h>
#include <sys/file.h>
#include <sys/wait.h>
#include <unistd.h>

namespace bidomain_dg {

namespace {

namespace fs = std::filesystem;

/// The instructions are those of this program, not of the machine that happens to compile.
std::vector<std::string> compiler_flags() {
  return {
      "-std=c++17", "-O2", "-fno-math-errno", "-ffp-contract=fast", "-fPIC", "-shared", "-w",
#ifdef __AVX__
      "-mavx",
#endif
#ifdef __AVX2__
      "-mavx2",
#endif
#ifdef __FMA__
      "-mfma",
#endif
#ifdef __AVX512F__
      "-mavx512f",
#endif
#ifdef __AVX512DQ__
      "-mavx512dq",
#endif
  };
}

std::string environment(const char *name) {
  const char *value = std::getenv(name);
  return value ? value : "";
}

fs::path cache_directory() {
  if (const fs::path chosen = environment("BIDOMAIN_DG_CACHE"); !chosen.empty())
    return fs::absolute(chosen);
  if (const fs::path caches = environment("XDG_CACHE_HOME"); caches.is_absolute())
    return caches / "bidomain_dg";
  if (const fs::path home = environment("HOME"); home.is_absolute())
    return home / ".cache" / "bidomain_dg";
  throw write_error(
      "There is no home directory in which to keep compiled cell models. Set BIDOMAIN_DG_CACHE to a "
      "directory of your own.");
}

Error unwritable(const fs::path &directory, const std::string &cause) {
  return write_error("Cannot write to the cache of compiled cell models, " + directory.string() + ": " +
                     cause + ". Set BIDOMAIN_DG_CACHE to a directory that you can write to.");
}

/// Lets one process compile while the others wait. Where locks do not work, all compile, to the same result.
class FileLock {
public:
  explicit FileLock(const fs::path &path)
      : descriptor_(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666)) {
    while (descriptor_ >= 0 && flock(descriptor_, LOCK_EX) != 0 && errno == EINTR) {
    }
  }
  FileLock(const FileLock &) = delete;
  FileLock &operator=(const FileLock &) = delete;
  ~FileLock() {
    if (descriptor_ >= 0)
      close(descriptor_);
  }

private:
  int descriptor_;
};

class ScratchDirectory {
public:
  explicit ScratchDirectory(const fs::path &parent) {
    std::string pattern = parent / "compiling-XXXXXX";
    if (!mkdtemp(pattern.data()))
      throw unwritable(parent, std::strerror(errno));
    path = pattern;
  }
  ScratchDirectory(const ScratchDirectory &) = delete;
  ScratchDirectory &operator=(const ScratchDirectory &) = delete;
  ~ScratchDirectory() {
    std::error_code ignored;
    fs::remove_all(path, ignored);
  }
  fs::path path;
};

/// Runs a command without a shell. Returns whether it succeeded, or nothing if it could not be started.
std::optional<bool> run(std::vector<std::string> command, const fs::path &log) {
  std::vector<char *> arguments(command.size() + 1);
  for (unsigned i = 0; i < command.size(); ++i)
    arguments[i] = command[i].data();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, log.c_str(), O_WRONLY | O_CREAT | O_TRUNC, 0666);
  posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
  pid_t child = 0;
  const int failure = posix_spawnp(&child, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (failure != 0)
    return std::nullopt;
  int status = -1;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  return status == 0;
}

void compile(const std::string &source, const fs::path &library, const std::string &model_name) {
  const fs::path directory = library.parent_path();
  const ScratchDirectory scratch(directory);
  const fs::path input = scratch.path / "kernel.cc", output = scratch.path / "kernel.so",
                 log = scratch.path / "log";
  if (!(std::ofstream(input) << source << std::flush))
    throw unwritable(directory, std::strerror(errno));

  const std::string chosen = environment("BIDOMAIN_DG_CXX");
  const auto compilers =
      chosen.empty() ? std::vector<std::string>{"g++", "c++", "clang++"} : std::vector{chosen};
  for (const std::string &compiler : compilers) {
    std::vector<std::string> command = compiler_flags();
    command.insert(command.begin(), {compiler, input, "-o", output});
    const std::optional<bool> succeeded = run(command, log);
    if (!succeeded)
      continue;
    if (!*succeeded)
      throw input_error(in_quotes(compiler) + " could not compile the cell model " + in_quotes(model_name) +
                        ". Set BIDOMAIN_DG_CXX to a GCC or Clang that knows C++17. It said: " +
                        decode_text(read_bytes(log, 1U << 30).substr(0, 600)));
    // Others see the whole library or none of it.
    if (std::rename(output.c_str(), library.c_str()) != 0)
      throw unwritable(directory, std::strerror(errno));
    return;
  }
  throw input_error("The cell model " + in_quotes(model_name) + " is not in the cache, " +
                    directory.string() + ", and there is no C++ compiler here (tried " +
                    join(compilers, ", ") +
                    "). Run the case once with --check on a machine that has one and shares that directory "
                    "(BIDOMAIN_DG_CACHE moves it), or install g++, or set BIDOMAIN_DG_CXX to a compiler.");
}

std::string hash_of_file(const fs::path &path) {
  return std::to_string(hash_of_text(read_bytes(path, 1U << 30)));
}

/// Null if the library is missing or damaged. Loading a truncated one would crash, hence the checksum beside
/// it.
AnyKernel load(const fs::path &library, const fs::path &checksum) {
  std::string expected;
  std::error_code ignored;
  if (!(std::ifstream(checksum) >> expected) || !fs::exists(library, ignored) ||
      expected != hash_of_file(library))
    return nullptr;
  void *handle = dlopen(library.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (!handle)
    throw input_error(
        std::string("Cannot load a compiled cell model: ") + dlerror() +
        ". Delete that file, or set BIDOMAIN_DG_CACHE to a directory from which programs may run.");
  return reinterpret_cast<AnyKernel>(dlsym(handle, "advance_cells"));
}

} // namespace

AnyKernel cached_kernel(const std::string &kernel_source, const std::string &model_name) {
  const std::string source =
      "// " + join(compiler_flags(), " ") + "\n" + kernel_preamble() +
      "namespace bidomain_dg::vector_maths {\nextern \"C\" BIDOMAIN_DG_KERNEL advance_cells" + kernel_source +
      "}\n";
  const fs::path directory = cache_directory();
  const std::string stem = directory / ("kernel-v1-" + std::to_string(hash_of_text(source)));
  const fs::path library = stem + ".so", checksum = stem + ".sum";
  if (const AnyKernel kernel = load(library, checksum))
    return kernel;

  std::error_code failure;
  fs::create_directories(directory, failure);
  if (failure)
    throw unwritable(directory, failure.message());
  const FileLock lock(stem + ".lock");
  if (const AnyKernel kernel = load(library, checksum))
    return kernel;
  compile(source, library, model_name);
  write_atomically(checksum, hash_of_file(library));
  if (const AnyKernel kernel = load(library, checksum))
    return kernel;
  throw unwritable(directory, "a file changed while it was being read");
}

} // namespace bidomain_dg
