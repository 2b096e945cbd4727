#include "cell_kernel.h"
#include "probe_blocks.h"

#include <bidomain_dg/fem/lifted_operator.h>
#include <bidomain_dg/fem/side_exchange.h>

#include <cassert>
#include <exception>

namespace bidomain_dg {

template <typename Number>
LiftedOperator<Number>::LiftedOperator(const Form &form)
    : mesh_(form.mesh), kernel_(make_cell_kernel<Number>(form.element, *form.metric)), data_(form),
      top_conductances_(form.top_conductances.begin(), form.top_conductances.end()),
      n_top_(mesh_.shape.simplex ? 0 : mesh_.shape.dim), n_dofs_(form.element.n_dofs),
      n_faces_(data_.n_faces), n_values_(kernel_->n_values), n_fluxes_(kernel_->n_fluxes),
      n_coefficients_(2 * n_faces_ + data_.metric_size + n_top_),
      slot_size_(2 * n_dofs_ + n_faces_ * n_values_), own_fluxes_(n_faces_ * n_fluxes_), opposite_(n_values_),
      outflow_(n_faces_), turned_(lanes<Number> * n_values_) {
  assert(form.lifted && "an interior-penalty form needs MatrixFree");
  assert(top_conductances_.size() == mesh_.n_cells() * n_top_ &&
         "a hypercube has a top conductance for each axis");
  assert(n_fluxes_ <= n_values_ && "the flux on a face has no higher degree than the trace");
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
                       coefficients + n_coefficients_ - n_top_);
}

template <typename Number>
typename LiftedOperator<Number>::Batches
LiftedOperator<Number>::prepare(const std::vector<std::uint32_t> &chosen) const {
  return prepare(BatchPlan(mesh_, data_.opposite_sides, chosen, lanes<Number>));
}

template <typename Number>
typename LiftedOperator<Number>::Batches LiftedOperator<Number>::prepare(BatchPlan plan) const {
  assert(plan.width == lanes<Number> && "a plan for this precision");
  Batches batches{std::move(plan), {}};
  batches.coefficients.resize(batches.plan.n_lifted_batches * n_coefficients_);
  for (std::size_t batch = 0; batch < batches.plan.n_lifted_batches; ++batch)
    load_coefficients(batches.plan.cells_of(batch), lanes<Number>,
                      &batches.coefficients[batch * n_coefficients_]);
  return batches;
}

template <typename Number>
typename LiftedOperator<Number>::Slot LiftedOperator<Number>::slot_of(const BatchPlan &plan,
                                                                      std::size_t batch) const {
  P *first = &slots_[std::size_t{plan.slots[batch]} * slot_size_];
  return {first, first + n_dofs_, first + 2 * n_dofs_};
}

template <typename Number>
void LiftedOperator<Number>::take_values(const BatchPlan &plan, std::size_t batch, const P *u) const {
  const unsigned n = n_faces_ * n_values_;
  P *values = slot_of(plan, batch).on_faces;
  Number *records = &values_[plan.first_record(batch) * n_values_];
  if (u) {
    kernel_->take_values(u, values);
    store_batch<Number>(values, n, lane_pointers(records, n, lanes<Number>));
    return;
  }
  std::fill_n(records, n * lanes<Number>, 0);
  if (batch < plan.n_lifted_batches)
    std::fill_n(values, n, P{});
}

template <typename Number>
void LiftedOperator<Number>::load_opposite(const BatchPlan &plan, std::size_t batch, unsigned face,
                                           const Number *records, unsigned size) const {
  const std::uint32_t *opposite = &plan.opposite_records[(batch * n_faces_ + face) * lanes<Number>];
  LanePointers<const Number> source;
  for (unsigned lane = 0; lane < lanes<Number>; ++lane)
    source[lane] = records + std::size_t{opposite[lane]} * size;
  for (unsigned lane = 0; lane < lanes<Number> && !mesh_.shape.simplex; ++lane) {
    const std::size_t side = std::size_t{plan.cells_of(batch)[lane]} * n_faces_ + face;
    if (const auto &permutation = data_.permutations[mesh_.orientations[side]]; !permutation.empty()) {
      Number *turned = &turned_[lane * size];
      for (unsigned k = 0; k < size; ++k)
        turned[k] = source[lane][permutation[k]];
      source[lane] = turned;
    }
  }
  load_batch<Number>(source, size, opposite_.data());
}

template <typename Number>
void LiftedOperator<Number>::penalise(const P *gamma, P *on_faces) const {
  const unsigned n_values = n_values_, n_fluxes = n_fluxes_;
  const P *flux = own_fluxes_.data();
  for (unsigned face = 0; face < n_faces_; ++face, on_faces += n_values, flux += n_fluxes) {
    const P penalty = gamma[face];
    for (unsigned k = 0; k < n_fluxes; ++k)
      on_faces[k] = penalty * on_faces[k] - flux[k];
    for (unsigned k = n_fluxes; k < n_values; ++k)
      on_faces[k] *= penalty;
  }
}

template <typename Number>
void LiftedOperator<Number>::take_fluxes(const Batches &batches, std::size_t batch, const P *u) const {
  const BatchPlan &plan = batches.plan;
  const Slot slot = slot_of(plan, batch);
  const P *omega = &batches.coefficients[batch * n_coefficients_], *opposite = opposite_.data();
  const unsigned n_values = n_values_, n = n_faces_ * n_fluxes_;
  for (unsigned face = 0; face < n_faces_; ++face) {
    load_opposite(plan, batch, face, values_.data(), n_values);
    for (unsigned k = 0; k < n_values; ++k)
      slot.on_faces[face * n_values + k] -= opposite[k];
  }
  const bool chosen = batch < plan.n_chosen_batches;
  kernel_->lift_jumps(u, omega + 2 * n_faces_, omega, slot.on_faces, own_fluxes_.data(),
                      chosen ? slot.product : nullptr);
  store_batch<Number>(own_fluxes_.data(), n,
                      lane_pointers(&fluxes_[plan.first_record(batch) * n_fluxes_], n, lanes<Number>));
  if (chosen)
    penalise(omega + n_faces_, slot.on_faces);
}

template <typename Number>
Pack<Number> *LiftedOperator<Number>::complete(const BatchPlan &plan, std::size_t batch) const {
  const Slot slot = slot_of(plan, batch);
  const P *opposite = opposite_.data();
  for (unsigned face = 0, n_fluxes = n_fluxes_; face < n_faces_; ++face) {
    P *current = slot.on_faces + face * n_values_, sum{};
    load_opposite(plan, batch, face, fluxes_.data(), n_fluxes);
    for (unsigned k = 0; k < n_fluxes; ++k)
      current[k] += opposite[k];
    for (const Number weight : kernel_->face_integral)
      sum += weight * *current++;
    outflow_[face] = sum;
  }
  kernel_->add_face_currents(slot.on_faces, slot.product);
  return slot.product;
}

template <typename Number>
void LiftedOperator<Number>::exchange(const BatchPlan &plan, bool fluxes) const {
  const int tag = fluxes ? 5 : 4;
  const std::size_t size = fluxes ? n_fluxes_ : n_values_, record_bytes = size * sizeof(Number);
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
  grow(values_, plan.n_records() * n_values_);
  grow(fluxes_, plan.n_records() * n_fluxes_);
  for (const auto [pass, batch] : plan.tasks)
    switch (pass) {
    case Pass::values:
      take_values(plan, batch, inputs_[plan.slots[batch]] = source(batch, slot_of(plan, batch).u));
      break;
    case Pass::fluxes:
      take_fluxes(batches, batch, inputs_[plan.slots[batch]]);
      break;
    case Pass::finish:
      finish(batch, complete(plan, batch), outflow_.data());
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
  Packs<Number> omega(n_coefficients_), on_faces(n_faces_ * n_values_);
  const auto load = [&](const std::uint32_t *batch, unsigned count) {
    load_coefficients(batch, count, omega.data());
  };
  const auto multiply = [&](const P *u, P *product) {
    kernel_->take_values(u, on_faces.data());
    kernel_->lift_jumps(u, &omega[2 * n_faces_], omega.data(), on_faces.data(), own_fluxes_.data(), product);
    penalise(&omega[n_faces_], on_faces.data());
    kernel_->add_face_currents(on_faces.data(), product);
  };
  probe_blocks<Number>(cells, n_dofs_, load, multiply, take);
}

template class LiftedOperator<float>;
template class LiftedOperator<double>;

} // namespace bidomain_dg
