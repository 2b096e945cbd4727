#pragma once

#include <bidomain_dg/fem/space.h>

namespace bidomain_dg {

/// Continuous linear (on hypercubes multilinear) functions with a lumped mass. The coefficients, and the
/// membrane points, are the vertices that this rank owns.
class VertexSpace final : public Space {
public:
  /// A vertex joins the lowest of its cells' groups. A block holds one group, and is filled up with unused
  /// coefficients that have no mass.
  VertexSpace(const LocalMesh &mesh, const std::vector<unsigned> &cell_groups, unsigned vertices_per_block);

  Point position(std::size_t block, unsigned point) const override;
  std::size_t cell_of(std::size_t block) const override { return owned_[block * block_size].cell; }
  std::vector<std::uint32_t> pieces() const override;
  Vector from_cell_load(Vector load) const override;
  CellField on_cells(const Vector &function) const override;
  Vector mass(const std::vector<double> &cell_weights) const override;
  Vector constant() const override;
  std::vector<Site> sites() const override;

  /// Collective. From the coefficients to a value for each of the local mesh's vertices, and the transpose.
  void spread(const double *coefficients, std::vector<double> &at_vertices) const;
  void collect(const std::vector<double> &at_vertices, double *coefficients) const;

  /// Entry (i, v) is coefficient i, in the element's basis, of the hat function of vertex v.
  static Matrix hats(const Element &element);

  std::size_t first_index = 0;             ///< of this rank's coefficients, counted over all ranks
  std::vector<std::uint64_t> global_index; ///< for each of the local mesh's vertices

private:
  struct Owned {
    std::uint32_t vertex, cell;
    bool used;
  };
  struct Link {
    int rank;
    std::vector<std::uint32_t> indices;
  };
  void link_ranks(const std::vector<int> &owners);
  /// Sends source[index] along `from`, and adds what comes along `to` to target[index].
  void transfer(const std::vector<Link> &from, const double *source, const std::vector<Link> &to,
                double *target) const;

  std::vector<Owned> owned_;
  std::vector<Link> lent_, borrowed_; ///< coefficients that others read; vertices that others own
  Matrix hats_;
};

} // namespace bidomain_dg
