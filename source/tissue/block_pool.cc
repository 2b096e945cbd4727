#include <bidomain_dg/tissue/block_pool.h>

#include <sys/mman.h>

#include <cassert>
#include <new>

namespace bidomain_dg {
namespace {
/// Pages that are never touched cost nothing, so a small run does not pay for this.
constexpr std::size_t slab_bytes = 8U << 20U;

std::size_t bytes_of(std::size_t block_size) {
  return std::max(slab_bytes, block_size * sizeof(double));
}
} // namespace

BlockPool::~BlockPool() {
  for (const auto &[start, slab] : slabs_)
    munmap(start, bytes_of(slab.block_size));
}

double *BlockPool::allocate(std::size_t n) {
  assert(n > 0 && n % lanes<double> == 0 && "each block is aligned to a pack");
  auto open = open_.lower_bound({n, nullptr});
  if (open == open_.end() || open->first.first != n) {
    void *memory = mmap(nullptr, bytes_of(n), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
      throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    if (!slabs_.empty())
      madvise(memory, bytes_of(n), MADV_HUGEPAGE);
#endif
    auto *start = static_cast<double *>(memory);
    Slab &slab = slabs_[start] = {n, bytes_of(n) / (n * sizeof(double)), {}};
    for (std::size_t k = slab.n_blocks; k-- > 0;)
      slab.free.push_back(start + k * n);
    open = open_.emplace(std::pair(n, start), &slab).first;
  }
  std::vector<double *> &free = open->second->free;
  double *block = free.back();
  free.pop_back();
  if (free.empty())
    open_.erase(open);
  return block;
}

void BlockPool::release(double *block) {
  assert(!slabs_.empty() && block >= slabs_.begin()->first && "a block of this pool");
  const auto entry = std::prev(slabs_.upper_bound(block));
  auto &[start, slab] = *entry;
  slab.free.push_back(block);
  open_.emplace(std::pair(slab.block_size, start), &slab);
  if (slab.free.size() < slab.n_blocks)
    return;
  open_.erase({slab.block_size, start});
  munmap(start, bytes_of(slab.block_size));
  slabs_.erase(entry);
}

} // namespace bidomain_dg
