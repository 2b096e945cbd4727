// The current through the line elements that link the layers of a bilayer mesh.
//
// A link joins two vertices. It sees the mean of V under each one's hat function, and spreads its charge
// under that function. It stands for a column of fibres with the cross-section of the smaller vertex's share
// of the surface, so the coupling per area does not depend on how fine the mesh is.
#pragma once

#include <bidomain_dg/tissue/problem.h>

namespace bidomain_dg {

class LinkCurrents {
public:
  /// Collective.
  explicit LinkCurrents(const Problem &problem);

  /// Collective. Lets the links alone act on V for this time. It conserves charge, and is stable for any
  /// time, since each link relaxes exactly and has its own share of the membrane at its ends.
  void exchange(Vector &V, double duration) const;

private:
  struct Coupling {
    std::array<std::uint32_t, 2> ends;
    double capacity; ///< of its shares at the two ends, in series
    double rate;     ///< at which their difference decays
  };

  const Space &space_;
  /// For each of the mesh's link cells, the integrals of chi Cm, the hat function and each basis function.
  std::vector<double> loads_;
  std::vector<double> capacities_;  ///< under each end's hat function
  std::vector<Coupling> couplings_; ///< those with an end on this rank
  Vector mass_;
};

} // namespace bidomain_dg
