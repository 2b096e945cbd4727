#include <bidomain_dg/analysis/grid_field.h>

#include <bidomain_dg/fem/patch_transfer.h>

namespace bidomain_dg {

CellField GridField::on_patches(unsigned degree) const {
  if (grid->is_fixed())
    return on_cells;
  const PatchResolution whole{1, static_cast<std::uint8_t>(degree)};
  return [*this, whole, parts = std::vector<double>()](std::size_t patch, double *coefficients) mutable {
    const std::size_t first = grid->first_cell(patch), n_cells = grid->first_cell(patch + 1) - first,
                      n = elements->of(first).n_dofs;
    if (grid->resolution(patch) == whole)
      return on_cells(first, coefficients);
    parts.resize(n_cells * n);
    for (std::size_t k = 0; k < n_cells; ++k)
      on_cells(first + k, &parts[k * n]);
    PatchTransfer::of(grid->patches.shape, grid->resolution(patch), whole, grid->subdivision(patch).diagonal)
        .apply(parts.data(), coefficients);
  };
}

} // namespace bidomain_dg
