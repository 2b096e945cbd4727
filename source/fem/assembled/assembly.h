// Assembly of the DG stiffness matrix with deal.II.
#pragma once

#include "dof_layout.h"

namespace bidomain_dg {

/// Collective. Assembles an interior-penalty form by MeshWorker::mesh_loop.
template <int dim>
std::unique_ptr<Stiffness> assemble_stiffness(const std::shared_ptr<const DofLayout<dim>> &layout,
                                              const Form &form, const ConductivityField &conductivity);

} // namespace bidomain_dg
