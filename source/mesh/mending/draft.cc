#include "draft.h"

#include <cassert>

namespace bidomain_dg {

Draft::Draft(FileMesh &file, CellShape shape) : file(file), merged(file.vertices.size()) {
  mesh.file = file.path;
  mesh.shape = shape;
  mesh.vertices = file.vertices;
  mesh.file_vertex_numbers = file.vertex_numbers;
  mesh.origin = file.origin;
}

void Draft::add_cell(std::uint32_t source, const std::uint32_t *vertices) {
  mesh.cell_vertices.insert(mesh.cell_vertices.end(), vertices, vertices + mesh.shape.n_vertices());
  mesh.cell_tags.push_back(0);
  sources.push_back(source);
}

void Draft::remove_cells(const std::vector<char> &is_removed) {
  assert(is_removed.size() <= sources.size() && "at most one mark a cell");
  const unsigned n = mesh.shape.n_vertices();
  std::size_t n_kept = 0;
  for (std::size_t cell = 0; cell < sources.size(); ++cell)
    if (cell >= is_removed.size() || !is_removed[cell]) {
      for (unsigned v = 0; v < n; ++v)
        mesh.cell_vertices[n_kept * n + v] = mesh.vertex_index(cell, v);
      sources[n_kept++] = sources[cell];
    }
  mesh.cell_vertices.resize(n_kept * n);
  mesh.cell_tags.resize(n_kept);
  sources.resize(n_kept);
}

std::uint32_t Draft::add_vertex(const Point &point) {
  mesh.vertices.push_back(point);
  mesh.file_vertex_numbers.push_back(Mesh::not_in_file);
  return mesh.vertices.size() - 1;
}

void Draft::apply_merges() {
  for (std::uint32_t &vertex : mesh.cell_vertices)
    vertex = kept(vertex);
  for (Face &face : faces) {
    for (std::uint32_t &vertex : face.key)
      vertex = kept(vertex);
    std::sort(face.key.begin(), face.key.end());
  }
}

std::string Draft::name_cells(std::vector<std::uint32_t> elements) const {
  std::sort(elements.begin(), elements.end());
  std::vector<std::string> numbers;
  numbers.reserve(elements.size());
  for (const std::uint32_t element : elements)
    numbers.push_back(std::to_string(file.cells().numbers[element]));
  numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
  return (numbers.size() == 1 ? "cell " : "cells ") + list_some(numbers);
}

FaceKey key_of(std::uint32_t a, std::uint32_t b, std::uint32_t c) {
  FaceKey key{a, b, c, no_vertex};
  std::sort(key.begin(), key.end());
  return key;
}

} // namespace bidomain_dg
