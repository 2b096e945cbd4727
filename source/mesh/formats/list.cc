// The list of mesh formats.
#include "formats.h"

namespace bidomain_dg {

/// Declares the function that reads a format, and adds it.
#define MESH_FORMAT(extension, read, has_named_arrays)                                                       \
  {                                                                                                          \
    MeshReader read;                                                                                         \
    list.push_back({extension, read, has_named_arrays});                                                     \
  }

std::vector<MeshFormat> &mesh_formats() {
  static std::vector<MeshFormat> all = [] {
    std::vector<MeshFormat> list;
    MESH_FORMAT(".msh", read_gmsh, true)
    MESH_FORMAT(".pts", read_carp, false)
    MESH_FORMAT(".bpts", read_carp, false)
    MESH_FORMAT(".node", read_tetgen, false)
    MESH_FORMAT(".vtk", read_vtk_legacy, true)
    MESH_FORMAT(".vtu", read_vtk_xml, true)
    MESH_FORMAT(".vtp", read_vtk_xml, true)
    return list;
  }();
  return all;
}

} // namespace bidomain_dg
