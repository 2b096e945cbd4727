// An example of a mesh reader: triangles in Geomview's OFF format.
#include "../../source/mesh/formats/formats.h"

namespace bidomain_dg {

void read_off(FileMesh &file, const MeshFileOptions &) {
  Scanner in(file.path);
  in.by_lines = false;
  in.expect("OFF");
  const std::int64_t n_vertices = in.integer("the number of vertices"),
                     n_faces = in.integer("the number of faces");
  in.integer("the number of edges");
  for (std::int64_t vertex = 0; vertex < n_vertices; ++vertex)
    add_vertex(in, file, vertex, in.point(3, float64));
  std::vector<std::uint32_t> nodes(3);
  for (std::int64_t face = 0; face < n_faces; ++face) {
    if (in.integer("the number of corners") != 3)
      in.fail("this face is no triangle. Split it.");
    read_nodes(in, file, face, uint32, nodes);
    file.add_element(ElementKind::triangle, face, nodes, 0);
  }
}

} // namespace bidomain_dg
