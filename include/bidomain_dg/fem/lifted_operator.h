// Matrix-free application of the lifted (Bassi-Rebay) form that Form describes.
#pragma once

#include <bidomain_dg/fem/batch_plan.h>
#include <bidomain_dg/fem/form_data.h>

namespace bidomain_dg {

template <typename Number>
class CellKernel;

/// The lifted form without a matrix, on vectors that stay in SIMD lanes. Only the values and the fluxes on
/// faces change lanes, and they are all that ranks exchange.
///
/// A side's flux includes its half of the penalty on the jump, so the current through a face is just the
/// difference of two fluxes, and nothing else of the face need be kept for the last pass.
template <typename Number>
class LiftedOperator {
public:
  using P = Pack<Number>;
  /// One of a plan's overlaps, ready for use.
  struct Overlap {
    const Number *matrix; ///< null if the record is only turned
    BatchPlan::Both<std::uint32_t> records;
    Number flux_scale;
    std::uint8_t lane, orientation, n_rows, n_values;
  };
  /// A plan, with the coefficients of its batches.
  struct Batches {
    BatchPlan plan;
    Packs<Number> coefficients;
    std::vector<Overlap> overlaps;
  };
  /// Gives u on a batch, in `packs`, elsewhere, or in a ring null for zero. It must last until the batch is
  /// finished.
  using Source = std::function<const P *(const BatchPlan::Task &task, P *packs)>;
  /// Takes A u on a chosen batch, and the current that leaves through each face. It may overwrite both A u
  /// and that batch's u.
  using Finish = std::function<void(const BatchPlan::Task &task, P *product, const P *outflow)>;

  explicit LiftedOperator(const Form &form);
  ~LiftedOperator();

  /// Collective.
  Batches prepare(const std::vector<std::uint32_t> &chosen,
                  BatchPlan::Others others = BatchPlan::Others::given) const;
  /// Collective.
  void apply(const Batches &batches, const Source &source, const Finish &finish) const;

  /// Gives `take` the block of the matrix that couples each of these cells to itself, but for the energy of
  /// its lifts into the neighbours.
  void own_blocks(const std::vector<std::uint32_t> &cells,
                  const std::function<void(std::uint32_t cell, Matrix &block)> &take) const;

  /// What this rank has sent so far.
  mutable std::uint64_t messages_sent = 0, bytes_sent = 0;

private:
  /// What depends on a cell's degree.
  struct Kind {
    std::unique_ptr<CellKernel<Number>> kernel;
    unsigned n_values;
  };
  static std::vector<Kind> make_kinds(const Form &form);
  const Kind &kind_of(const std::uint32_t *cells) const { return kinds_[data_.elements.kind_of(*cells)]; }
  /// Writes omega, gamma, G and the top conductances.
  void load_coefficients(const std::uint32_t *cells, unsigned count, P *coefficients) const;
  /// Beside a slot's records: u with the values, and A u with the fluxes.
  P *volume_of(const BatchPlan &plan, bool fluxes, std::size_t batch) const {
    return &volumes_[std::size_t{plan.slots[fluxes][batch]} * n_dofs_];
  }
  Number *records_of(const BatchPlan &plan, bool fluxes, std::size_t batch) const {
    return &records_[plan.first_record(fluxes, batch) * record_size_];
  }
  /// From [face][n] to a batch's records.
  void store_records(const P *on_faces, unsigned n, Number *records) const;
  void take_values(const BatchPlan &plan, std::size_t batch, const P *u) const;
  void take_fluxes(const Batches &batches, const BatchPlan::Task &task) const;
  P *complete(const Batches &batches, const BatchPlan::Task &task) const;
  /// Writes the jumps of the values, or the currents out of a batch, to `joined_` as [face][n].
  template <bool fluxes>
  void join_opposite(const Batches &batches, const BatchPlan::Task &task, unsigned n) const;
  template <bool fluxes>
  void fill_spare_records(const Batches &batches, std::size_t batch, unsigned face) const;
  void exchange(const BatchPlan &plan, bool fluxes) const;
  /// Takes `penalties` times the jumps from the fluxes, of which the kernel has written only the lower modes.
  void penalise(const Kind &kind, const P *penalties, const P *jumps, P *fluxes) const;

  const LocalMesh &mesh_;
  const std::vector<Kind> kinds_;
  FormData<Number> data_;
  std::vector<Number> top_conductances_;
  /// Sizes are those of the highest degree, and so are all records.
  unsigned n_top_, n_dofs_, n_faces_, record_size_, n_coefficients_;

  const Packs<Number> zero_; ///< a batch's u
  mutable Packs<Number> volumes_, outflow_;
  mutable Packs<Number> on_faces_, joined_; ///< of one batch, as [face][n_values]
  mutable AlignedVector<Number> records_;
  mutable std::vector<const P *> inputs_; ///< per batch
  /// For the values and for the fluxes.
  mutable std::array<AlignedVector<Number>, 2> outgoing_;
  mutable std::array<std::vector<MPI_Request>, 2> sends_;
  mutable std::vector<MPI_Request> receives_;
};

} // namespace bidomain_dg
