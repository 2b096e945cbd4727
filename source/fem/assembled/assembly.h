#pragma once

#include <bidomain_dg/fem/distributed_grid.h>

#include <deal.II/grid/tria.h>

namespace bidomain_dg {

/// The cells' material ids must be the mesh's cell ids.
template <int dim>
std::unique_ptr<Stiffness> assemble_stiffness(const dealii::Triangulation<dim> &triangulation,
                                              const Form &form, const ConductivityField &conductivity,
                                              SimplexBasis basis);

} // namespace bidomain_dg
