#pragma once

#include "lattice.h"
#include "subject.h"

namespace bidomain_dg {

/// A beat tracker at every node of a lattice in the tissue. It looks at a cell's nodes only when the cell's
/// coefficients have changed enough to matter. Only restore() communicates.
class BeatMap {
public:
  /// For each node; NaN where it has not come.
  struct Beat {
    explicit Beat(std::size_t n_nodes);
    AlignedVector<double> activation_times;
    AlignedVector<float> apd90s;
  };

  /// Keeps the figures of the first `most_beats` beats.
  BeatMap(const Subject &subject, const Lattice &lattice, unsigned most_beats);

  void start(const CellField &V, double t);
  void cells_advanced(const CellField &V, const std::vector<std::uint32_t> *cells, double t);

  void save(std::vector<ItemArray> &arrays) const;
  /// In place of start(). Returns whether any beat that should be kept was not.
  bool restore(const Checkpoint &checkpoint);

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
    float room_above = 0, room_below = 0;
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
  bool needs_tracking(std::size_t cell, double t) const;
  void enqueue(std::size_t cell, double t, const float *coefficients);
  void track_queue();
  void track(std::size_t cell, double t, const float *values, double mean);
  void note(const Crossing &crossing);
  void keep_beats(std::size_t count);

  const Subject &subject_;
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

  std::vector<Queued> queue_;
  std::vector<Crossing> crossings_;
  AlignedVector<double> coefficients_;
  AlignedVector<float> present_, queued_coefficients_, queued_values_;
};

} // namespace bidomain_dg
