#include <bidomain_dg/base/communicator.h>
#include <bidomain_dg/base/error.h>

#include <algorithm>
#include <cassert>
#include <cstdint>

namespace bidomain_dg {
namespace {
/// MPI counts are ints, so longer messages go in parts.
constexpr std::size_t longest_message = 1U << 30U;

int part_length(std::size_t total, std::size_t start) {
  return static_cast<int>(std::min(longest_message, total - start));
}

void reduce(double *values, std::size_t count, MPI_Op operation, MPI_Comm handle) {
  MPI_Allreduce(MPI_IN_PLACE, values, static_cast<int>(count), MPI_DOUBLE, operation, handle);
}
} // namespace

Communicator::Communicator(MPI_Comm handle) : handle_(handle) {
  MPI_Comm_rank(handle, &rank_);
  MPI_Comm_size(handle, &size_);
}

double Communicator::sum(double value) const {
  reduce(&value, 1, MPI_SUM, handle_);
  return value;
}

double Communicator::min(double value) const {
  return -max(-value);
}

double Communicator::max(double value) const {
  reduce(&value, 1, MPI_MAX, handle_);
  return value;
}

void Communicator::sum(std::vector<double> &values) const {
  reduce(values.data(), values.size(), MPI_SUM, handle_);
}

void Communicator::min(std::vector<double> &values) const {
  reduce(values.data(), values.size(), MPI_MIN, handle_);
}

void Communicator::max(std::vector<double> &values) const {
  reduce(values.data(), values.size(), MPI_MAX, handle_);
}

std::size_t Communicator::offset(std::size_t count) const {
  std::uint64_t mine = count, below = 0;
  MPI_Exscan(&mine, &below, 1, MPI_UINT64_T, MPI_SUM, handle_);
  return is_root() ? 0 : below;
}

void Communicator::broadcast(std::string &bytes, int root) const {
  assert(root >= 0 && root < size_ && "the sender is one of the ranks");
  std::uint64_t length = bytes.size();
  MPI_Bcast(&length, 1, MPI_UINT64_T, root, handle_);
  bytes.resize(length);
  for (std::size_t start = 0; start < length; start += longest_message)
    MPI_Bcast(&bytes[start], part_length(length, start), MPI_BYTE, root, handle_);
}

std::vector<std::string> Communicator::exchange(const std::vector<std::string> &outgoing) const {
  assert(outgoing.size() == static_cast<std::size_t>(size_) && "one message for each rank, empty or not");
  std::vector<std::uint64_t> sent(size_), received(size_);
  for (int r = 0; r < size_; ++r)
    sent[r] = outgoing[r].size();
  MPI_Alltoall(sent.data(), 1, MPI_UINT64_T, received.data(), 1, MPI_UINT64_T, handle_);

  constexpr int tag = 1;
  std::vector<std::string> incoming(size_);
  std::vector<MPI_Request> requests;
  for (int r = 0; r < size_; ++r) {
    incoming[r].resize(received[r]);
    for (std::size_t start = 0; start < received[r]; start += longest_message)
      MPI_Irecv(&incoming[r][start], part_length(received[r], start), MPI_BYTE, r, tag, handle_,
                &requests.emplace_back());
    for (std::size_t start = 0; start < sent[r]; start += longest_message)
      MPI_Isend(&outgoing[r][start], part_length(sent[r], start), MPI_BYTE, r, tag, handle_,
                &requests.emplace_back());
  }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  return incoming;
}

void Communicator::together(const std::function<void()> &work) const {
  std::string message;
  int status = 0;
  try {
    work();
  } catch (const Error &error) {
    message = error.what();
    status = static_cast<int>(error.status);
    assert(status != 0 && "an Error has the status of a failure, or the other ranks would miss it");
  }
  const int first_failed = static_cast<int>(min(status == 0 ? size_ : rank_));
  if (first_failed == size_)
    return;
  broadcast(message, first_failed);
  MPI_Bcast(&status, 1, MPI_INT, first_failed, handle_);
  throw Error(static_cast<ExitStatus>(status), message);
}

void Communicator::on_root(const std::function<void()> &work) const {
  together([&] {
    if (is_root())
      work();
  });
}

} // namespace bidomain_dg
