#pragma once

#include <bidomain_dg/analysis/resolution.h>
#include <bidomain_dg/stepping/lattice_front.h>

#include <optional>

namespace bidomain_dg {

/// The error that each cell of a mesh gives to the speed of a front that crosses it in a given direction.
///
/// A sample of the crossings is run on lattices. Every other cell takes the error of the samples that are
/// most like it, in its size and in the front's direction to the fibres. The result is the same on any ranks.
class SpeedErrors {
public:
  /// Collective. `directions` are normals of the front, of any length; zero where no front came.
  SpeedErrors(const DiscretisedTissue &discretised, const std::vector<Point> &directions);

  /// Per cell, positive if too fast; 0 where no front came.
  std::vector<double> of_cells;
  /// Whether the cell is so fine that its error counts as 0. Does not communicate.
  bool resolves(std::size_t cell, const Point &direction) const;
  /// The error on the sample that most errs with this sign, were the degree another. Does not communicate.
  double at_degree(unsigned degree, double sign) const;

private:
  struct Sample {
    Crossing crossing;
    double size, anisotropy; ///< logarithms: of the cell in widths of the front, and of the front's stretch
    double weight, error;
    std::uint64_t id;
  };
  std::optional<Sample> describe(std::size_t cell, const Point &direction) const;
  std::vector<Sample> pool_of(const std::vector<Point> &directions, double &n_unresolved) const;
  void choose_samples(std::vector<Sample> pool, std::size_t count);
  double measure(const Crossing &crossing, unsigned degree) const;
  double interpolate(const Sample &cell) const;

  const TimeSettings time_;
  const Problem &problem_;
  const Domain &domain_;
  const std::vector<RegionFronts> &cells_;
  unsigned degree_;                   ///< 0 for continuous linear elements
  std::vector<int> tissue_of_region_; ///< the first with the same cell model; -1 if no front travels there
  double scale_;                      ///< of the lattices
  std::vector<Sample> samples_;
};

} // namespace bidomain_dg
