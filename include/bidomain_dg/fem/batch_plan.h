#pragma once

#include <bidomain_dg/fem/batch.h>
#include <bidomain_dg/fem/elements.h>

#include <cassert>

namespace bidomain_dg {

/// The plan for applying the lifted form on some cells, which keep their SIMD lanes from product to product.
///
/// A product has three passes over a batch: take its values on the faces, lift the jumps to get its fluxes,
/// and finish it with the neighbours' fluxes. So the chosen cells need the fluxes of a first ring of cells
/// around them, and those need the values of a second ring. The first two passes each leave their result in a
/// slot. The passes are interleaved so that a slot is still in cache when it is read, and soon serves again.
struct BatchPlan {
  /// What the other cells hold. If it is zero there is no second ring. The first must stay: a penalty in its
  /// place would raise the largest eigenvalue of some sets of cells above that of all.
  enum class Others : char { given, zero };

  /// Collective. `opposite_sides` is that of FormData. Cells that follow each other should lie close
  /// together.
  BatchPlan(const LocalMesh &mesh, const Elements &elements, const std::vector<std::uint32_t> &opposite_sides,
            const std::vector<std::uint32_t> &chosen, unsigned width, Others others);

  const std::uint32_t *cells_of(std::size_t batch) const {
    assert(batch < counts.size() && "a batch of this plan");
    return &cells[batch * width];
  }

  unsigned width;
  /// The batches of chosen cells come first, then those of each ring. A batch has cells of one kind, and if
  /// it is short it repeats its last.
  std::vector<std::uint32_t> cells;
  std::vector<unsigned> counts;
  std::size_t n_chosen_batches = 0, n_lifted_batches = 0;

  enum class Pass : std::uint8_t { values, send_values, await, fluxes, send_fluxes, finish };
  struct Task {
    Pass pass;
    std::uint32_t batch;
    std::uint32_t next = 0; ///< the batch that has this pass next, so that its data can be fetched in time
  };
  std::vector<Task> tasks;
  /// For the values, and for the fluxes.
  template <typename T>
  using Both = std::array<T, 2>;
  Both<std::vector<std::uint32_t>> slots; ///< per batch

  /// A record holds one side's values or fluxes. Record 0 is zero. The spare ones follow, then other ranks',
  /// and then the slots'.
  std::size_t first_record(bool fluxes, std::size_t batch) const {
    return n_foreign_ + slots[fluxes][batch] * records_per_slot_;
  }
  std::size_t n_records() const { return n_foreign_ + n_slots * records_per_slot_; }
  std::size_t n_slots = 0;
  Both<std::vector<std::uint32_t>> opposite_records; ///< [batch][face][lane], for the batches that read them
  /// A side that has a mortar, or is turned against its opposite, reads the spare record of its lane. That is
  /// first made from these.
  struct Overlap {
    Both<std::uint32_t> records;
    std::uint32_t lane;
    std::uint32_t half, number; ///< of the mortar and its overlap, or else Mortars::none and the orientation
  };
  static std::uint32_t spare_record(unsigned lane) { return 1 + lane; }
  std::vector<Overlap> overlaps;             ///< by batch, face and lane
  std::vector<std::uint32_t> first_overlaps; ///< [batch][face], and the end

  struct Message {
    int rank;
    Both<std::vector<std::uint32_t>> sent; ///< records
    Both<std::size_t> first_received, n_received;
  };
  std::vector<Message> messages;

private:
  struct Builder;
  std::size_t n_foreign_, records_per_slot_;
};

std::vector<std::uint32_t> every_cell(const LocalMesh &mesh);

} // namespace bidomain_dg
