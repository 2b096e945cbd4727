#include <bidomain_dg/fem/batch_plan.h>
#include <bidomain_dg/fem/side_exchange.h>

#include <algorithm>
#include <cassert>
#include <numeric>

namespace bidomain_dg {

struct BatchPlan::Builder {
  static constexpr std::uint32_t absent = UINT32_MAX;
  /// The ring of a cell is 0 if it is chosen.
  static constexpr char outside = 3;

  Builder(BatchPlan &plan, const LocalMesh &mesh, const Elements &elements,
          const std::vector<std::uint32_t> &opposite_sides, bool has_second_ring)
      : plan(plan), mesh(mesh), elements(elements), opposite_sides(opposite_sides),
        has_second_ring(has_second_ring), n_faces(mesh.shape.n_faces()), places(mesh.n_cells(), absent),
        mortar(mesh.n_sides() + n_remote_sides(mesh) + 1) {
    remote_records.fill(std::vector<std::uint32_t>(mortar - mesh.n_sides()));
  }

  char ring_of(std::uint32_t cell) const {
    const std::size_t batch = places[cell] / plan.width;
    return places[cell] == absent ? outside : batch < ring_ends[0] ? 0 : batch < ring_ends[1] ? 1 : 2;
  }

  /// Of a side, ours or remote.
  bool is_left_out(std::uint32_t side) const {
    if (has_second_ring || side + 1 >= mortar)
      return false;
    return side < mesh.n_sides() ? places[side / n_faces] == absent : remote_rings[side - mesh.n_sides()] > 1;
  }

  void add_batches(const std::vector<std::uint32_t> &alike) {
    for (std::size_t first = 0; first < alike.size(); first += plan.width) {
      const unsigned count =
          plan.counts.emplace_back(std::min<std::size_t>(plan.width, alike.size() - first));
      for (unsigned lane = 0; lane < plan.width; ++lane) {
        if (lane < count)
          places[alike[first + lane]] = plan.cells.size();
        plan.cells.push_back(alike[first + std::min(lane, count - 1)]);
      }
    }
  }

  /// Also learns which of the other ranks' sides are in this ring or an earlier one.
  void add_ring(const std::vector<std::uint32_t> &ring, unsigned number) {
    std::vector<std::vector<std::uint32_t>> by_kind(elements.kinds.size());
    for (const std::uint32_t cell : ring)
      by_kind[elements.kind_of(cell)].push_back(cell);
    for (const std::vector<std::uint32_t> &alike : by_kind)
      add_batches(alike);
    if (number == 2)
      return;
    ring_ends[number] = ring_ends[1] = plan.counts.size();
    remote_rings = from_remote_sides<char>(mesh, [&](std::uint32_t side) { return ring_of(side / n_faces); });
  }

  /// Of the cells beyond a side that faces another rank, the innermost ring.
  char ring_opposite(std::uint32_t side) const {
    char ring = outside;
    elements.for_each_opposite(mesh, side, [&](std::uint32_t remote) {
      ring = std::min(ring, remote_rings[remote - mesh.n_sides()]);
    });
    return ring;
  }

  std::vector<std::uint32_t> cells_around(const std::vector<std::uint32_t> &ring) {
    std::vector<std::uint32_t> found;
    const auto note = [&](std::uint32_t cell) {
      if (places[cell] == absent) {
        places[cell] = 0;
        found.push_back(cell);
      }
    };
    for (const std::size_t cell : ring)
      for (std::size_t side = cell * n_faces; side < (cell + 1) * n_faces; ++side)
        if (opposite_sides[side] < mesh.n_sides())
          note(opposite_sides[side] / n_faces);
        else if (opposite_sides[side] == mortar)
          elements.for_each_opposite(mesh, side, [&](std::uint32_t other) {
            if (other < mesh.n_sides())
              note(other / n_faces);
          });
    for (const auto &neighbour : mesh.neighbours)
      for (const std::uint32_t side : neighbour.sides)
        if (ring_opposite(side) != outside)
          note(side / n_faces);
    std::sort(found.begin(), found.end());
    return found;
  }

  /// Leaves sides, not yet records, in `sent`.
  void plan_messages() {
    last_sent.assign(plan.counts.size(), 0);
    std::vector<char> readers(remote_rings.size(), outside); // the innermost ring that reads a remote side
    std::size_t first_remote = 0;
    for (const auto &[rank, sides] : mesh.neighbours) {
      for (const std::uint32_t side : sides)
        elements.for_each_opposite(mesh, side, [&](std::uint32_t remote) {
          char &ring = readers[remote - mesh.n_sides()];
          ring = std::min(ring, ring_of(side / n_faces));
        });
      Message &message = plan.messages.emplace_back(Message{rank, {}, {}, {}});
      for (const bool fluxes : {false, true}) {
        const char outermost_reader = fluxes ? 0 : 1;
        message.first_received[fluxes] = plan.n_foreign_;
        for (std::size_t k = 0; k < sides.size(); ++k) {
          if ((k == 0 || sides[k] != sides[k - 1]) && ring_opposite(sides[k]) <= outermost_reader &&
              !is_left_out(sides[k])) {
            message.sent[fluxes].push_back(sides[k]);
            char &passes = last_sent[places[sides[k] / n_faces] / plan.width];
            passes = std::max<char>(passes, fluxes ? 2 : 1);
          }
          if (readers[first_remote + k] <= outermost_reader &&
              !is_left_out(mesh.n_sides() + first_remote + k))
            remote_records[fluxes][first_remote + k] = plan.n_foreign_++;
        }
        message.n_received[fluxes] = plan.n_foreign_ - message.first_received[fluxes];
      }
      first_remote += sides.size();
    }
  }

  /// For each batch that is lifted, itself and the batches beside it. Leaves sides in `opposite_records`, and
  /// `mortar` plus the lane for a spare record.
  void find_neighbours() {
    std::vector<std::uint32_t> noted_by(plan.counts.size(), absent);
    has_remote.resize(ring_ends[1]);
    plan.first_overlaps.push_back(0);
    plan.opposite_records[0].reserve(ring_ends[1] * plan.records_per_slot_);
    for (std::uint32_t batch = 0; batch < ring_ends[1]; ++batch) {
      neighbours.push_back(noted_by[batch] = batch);
      const auto note = [&](std::uint32_t side) {
        if (side >= mesh.n_sides())
          has_remote[batch] |= side + 1 < mortar;
        else if (const std::uint32_t other = places[side / n_faces] / plan.width;
                 std::exchange(noted_by[other], batch) != batch)
          neighbours.push_back(other);
      };
      for (unsigned face = 0; face < n_faces; ++face) {
        for (unsigned lane = 0; lane < plan.width; ++lane) {
          const std::size_t own = std::size_t{plan.cells_of(batch)[lane]} * n_faces + face;
          const std::uint32_t side = is_left_out(opposite_sides[own]) ? mortar - 1 : opposite_sides[own];
          const std::size_t n_before = plan.overlaps.size();
          if (side == mortar)
            elements.mortars->for_each_overlap(own, [&](std::uint32_t other, std::uint32_t number) {
              if (is_left_out(other))
                return;
              note(other);
              plan.overlaps.push_back({{other, other}, lane, elements.mortars->places[own].half, number});
            });
          else
            note(side);
          if (!mesh.shape.simplex && side + 1 < mortar && is_turned(mesh.orientations[own]))
            plan.overlaps.push_back({{side, side}, lane, Mortars::none, mesh.orientations[own]});
          plan.opposite_records[0].push_back(plan.overlaps.size() > n_before ? mortar + lane
                                                                             : std::min(side, mortar - 1));
        }
        plan.first_overlaps.push_back(plan.overlaps.size());
      }
      neighbours_end.push_back(neighbours.size());
    }
  }

  template <typename Visit>
  void for_each_neighbour(std::size_t batch, const Visit &visit) const {
    for (std::size_t k = batch > 0 ? neighbours_end[batch - 1] : 0; k < neighbours_end[batch]; ++k)
      visit(neighbours[k]);
  }

  /// Adds the batch's first, second or third pass, after those that it depends on.
  void require(std::uint32_t batch, char n_passes) {
    if (passes_done[batch] >= n_passes)
      return;
    if (n_passes > 1) {
      for_each_neighbour(batch, [&](std::uint32_t other) { require(other, n_passes - 1); });
      if (has_remote[batch])
        await_messages();
    }
    passes_done[batch] = n_passes;
    plan.tasks.push_back({n_passes == 1 ? Pass::values : n_passes == 2 ? Pass::fluxes : Pass::finish, batch});
  }

  void await_messages() {
    if (std::exchange(in_flight, false))
      plan.tasks.push_back({Pass::await, 0});
  }

  /// Each pass gets several batches in a row, and so knows soon enough what to fetch next.
  void finish_in_runs(const std::vector<std::uint32_t> &batches) {
    constexpr std::size_t run = 8;
    for (std::size_t first = 0; first < batches.size(); first += run) {
      const std::size_t end = std::min(first + run, batches.size());
      for (std::size_t k = first; k < end; ++k)
        for_each_neighbour(batches[k], [&](std::uint32_t near) {
          if (passes_done[near] < 2)
            for_each_neighbour(near, [&](std::uint32_t far) { require(far, 1); });
        });
      for (std::size_t k = first; k < end; ++k)
        for_each_neighbour(batches[k], [&](std::uint32_t near) { require(near, 2); });
      for (std::size_t k = first; k < end; ++k)
        require(batches[k], 3);
    }
  }

  /// What other ranks wait for comes first. Batches then finish in the order of their cells, so that
  /// neighbours meet in the cache, after a head start for those that wait for no message.
  void order_tasks() {
    passes_done.assign(plan.counts.size(), 0);
    for (const char n_passes : {1, 2}) {
      for (std::uint32_t batch = 0; batch < last_sent.size(); ++batch)
        if (last_sent[batch] >= n_passes)
          require(batch, n_passes);
      await_messages();
      plan.tasks.push_back({n_passes == 1 ? Pass::send_values : Pass::send_fluxes, 0});
      in_flight = true;
    }
    std::vector<std::uint32_t> in_order(ring_ends[0]);
    std::iota(in_order.begin(), in_order.end(), 0);
    std::stable_sort(in_order.begin(), in_order.end(), [&](std::uint32_t a, std::uint32_t b) {
      return plan.cells_of(a)[plan.width - 1] < plan.cells_of(b)[plan.width - 1];
    });
    constexpr std::size_t head_start = 200;
    std::vector<std::uint32_t> early;
    std::copy_if(in_order.begin(), in_order.begin() + std::min(head_start, in_order.size()),
                 std::back_inserter(early), [&](std::uint32_t batch) { return !has_remote[batch]; });
    finish_in_runs(early);
    finish_in_runs(in_order);
    await_messages();
  }

  /// Going backwards, a result takes a slot at its last reader, and frees it at the pass that writes it.
  void assign_slots() {
    plan.slots.fill(std::vector<std::uint32_t>(plan.counts.size(), absent));
    std::vector<std::uint32_t> free;
    const auto occupy = [&](bool fluxes, std::uint32_t batch) {
      std::uint32_t &slot = plan.slots[fluxes][batch];
      if (slot != absent)
        return;
      if (free.empty())
        free.push_back(plan.n_slots++);
      slot = free.back();
      free.pop_back();
    };
    std::map<Pass, std::uint32_t> following;
    for (auto task = plan.tasks.rbegin(); task != plan.tasks.rend(); ++task) {
      const Pass pass = task->pass;
      task->next = std::exchange(following[pass], task->batch);
      const bool writes = pass == Pass::values || pass == Pass::fluxes;
      if (writes)
        occupy(pass == Pass::fluxes, task->batch);
      if (pass == Pass::fluxes || pass == Pass::finish)
        for_each_neighbour(task->batch, [&](std::uint32_t other) { occupy(pass == Pass::finish, other); });
      if (writes)
        free.push_back(plan.slots[pass == Pass::fluxes][task->batch]);
      for (std::uint32_t batch = 0;
           (pass == Pass::send_values || pass == Pass::send_fluxes) && batch < last_sent.size(); ++batch)
        if (last_sent[batch] >= (pass == Pass::send_values ? 1 : 2))
          occupy(pass == Pass::send_fluxes, batch);
    }
  }

  std::uint32_t record_of(bool fluxes, std::uint32_t side) const {
    if (side >= mortar)
      return spare_record(side - mortar);
    if (side >= mesh.n_sides())
      return remote_records[fluxes][side - mesh.n_sides()];
    assert(places[side / n_faces] != absent && "the rings contain every cell that is read");
    const std::uint32_t place = places[side / n_faces];
    return plan.first_record(fluxes, place / plan.width) + place % plan.width * n_faces + side % n_faces;
  }

  void turn_sides_into_records() {
    plan.opposite_records[1].assign(plan.opposite_records[0].begin(),
                                    plan.opposite_records[0].begin() + ring_ends[0] * plan.records_per_slot_);
    for (const bool fluxes : {false, true}) {
      for (std::uint32_t &side : plan.opposite_records[fluxes])
        side = record_of(fluxes, side);
      for (std::size_t k = 0; k < plan.first_overlaps[ring_ends[fluxes ? 0 : 1] * n_faces]; ++k)
        plan.overlaps[k].records[fluxes] = record_of(fluxes, plan.overlaps[k].records[fluxes]);
      for (Message &message : plan.messages)
        for (std::uint32_t &side : message.sent[fluxes])
          side = record_of(fluxes, side);
    }
  }

  BatchPlan &plan;
  const LocalMesh &mesh;
  const Elements &elements;
  const std::vector<std::uint32_t> &opposite_sides;
  const bool has_second_ring;
  const unsigned n_faces;
  std::vector<std::uint32_t> places; ///< of each cell in `plan.cells`
  std::array<std::size_t, 2> ring_ends{};
  std::vector<char> remote_rings;
  Both<std::vector<std::uint32_t>> remote_records;
  std::vector<std::uint32_t> neighbours, neighbours_end;
  const std::uint32_t mortar; ///< what `opposite_sides` has for one; the number before it stands for no side
  /// Per batch. `last_sent` is the last pass whose result another rank needs.
  std::vector<char> last_sent, has_remote, passes_done;
  bool in_flight = false;
};

BatchPlan::BatchPlan(const LocalMesh &mesh, const Elements &elements,
                     const std::vector<std::uint32_t> &opposite_sides,
                     const std::vector<std::uint32_t> &chosen, unsigned width, Others others)
    : width(width), n_foreign_(spare_record(2 * width)), records_per_slot_(width * mesh.shape.n_faces()) {
  assert(opposite_sides.size() == mesh.n_sides() && "one opposite for each side of the mesh");
  assert(width > 0 && "a batch has a lane");
  assert(
      std::all_of(chosen.begin(), chosen.end(), [&](std::uint32_t cell) { return cell < mesh.n_cells(); }) &&
      "the chosen cells are this rank's");
  Builder builder(*this, mesh, elements, opposite_sides, others == Others::given);
  builder.add_ring(chosen, 0);
  const std::vector<std::uint32_t> first_ring = builder.cells_around(chosen);
  builder.add_ring(first_ring, 1);
  if (builder.has_second_ring)
    builder.add_ring(builder.cells_around(first_ring), 2);
  n_chosen_batches = builder.ring_ends[0];
  n_lifted_batches = builder.ring_ends[1];

  builder.plan_messages();
  builder.find_neighbours();
  builder.order_tasks();
  builder.assign_slots();
  assert(cells.size() == counts.size() * width && "short batches are filled up");
  assert(opposite_records[0].size() == n_lifted_batches * records_per_slot_ &&
         "every side of a lifted batch has an opposite record");
  builder.turn_sides_into_records();
}

std::vector<std::uint32_t> every_cell(const LocalMesh &mesh) {
  std::vector<std::uint32_t> cells(mesh.n_cells());
  std::iota(cells.begin(), cells.end(), 0);
  return cells;
}

} // namespace bidomain_dg
