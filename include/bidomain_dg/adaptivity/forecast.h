// What an adaptive run will cost, told before it starts.
#pragma once

#include <bidomain_dg/adaptivity/adaptation.h>

namespace bidomain_dg {

/// Follows the first wave over the patches, at the speed of a plane front, and gives each the level that it
/// will need for as long as it will need it. Later beats are taken to repeat the first, so re-entry is not
/// foreseen. All is collective.
class Forecast {
public:
  /// The tissue and the case must outlive this.
  Forecast(const PatchedTissue &tissue, const PatchSizes &sizes, const Case &settings);

  /// Over all ranks.
  struct Cost {
    double points; ///< the most at one time
    double bytes;
    double cpu_seconds; ///< on this machine
  };
  Cost at(double accuracy) const;

private:
  void follow_first_wave(const PatchSizes &sizes);
  void find_beats();

  const PatchedTissue tissue_;
  const Case &settings_;
  double upstroke_ = 0;
  std::vector<double> arrivals_;                      ///< per patch; endless where no wave comes
  std::vector<float> sizes_;                          ///< per patch, beside that wave's front
  std::vector<float> demands_;                        ///< as in PatchSizes
  std::vector<double> delays_;                        ///< of each beat after the first's start
  double membrane_seconds_ = 0, product_seconds_ = 0; ///< a point, and an unknown
};

} // namespace bidomain_dg
