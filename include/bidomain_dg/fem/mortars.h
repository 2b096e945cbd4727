// Non-conforming faces: where the cells on the two sides of a face differ in size or degree.
#pragma once

#include <bidomain_dg/base/simd.h>
#include <bidomain_dg/mesh/local_mesh.h>

#include <map>

namespace bidomain_dg {

/// How the pieces of one face overlap, if its two sides cut it differently.
class MortarPattern {
public:
  /// Made at the first call, and kept. The shape is the cells', and the orientation as in LocalMesh.
  static const MortarPattern &of(CellShape shape, unsigned own_parts, unsigned other_parts,
                                 unsigned orientation);

  /// The overlaps of an own piece are those from first[piece] to first[piece + 1].
  std::vector<std::uint32_t> first;
  std::vector<std::uint32_t> other_pieces; ///< per overlap

  /// For each overlap, the matrix that takes the other piece's polynomial to its share of the L2 projection
  /// on the own piece.
  template <typename Number>
  struct Projections {
    unsigned n_rows;               ///< rounded up to whole packs
    unsigned n_values, n_fluxes;   ///< the numbers that give u, and the flux, on the other piece
    Number flux_scale;             ///< since a flux is per measure of its own reference face
    AlignedVector<Number> entries; ///< [overlap][column][row]

    const Number *of_overlap(std::size_t number) const { return &entries[number * n_rows * n_values]; }
  };
  /// Made at the first call, and kept.
  template <typename Number>
  const Projections<Number> &projections(unsigned own_degree, unsigned other_degree) const;

private:
  MortarPattern(CellShape shape, unsigned own_parts, unsigned other_parts, unsigned orientation);
  /// Calls visit(own piece, other piece, own points, other points, weights) for each of the small faces that
  /// lie within one piece of either side.
  template <typename Visit>
  void integrate(unsigned n_points, const Visit &visit) const;

  CellShape face_;
  unsigned own_parts_, other_parts_, orientation_;
  template <typename Number>
  using Known = std::map<std::pair<unsigned, unsigned>, Projections<Number>>;
  mutable std::tuple<Known<float>, Known<double>> known_;
};

/// The non-conforming faces of one rank's cells. LocalMesh has no opposite for their sides.
///
/// Each side sees the L2 projection of what lies opposite. If a form's weights and penalties are constant
/// over the whole face, that gives its face integrals exactly, so it stays symmetric and conservative.
struct Mortars {
  static constexpr std::uint32_t none = UINT32_MAX;

  /// One side's view of such a face. The ranges are in `sides`, and the other's may be remote.
  struct Half {
    const MortarPattern *pattern;
    std::uint32_t first_own, n_own, first_other, n_other;
    unsigned other_degree;
  };
  struct Place {
    std::uint32_t half = none, piece = 0;
  };
  std::vector<Half> halves;
  std::vector<std::uint32_t> sides;
  std::vector<Place> places; ///< per side of the mesh

  bool covers(std::size_t side) const { return places[side].half != none; }

  /// Calls visit(opposite side, number of the overlap in its pattern).
  template <typename Visit>
  void for_each_overlap(std::size_t side, const Visit &visit) const {
    assert(covers(side) && "a side of a non-conforming face");
    const auto [number, piece] = places[side];
    const Half &half = halves[number];
    for (std::uint32_t k = half.pattern->first[piece]; k < half.pattern->first[piece + 1]; ++k)
      visit(sides[half.first_other + half.pattern->other_pieces[k]], k);
  }

  /// Of a value for each side, ours and remote: the sums over a half's own and other sides.
  std::pair<double, double> sums(const Half &half, const std::vector<double> &values) const {
    std::pair<double, double> sums;
    for (std::uint32_t k = 0; k < half.n_own; ++k)
      sums.first += values[sides[half.first_own + k]];
    for (std::uint32_t k = 0; k < half.n_other; ++k)
      sums.second += values[sides[half.first_other + k]];
    return sums;
  }
};

/// Adds `scale` times one overlap's projection of the first n numbers of `other` to `sums`, which has room
/// for whole packs.
template <typename Number>
inline void add_projection(const MortarPattern::Projections<Number> &projections, std::size_t overlap,
                           const Number *other, unsigned n, Number scale, Number *sums) {
  const unsigned n_rows = projections.n_rows;
  const Number *columns = projections.of_overlap(overlap);
  for (unsigned row = 0; row < n_rows; row += lanes<Number>) {
    Pack<Number> even{}, odd{};
    unsigned j = 0;
    for (; j + 1 < n; j += 2) {
      even += other[j] * load_pack(columns + j * n_rows + row);
      odd += other[j + 1] * load_pack(columns + (j + 1) * n_rows + row);
    }
    if (j < n)
      even += other[j] * load_pack(columns + j * n_rows + row);
    store_pack(sums + row, load_pack(sums + row) + scale * (even + odd));
  }
}

} // namespace bidomain_dg
