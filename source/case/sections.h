// The readers of the subsections. Each takes the top level, and sees in the case what was read before it.
#pragma once

#include "values.h"

namespace bidomain_dg::prm {

/// Above that of any cell model, the dimensionless ones included.
constexpr double largest_plausible_v = 5;

void read_mesh_settings(const Values &top, Case &settings);
void read_methods(const Values &top, Case &settings);
void read_materials(const Values &top, Case &settings);
void read_forcing(const Values &top, Case &settings);
void read_results(const Values &top, Case &settings);
/// Once all is read: whether Degree = auto can adapt, and whether Accuracy has anything to set.
void settle_adaptivity(const Values &top, Case &settings);
/// Once all is read: warns of keys that the rest of the case leaves without effect.
void warn_of_idle_keys(const Values &top, const Case &settings);

/// A box, a ball, tags, or where the section has that key, a vertex file.
Shape read_shape(const Values &values, bool takes_vertices, Purpose purpose);
void check_dimension(const Case &settings, int space_dimension, Diagnostics &diagnostics);

} // namespace bidomain_dg::prm
