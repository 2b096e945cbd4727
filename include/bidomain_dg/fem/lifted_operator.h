// Matrix-free application of the lifted (Bassi-Rebay) form that Form describes.
#pragma once

#include <bidomain_dg/fem/batch_plan.h>
#include <bidomain_dg/fem/form_data.h>

namespace bidomain_dg {

template <typename Number>
class CellKernel;

/// The lifted form without a matrix, on vectors that stay in SIMD lanes. Only the values and the fluxes on
/// faces change lanes, and they are all that ranks exchange.
template <typename Number>
class LiftedOperator {
public:
  using P = Pack<Number>;
  /// One of a plan's overlaps, ready for use.
  struct Overlap {
    const Number *matrix; ///< null if the record is only turned
    std::uint32_t record;
    Number flux_scale;
    std::uint8_t lane, orientation, n_rows, n_values, n_fluxes;
  };
  /// A plan, with the coefficients of its batches.
  struct Batches {
    BatchPlan plan;
    Packs<Number> coefficients;
    std::vector<Overlap> overlaps;
  };
  /// Gives u on a batch: in `packs`, elsewhere, or in a ring null for zero. It must last until the batch is
  /// finished.
  using Source = std::function<const P *(std::size_t batch, P *packs)>;
  /// Takes A u on a chosen batch, and the current that leaves through each face. It may overwrite both A u
  /// and that batch's u.
  using Finish = std::function<void(std::size_t batch, P *product, const P *outflow)>;

  explicit LiftedOperator(const Form &form);
  ~LiftedOperator();

  /// Collective.
  Batches prepare(const std::vector<std::uint32_t> &chosen) const;
  /// With the plan of another operator that couples the same cells.
  Batches prepare(BatchPlan plan) const;
  /// Collective.
  void apply(const Batches &batches, const Source &source, const Finish &finish) const;

  /// Gives `take` the block of the matrix that couples each of these cells to itself, but for the energy of
  /// its lifts into the neighbours.
  void own_blocks(const std::vector<std::uint32_t> &cells,
                  const std::function<void(std::uint32_t cell, Matrix &block)> &take) const;

  /// What this rank has sent so far.
  mutable std::uint64_t messages_sent = 0, bytes_sent = 0;

private:
  /// The work space of a batch.
  struct Slot {
    P *u, *product, *on_faces; ///< the last holds values, then jumps, then currents
  };
  /// What depends on a cell's degree.
  struct Kind {
    std::unique_ptr<CellKernel<Number>> kernel;
    unsigned n_values;
    mutable Packs<Number> own_fluxes; ///< [face][n_values], with zeros past a flux's own degree
  };
  static std::vector<Kind> make_kinds(const Form &form);
  const Kind &kind_of(const std::uint32_t *cells) const { return kinds_[data_.elements.kind_of(*cells)]; }
  /// Writes omega, gamma, G and the top conductances.
  void load_coefficients(const std::uint32_t *cells, unsigned count, P *coefficients) const;
  Slot slot_of(const BatchPlan &plan, std::size_t batch) const;
  /// From [face][n] to a batch's records.
  void store_records(const P *on_faces, unsigned n, Number *records) const;
  void take_values(const BatchPlan &plan, std::size_t batch, const P *u) const;
  void take_fluxes(const Batches &batches, std::size_t batch, const P *u) const;
  P *complete(const Batches &batches, std::size_t batch) const;
  /// Adds the fluxes that lie opposite a batch's faces to [face][n], or takes away the values.
  template <bool fluxes>
  void join_opposite(const Batches &batches, std::size_t batch, unsigned n, P *on_faces) const;
  template <bool fluxes>
  void fill_spare_records(const Batches &batches, std::size_t batch, unsigned face, Number *records) const;
  void exchange(const BatchPlan &plan, bool fluxes) const;
  /// Turns a batch's jumps into gamma [u] less its own share of the mean flux.
  void penalise(const Kind &kind, const P *gamma, P *on_faces) const;

  const LocalMesh &mesh_;
  const std::vector<Kind> kinds_;
  FormData<Number> data_;
  std::vector<Number> top_conductances_;
  /// Sizes are those of the highest degree, and so are all records.
  unsigned n_top_, n_dofs_, n_faces_, record_size_, n_coefficients_, slot_size_;

  mutable Packs<Number> slots_, outflow_;
  mutable AlignedVector<Number> values_, fluxes_; ///< records
  mutable std::vector<const P *> inputs_;         ///< per slot
  /// For the values and for the fluxes.
  mutable std::array<AlignedVector<Number>, 2> outgoing_;
  mutable std::array<std::vector<MPI_Request>, 2> sends_;
  mutable std::vector<MPI_Request> receives_;
};

} // namespace bidomain_dg
