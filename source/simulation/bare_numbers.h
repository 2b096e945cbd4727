// Numbers without a unit that are absurd in SI.
#pragma once

#include <bidomain_dg/case/case.h>
#include <bidomain_dg/membrane/cell_model.h>

namespace bidomain_dg {

/// Warns of numbers without a unit that are absurd in SI, and so were likely meant in another unit.
/// `mesh_size` is the diagonal of the mesh's bounding box, or 0 for a single cell.
/// Returns whether one of them is a property of the tissue, which would also change the front.
bool warn_of_bare_numbers(const Case &settings, const CellModel &model, double mesh_size,
                          std::vector<std::string> &warnings);

/// Whether one of the warnings is about the same place as this one.
bool repeats_place(const std::string &warning, const Case &settings,
                   const std::vector<std::string> &warnings);

} // namespace bidomain_dg
