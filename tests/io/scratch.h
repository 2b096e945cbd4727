#pragma once

#include <bidomain_dg/base/communicator.h>
#include <bidomain_dg/base/error.h>
#include <bidomain_dg/base/text.h>

#include <gtest/gtest.h>
#include <sys/resource.h>

#include <csignal>
#include <filesystem>
#include <fstream>
#include <map>

namespace bidomain_dg {
namespace fs = std::filesystem;

/// A temporary directory that all ranks share.
class Scratch : public testing::Test {
protected:
  Scratch() {
    std::string name = (fs::temp_directory_path() / "bidomain_dg-XXXXXX").string();
    world.on_root([&] { ASSERT_NE(mkdtemp(name.data()), nullptr); });
    world.broadcast(name);
    directory = name;
  }
  ~Scratch() override {
    MPI_Barrier(world.handle());
    std::error_code ignored;
    if (world.is_root())
      fs::remove_all(directory, ignored);
  }

  std::string read(const fs::path &file) const { return read_bytes(directory / file, 1U << 30U); }

  /// Collective.
  void write(const fs::path &file, const std::string &bytes) const {
    MPI_Barrier(world.handle());
    world.on_root([&] {
      fs::create_directories((directory / file).parent_path());
      std::ofstream(directory / file, std::ios::binary) << bytes;
    });
  }

  /// Collective. Every file's content, by its relative path.
  std::map<std::string, std::string> files() const {
    std::map<std::string, std::string> contents;
    MPI_Barrier(world.handle());
    for (const auto &entry : fs::recursive_directory_iterator(directory))
      if (entry.is_regular_file())
        contents[entry.path().lexically_relative(directory).string()] = read(entry.path());
    MPI_Barrier(world.handle());
    return contents;
  }

  /// As if that rank's disk filled up once a file has so many bytes.
  void expect_full_disk(int rank, rlim_t bytes, const std::function<void()> &work) const {
    rlimit usual{};
    getrlimit(RLIMIT_FSIZE, &usual);
    const rlimit small{world.rank() == rank ? bytes : usual.rlim_cur, usual.rlim_max};
    std::signal(SIGXFSZ, SIG_IGN);
    const std::string message = failure(ExitStatus::cannot_write, [&] {
      setrlimit(RLIMIT_FSIZE, &small);
      try {
        work();
      } catch (const Error &) {
        setrlimit(RLIMIT_FSIZE, &usual);
        throw;
      }
      setrlimit(RLIMIT_FSIZE, &usual);
    });
    EXPECT_TRUE(contains(message, "Free some space")) << message;
  }

  static std::string failure(ExitStatus status, const std::function<void()> &work) {
    try {
      work();
    } catch (const Error &error) {
      EXPECT_EQ(error.status, status) << error.what();
      return error.what();
    }
    ADD_FAILURE() << "There was no error";
    return "";
  }

  static bool contains(const std::string &text, const std::string &part) {
    return text.find(part) != std::string::npos;
  }

  Communicator world, self{MPI_COMM_SELF};
  fs::path directory;
};

} // namespace bidomain_dg
