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
  const unsigned padded = (n_values + lanes<Number> - 1) / lanes<Number> * lanes<Number>;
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
    kinds.push_back({std::move(kernel), n_values, Packs<Number>(element->shape.n_faces() * n_values)});
  }
  return kinds;
}

template <typename Number>
LiftedOperator<Number>::LiftedOperator(const Form &form)
    : mesh_(form.mesh), kinds_(make_kinds(form)), data_(form),
      top_conductances_(form.top_conductances.begin(), form.top_conductances.end()),
      n_top_(mesh_.shape.simplex ? 0 : mesh_.shape.dim), n_dofs_(form.element.n_dofs),
      n_faces_(data_.n_faces), record_size_(record_size<Number>(kinds_.back().n_values)),
      n_coefficients_(2 * n_faces_ + data_.metric_size + n_top_),
      slot_size_(2 * n_dofs_ + n_faces_ * kinds_.back().n_values), outflow_(n_faces_) {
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
LiftedOperator<Number>::prepare(const std::vector<std::uint32_t> &chosen) const {
  return prepare(BatchPlan(mesh_, data_.elements, data_.opposite_sides, chosen, lanes<Number>));
}

template <typename Number>
typename LiftedOperator<Number>::Batches LiftedOperator<Number>::prepare(BatchPlan plan) const {
  assert(plan.width == lanes<Number> && "a plan for this precision");
  Batches batches{std::move(plan), {}, {}};
  batches.coefficients.resize(batches.plan.n_lifted_batches * n_coefficients_);
  for (std::size_t batch = 0; batch < batches.plan.n_lifted_batches; ++batch)
    load_coefficients(batches.plan.cells_of(batch), lanes<Number>,
                      &batches.coefficients[batch * n_coefficients_]);
  batches.overlaps.reserve(batches.plan.overlaps.size());
  for (const auto [record, lane, half, number] : batches.plan.overlaps) {
    Overlap &overlap = batches.overlaps.emplace_back(Overlap{nullptr, record, 1, 0, 0, 0, 0, 0});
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
    overlap.n_fluxes = projections.n_fluxes;
  }
  return batches;
}

template <typename Number>
typename LiftedOperator<Number>::Slot LiftedOperator<Number>::slot_of(const BatchPlan &plan,
                                                                      std::size_t batch) const {
  P *first = &slots_[std::size_t{plan.slots[batch]} * slot_size_];
  return {first, first + n_dofs_, first + 2 * n_dofs_};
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
      batch_detail::transpose<Number>(rows);
#pragma GCC unroll 16
      for (unsigned lane = 0; lane < width; ++lane)
        store_pack(records + lane * per_cell + first, rows[lane]);
    }
  }
}

template <typename Number>
void LiftedOperator<Number>::take_values(const BatchPlan &plan, std::size_t batch, const P *u) const {
  const Kind &kind = kind_of(plan.cells_of(batch));
  P *values = slot_of(plan, batch).on_faces;
  Number *records = &values_[plan.first_record(batch) * record_size_];
  if (u) {
    kind.kernel->take_values(u, values);
    return store_records(values, kind.n_values, records);
  }
  std::fill_n(records, n_faces_ * record_size_ * lanes<Number>, 0);
  if (batch < plan.n_lifted_batches)
    std::fill_n(values, n_faces_ * kind.n_values, P{});
}

// Whole packs are written, so a spare record may spill into later ones, which are written later or not read.
template <typename Number>
template <bool fluxes>
void LiftedOperator<Number>::fill_spare_records(const Batches &batches, std::size_t batch, unsigned face,
                                                Number *records) const {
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
        spare[k] = records[first->record * size + permutation[k]];
      ++next;
      continue;
    }
    const auto project = [&, n_rows = unsigned{first->n_rows}](auto n) {
      for (unsigned row = 0; row < n_rows; row += lanes<Number>) {
        P sum{};
        for (next = first; next < end && next->lane == first->lane; ++next)
          sum += multiply(next->matrix + row, n_rows, records + next->record * size, n);
        store_pack(spare + row, fluxes ? first->flux_scale * sum : sum);
      }
    };
    constexpr unsigned usual = fluxes ? 10 : 15; // on a tetrahedron of degree 4
    if (const unsigned n = fluxes ? first->n_fluxes : first->n_values; n == usual)
      project(std::integral_constant<unsigned, usual>());
    else
      project(n);
  }
}

template <typename Number>
template <bool fluxes>
void LiftedOperator<Number>::join_opposite(const Batches &batches, std::size_t batch, unsigned n,
                                           P *on_faces) const {
  constexpr unsigned width = lanes<Number>;
  Number *records = (fluxes ? fluxes_ : values_).data();
  const std::size_t size = record_size_;
  const std::uint32_t *opposite = &batches.plan.opposite_records[batch * n_faces_ * width];
  for (unsigned face = 0; face < n_faces_; ++face, opposite += width, on_faces += n) {
    fill_spare_records<fluxes>(batches, batch, face, records);
    for (unsigned first = 0; first < n; first += width) {
      P rows[width];
#pragma GCC unroll 16
      for (unsigned lane = 0; lane < width; ++lane)
        rows[lane] = load_pack(records + opposite[lane] * size + first);
      batch_detail::transpose<Number>(rows);
#pragma GCC unroll 16
      for (unsigned k = 0; k < width; ++k)
        if (first + k < n)
          on_faces[first + k] += fluxes ? rows[k] : -rows[k];
    }
  }
}

template <typename Number>
void LiftedOperator<Number>::penalise(const Kind &kind, const P *gamma, P *on_faces) const {
  const unsigned n = kind.n_values;
  const P *flux = kind.own_fluxes.data();
  for (unsigned face = 0; face < n_faces_; ++face, on_faces += n, flux += n) {
    const P penalty = gamma[face];
#pragma GCC unroll 5
    for (unsigned k = 0; k < n; ++k)
      on_faces[k] = penalty * on_faces[k] - flux[k];
  }
}

template <typename Number>
void LiftedOperator<Number>::take_fluxes(const Batches &batches, std::size_t batch, const P *u) const {
  const BatchPlan &plan = batches.plan;
  const Kind &kind = kind_of(plan.cells_of(batch));
  const Slot slot = slot_of(plan, batch);
  const P *omega = &batches.coefficients[batch * n_coefficients_];
  for (unsigned k = 0; k < std::min(n_coefficients_, 16U); ++k)
    __builtin_prefetch(omega + k);
  join_opposite<false>(batches, batch, kind.n_values, slot.on_faces);
  const bool chosen = batch < plan.n_chosen_batches;
  kind.kernel->lift_jumps(u, omega + 2 * n_faces_, omega, slot.on_faces, kind.own_fluxes.data(),
                          chosen ? slot.product : nullptr);
  store_records(kind.own_fluxes.data(), kind.n_values, &fluxes_[plan.first_record(batch) * record_size_]);
  if (chosen)
    penalise(kind, omega + n_faces_, slot.on_faces);
}

template <typename Number>
Pack<Number> *LiftedOperator<Number>::complete(const Batches &batches, std::size_t batch) const {
  const Kind &kind = kind_of(batches.plan.cells_of(batch));
  const Slot slot = slot_of(batches.plan, batch);
  join_opposite<true>(batches, batch, kind.n_values, slot.on_faces);
  for (unsigned face = 0; face < n_faces_; ++face) {
    P *current = slot.on_faces + face * kind.n_values, sum{};
    for (const Number weight : kind.kernel->face_integral)
      sum += weight * *current++;
    outflow_[face] = sum;
  }
  kind.kernel->add_face_currents(slot.on_faces, slot.product);
  return slot.product;
}

template <typename Number>
void LiftedOperator<Number>::exchange(const BatchPlan &plan, bool fluxes) const {
  const int tag = fluxes ? 5 : 4;
  const std::size_t size = record_size_, record_bytes = size * sizeof(Number);
  Number *records = (fluxes ? fluxes_ : values_).data();
  // The last product's sends are awaited only now, so that a rank need not wait until they have been read.
  await(sends_[fluxes]);
  std::size_t most_sent = 0;
  for (const BatchPlan::Message &message : plan.messages)
    most_sent += message.sent.size();
  grow(outgoing_[fluxes], most_sent * size);

  Number *out = outgoing_[fluxes].data();
  for (const BatchPlan::Message &message : plan.messages) {
    if (const std::size_t n = fluxes ? message.n_fluxes_received : message.n_values_received; n > 0)
      MPI_Irecv(records + message.first_received * size, n * record_bytes, MPI_BYTE, message.rank, tag,
                mesh_.comm.handle(), &receives_.emplace_back());
    const std::size_t n_sent = fluxes ? message.n_fluxes_sent : message.sent.size();
    if (n_sent == 0)
      continue;
    const Number *start = out;
    for (std::size_t k = 0; k < n_sent; ++k)
      out = std::copy_n(records + message.sent[k] * size, size, out);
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
  grow(slots_, plan.n_slots * slot_size_);
  assert(batches.coefficients.size() == plan.n_lifted_batches * n_coefficients_ &&
         "the batches were prepared by an operator of this layout");
  assert(receives_.empty() && "the last product has received all of its messages");
  grow(inputs_, plan.n_slots);
  for (auto *records : {&values_, &fluxes_}) // the last is read in whole packs
    grow(*records, plan.n_records() * record_size_ + lanes<Number>);
  for (const auto [pass, batch] : plan.tasks)
    switch (pass) {
    case Pass::values:
      take_values(plan, batch, inputs_[plan.slots[batch]] = source(batch, slot_of(plan, batch).u));
      break;
    case Pass::fluxes:
      take_fluxes(batches, batch, inputs_[plan.slots[batch]]);
      break;
    case Pass::finish:
      finish(batch, complete(batches, batch), outflow_.data());
      break;
    case Pass::await:
      await(receives_);
      break;
    default:
      exchange(plan, pass == Pass::send_fluxes);
    }
}

template <typename Number>
void LiftedOperator<Number>::own_blocks(const std::vector<std::uint32_t> &cells,
                                        const std::function<void(std::uint32_t, Matrix &)> &take) const {
  Packs<Number> omega(n_coefficients_), on_faces(n_faces_ * kinds_.back().n_values);
  const auto load = [&](const std::uint32_t *batch, unsigned count) {
    load_coefficients(batch, count, omega.data());
  };
  for (unsigned number = 0; number < kinds_.size(); ++number) {
    const auto multiply = [&, &kind = kinds_[number]](const P *u, P *product) {
      kind.kernel->take_values(u, on_faces.data());
      kind.kernel->lift_jumps(u, &omega[2 * n_faces_], omega.data(), on_faces.data(), kind.own_fluxes.data(),
                              product);
      penalise(kind, &omega[n_faces_], on_faces.data());
      kind.kernel->add_face_currents(on_faces.data(), product);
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
