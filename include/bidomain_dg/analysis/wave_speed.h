// Conduction velocity, from the gradient of the activation time.
#pragma once

#include <bidomain_dg/analysis/lattice.h>

namespace bidomain_dg {

/// Collective. Each cell's grad T, from the activation time T at every node; zero where some are lacking.
std::vector<Point> wave_slowness(const Lattice &lattice, const AlignedVector<double> &activation_times);
/// Collective. 1 / |grad T|, or NaN.
std::vector<double> wave_speeds(const Lattice &lattice, const AlignedVector<double> &activation_times);

} // namespace bidomain_dg
