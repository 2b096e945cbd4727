#include "cell_kernel.h"
#include "probe_blocks.h"

#include <bidomain_dg/fem/matrix_free.h>
#include <bidomain_dg/fem/side_exchange.h>

#include <cassert>
#include <exception>

namespace bidomain_dg {
namespace {
/// Cells are traced roughly by their numbers, and the data of about this many stays near.
constexpr std::size_t still_in_cache = 64;

/// Batches are gathered from many places at once, which the processor cannot foresee.
template <typename Number>
void prefetch(const Number *values, std::size_t count) {
  for (std::size_t i = 0; i < count; i += 64 / sizeof(Number))
    __builtin_prefetch(values + i, 0, 2);
  asm volatile(""); // or the compiler may drop a function that only prefetches
}
} // namespace

template <typename Number>
MatrixFree<Number>::MatrixFree(const Form &form)
    : mesh_(form.mesh), kernel_(make_cell_kernel<Number>(form.element, *form.metric)),
      n_dofs_(form.element.n_dofs), n_faces_(mesh_.shape.n_faces()),
      record_size_(kernel_->n_values + kernel_->n_fluxes), theta_(form.theta), data_(form),
      traces_(mesh_.n_cells(), n_faces_, n_remote_sides(mesh_), record_size_),
      turned_(lanes<Number> * record_size_), product_(lanes<Number> * n_dofs_),
      projected_(kernel_->n_values + lanes<Number>), excesses_((lanes<Number> + 1) * kernel_->n_values),
      u_(n_dofs_), G_(data_.metric_size), omega_gamma_(2 * n_faces_), records_(n_faces_ * record_size_),
      opposite_(record_size_), out_(n_dofs_), outflow_(n_faces_), excess_(kernel_->n_values) {}

template <typename Number>
MatrixFree<Number>::~MatrixFree() {
  if (!std::uncaught_exceptions()) // else the receivers may never come
    await(sends_);
}

template <typename Number>
void MatrixFree<Number>::prefetch_inputs(std::size_t cell, const Number *u) const {
  prefetch(u + cell * n_dofs_, n_dofs_);
  prefetch(data_.metric + cell * data_.metric_size, data_.metric_size);
  prefetch(&data_.face_coefficients[cell * 2 * n_faces_], 2 * n_faces_);
}

template <typename Number>
void MatrixFree<Number>::prefetch_traces(std::size_t cell) const {
  prefetch(traces_.of_side(cell * n_faces_), records_.size());
  for (std::size_t side = cell * n_faces_; side < (cell + 1) * n_faces_; ++side)
    if (!data_.has_mortar(side))
      prefetch(traces_.of_side(data_.opposite_sides[side]), record_size_);
}

template <typename Number>
void MatrixFree<Number>::load_coefficients(const std::uint32_t *cells, unsigned count) const {
  data_.load(cells, count, G_.data(), omega_gamma_.data());
}

template <typename Number>
LanePointers<Number> MatrixFree<Number>::own_records(const std::uint32_t *cells, unsigned count) const {
  LanePointers<Number> records;
  for (unsigned lane = 0; lane < lanes<Number>; ++lane)
    records[lane] = traces_.of_side(std::size_t{cells[std::min(lane, count - 1)]} * n_faces_);
  return records;
}

template <typename Number>
void MatrixFree<Number>::take_traces(const std::uint32_t *cells, unsigned count, const Number *u) const {
  load_coefficients(cells, count);
  load_batch<Number>(lane_pointers(u, n_dofs_, cells, count), n_dofs_, u_.data());
  kernel_->take_traces(u_.data(), G_.data(), omega_gamma_.data(), records_.data());
  for (unsigned k = 0; k < count; ++k)
    traces_.allocate(cells[k]);
  store_batch<Number>(records_.data(), records_.size(), own_records(cells, count));
}

template <typename Number>
void MatrixFree<Number>::project_opposite(std::size_t side, Number *record, Number *excess) const {
  const Mortars &mortars = *data_.elements.mortars;
  const MortarPattern::Projections<Number> &projections = *data_.projections[mortars.places[side].half];
  const unsigned n_values = kernel_->n_values, n_fluxes = kernel_->n_fluxes;
  Number *sums = projected_.data();
  const auto project = [&](unsigned first, unsigned n, Number scale) {
    std::fill_n(sums, projections.n_rows, 0);
    mortars.for_each_overlap(side, [&](std::uint32_t other, std::uint32_t number) {
      add_projection(projections, number, traces_.of_side(other) + first, n, scale, sums);
    });
    std::copy_n(sums, n, record + first);
  };
  project(0, n_values, 1);
  project(n_values, n_fluxes, projections.flux_scale);
  std::copy(sums + n_fluxes, sums + n_values, excess);
}

template <typename Number>
bool MatrixFree<Number>::load_opposite(const std::uint32_t *cells, unsigned count, unsigned face) const {
  const unsigned n_excess = kernel_->n_values - kernel_->n_fluxes;
  LanePointers<const Number> source, excesses;
  excesses.fill(&excesses_[lanes<Number> * n_excess]); // zeros
  bool has_mortar = false;
  for (unsigned lane = 0; lane < lanes<Number>; ++lane) {
    const std::size_t cell = cells[std::min(lane, count - 1)], side = cell * n_faces_ + face;
    if (data_.has_mortar(side)) {
      project_opposite(side, &turned_[lane * record_size_], &excesses_[lane * n_excess]);
      source[lane] = &turned_[lane * record_size_];
      excesses[lane] = &excesses_[lane * n_excess];
      has_mortar = true;
      continue;
    }
    source[lane] = traces_.of_side(data_.opposite_sides[side]);
    if (mesh_.shape.simplex)
      continue;
    if (const auto &permutation = data_.permutation(cell, mesh_.orientations[side]); !permutation.empty()) {
      Number *turned = &turned_[lane * record_size_];
      for (const unsigned first : {0U, kernel_->n_values})
        for (unsigned k = 0; k < permutation.size(); ++k)
          turned[first + k] = source[lane][first + permutation[k]];
      source[lane] = turned;
    }
  }
  load_batch<Number>(source, record_size_, opposite_.data());
  if (has_mortar && n_excess > 0)
    load_batch<Number>(excesses, n_excess, excess_.data());
  return has_mortar;
}

/// Turns a record of traces into (gamma [u] - {q}.n, theta omega [u]).
template <typename Number>
void MatrixFree<Number>::join_traces(unsigned face) const {
  const unsigned n_values = kernel_->n_values, n_fluxes = kernel_->n_fluxes;
  const Pack<Number> lifted = theta_ * omega_gamma_[face], gamma = omega_gamma_[n_faces_ + face];
  Pack<Number> *value = &records_[face * record_size_], *flux = value + n_values;
  const Pack<Number> *other_value = opposite_.data(), *other_flux = other_value + n_values;
  for (unsigned k = 0; k < n_fluxes; ++k) {
    const Pack<Number> jump = value[k] - other_value[k];
    value[k] = gamma * jump - (flux[k] - other_flux[k]);
    flux[k] = lifted * jump;
  }
  for (unsigned k = n_fluxes; k < n_values; ++k)
    value[k] = gamma * (value[k] - other_value[k]);
}

template <typename Number>
void MatrixFree<Number>::finish_batch(const std::uint32_t *cells, unsigned count, const Number *u,
                                      bool with_outflow) const {
  load_coefficients(cells, count);
  load_batch<Number>(own_records(cells, count), records_.size(), records_.data());
  for (unsigned face = 0; face < n_faces_; ++face) {
    Pack<Number> *record = &records_[face * record_size_];
    const bool has_mortar = load_opposite(cells, count, face);
    join_traces(face);
    for (unsigned k = kernel_->n_fluxes; has_mortar && k < kernel_->n_values; ++k)
      record[k] += excess_[k - kernel_->n_fluxes];
    if (with_outflow) {
      Pack<Number> sum{};
      for (const Number weight : kernel_->face_integral)
        sum += weight * *record++;
      outflow_[face] = sum;
    }
  }
  load_batch<Number>(lane_pointers(u, n_dofs_, cells, count), n_dofs_, u_.data());
  kernel_->integrate(u_.data(), G_.data(), records_.data(), out_.data());
  store_batch<Number>(out_.data(), n_dofs_, lane_pointers(product_.data(), n_dofs_, lanes<Number>));
}

template <typename Number>
void MatrixFree<Number>::start_messages(const Sweep &sweep) const {
  constexpr int tag = 3;
  // The last product's sends are awaited only now, so that a rank need not wait until its neighbours have
  // read.
  await(sends_);
  std::size_t n_sent = 0;
  for (const auto &message : sweep.messages)
    n_sent += message.sent.size();
  outgoing_.resize(std::max(outgoing_.size(), n_sent * record_size_));

  Number *out = outgoing_.data();
  const std::size_t record_bytes = record_size_ * sizeof(Number);
  for (const auto &message : sweep.messages) {
    if (!message.received.empty())
      MPI_Irecv(traces_.allocate_remote(message.received), message.received.size() * record_bytes, MPI_BYTE,
                message.rank, tag, mesh_.comm.handle(), &receives_.emplace_back());
    if (message.sent.empty())
      continue;
    const Number *start = out;
    for (const std::size_t side : message.sent)
      out = std::copy_n(traces_.of_side(side), record_size_, out);
    MPI_Isend(start, message.sent.size() * record_bytes, MPI_BYTE, message.rank, tag, mesh_.comm.handle(),
              &sends_.emplace_back());
    ++messages_sent;
    bytes_sent += message.sent.size() * record_bytes;
  }
}

template <typename Number>
void MatrixFree<Number>::apply(const Sweep &sweep, const Number *u, const Finish &finish,
                               bool with_outflow) const {
  assert(sweep.ready_after.size() == sweep.cells.size() && sweep.traced.size() <= mesh_.n_cells() &&
         "the sweep was made for this mesh");
  assert(receives_.empty() && "the last product has received all of its messages");
  traces_.give_all_back();
  std::size_t n_traced = 0, n_spent = 0;
  const auto trace_up_to = [&](std::size_t needed) {
    while (n_traced < needed) {
      const unsigned count = std::min<std::size_t>(lanes<Number>, sweep.traced.size() - n_traced);
      for (std::size_t k = n_traced + count; k < std::min(n_traced + 2 * count, sweep.traced.size()); ++k)
        prefetch_inputs(sweep.traced[k], u);
      take_traces(&sweep.traced[n_traced], count, u);
      n_traced += count;
    }
  };
  trace_up_to(sweep.n_sending);
  start_messages(sweep);

  bool arrived = false;
  for_each_batch<Number>(sweep.cells.size(), [&](std::size_t first, unsigned count) {
    trace_up_to(sweep.ready_after[first + count - 1]);
    if (!arrived && first + count > sweep.cells.size() - sweep.n_waiting) {
      await(receives_);
      arrived = true;
    }
    for (std::size_t k = first + count; k < std::min(first + 2 * count, sweep.cells.size()); ++k)
      if (const std::size_t cell = sweep.cells[k]; cell + still_in_cache < sweep.traced[n_traced - 1]) {
        prefetch_inputs(cell, u);
        prefetch_traces(cell);
      }
    finish_batch(&sweep.cells[first], count, u, with_outflow);
    finish({&sweep.cells[first], count, product_.data(), outflow_.data()});
    for (; n_spent < sweep.n_spent[first + count - 1]; ++n_spent)
      traces_.give_back(sweep.spent[n_spent]);
  });
  if (!arrived)
    await(receives_);
}

template <typename Number>
void MatrixFree<Number>::diagonal_blocks(const std::vector<std::uint32_t> &cells,
                                         const std::function<void(std::uint32_t, Matrix &)> &take) const {
  std::fill(opposite_.begin(), opposite_.end(), Pack<Number>{});
  const auto load = [&](const std::uint32_t *batch, unsigned count) { load_coefficients(batch, count); };
  const auto multiply = [&](const Pack<Number> *u, Pack<Number> *product) {
    kernel_->take_traces(u, G_.data(), omega_gamma_.data(), records_.data());
    for (unsigned face = 0; face < n_faces_; ++face)
      join_traces(face);
    kernel_->integrate(u, G_.data(), records_.data(), product);
  };
  probe_blocks<Number>(cells, n_dofs_, load, multiply, take);
}

template class MatrixFree<float>;
template class MatrixFree<double>;

} // namespace bidomain_dg
