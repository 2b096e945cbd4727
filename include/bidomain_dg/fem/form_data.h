#pragma once

#include <bidomain_dg/fem/batch.h>
#include <bidomain_dg/fem/form.h>

namespace bidomain_dg {

/// A form's coefficients in the precision and the layout that the matrix-free operators read.
template <typename Number>
struct FormData {
  explicit FormData(const Form &form);

  /// Gathers the metric, and omega and gamma, of a batch of cells.
  void load(const std::uint32_t *cells, unsigned count, Pack<Number> *G, Pack<Number> *omega_gamma) const;

  unsigned n_faces, metric_size;
  const Number *metric;
  std::vector<Number> face_coefficients; ///< per cell: omega on each face, then gamma
  /// A number past all sides, ours and remote. It stands for a record of zeros.
  std::uint32_t no_side;
  /// As in the mesh, but `no_side` opposite a side that is insulated or Dirichlet.
  std::vector<std::uint32_t> opposite_sides;
  /// Per orientation, the place on the opposite side of each point of a face; empty where they are the same.
  std::vector<std::vector<unsigned>> permutations;

private:
  std::shared_ptr<const void> metric_owner_;
};

} // namespace bidomain_dg
