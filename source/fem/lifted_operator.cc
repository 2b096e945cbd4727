#include "cell_kernel.h"
#include "probe_blocks.h"

#include <bidomain_dg/fem/lifted_operator.h>
#include <bidomain_dg/fem/side_exchange.h>

#include <cassert>
#include <exception>

namespace bidomain_dg {
namespace {
/// A record that nearly fills its packs is padded, so that each is read from one cache line.
template <typename Number>
unsigned record_size(unsigned n_values) {
  const unsigned padded = whole_packs<Number>(n_values);
  return 8 * padded <= 9 * n_values ? padded : n_values;
}

/// One pack of rows of a product, for a number of columns that may be known to the compiler.
template <typename Number, typename Count>
[[gnu::always_inline]] inline Pack<Number> multiply(const Number *columns, unsigned stride, const Number *in,
                                                    Count count) {
  const unsigned n = count;
  Pack<Number> sums[3] = {};
#pragma GCC unroll 5
  for (unsigned j = 0; j < n; j += 3) {
#pragma GCC unroll 3
    for (unsigned k = 0; k < 3; ++k)
      if (j + k < n)
        sums[k] += in[j + k] * load_pack(columns + (j + k) * stride);
  }
  return sums[0] + sums[1] + sums[2];
}
} // namespace

template <typename Number>
std::vector<typename LiftedOperator<Number>::Kind> LiftedOperator<Number>::make_kinds(const Form &form) {
  std::vector<Kind> kinds;
  for (const Element *element : form.elements.kinds) {
    auto kernel = make_cell_kernel<Number>(*element, *form.metric);
    const unsigned n_values = kernel->n_values;
    kinds.push_back({std::move(kernel), n_values});
  }
  return kinds;
}

template <typename Number>
LiftedOperator<Number>::LiftedOperator(const Form &form)
    : mesh_(form.mesh), kinds_(make_kinds(form)), data_(form),
      top_conductances_(form.top_conductances.begin(), form.top_conductances.end()),

      n_top_(mesh_.shape.simplex ? 0 : mesh_.shape.dim), n_dofs_(form.element.n_dofs),
      n_faces_(data_.n_faces), record_size_(record_size<Number>(kinds_.back().n_values)),
      n_coefficients_(2 * n_faces_ + data_.metric_size + n_top_), zero_(n_dofs_), outflow_(n_faces_),
      on_faces_(n_faces_ * kinds_.back().n_values), joined_(on_faces_) {
  assert(form.lifted && "an interior-penalty form needs MatrixFree");
  assert(top_conductances_.size() == mesh_.n_cells() * n_top_ &&
         "a hypercube has a top conductance for each axis");
}

template <typename Number>
LiftedOperator<Number>::~LiftedOperator() {
  if (!std::uncaught_exceptions()) // else the receivers may never come
    for (auto &sends : sends_)
      await(sends);
}

template <typename Number>
void LiftedOperator<Number>::load_coefficients(const std::uint32_t *cells, unsigned count,
                                               P *coefficients) const {
  data_.load(cells, count, coefficients + 2 * n_faces_, coefficients);
  if (n_top_ > 0)
    load_batch<Number>(lane_pointers(top_conductances_.data(), n_top_, cells, count), n_top_,
                       coefficients + 2 * n_faces_ + data_.metric_size_of(data_.elements.of(*cells)));
}

template <typename Number>
typename LiftedOperator<Number>::Batches
LiftedOperator<Number>::prepare(const std::vector<std::uint32_t> &chosen, BatchPlan::Others others) const {
  Batches batches{{mesh_, data_.elements, data_.opposite_sides, chosen, lanes<Number>, others}, {}, {}};
  batches.coefficients.resize(batches.plan.n_lifted_batches * n_coefficients_);
  const BatchPlan &plan = batches.plan;
  for (std::size_t batch = 0; batch < plan.n_lifted_batches; ++batch) {
    P *omega = &batches.coefficients[batch * n_coefficients_];
    load_coefficients(plan.cells_of(batch), lanes<Number>, omega);
    for (unsigned face = 0; face < n_faces_; ++face) // a Dirichlet side has all of the weight and the penalty
      omega[n_faces_ + face] *= omega[face] == 1 ? P{} + 1 : P{} + Number{0.5};
  }
  batches.overlaps.reserve(plan.overlaps.size());
  for (const auto &[records, lane, half, number] : plan.overlaps) {
    Overlap &overlap = batches.overlaps.emplace_back(Overlap{nullptr, records, 1, 0, 0, 0, 0});
    overlap.lane = lane;
    if (half == Mortars::none) {
      overlap.orientation = number;
      continue;
    }
    const MortarPattern::Projections<Number> &projections = *data_.projections[half];
    overlap.matrix = projections.of_overlap(number);
    overlap.flux_scale = projections.flux_scale;
    overlap.n_rows = projections.n_rows;
    overlap.n_values = projections.n_values;
  }
  batches.plan.overlaps = {};
  return batches;
}

template <typename Number>
void LiftedOperator<Number>::store_records(const P *on_faces, unsigned n, Number *records) const {
  constexpr unsigned width = lanes<Number>;
  const std::size_t size = record_size_, per_cell = n_faces_ * size;
  if (n == size)
    return store_batch<Number>(on_faces, per_cell, lane_pointers(records, per_cell, width));
  for (unsigned face = 0; face < n_faces_; ++face, on_faces += n, records += size) {
    if (size % width != 0) {
      store_batch<Number>(on_faces, n, lane_pointers(records, per_cell, width));
      continue;
    }
    for (unsigned first = 0; first < n; first += width) {
      P rows[width];
#pragma GCC unroll 16
      for (unsigned k = 0; k < width; ++k)
        rows[k] = on_faces[std::min(first + k, n - 1)];
      transpose_packs<Number>(rows);
#pragma GCC unroll 16
      for (unsigned lane = 0; lane < width; ++lane)
        store_pack(records + lane * per_cell + first, rows[lane]);
    }
  }
}

template <typename Number>
void LiftedOperator<Number>::take_values(const BatchPlan &plan, std::size_t batch, const P *u) const {
  const Kind &kind = kind_of(plan.cells_of(batch));
  if (!u) {
    std::fill_n(records_of(plan, false, batch), n_faces_ * record_size_ * lanes<Number>, 0);
    return;
  }
  kind.kernel->take_values(u, on_faces_.data());
  store_records(on_faces_.data(), kind.n_values, records_of(plan, false, batch));
}

// Whole packs are written, so a spare record may spill into later ones, which are written later or not read.
template <typename Number>
template <bool fluxes>
void LiftedOperator<Number>::fill_spare_records(const Batches &batches, std::size_t batch,
                                                unsigned face) const {
  Number *records = records_.data();
  const std::uint32_t *range = &batches.plan.first_overlaps[batch * n_faces_ + face];
  const std::size_t size = record_size_;
  for (const Overlap *first = batches.overlaps.data() + range[0], *end = first + (range[1] - range[0]),
                     *next = first;
       first < end; first = next) {
    Number *spare = records + BatchPlan::spare_record(first->lane) * size;
    if (!first->matrix) {
      const std::vector<unsigned> &permutation =
          data_.permutation(*batches.plan.cells_of(batch), first->orientation);
      for (unsigned k = 0; k < permutation.size(); ++k)
        spare[k] = records[first->records[fluxes] * size + permutation[k]];
      ++next;
      continue;
    }
    const auto project = [&, n_rows = unsigned{first->n_rows}](auto n) {
      for (unsigned row = 0; row < n_rows; row += lanes<Number>) {
        P sum{};
        for (next = first; next < end && next->lane == first->lane; ++next)
          sum += multiply(next->matrix + row, n_rows, records + next->records[fluxes] * size, n);
        store_pack(spare + row, fluxes ? first->flux_scale * sum : sum);
      }
    };
    constexpr unsigned usual = 15; // on a tetrahedron of degree 4
    if (const unsigned n = first->n_values; n == usual)
      project(std::integral_constant<unsigned, usual>());
    else
      project(n);
  }
}

template <typename Number>
template <bool fluxes>
void LiftedOperator<Number>::join_opposite(const Batches &batches, const BatchPlan::Task &task,
                                           unsigned n) const {
  constexpr unsigned width = lanes<Number>;
  const BatchPlan &plan = batches.plan;
  const std::size_t size = record_size_, per_cell = n_faces_ * size;
  const Number *records = records_.data(), *own = records_of(plan, fluxes, task.batch),
               *next_own = records_of(plan, fluxes, task.next);
  const std::uint32_t *opposite = &plan.opposite_records[fluxes][std::size_t{task.batch} * n_faces_ * width],
                      *next_opposite =
                          &plan.opposite_records[fluxes][std::size_t{task.next} * n_faces_ * width],
                      *next_overlaps = &plan.first_overlaps[std::size_t{task.next} * n_faces_];
  P *joined = joined_.data();
  for (unsigned face = 0; face < n_faces_;
       ++face, opposite += width, next_opposite += width, own += size, joined += n) {
    for (std::size_t k = next_overlaps[face]; k < next_overlaps[face + 1]; ++k)
      fetch(records + batches.overlaps[k].records[fluxes] * size);
    fill_spare_records<fluxes>(batches, task.batch, face);
    for (unsigned first = 0; first < n; first += width) {
      P rows[width];
#pragma GCC unroll 16
      for (unsigned lane = 0; lane < width; ++lane) {
        const P here = load_pack(own + lane * per_cell + first),
                there = load_pack(records + opposite[lane] * size + first);
        rows[lane] = fluxes ? there - here : here - there;
        fetch(next_own + (face * width + lane) * size + first);
        fetch(records + next_opposite[lane] * size + first);
      }
      transpose_packs<Number>(rows);
#pragma GCC unroll 16
      for (unsigned k = 0; k < width; ++k)
        if (first + k < n)
          joined[first + k] = rows[k];
    }
  }
}

template <typename Number>
void LiftedOperator<Number>::penalise(const Kind &kind, const P *penalties, const P *jumps, P *fluxes) const {
  const unsigned n = kind.n_values, n_written = kind.kernel->n_fluxes;
  for (unsigned face = 0; face < n_faces_; ++face, jumps += n, fluxes += n) {
    const P penalty = penalties[face];
#pragma GCC unroll 5
    for (unsigned k = 0; k < n_written; ++k)
      fluxes[k] -= penalty * jumps[k];
    for (unsigned k = n_written; k < n; ++k)
      fluxes[k] = -penalty * jumps[k];
  }
}

template <typename Number>
void LiftedOperator<Number>::take_fluxes(const Batches &batches, const BatchPlan::Task &task) const {
  const BatchPlan &plan = batches.plan;
  const std::size_t batch = task.batch;
  const Kind &kind = kind_of(plan.cells_of(batch));
  const P *omega = &batches.coefficients[batch * n_coefficients_];
  join_opposite<false>(batches, task, kind.n_values);
  fetch(&batches.coefficients[std::size_t{task.next} * n_coefficients_], std::min(n_coefficients_, 32U));
  if (inputs_[task.next])
    fetch(inputs_[task.next], n_dofs_);
  kind.kernel->lift_jumps(inputs_[batch] ? inputs_[batch] : zero_.data(), omega + 2 * n_faces_, omega,
                          joined_.data(), on_faces_.data(),
                          batch < plan.n_chosen_batches ? volume_of(plan, true, batch) : nullptr);
  penalise(kind, omega + n_faces_, joined_.data(), on_faces_.data());
  store_records(on_faces_.data(), kind.n_values, records_of(plan, true, batch));
}

template <typename Number>
Pack<Number> *LiftedOperator<Number>::complete(const Batches &batches, const BatchPlan::Task &task) const {
  const Kind &kind = kind_of(batches.plan.cells_of(task.batch));
  P *product = volume_of(batches.plan, true, task.batch);
  join_opposite<true>(batches, task, kind.n_values);
  fetch(volume_of(batches.plan, true, task.next), n_dofs_);
  for (unsigned face = 0; face < n_faces_; ++face) {
    P *current = joined_.data() + face * kind.n_values, sum{};
    for (const Number weight : kind.kernel->face_integral)
      sum += weight * *current++;
    outflow_[face] = sum;
  }
  kind.kernel->add_face_currents(joined_.data(), product);
  return product;
}

template <typename Number>
void LiftedOperator<Number>::exchange(const BatchPlan &plan, bool fluxes) const {
  const int tag = fluxes ? 5 : 4;
  const std::size_t size = record_size_, record_bytes = size * sizeof(Number);
  Number *records = records_.data();
  // The last product's sends are awaited only now, so that a rank need not wait until they have been read.
  await(sends_[fluxes]);
  std::size_t most_sent = 0;
  for (const BatchPlan::Message &message : plan.messages)
    most_sent += message.sent[fluxes].size();
  grow(outgoing_[fluxes], most_sent * size);

  Number *out = outgoing_[fluxes].data();
  for (const BatchPlan::Message &message : plan.messages) {
    if (const std::size_t n = message.n_received[fluxes]; n > 0)
      MPI_Irecv(records + message.first_received[fluxes] * size, n * record_bytes, MPI_BYTE, message.rank,
                tag, mesh_.comm.handle(), &receives_.emplace_back());
    const std::size_t n_sent = message.sent[fluxes].size();
    if (n_sent == 0)
      continue;
    const Number *start = out;
    for (std::size_t k = 0; k < n_sent; ++k)
      out = std::copy_n(records + message.sent[fluxes][k] * size, size, out);
    MPI_Isend(start, n_sent * record_bytes, MPI_BYTE, message.rank, tag, mesh_.comm.handle(),
              &sends_[fluxes].emplace_back());
    ++messages_sent;
    bytes_sent += n_sent * record_bytes;
  }
}

template <typename Number>
void LiftedOperator<Number>::apply(const Batches &batches, const Source &source, const Finish &finish) const {
  using Pass = BatchPlan::Pass;
  const BatchPlan &plan = batches.plan;
  grow(volumes_, plan.n_slots * n_dofs_);
  assert(batches.coefficients.size() == plan.n_lifted_batches * n_coefficients_ &&
         "the batches were prepared by an operator of this layout");
  assert(receives_.empty() && "the last product has received all of its messages");
  inputs_.assign(plan.counts.size(), nullptr);
  grow(records_, plan.n_records() * record_size_ + lanes<Number>); // the last is read in whole packs
  for (const BatchPlan::Task &task : plan.tasks)
    switch (task.pass) {
    case Pass::values:
      take_values(plan, task.batch, inputs_[task.batch] = source(task, volume_of(plan, false, task.batch)));
      break;
    case Pass::fluxes:
      take_fluxes(batches, task);
      break;
    case Pass::finish:
      finish(task, complete(batches, task), outflow_.data());
      break;
    case Pass::await:
      await(receives_);
      break;
    default:
      exchange(plan, task.pass == Pass::send_fluxes);
    }
}

template <typename Number>
void LiftedOperator<Number>::own_blocks(const std::vector<std::uint32_t> &cells,
                                        const std::function<void(std::uint32_t, Matrix &)> &take) const {
  Packs<Number> coefficients(n_coefficients_);
  const auto load = [&](const std::uint32_t *batch, unsigned count) {
    load_coefficients(batch, count, coefficients.data());
  };
  for (unsigned number = 0; number < kinds_.size(); ++number) {
    const auto multiply = [&, &kind = kinds_[number]](const P *u, P *product) {
      P *jumps = joined_.data(), *fluxes = on_faces_.data();
      kind.kernel->take_values(u, jumps);
      kind.kernel->lift_jumps(u, &coefficients[2 * n_faces_], coefficients.data(), jumps, fluxes, product);
      penalise(kind, &coefficients[n_faces_], jumps, fluxes);
      std::transform(fluxes, fluxes + n_faces_ * kind.n_values, fluxes, std::negate());
      kind.kernel->add_face_currents(fluxes, product);
    };
    std::vector<std::uint32_t> alike;
    std::copy_if(cells.begin(), cells.end(), std::back_inserter(alike),
                 [&](std::uint32_t cell) { return data_.elements.kind_of(cell) == number; });
    probe_blocks<Number>(alike, data_.elements.kinds[number]->n_dofs, load, multiply, take);
  }
}

template class LiftedOperator<float>;
template class LiftedOperator<double>;

} // namespace bidomain_dg
