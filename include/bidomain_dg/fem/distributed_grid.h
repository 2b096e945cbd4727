// The entry to the standard deal.II path: a distributed triangulation, on which forms are assembled into
// sparse matrices.
#pragma once

#include <bidomain_dg/fem/stiffness.h>
#include <bidomain_dg/mesh/mesh.h>

namespace bidomain_dg {

enum class SimplexBasis { dubiner, lagrange };

/// The mesh from which another comes by uniform refinement.
struct CoarseMesh {
  Mesh mesh;
  unsigned refinements = 0;
};

/// The mesh as a distributed deal.II triangulation, on which MeshWorker assembles Trilinos matrices:
/// simplices on parallel::fullydistributed::Triangulation, hypercubes on p4est. Not for surfaces.
class DistributedGrid {
public:
  virtual ~DistributedGrid() = default;

  /// Collective; the arguments matter on the root alone. p4est has its own partition and needs neighbours'
  /// edges to point the same way, so for hypercubes this changes `owners` and the order of each cell's
  /// vertices. Given the coarse mesh of hypercubes, p4est refines it itself. deal.II cannot refine
  /// distributed simplices.
  static std::unique_ptr<DistributedGrid> make(const Communicator &comm, Mesh *mesh, std::vector<int> &owners,
                                               const CoarseMesh &coarse = {});

  /// Of the triangulation: 1 unless p4est has refined it.
  virtual unsigned n_levels() const = 0;

  /// Collective. The form's mesh must have been distributed by those owners. With a Lagrange basis the matrix
  /// is nodal, and the operator transforms from and to Dubiner coefficients.
  virtual std::unique_ptr<Stiffness> assemble(const Form &form, const ConductivityField &conductivity,
                                              SimplexBasis basis = SimplexBasis::dubiner) const = 0;
};

/// From Dubiner coefficients to values at the equispaced Lagrange nodes, and back by the L2 product.
Matrix modal_to_nodal(const Element &element);
Matrix nodal_to_modal(const Element &element);

/// The versions of deal.II, Trilinos and p4est, by name.
std::map<std::string, std::string> finite_element_libraries();

} // namespace bidomain_dg
