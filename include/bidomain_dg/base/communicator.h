#pragma once

#include <mpi.h>

#include <cassert>
#include <cstddef>
#include <cstring>
#include <functional>
#include <string>
#include <type_traits>
#include <vector>

namespace bidomain_dg {

/// The ranks of a run. Every member but rank(), size(), is_root() and handle() is collective.
class Communicator {
public:
  explicit Communicator(MPI_Comm handle = MPI_COMM_WORLD);

  MPI_Comm handle() const { return handle_; }
  int rank() const { return rank_; }
  int size() const { return size_; }
  bool is_root() const { return rank_ == 0; }

  double sum(double value) const;
  double min(double value) const;
  double max(double value) const;
  bool any(bool value) const { return max(value) > 0; }
  void sum(std::vector<double> &values) const;
  void min(std::vector<double> &values) const;
  void max(std::vector<double> &values) const;
  /// The sum over the lower ranks.
  std::size_t offset(std::size_t count) const;

  void broadcast(std::string &bytes, int root = 0) const;
  template <typename T>
  void broadcast(std::vector<T> &values, int root = 0) const {
    std::string bytes = to_bytes(values);
    broadcast(bytes, root);
    values = from_bytes<T>(bytes);
  }

  /// Sends outgoing[r] to rank r, and returns what each rank sent here.
  std::vector<std::string> exchange(const std::vector<std::string> &outgoing) const;
  template <typename T>
  std::vector<std::vector<T>> exchange(const std::vector<std::vector<T>> &outgoing) const {
    std::vector<std::string> bytes;
    bytes.reserve(outgoing.size());
    for (const auto &values : outgoing)
      bytes.push_back(to_bytes(values));
    std::vector<std::vector<T>> incoming;
    for (const auto &received : exchange(bytes))
      incoming.push_back(from_bytes<T>(received));
    return incoming;
  }

  /// All ranks' values in rank order on the root, and nothing elsewhere.
  template <typename T>
  std::vector<T> gather(const std::vector<T> &values) const {
    std::vector<std::string> outgoing(size_);
    outgoing[0] = to_bytes(values);
    std::string all;
    for (const auto &received : exchange(outgoing))
      all += received;
    return from_bytes<T>(all);
  }

  /// Runs work that does not communicate. If it throws an Error on any rank, all ranks throw that Error.
  void together(const std::function<void()> &work) const;
  /// The same, for work that the root does alone.
  void on_root(const std::function<void()> &work) const;

private:
  template <typename T>
  static std::string to_bytes(const std::vector<T> &values) {
    static_assert(std::is_trivially_copyable_v<T>);
    return {reinterpret_cast<const char *>(values.data()), values.size() * sizeof(T)};
  }
  template <typename T>
  static std::vector<T> from_bytes(const std::string &bytes) {
    assert(bytes.size() % sizeof(T) == 0 && "all ranks send values of one type");
    std::vector<T> values(bytes.size() / sizeof(T));
    if (!values.empty())
      std::memcpy(static_cast<void *>(values.data()), bytes.data(), bytes.size());
    return values;
  }

  MPI_Comm handle_;
  int rank_ = 0, size_ = 1;
};

} // namespace bidomain_dg
