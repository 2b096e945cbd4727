#pragma once

#include "beat_map.h"

#include <bidomain_dg/fem/locate.h>
#include <bidomain_dg/output/recorder.h>

namespace bidomain_dg {

/// maps.pvtu and the activated fraction. With Output/Maps off there are only the fraction and the arrivals,
/// from the cells' corners at the ends of steps. Everything is collective, as far as Subject::V() is for
/// cells_advanced.
class Maps {
public:
  Maps(const Subject &subject, const Lattice &lattice);

  /// Starts afresh where there is nothing that fits.
  void restore(const Origin &origin, Diagnostics &errors);
  void cells_advanced(const std::vector<std::uint32_t> *cells, double t);
  void step_done();
  void save(Record &record, std::vector<ItemArray> &arrays) const;

  /// Writes the file, and fills in the fraction and the conduction velocities at the summary's probes.
  void finish(const std::filesystem::path &directory, const std::vector<Location> &probes, Summary &summary);
  const BeatMap &trackers() const { return *trackers_; }
  /// Whether upstrokes have lingered below the threshold in more places than along a line of block.
  bool has_many_weak_beats() const;
  /// Without the probes' cells.
  Arrivals arrivals() const;
  /// After finish(): activation time, repolarisation time, APD90 and conduction velocity of the first beat,
  /// if there was one.
  const std::vector<VtkPointArray> &first_beat() const { return first_beat_; }

private:
  /// A beat that has not reached this rank is made in `empty`.
  const BeatMap::Beat &beat_or_empty(std::size_t number, std::optional<BeatMap::Beat> &empty) const;
  double activated_fraction() const;
  VtkPointArray fibres() const;
  void add_beat(std::size_t number, std::vector<VtkPointArray> &arrays, std::vector<double> &speeds) const;

  const Subject &subject_;
  const bool on_;
  const Lattice corners_, &lattice_;
  std::optional<BeatMap> trackers_;
  std::vector<VtkPointArray> first_beat_;
};

} // namespace bidomain_dg
