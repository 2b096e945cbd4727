#include <bidomain_dg/io/progress.h>

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <iostream>

namespace bidomain_dg {
namespace {
/// Open MPI gives every rank a pseudo-terminal, so there it is the launcher's own output that tells.
bool output_is_terminal() {
  const char *kind = std::getenv("TERM");
  if (isatty(STDOUT_FILENO) == 0 || kind == nullptr || std::string_view(kind) == "dumb")
    return false;
  if (std::getenv("OMPI_COMM_WORLD_SIZE") == nullptr)
    return true;
  std::error_code unknown;
  const auto target = [&](const std::string &process) {
    return std::filesystem::read_symlink("/proc/" + process + "/fd/1", unknown).string();
  };
  const std::string launcher = target(std::to_string(getppid()));
  return launcher != target("self") &&
         (launcher.rfind("/dev/pts/", 0) == 0 || launcher.rfind("/dev/tty", 0) == 0);
}

std::string two_parts(long large, const char *large_unit, long small, const char *small_unit) {
  return std::to_string(large) + large_unit + (small < 10 ? "0" : "") + std::to_string(small) + small_unit;
}
} // namespace

Progress::Progress(const Communicator &ranks, double start_time, double end_time)
    : Progress(ranks.is_root() ? &std::cout : nullptr, ranks.is_root() && output_is_terminal(), start_time,
               end_time) {}

Progress::Progress(std::ostream *stream, bool terminal, double start_time, double end_time)
    : stream_(stream), terminal_(terminal), end_time_(end_time), shown_{start_time, 0}, older_(shown_),
      newer_(shown_) {}

void Progress::update(double time) {
  if (stream_ != nullptr)
    update(time, std::chrono::duration<double>(std::chrono::steady_clock::now() - started_).count());
}

void Progress::update(double time, double elapsed) {
  // A log gets a line every 2 s at first, and every 5 min in the end.
  const double pause = terminal_ ? 0.2 : std::clamp(shown_.elapsed / 5, 2.0, 300.0);
  const bool finished = time >= end_time_;
  if (stream_ == nullptr || time <= shown_.time || (!finished && elapsed < shown_.elapsed + pause))
    return;
  shown_ = {time, elapsed};

  // The cost of a step changes as the wave comes and goes, so the pace is that of the latest third or more.
  const double remaining = (end_time_ - time) * (elapsed - older_.elapsed) / (time - older_.time);
  if (elapsed >= 1.5 * newer_.elapsed) {
    older_ = newer_;
    newer_ = shown_;
  }
  std::array<char, 80> position{};
  std::snprintf(position.data(), position.size(), "%3.0f%%  t = %.2f of %g ms, ",
                std::floor(100 * (time / end_time_)), 1e3 * time, 1e3 * end_time_);
  std::string line = position.data() + format_duration(elapsed) + " elapsed";
  if (!finished)
    line += ", about " + format_duration(remaining) + " remaining";
  drawn_ = terminal_ && !finished;
  *stream_ << (terminal_ ? '\r' + line + "\033[K" : line) << (drawn_ ? "" : "\n") << std::flush;
}

void Progress::clear() {
  if (drawn_)
    *stream_ << "\r\033[K" << std::flush;
  drawn_ = false;
}

std::string format_duration(double seconds) {
  const long whole = std::lround(std::clamp(seconds, 0.0, 1e12));
  if (whole < 60)
    return std::to_string(whole) + " s";
  if (whole < 3600)
    return two_parts(whole / 60, " min ", whole % 60, " s");
  return two_parts(whole / 3600, " h ", whole / 60 % 60, " min");
}

} // namespace bidomain_dg
