#pragma once

#include <bidomain_dg/base/simd.h>

#include <cassert>
#include <cstdint>
#include <vector>

namespace bidomain_dg {

/// The traces (u and its normal flux on each side) that a matrix-free product still needs, a record a side. A
/// cell takes the memory that was given back last, which is still in cache. Other ranks' sides follow the
/// rank's own, and one more side has a record of zeros.
template <typename Number>
class TraceStore {
public:
  TraceStore(std::size_t n_cells, unsigned n_faces, std::size_t n_remote_sides, unsigned record_size)
      : n_faces_(n_faces), record_size_(record_size), n_own_sides_(n_cells * n_faces),
        record_of_side_(n_own_sides_ + n_remote_sides + 1), own_(n_faces * record_size),
        remote_((n_remote_sides + 1) * record_size) {}

  /// A cell's records follow each other. The pointer holds until the next allocate.
  Number *of_side(std::size_t side) {
    return (side < n_own_sides_ ? own_.data() : remote_.data()) +
           std::size_t{record_of_side_[side]} * record_size_;
  }

  void allocate(std::size_t cell) {
    std::uint32_t first = n_own_;
    if (free_.empty()) {
      n_own_ += n_faces_;
      if (own_.size() < n_own_ * record_size_)
        own_.resize(n_own_ * record_size_);
    } else {
      first = free_.back();
      free_.pop_back();
    }
    for (unsigned face = 0; face < n_faces_; ++face)
      record_of_side_[cell * n_faces_ + face] = first + face;
  }
  /// Where a message with these sides is to arrive. This memory never moves.
  Number *allocate_remote(const std::vector<std::uint32_t> &sides) {
    assert(!sides.empty() && "an empty message is not received");
    assert((n_remote_ + sides.size()) * record_size_ < remote_.size() &&
           "each ghost side is received once in a product");
    for (const std::uint32_t side : sides)
      record_of_side_[side] = ++n_remote_;
    return of_side(sides.front());
  }

  void give_back(std::size_t cell) { free_.push_back(record_of_side_[cell * n_faces_]); }
  void give_all_back() {
    free_.clear();
    n_own_ = n_remote_ = 0;
  }

private:
  unsigned n_faces_, record_size_;
  std::size_t n_own_sides_, n_own_ = 0, n_remote_ = 0;
  std::vector<std::uint32_t> record_of_side_, free_;
  AlignedVector<Number> own_, remote_;
};

} // namespace bidomain_dg
