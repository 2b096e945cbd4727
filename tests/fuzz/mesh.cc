// The first byte picks the format and the options. In a set of files, the bytes "\n%%\n" part one file from
// the next.
#include "../mesh/scratch.h"

#include <bidomain_dg/base/error.h>
#include <bidomain_dg/mesh/distribute.h>
#include <bidomain_dg/mesh/mesh_summary.h>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t *data, std::size_t size) {
  using namespace bidomain_dg;
  static const std::vector<std::vector<std::string>> sets{{"a.msh"},
                                                          {"a.vtk"},
                                                          {"a.vtu"},
                                                          {"a.pts", "a.elem", "a.lon", "a.surf", "a.vtx"},
                                                          {"b.bpts", "b.belem", "b.blon"},
                                                          {"a.node", "a.ele", "a.ortho", "a.face", "a.edge"}};
  static Scratch scratch;
  if (size == 0)
    return 0;
  const std::vector<std::string> &names = sets[data[0] % sets.size()];
  std::string_view rest(reinterpret_cast<const char *>(data) + 1, size - 1);
  for (const std::string &name : names) {
    constexpr std::string_view separator = "\n%%\n";
    const std::string_view part = rest.substr(0, rest.find(separator));
    rest.remove_prefix(std::min(rest.size(), part.size() + separator.size()));
    if (part.empty())
      std::filesystem::remove(scratch.path(name));
    else
      scratch.write(name, part);
  }
  try {
    MeshFileOptions options;
    const unsigned choice = data[0] / sets.size();
    if (choice % 3 > 0)
      options.join_seams = choice % 3 == 1;
    if (choice / 3 % 4 == 1)
      options.tag_array = "tag";
    Mesh mesh = scratch.read(names[0], options);
    if (names.back() == "a.vtx" && std::filesystem::exists(scratch.path("a.vtx")))
      mesh.vertex_functions.push_back(read_vertex_file(scratch.path("a.vtx"), mesh));
    summarise(mesh).text();
    partition(refine(mesh, mesh.n_cells() <= 8 ? 1 : 0), 3, 2);
  } catch (const Error &) {
    // Any input may be refused; only a crash, a hang or another exception is a finding.
  }
  return 0;
}
