// Matrix-free application of the interior-penalty forms (SIP, IIP and NIP).
#pragma once

#include <bidomain_dg/fem/form_data.h>
#include <bidomain_dg/fem/sweep.h>
#include <bidomain_dg/fem/trace_store.h>

namespace bidomain_dg {

template <typename Number>
class CellKernel;

/// A u on a few cells, handed over while it is still in cache.
template <typename Number>
struct FinishedCells {
  const std::uint32_t *cells;
  unsigned count;
  const Number *product;       ///< [k * n_dofs + i] for cells[k]
  const Pack<Number> *outflow; ///< [face][k]: the current that leaves through each face, if asked for
};

/// The interior-penalty operator without a matrix. A first pass takes each cell's traces, which are all that
/// ranks exchange; a second one, close behind, joins them and integrates.
template <typename Number>
class MatrixFree {
public:
  using Finish = std::function<void(const FinishedCells<Number> &)>;

  explicit MatrixFree(const Form &form);
  ~MatrixFree();

  /// Collective. `finish` may overwrite u on the cells that it is given.
  void apply(const Sweep &sweep, const Number *u, const Finish &finish, bool with_outflow = false) const;
  /// Gives `take` the block of the matrix that couples each of these cells to itself.
  void diagonal_blocks(const std::vector<std::uint32_t> &cells,
                       const std::function<void(std::uint32_t cell, Matrix &block)> &take) const;

  /// What this rank has sent so far.
  mutable std::uint64_t messages_sent = 0, bytes_sent = 0;

private:
  void prefetch_inputs(std::size_t cell, const Number *u) const;
  void prefetch_traces(std::size_t cell) const;
  void load_coefficients(const std::uint32_t *cells, unsigned count) const;
  LanePointers<Number> own_records(const std::uint32_t *cells, unsigned count) const;
  void take_traces(const std::uint32_t *cells, unsigned count, const Number *u) const;
  /// False if no cell has a mortar on this face. Otherwise the part of their fluxes that has the degree of a
  /// value is in `excess_`.
  bool load_opposite(const std::uint32_t *cells, unsigned count, unsigned face) const;
  /// Writes the record that a side sees through its mortar, and the flux's further coefficients.
  void project_opposite(std::size_t side, Number *record, Number *excess) const;
  void join_traces(unsigned face) const;
  void finish_batch(const std::uint32_t *cells, unsigned count, const Number *u, bool with_outflow) const;
  void start_messages(const Sweep &sweep) const;

  const LocalMesh &mesh_;
  std::unique_ptr<CellKernel<Number>> kernel_;
  unsigned n_dofs_, n_faces_, record_size_;
  Number theta_;
  FormData<Number> data_;

  mutable TraceStore<Number> traces_;
  mutable AlignedVector<Number> outgoing_, turned_, product_, projected_, excesses_;
  mutable Packs<Number> u_, G_, omega_gamma_, records_, opposite_, out_, outflow_, excess_;
  mutable std::vector<MPI_Request> sends_, receives_;
};

} // namespace bidomain_dg
