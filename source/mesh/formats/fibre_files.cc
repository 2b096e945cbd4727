#include "fibre_files.h"

#include <bidomain_dg/base/error.h>
#include <bidomain_dg/base/text.h>

#include <algorithm>
#include <cassert>

namespace bidomain_dg {
namespace {
namespace fs = std::filesystem;

const std::vector<std::string> fibre_extensions{".lon", ".blon", ".ortho", ".axi"};

bool holds_fibres(const fs::path &path) {
  return std::count(fibre_extensions.begin(), fibre_extensions.end(), extension_of(path)) > 0;
}

std::string name_of(const fs::path &path) {
  return in_quotes(decode_text(path.filename()));
}

/// Those that belong to no other mesh.
std::vector<fs::path> fibre_files_beside(const fs::path &mesh) {
  std::vector<fs::path> found;
  for (const fs::path &path : files_beside(mesh))
    if (holds_fibres(path) &&
        (path.stem() == mesh.stem() || !find_companion(path, {".pts", ".bpts", ".node"})))
      found.push_back(path);
  return found;
}

fs::path named_file(const FileMesh &file, const std::string &name) {
  fs::path path = fs::path(file.path).parent_path() / name;
  std::error_code ignored;
  if (!holds_fibres(path) || !fs::exists(path, ignored))
    throw input_error(file.path + ": Mesh/Fibre array is " + in_quotes(name) +
                      ", but only VTK and gmsh files have named arrays, and there is no such file of fibres. "
                      "Name one beside the mesh that ends in " +
                      join(fibre_extensions, ", ") + ", or remove the key.");
  return path;
}
} // namespace

void read_fibre_rows(Scanner &in, FileMesh &file, std::size_t n_elements, unsigned n_vectors,
                     unsigned n_components, BinaryType type) {
  const std::vector<std::int64_t> &cells = file.cells().numbers;
  assert(cells.size() <= n_elements && "the cells are among the elements");
  const auto is_over = [&] { return in.binary ? in.remaining() == 0 : in.peek().empty(); };
  std::size_t cell = 0;
  for (std::size_t row = 0; row < n_elements || !is_over(); ++row) {
    if (row == n_elements || is_over())
      in.fail("the mesh has " + std::to_string(n_elements) + " elements, but this file has fibres for " +
              (row == n_elements ? "more" : std::to_string(row)) + ". Give one row for each element.");
    // Where there are other elements too, all are numbered by their rows.
    const bool is_cell =
        cells.size() == n_elements || (cell < cells.size() && cells[cell] == static_cast<std::int64_t>(row));
    for (unsigned k = 0; k < n_vectors; ++k) {
      Point vector;
      for (unsigned a = 0; a < n_components; ++a)
        vector[a] = in.datum("a coordinate", type);
      if (is_cell && k < 2)
        (k == 0 ? file.fibres : file.sheets).values.push_back(vector);
    }
    cell += is_cell;
    in.end_record();
  }
}

void read_fibre_file(FileMesh &file, const MeshFileOptions &options,
                     const std::vector<std::string> &extensions, std::size_t n_elements, unsigned dim) {
  const fs::path path = options.fibre_array.empty()
                            ? fs::path(find_companion(file.path, extensions).value_or(""))
                            : named_file(file, options.fibre_array);
  std::vector<std::string> left;
  for (const fs::path &other : fibre_files_beside(file.path))
    if (other.filename() != path.filename()) {
      left.push_back(name_of(other));
      file.origin.unused.push_back("the file " + left.back());
    }
  if (path.empty()) {
    if (options.uses_fibres && !left.empty())
      file.warn("no " + extensions[0] +
                " file has its name, so the fibres get their default direction, but " + list_some(left) +
                " beside it may hold them. Set Mesh/Fibre array to that file, or give the direction under "
                "Tissue.");
    return;
  }
  file.origin.zero_fibre_is_bath = extension_of(path) == ".lon" || extension_of(path) == ".blon";
  if (file.origin.zero_fibre_is_bath)
    read_carp_fibres(path, file, n_elements);
  else
    read_chaste_fibres(path, file, n_elements, dim);
  file.origin.fibres = "the file " + name_of(path);
  if (!file.sheets.values.empty())
    file.origin.sheets = file.origin.fibres;
}

void note_fibre_files_beside(FileMesh &file, const MeshFileOptions &options) {
  const std::optional<std::string> path = find_companion(file.path, fibre_extensions);
  if (!path)
    return;
  file.origin.unused.push_back("the file " + name_of(*path));
  if (options.uses_fibres && file.fibres.values.empty())
    file.warn(
        "it has no fibres, so they get their default direction. Those in " + name_of(*path) +
        " are read only with a .pts or .node mesh. Name that mesh, or give the direction under Tissue.");
}

} // namespace bidomain_dg
