#include <bidomain_dg/observers/output_grid.h>

namespace bidomain_dg {
namespace {
std::vector<std::uint32_t> mirrored(CellShape shape, std::vector<std::uint32_t> corners) {
  for (std::size_t first = 0; first < corners.size(); first += shape.simplex ? shape.n_vertices() : 4)
    std::swap(corners[first], corners[first + 2]);
  return corners;
}

VtkPiece piece_of(const Lattice &lattice, const std::vector<char> &is_tissue) {
  const LocalMesh &mesh = lattice.mesh;
  const CellShape shape = mesh.shape;
  const std::vector<std::uint32_t> right = lattice.linear_cells(), left = mirrored(shape, right);
  const std::size_t per_cell = right.size() / shape.n_vertices();
  VtkPiece piece;
  piece.cell_type = shape.dim == 2 ? (shape.simplex ? VtkCellType::triangle : VtkCellType::quadrilateral)
                                   : (shape.simplex ? VtkCellType::tetrahedron : VtkCellType::hexahedron);
  piece.cell_arrays = {{"tag", {}}, {"tissue", {}}};
  for (VtkCellArray &array : piece.cell_arrays)
    array.values.reserve(mesh.n_cells() * per_cell);
  piece.points.resize(lattice.size());
  piece.connectivity.resize(mesh.n_cells() * right.size());
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    const std::size_t first = cell * lattice.n_nodes();
    lattice.get_positions(cell, &piece.points[first]);
    const auto &corners = MappedCell(mesh, cell).jacobian(cell_centre(shape)).right_handed ? right : left;
    std::transform(corners.begin(), corners.end(), &piece.connectivity[cell * corners.size()],
                   [first](std::uint32_t corner) { return first + corner; });
    piece.cell_arrays[0].values.resize((cell + 1) * per_cell, mesh.cell_tags[cell]);
    piece.cell_arrays[1].values.resize((cell + 1) * per_cell, is_tissue[cell] ? 1 : 0);
  }
  return piece;
}
} // namespace

const VtkWriter &OutputGrid::writer() const {
  if (!writer_)
    writer_.emplace(lattice.mesh.comm, piece_of(lattice, is_tissue_));
  return *writer_;
}

} // namespace bidomain_dg
