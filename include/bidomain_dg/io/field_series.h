#pragma once

#include <bidomain_dg/io/vtk_writer.h>

namespace bidomain_dg {

/// The snapshots in fields/, and their list solution.pvd, which is valid at any moment. Collective.
class FieldSeries {
public:
  /// To continue a run, pass the times() saved with its checkpoint: later snapshots are removed.
  FieldSeries(const Communicator &ranks, std::filesystem::path directory, std::vector<double> times = {});

  void append(double time, const VtkWriter &writer, const std::vector<VtkPointArray> &arrays);
  const std::vector<double> &times() const { return times_; }

private:
  void list_snapshot(std::size_t number);
  void write_list() const;

  Communicator ranks_;
  std::filesystem::path directory_;
  std::vector<double> times_;
  std::string entries_;
};

} // namespace bidomain_dg
