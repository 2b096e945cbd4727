#include <bidomain_dg/output/stop_request.h>

#include <atomic>
#include <ctime>

namespace bidomain_dg {
namespace {
constexpr std::array handled_signals{SIGTERM, SIGUSR1, SIGINT};

std::atomic<StopReason> signalled{StopReason::none};
std::atomic<double> first_interrupt{0};
static_assert(std::atomic<StopReason>::is_always_lock_free && std::atomic<double>::is_always_lock_free);

/// One request may arrive twice, through the process and through its group: hence the second's grace.
void note_interrupt() {
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC, &time);
  const double now = time.tv_sec + 1e-9 * time.tv_nsec;
  if (first_interrupt == 0) {
    first_interrupt = now;
  } else if (now >= first_interrupt + 1) {
    std::signal(SIGINT, SIG_DFL);
    std::raise(SIGINT);
  }
}

void note_signal(int number) {
  if (number == SIGINT)
    note_interrupt();
  signalled = number == SIGTERM  ? StopReason::termination
              : number == SIGINT ? StopReason::interrupt
                                 : StopReason::user_signal;
}
} // namespace

std::string to_string(StopReason reason) {
  constexpr std::array names{"nothing", "the wall time limit", "SIGUSR1", "SIGINT", "SIGTERM"};
  return names.at(static_cast<std::size_t>(reason));
}

StopRequest::StopRequest() {
  signalled = StopReason::none;
  first_interrupt = 0;
  struct sigaction action {};
  action.sa_handler = note_signal;
  action.sa_flags = SA_RESTART;
  sigemptyset(&action.sa_mask);
  for (std::size_t i = 0; i < handled_signals.size(); ++i)
    sigaction(handled_signals[i], &action, &former_actions_[i]);
}

StopRequest::~StopRequest() {
  // A process that is already stopping must not lose its exit status to a repeated signal.
  if (signalled != StopReason::none)
    return;
  for (std::size_t i = 0; i < handled_signals.size(); ++i)
    sigaction(handled_signals[i], &former_actions_[i], nullptr);
}

StopReason StopRequest::reason() const {
  if (const StopReason reason = signalled; reason != StopReason::none)
    return reason;
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - started_;
  return wall_time_limit_ > 0 && elapsed.count() >= wall_time_limit_ ? StopReason::wall_time_limit
                                                                     : StopReason::none;
}

} // namespace bidomain_dg
