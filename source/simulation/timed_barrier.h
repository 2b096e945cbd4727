#pragma once

#include <bidomain_dg/base/communicator.h>

#include <thread>

namespace bidomain_dg {

/// Finds out whether a failure is shared by all ranks. If it is not, the others are waiting for this rank in
/// some other collective call, and any further one would hang.
class TimedBarrier {
public:
  explicit TimedBarrier(const Communicator &comm) { MPI_Comm_dup(comm.handle(), &own_); }
  TimedBarrier(const TimedBarrier &) = delete;
  TimedBarrier &operator=(const TimedBarrier &) = delete;
  ~TimedBarrier() {
    if (!pending_)
      MPI_Comm_free(&own_);
  }

  bool all_arrive() {
    constexpr double patience = 10; // seconds
    MPI_Request barrier = MPI_REQUEST_NULL;
    MPI_Ibarrier(own_, &barrier);
    int done = 0;
    for (const double deadline = MPI_Wtime() + patience; !done && MPI_Wtime() < deadline;) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
      MPI_Test(&barrier, &done, MPI_STATUS_IGNORE);
    }
    pending_ = !done;
    return done;
  }

private:
  MPI_Comm own_ = MPI_COMM_NULL;
  bool pending_ = false;
};

} // namespace bidomain_dg
