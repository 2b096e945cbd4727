// Which element each cell of a mesh has, and how unlike cells meet.
#pragma once

#include <bidomain_dg/fem/element.h>
#include <bidomain_dg/fem/mortars.h>

namespace bidomain_dg {

/// A view: all that it points to must outlive it. Cells that have the same element are of one kind.
struct Elements {
  /// One element for all cells, whose faces conform unless there are mortars.
  Elements(const Element &only, const Mortars *mortars = nullptr) // NOLINT(google-explicit-constructor)
      : kinds{&only}, mortars(mortars) {}

  unsigned kind_of(std::size_t cell) const { return cell_kinds ? cell_kinds[cell] : 0; }
  const Element &of(std::size_t cell) const { return *kinds[kind_of(cell)]; }
  const Element &highest() const { return *kinds.back(); }
  bool is_uniform() const { return kinds.size() == 1; }
  bool has_mortar(std::size_t side) const { return mortars && mortars->covers(side); }

  /// Calls visit(side) for each side, ours or remote, that lies opposite this one.
  template <typename Visit>
  void for_each_opposite(const LocalMesh &mesh, std::size_t side, const Visit &visit) const {
    if (const std::uint32_t other = mesh.opposite_side[side]; other != LocalMesh::boundary)
      visit(other);
    else if (has_mortar(side))
      mortars->for_each_overlap(side, [&](std::uint32_t opposite, std::uint32_t) { visit(opposite); });
  }

  /// For each half of a mortar.
  template <typename Number>
  std::vector<const MortarPattern::Projections<Number> *> projections() const {
    std::vector<const MortarPattern::Projections<Number> *> all;
    for (std::size_t k = 0; mortars && k < mortars->halves.size(); ++k) {
      const Mortars::Half &half = mortars->halves[k];
      const Element &own = of(mortars->sides[half.first_own] / highest().shape.n_faces());
      all.push_back(
          &half.pattern->projections<Number>(own.degree, is_uniform() ? own.degree : half.other_degree));
    }
    return all;
  }

  std::vector<const Element *> kinds; ///< by rising degree
  const std::uint8_t *cell_kinds = nullptr;
  const Mortars *mortars;
};

} // namespace bidomain_dg
