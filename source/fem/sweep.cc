#include <bidomain_dg/fem/side_exchange.h>
#include <bidomain_dg/fem/sweep.h>

#include <algorithm>
#include <cassert>
#include <utility>

namespace bidomain_dg {

Sweep::Sweep(const LocalMesh &mesh, const Elements &elements)
    : Sweep(mesh, elements, std::vector<char>(mesh.n_cells(), true)) {}

Sweep::Sweep(const LocalMesh &mesh, const Elements &elements, const std::vector<char> &chosen) {
  assert(chosen.size() == mesh.n_cells() && "one mark for each cell");
  const unsigned n_faces = mesh.shape.n_faces();
  const std::vector<char> side_chosen = values_on_sides(mesh, chosen);

  std::vector<char> sending(mesh.n_cells()), waiting(mesh.n_cells());
  std::vector<char> is_read(side_chosen.size());
  std::uint32_t remote = mesh.n_sides();
  for (const auto &[rank, sides] : mesh.neighbours) {
    Message &message = messages.emplace_back(Message{rank, {}, {}});
    for (const std::uint32_t side : sides) {
      elements.for_each_opposite(mesh, side, [&](std::uint32_t other) {
        if (side_chosen[other] && !std::exchange(is_read[side], true))
          message.sent.push_back(side);
        is_read[other] |= side_chosen[side];
      });
      sending[side / n_faces] |= is_read[side];
      waiting[side / n_faces] |= side_chosen[side];
    }
    for (std::size_t k = 0; k < sides.size(); ++k, ++remote)
      if (is_read[remote])
        message.received.push_back(remote);
  }

  const auto for_each_neighbour = [&](std::uint32_t cell, const auto &visit) {
    for (unsigned face = 0; face < n_faces; ++face)
      elements.for_each_opposite(mesh, cell * n_faces + face, [&](std::uint32_t side) {
        if (side < mesh.n_sides())
          visit(side / n_faces);
      });
  };
  std::vector<char> read = chosen;
  for (const bool late : {false, true})
    for (std::uint32_t cell = 0; cell < mesh.n_cells(); ++cell)
      if (chosen[cell] && static_cast<bool>(waiting[cell]) == late) {
        cells.push_back(cell);
        n_waiting += late;
        for_each_neighbour(cell, [&](std::uint32_t other) { read[other] = true; });
      }

  std::vector<std::uint32_t> done_after(mesh.n_cells());
  for (const bool early : {true, false})
    for (std::uint32_t cell = 0; cell < mesh.n_cells(); ++cell)
      if ((read[cell] || sending[cell]) && static_cast<bool>(sending[cell]) == early) {
        traced.push_back(cell);
        done_after[cell] = traced.size();
        n_sending += early;
        if (!chosen[cell])
          halo.push_back(cell);
      }

  std::vector<std::uint32_t> needs(mesh.n_cells());
  for (const std::uint32_t cell : cells) {
    needs[cell] = done_after[cell];
    for_each_neighbour(cell,
                       [&](std::uint32_t other) { needs[cell] = std::max(needs[cell], done_after[other]); });
  }
  const auto sooner = [&](std::uint32_t a, std::uint32_t b) { return needs[a] < needs[b]; };
  std::stable_sort(cells.begin(), cells.end() - n_waiting, sooner);
  for (const std::uint32_t cell : cells)
    ready_after.push_back(std::max(needs[cell], ready_after.empty() ? 0 : ready_after.back()));

  // Going backwards, a cell's last reader is the first that is met.
  n_spent.resize(cells.size());
  const std::size_t n_read = read.size() - std::count(read.begin(), read.end(), 0);
  spent.resize(n_read);
  std::size_t left = n_read;
  const auto note = [&](std::uint32_t cell) {
    if (std::exchange(read[cell], false))
      spent[--left] = cell;
  };
  for (std::size_t k = cells.size(); k-- > 0;) {
    n_spent[k] = left;
    note(cells[k]);
    for_each_neighbour(cells[k], note);
  }
  assert(left == 0 && "every cell that is read has a last reader");
  assert(traced.size() == cells.size() + halo.size() &&
         "the traced cells are the chosen ones and their halo");
}

} // namespace bidomain_dg
