// The constants of the inverse trace inequality, from which the automatic penalty follows.
#pragma once

#include <bidomain_dg/fem/metric.h>

namespace bidomain_dg {

/// Numbers kappa_F, one a side, such that for every polynomial u the sum over a cell's faces of
/// |q.n|^2_F / kappa_F is at most (G grad u, grad u), with q as in Form.
std::vector<double> trace_bounds(const LocalMesh &mesh, const Element &element, const Metric &metric);

/// The least principal conductivity that G stands for, where the cell's map has this jacobian.
double least_conductivity(unsigned dim, const ReferenceTensor &G, const Jacobian &jacobian);

} // namespace bidomain_dg
