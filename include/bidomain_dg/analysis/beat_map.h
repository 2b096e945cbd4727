// Maps of activation time and action potential duration.
#pragma once

#include <bidomain_dg/analysis/lattice.h>
#include <bidomain_dg/analysis/solution_view.h>

namespace bidomain_dg {

/// A beat tracker at every node of a lattice in the tissue. It looks at a cell's nodes only when the cell's
/// coefficients have changed enough to matter. In a split patch each node follows the small cell that it lies
/// in, at every step of that. Nothing here communicates.
class BeatMap {
public:
  /// For each node; NaN where it has not come.
  struct Beat {
    explicit Beat(std::size_t n_nodes);
    AlignedVector<double> activation_times;
    AlignedVector<float> apd90s;
  };

  /// Keeps the figures of the first `most_beats` beats.
  BeatMap(const SolutionView &solution, const Lattice &lattice, unsigned most_beats);

  /// From the solution's present values.
  void start();
  /// As Observer's.
  void cells_advanced(const std::vector<std::uint32_t> *cells, double t);
  void grid_changed();

  /// What the map remembers of a cell comes in these parts, which must be restored in this order.
  enum class Part { trackers, beats, sampling };
  /// Appends to `values`.
  void save(Part part, std::size_t cell, std::vector<double> &values) const;
  /// After start(). A cell without values keeps those of start(). False if they do not fit the lattice.
  bool restore(Part part, std::size_t cell, const std::vector<double> &values);
  /// After restore(): whether a beat that should be kept has passed without its figures.
  bool has_lost_beats() const;

  /// As many as have reached this rank.
  const std::vector<Beat> &beats() const { return beats_; }
  const AlignedVector<float> &activations() const { return activations_; }
  /// Whether the node has activated, or started above the threshold.
  bool has_been_active(std::size_t node) const;
  unsigned nodes_per_cell() const { return n_nodes_; }

  /// How often an upstroke has lingered below the threshold at one of this rank's nodes.
  double n_lingered = 0;

private:
  using Floats = Pack<float>;
  using Phase = BeatPhase<float, Floats>;
  static constexpr std::array members{&Phase::V, &Phase::lowest, &Phase::peak, &Phase::armed,
                                      &Phase::repolarising};

  struct Watch {
    double tracked_at = 0, seen_at = 0;
    /// The least over the cell's nodes, when it was tracked.
    float margin_above = 0, margin_below = 0;
  };
  struct Queued {
    std::size_t cell;
    double time;
  };
  struct Crossing {
    std::size_t node;
    BeatEvent event;
    double time;
  };

  void see(const CellField &V, std::size_t cell, double t);
  /// For a cell of the grid that is a part of its patch.
  void see_part(const GridField &V, std::size_t cell, double t);
  /// Notes what kind of patch each now is.
  void follow_grid();
  bool needs_tracking(std::size_t cell, double t) const;
  void enqueue(std::size_t cell, double t, const float *coefficients);
  void track_queue();
  void track(std::size_t cell, double t, const float *values, double mean);
  void note(const Crossing &crossing);
  void keep_beats(std::size_t count);
  /// The most that any node of the cell has had, as far as they are kept.
  std::size_t n_beats_in(std::size_t cell) const;

  const SolutionView &solution_;
  const Lattice &lattice_;
  const std::size_t most_beats_, n_dofs_, n_nodes_;

  /// Arrays that are read in packs have one to spare at their end.
  std::array<AlignedVector<float>, members.size()> phases_;
  AlignedVector<float> activations_;
  std::vector<Beat> beats_;

  std::vector<Watch> watches_;
  /// Each cell's coefficients when it was last tracked, and last seen.
  AlignedVector<float> tracked_, seen_;
  /// The most that each basis function adds to a node; 0 past the last.
  AlignedVector<float> reaches_;

  /// Per patch, null unless it is split; and per cell of the grid, when it was last seen.
  std::vector<const Lattice::NodesInCells *> parts_;
  std::vector<double> part_times_;

  std::vector<Queued> queue_;
  std::vector<Crossing> crossings_;
  AlignedVector<double> coefficients_;
  AlignedVector<float> present_, queued_coefficients_, queued_values_;
};

} // namespace bidomain_dg
