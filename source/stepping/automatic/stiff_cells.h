#pragma once

#include <bidomain_dg/tissue/problem.h>

#include <variant>

namespace bidomain_dg {

/// Slivers, and other cells far stiffer than the rest, get more mass so that they do not set the cost of the
/// explicit method. The mass acts only on the change from the last step's rate R: C V' = f - A V becomes
///
///     (C + M) V' = f - A V + M R.
///
/// With the lifted form, M weighs down those modes of the cell's own block A_KK that are too stiff. They
/// follow their neighbours at once in any case. With an interior penalty M is tau A_KK, with tau at most the
/// step, which makes the cell implicit in its own block.
class StiffCells {
public:
  StiffCells() = default;
  /// Collective. `lightness` has C / (C + M) of each mode, if all cells have some added mass already.
  StiffCells(const Problem &problem, const Form &form, double step, std::vector<double> lightness = {});

  const std::vector<double> &lightness() const { return lightness_; }

  bool contains(std::uint32_t cell) const { return blocks_ && blocks_->index[cell] >= 0; }
  /// Multiplies a change of V', which has its `lightness` already, by the rest of (C + M)^-1 C.
  template <typename Number>
  void relax(std::uint32_t cell, Number *change) const;
  std::size_t size() const { return blocks_ ? blocks_->origins.size() : 0; }

  /// An estimate of a cell's stiffness with its added mass, as a part of the largest.
  double share(std::size_t cell) const { return shares_.empty() ? 1 : shares_[cell]; }
  /// Of the estimate, above which a cell gets more mass.
  double threshold() const { return threshold_; }
  /// Whether diffusion is stepped in single precision. The errors of local stepping are far above its
  /// round-off, unless a sliver's block magnifies that by its stiffness.
  bool single_precision() const { return single_precision_; }

private:
  struct Blocks {
    std::vector<int> index; ///< for each cell; negative if it has no block
    /// For each block, a number that changes with anything that it was made from, but for the cell itself.
    std::vector<double> origins;
    /// In single precision 16 bits will do, as multiples of a unit for each block.
    std::variant<AlignedVector<double>, AlignedVector<std::int16_t>> columns;
    std::vector<double> units = {};
  };
  /// `excess` is how much too stiff each cell is.
  void weigh_down_modes(const Problem &problem, Form form, const std::vector<std::uint32_t> &cells,
                        const std::vector<double> &excess);
  /// Copies the blocks that an earlier grid has, and returns the other cells.
  std::vector<std::uint32_t> inherit(Heritage &heritage, const Form &form,
                                     const std::vector<std::uint32_t> &cells);
  void make_implicit(const Problem &problem, const Form &form, const std::vector<std::uint32_t> &cells,
                     const std::vector<double> &excess, double step);
  void store(std::uint32_t cell, const Matrix &block);

  const Space *space_ = nullptr;
  std::size_t stride_ = 1; ///< between blocks
  double threshold_ = 0;
  bool single_precision_ = false;
  std::vector<double> lightness_, shares_;
  std::shared_ptr<Blocks> blocks_;
  /// Two cells' worth.
  mutable std::tuple<AlignedVector<double>, AlignedVector<float>> work_;
};

} // namespace bidomain_dg
