// Defects of single cells, and of cells that share a face.
#include "../cell_geometry.h"
#include "draft.h"

#include <bidomain_dg/base/error.h>

namespace bidomain_dg {
namespace {
bool repeats_a_vertex(const Mesh &mesh, std::size_t cell) {
  for (unsigned v = 1; v < mesh.shape.n_vertices(); ++v)
    for (unsigned w = 0; w < v; ++w)
      if (mesh.vertex_index(cell, v) == mesh.vertex_index(cell, w))
        return true;
  return false;
}

bool is_flat(const Mesh &mesh, std::size_t cell, const CellGeometry &geometry) {
  constexpr double flattest = 1e-9;
  return !(geometry.quality > flattest) || repeats_a_vertex(mesh, cell);
}

/// Turns inverted cells over, and gives the flat ones.
std::vector<std::uint32_t> orient_cells(Mesh &mesh) {
  const unsigned n_vertices = mesh.shape.n_vertices();
  std::vector<std::uint32_t> flat;
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    const CellGeometry geometry = cell_geometry(mesh, cell);
    if (is_flat(mesh, cell, geometry))
      flat.push_back(cell);
    else if (geometry.inverted) // swapping the first two axes mirrors any shape
      for (std::size_t v = cell * n_vertices + 1; v < (cell + 1) * n_vertices; v += 4)
        std::swap(mesh.cell_vertices[v], mesh.cell_vertices[v + 1]);
  }
  return flat;
}

/// At each vertex, the shortest edge of the cells that are not flat.
std::vector<double> local_sizes(const Mesh &mesh, const std::vector<char> &is_flat) {
  std::vector<double> sizes(mesh.vertices.size(), HUGE_VAL);
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    const double size = is_flat[cell] ? HUGE_VAL : cell_geometry(mesh, cell).shortest_edge;
    for (unsigned v = 0; v < mesh.shape.n_vertices(); ++v)
      sizes[mesh.vertex_index(cell, v)] = std::min(sizes[mesh.vertex_index(cell, v)], size);
  }
  return sizes;
}

/// The faces on one side of a flat cell cover the same place as those on the other, so they share its tags.
void pass_faces_through(Draft &draft, const std::vector<std::uint32_t> &flat) {
  const unsigned n_faces = draft.mesh.shape.n_faces();
  std::sort(draft.faces.begin(), draft.faces.end());
  std::vector<Draft::Face> more;
  for (const std::uint32_t cell : flat)
    for (std::uint32_t side = cell * n_faces; side < (cell + 1) * n_faces; ++side) {
      auto [face, end] = std::equal_range(draft.faces.begin(), draft.faces.end(),
                                          Draft::Face{face_key(draft.mesh, side), 0});
      for (; face != end; ++face)
        for (std::uint32_t other = cell * n_faces; other < (cell + 1) * n_faces; ++other)
          more.push_back({face_key(draft.mesh, other), face->element});
    }
  draft.faces.insert(draft.faces.end(), more.begin(), more.end());
}

/// A flat cell with an edge of no length closes when that edge's ends are merged. Any other leaves its
/// neighbours with a hanging node, which is joined later.
void drop_flat_cells(Draft &draft, const std::vector<std::uint32_t> &flat) {
  const Mesh &mesh = draft.mesh;
  std::vector<char> is_dropped(mesh.n_cells());
  for (const std::uint32_t cell : flat)
    is_dropped[cell] = 1;
  const std::vector<double> sizes = local_sizes(mesh, is_dropped);
  std::vector<std::uint32_t> refused, open;
  for (const std::uint32_t cell : flat) {
    const CellGeometry geometry = cell_geometry(mesh, cell);
    double negligible = 1e-6 * geometry.longest_edge;
    for (unsigned v = 0; v < mesh.shape.n_vertices(); ++v)
      negligible = std::min(negligible, 1e-3 * sizes[mesh.vertex_index(cell, v)]);
    // A cell that is flat only because one vertex lies far off would leave a hole.
    if (!(std::abs(geometry.quality) * geometry.longest_edge <= negligible) || flat.size() == mesh.n_cells())
      refused.push_back(draft.sources[cell]);
    bool closes = false;
    for (unsigned v = 0; v < mesh.shape.n_vertices(); ++v) {
      const std::uint32_t vertex = mesh.vertex_index(cell, v);
      draft.flat_vertices.push_back(vertex);
      for (unsigned w = 0; w < v; ++w)
        if (norm(mesh.vertex(cell, v) - mesh.vertex(cell, w)) <= negligible &&
            std::max(vertex, mesh.vertex_index(cell, w)) < draft.file.vertices.size()) {
          draft.merged.unite(vertex, mesh.vertex_index(cell, w));
          closes = true;
        }
    }
    if (!closes)
      open.push_back(cell);
    draft.flat_sources.push_back(draft.sources[cell]);
  }
  if (!refused.empty())
    throw input_error(mesh.file + ": " + draft.name_cells(refused) + (refused.size() == 1 ? " is" : " are") +
                      " degenerate: flat. Correct the vertices, or remesh there.");
  pass_faces_through(draft, open);
  draft.remove_cells(is_dropped);
  draft.apply_merges();
}

/// Copies share every face: with each other alone, or in a crowd. Returns whether there were any.
bool drop_copies(Draft &draft) {
  const Mesh &mesh = draft.mesh;
  const unsigned n_faces = mesh.shape.n_faces(), n = mesh.shape.n_vertices();
  std::vector<char> is_suspect(mesh.n_cells()), is_copy(mesh.n_cells());
  for (const std::vector<std::uint32_t> &sides : draft.crowded)
    for (const std::uint32_t side : sides)
      is_suspect[side / n_faces] = 1;
  std::map<std::vector<std::uint32_t>, std::uint32_t> originals;
  const std::size_t n_copies = draft.copies.size();
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    const std::uint32_t *opposite = &mesh.opposite_side[cell * n_faces];
    if (!is_suspect[cell] &&
        (opposite[0] == Mesh::boundary || opposite[0] / n_faces != opposite[1] / n_faces))
      continue;
    std::vector<std::uint32_t> vertices(&mesh.cell_vertices[cell * n], &mesh.cell_vertices[cell * n] + n);
    std::sort(vertices.begin(), vertices.end());
    if (const auto [original, is_new] = originals.try_emplace(vertices, draft.sources[cell]); !is_new) {
      draft.copies.push_back({original->second, draft.sources[cell]});
      is_copy[cell] = 1;
    }
  }
  if (draft.copies.size() == n_copies)
    return false;
  draft.remove_cells(is_copy);
  return true;
}

std::string name_cells_of(const Draft &draft, std::vector<std::uint32_t> sides) {
  for (std::uint32_t &side : sides)
    side = draft.sources[side / draft.mesh.shape.n_faces()];
  return draft.name_cells(sides);
}

void report_dropped_cells(Draft &draft) {
  if (!draft.flat_sources.empty())
    draft.file.warn("what is flat is left out, and its neighbours are joined where they touch: " +
                    draft.name_cells(draft.flat_sources) +
                    ". If a vertex number is mistyped there, correct it, or a hole remains.");
  std::vector<std::uint32_t> repeated;
  const std::vector<int> &tags = draft.file.cells().tags;
  for (const auto &[original, copy] : draft.copies)
    if (!draft.file.has_groups || tags[original] == tags[copy])
      repeated.push_back(copy);
  if (!repeated.empty())
    draft.file.warn("duplicates of earlier cells are left out: " + draft.name_cells(repeated) +
                    ". The cell that stays has the tags of both, and its own fibre.");
}

void check_crowded_faces(Draft &draft) {
  if (draft.crowded.empty())
    return;
  const std::string first = name_cells_of(draft, draft.crowded[0]);
  if (draft.mesh.spacedim == draft.mesh.shape.dim)
    throw input_error(draft.file.path + ": " + first +
                      " share one face, so some overlap. Remove the extra cells, or remesh there.");
  draft.file.warn(first + " share one edge. At " + std::to_string(draft.crowded.size()) +
                  " such edge(s), the cells are joined two by two, and an odd one is insulated.");
}

/// Whether both cells of a face lie on one side of it.
bool is_folded(const Mesh &mesh, std::uint32_t side) {
  const unsigned n_faces = mesh.shape.n_faces(), n = mesh.shape.n_face_vertices();
  const auto corner = [&](unsigned k) {
    return mesh.vertex(side / n_faces, mesh.shape.face_vertex(side % n_faces, k));
  };
  Point middle;
  for (unsigned k = 0; k < n; ++k)
    middle += (1.0 / n) * corner(k);
  const Point normal = cross(corner(n - 1) - corner(0), n == 2 ? Point(0, 0, 1) : corner(2) - corner(1));
  const auto is_above = [&](std::uint32_t of) {
    return dot(normal, cell_centre(mesh, of / n_faces) - middle) > 0;
  };
  return is_above(side) == is_above(mesh.opposite_side[side]);
}

void check_folds(Draft &draft) {
  const Mesh &mesh = draft.mesh;
  std::vector<std::uint32_t> folded;
  for (std::uint32_t side = 0; side < mesh.opposite_side.size() && mesh.spacedim == mesh.shape.dim; ++side)
    if (const std::uint32_t opposite = mesh.opposite_side[side];
        opposite != Mesh::boundary && side < opposite && is_folded(mesh, side))
      folded.push_back(side);
  if (!folded.empty())
    draft.file.warn("the mesh folds over at " + std::to_string(folded.size()) +
                    " face(s), so that cells overlap, such as " +
                    name_cells_of(draft, {folded[0], mesh.opposite_side[folded[0]]}) +
                    ". Results there are doubtful; remesh if you can.");
}
} // namespace

bool is_degenerate(const Mesh &mesh, std::size_t cell) {
  return is_flat(mesh, cell, cell_geometry(mesh, cell));
}

void mend_cells(Draft &draft) {
  // Merging vertices can flatten further cells.
  for (auto flat = orient_cells(draft.mesh); !flat.empty(); flat = orient_cells(draft.mesh))
    drop_flat_cells(draft, flat);
  draft.crowded = connect(draft.mesh);
  if (drop_copies(draft))
    draft.crowded = connect(draft.mesh);
}

void report_cells(Draft &draft) {
  report_dropped_cells(draft);
  check_crowded_faces(draft);
  check_folds(draft);
}

void give_pieces_their_own_vertices(Draft &draft) {
  Mesh &mesh = draft.mesh;
  constexpr std::uint32_t no_piece = UINT32_MAX;
  const auto piece_at = [&](std::size_t corner) {
    return mesh.cell_pieces[corner / mesh.shape.n_vertices()];
  };
  std::vector<std::uint32_t> first_pieces(mesh.vertices.size(), no_piece), new_indices(mesh.vertices.size());
  for (std::size_t corner = 0; corner < mesh.cell_vertices.size(); ++corner)
    first_pieces[mesh.cell_vertices[corner]] =
        std::min(first_pieces[mesh.cell_vertices[corner]], piece_at(corner));

  std::vector<Point> vertices;
  std::vector<std::int64_t> numbers;
  const auto keep = [&](std::uint32_t vertex) {
    vertices.push_back(mesh.vertices[vertex]);
    numbers.push_back(mesh.file_vertex_numbers[vertex]);
  };
  for (std::uint32_t vertex = 0; vertex < mesh.vertices.size(); ++vertex) {
    new_indices[vertex] = vertices.size();
    const std::int64_t number = mesh.file_vertex_numbers[vertex];
    if (first_pieces[vertex] != no_piece)
      keep(vertex);
    else if (draft.kept(vertex) != vertex)
      mesh.merged_file_vertices.push_back({number, mesh.file_vertex_numbers[draft.kept(vertex)]});
    else if (number != Mesh::not_in_file)
      mesh.unused_file_vertices.push_back(number);
  }
  std::map<std::pair<std::uint32_t, std::uint32_t>, std::uint32_t> copies;
  for (std::size_t corner = 0; corner < mesh.cell_vertices.size(); ++corner) {
    std::uint32_t &vertex = mesh.cell_vertices[corner];
    if (first_pieces[vertex] == piece_at(corner)) {
      vertex = new_indices[vertex];
      continue;
    }
    const auto [copy, is_new] = copies.try_emplace({vertex, piece_at(corner)}, vertices.size());
    if (is_new)
      keep(vertex);
    vertex = copy->second;
  }
  mesh.vertices = std::move(vertices);
  mesh.file_vertex_numbers = std::move(numbers);
}

} // namespace bidomain_dg
