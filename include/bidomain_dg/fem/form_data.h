#pragma once

#include <bidomain_dg/fem/batch.h>
#include <bidomain_dg/fem/form.h>

namespace bidomain_dg {

/// A form's coefficients in the precision and the layout that the matrix-free operators read.
template <typename Number>
struct FormData {
  explicit FormData(const Form &form);

  /// Gathers the metric, and omega and gamma, of a batch of cells of one kind.
  void load(const std::uint32_t *cells, unsigned count, Pack<Number> *G, Pack<Number> *omega_gamma) const;

  /// Per orientation, the place on the opposite side of each point of a face of this cell; empty where they
  /// are the same.
  const std::vector<unsigned> &permutation(std::size_t cell, std::uint8_t orientation) const {
    return permutations_[256 * elements.kind_of(cell) + orientation];
  }
  unsigned metric_size_of(const Element &kind) const {
    return per_point_ ? metric_size / elements.highest().rule.size() * kind.rule.size() : metric_size;
  }
  /// Whether the side takes its opposite values through a mortar.
  bool has_mortar(std::size_t side) const { return opposite_sides[side] == no_side + 1; }

  const Elements elements;
  unsigned n_faces, metric_size;
  const Number *metric;
  std::vector<Number> face_coefficients; ///< per cell: omega on each face, then gamma
  /// A number past all sides, ours and remote. It stands for a record of zeros.
  std::uint32_t no_side;
  /// As in the mesh, but `no_side` opposite a side that is insulated or Dirichlet, and the next
  /// number where there is a mortar.
  std::vector<std::uint32_t> opposite_sides;
  /// For each half of a mortar.
  std::vector<const MortarPattern::Projections<Number> *> projections;

private:
  std::vector<std::vector<unsigned>> permutations_;
  bool per_point_;
  std::shared_ptr<const void> metric_owner_;
};

} // namespace bidomain_dg
