// Memory for the cell states, which come and go block by block as an adaptive grid changes.
#pragma once

#include <bidomain_dg/base/simd.h>

#include <map>

namespace bidomain_dg {

/// Cuts blocks of a few sizes out of large slabs. Unlike the general allocator it keeps them on huge pages
/// and close together, and it gives a slab back to the system as soon as that is empty.
class BlockPool {
public:
  BlockPool() = default;
  BlockPool(const BlockPool &) = delete;
  ~BlockPool();

  /// For n numbers, which fill whole packs. Their values are not defined.
  double *allocate(std::size_t n);
  void release(double *block);

private:
  struct Slab {
    std::size_t block_size, n_blocks;
    std::vector<double *> free; ///< the next one last
  };
  std::map<double *, Slab> slabs_;
  /// By the size of their blocks and their address, the slabs that have a free one.
  std::map<std::pair<std::size_t, double *>, Slab *> open_;
};

} // namespace bidomain_dg
