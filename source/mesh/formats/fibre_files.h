// Fibres in a file of their own, with a row for each element: openCARP's .lon and .blon, and Chaste's .ortho
// and .axi.
#pragma once

#include "formats.h"

namespace bidomain_dg {

/// Each has a row for all of the mesh's elements, in their order.
void read_carp_fibres(const std::string &path, FileMesh &file, std::size_t n_elements);
void read_chaste_fibres(const std::string &path, FileMesh &file, std::size_t n_elements, unsigned dim);

/// Reads a row of `n_vectors` vectors for each element: the fibre, the sheet and any others. Keeps the
/// cells'.
void read_fibre_rows(Scanner &in, FileMesh &file, std::size_t n_elements, unsigned n_vectors,
                     unsigned n_components, BinaryType type);

/// Reads the file that the case names, or else that with the mesh's stem and the first of these extensions,
/// if there is one. Reports others that lie beside the mesh. `dim` is that of the mesh's coordinates.
void read_fibre_file(FileMesh &file, const MeshFileOptions &options,
                     const std::vector<std::string> &extensions, std::size_t n_elements, unsigned dim);

/// For a format that has its fibres within the mesh file: reports files of fibres with the same stem.
void note_fibre_files_beside(FileMesh &file, const MeshFileOptions &options);

} // namespace bidomain_dg
