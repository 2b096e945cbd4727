#include "helpers.h"
#include "scratch.h"

#include <bidomain_dg/base/text.h>

#include <algorithm>
#include <random>
#include <set>

namespace bidomain_dg {
namespace {
namespace fs = std::filesystem;

MeshFileOptions in_unit(double length_unit) {
  MeshFileOptions options;
  options.length_unit = length_unit;
  return options;
}

/// The files of write_formats.py, which says what they hold.
Scratch &slabs() {
  static Scratch scratch;
  static const int status =
      std::system(("/usr/bin/python3 tests/mesh/write_formats.py '" + scratch.path() + "'").c_str());
  EXPECT_EQ(status, 0);
  return scratch;
}

std::set<fs::path> slab_files(const std::set<std::string> &extensions) {
  std::set<fs::path> names;
  for (const auto &entry : fs::directory_iterator(slabs().path()))
    if (entry.is_regular_file() && (extensions.empty() || extensions.count(entry.path().extension()) > 0))
      names.insert(entry.path().filename());
  return names;
}

std::set<fs::path> slab_meshes() {
  return slab_files({".msh", ".vtk", ".vtu", ".vtp", ".pts", ".bpts", ".node"});
}

bool has(const fs::path &name, const char *part) {
  return name.string().find(part) != std::string::npos;
}

void expect_slab_cells(const Mesh &mesh, const fs::path &name) {
  ASSERT_EQ(mesh.fibres.empty(), has(name, ".msh") && !has(name, "Data"));
  ASSERT_EQ(mesh.sheets.empty(), has(name, ".msh") || has(name, "bin.node"));
  const unsigned n = mesh.shape.n_vertices();
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    const double x = centre(mesh, cell)[0] / 1e-3, scale = 1 / std::hypot(1, x);
    ASSERT_EQ(mesh.cell_tags[cell], x < 1 ? 1 : 2);
    if (has(name, "NodeData"))
      for (unsigned v = 0; v < n; ++v)
        ASSERT_LT(norm(mesh.corner_fibres.at(cell * n + v) - unit({1, mesh.vertex(cell, v)[0] / 1e-3})),
                  1e-5);
    else
      ASSERT_TRUE(mesh.fibres.empty() || norm(mesh.fibres[cell] - scale * Point(1, x)) < 1e-5);
    ASSERT_TRUE(mesh.sheets.empty() || norm(mesh.sheets[cell] - scale * Point(-x, 1)) < 1e-5);
  }
}

TEST(Formats, AllGiveTheSameSlab) {
  std::map<std::string, std::pair<std::size_t, std::size_t>> sizes;
  ASSERT_GT(slab_meshes().size(), 200U);
  for (const fs::path &name : slab_meshes()) {
    SCOPED_TRACE(name);
    Mesh mesh;
    ASSERT_EQ(refusal([&] { mesh = slabs().read(name, in_unit(1e-3)); }), "accepted");
    const MeshSummary summary = summarise(mesh);
    const std::pair size(mesh.n_cells(), mesh.vertices.size());
    EXPECT_EQ(size, sizes.emplace(name.string().substr(0, 3), size).first->second);
    EXPECT_NEAR(summary.measure / std::pow(1e-3, mesh.spacedim), 6, 1e-9);
    EXPECT_EQ(mesh.n_pieces, 1U);
    EXPECT_TRUE(is_right_handed(mesh));
    EXPECT_EQ(slabs().warnings.size(), has(name, "order2") || has(name, "partitioned"));
    expect_slab_cells(mesh, name);

    const bool has_facets =
        has(name, ".msh") || has(name, ".node") || (has(name, ".pts") && mesh.shape.dim == 3);
    EXPECT_EQ(mesh.facets.size(), !has_facets ? 0 : mesh.shape.dim == 2 ? 4 : mesh.shape.simplex ? 16 : 8);
    for (const Mesh::Facet &facet : mesh.facets)
      for (unsigned k = 0; k < mesh.shape.n_face_vertices(); ++k)
        EXPECT_NEAR(face_vertex(mesh, facet.side, k)[0], (facet.tag - 11) * 1e-3, 1e-12);
    if (has(name, "plain")) {
      EXPECT_EQ(summary.cell_tag("right"), 2);
      EXPECT_EQ(summary.facet_tag("wall"), 12);
    }
  }
}

TEST(Formats, ReadTextAsPeopleSaveIt) {
  Scratch scratch;
  for (const char *name : {"tet_plain_2.2_0.msh", "hex_plain_4.1_0.msh", "tet_51_1.vtk", "tri_0000.vtu",
                           "tet_2110.vtu", "tet.pts", "tri_from1.node"})
    for (const bool utf16 : {false, true}) {
      for (const fs::path &file : slab_files({}))
        if (file.stem() == fs::path(name).stem()) {
          std::string saved = utf16 ? "\xFF\xFE" : "\xEF\xBB\xBF";
          const std::string clean = read_bytes(slabs().path(file), SIZE_MAX);
          for (const char c : trim(clean))
            for (const char written : c == '\n' ? std::string(" \r\n") : std::string(1, c))
              saved.append(1, written).append(utf16, '\0');
          scratch.write(file, saved);
        }
      EXPECT_EQ(summarise(scratch.read(name)).text(), summarise(slabs().read(name)).text()) << name;
    }
}

TEST(Formats, DamagedFilesAreRefusedByNameOrStillSound) {
  std::mt19937 random(7);
  std::size_t n_refused = 0;
  for (const fs::path &name : slab_files({})) {
    const std::map<std::string, std::string> heads{
        {".elem", ".pts"}, {".lon", ".pts"},   {".surf", ".pts"},  {".belem", ".bpts"}, {".blon", ".bpts"},
        {".ele", ".node"}, {".face", ".node"}, {".edge", ".node"}, {".ortho", ".node"}, {".axi", ".node"}};
    const std::string head =
        heads.count(name.extension()) ? fs::path(name).replace_extension(heads.at(name.extension())) : name;
    const std::string whole = read_bytes(slabs().path(name), SIZE_MAX);
    const Mesh intact = slabs().read(head);
    for (unsigned trial = 0; trial < 12; ++trial) {
      std::string damaged = whole;
      const std::size_t place = random() % whole.size();
      if (trial % 3 == 0)
        damaged.resize(place);
      else if (trial % 3 == 1)
        damaged[place] = static_cast<char>(random());
      else
        damaged.insert(place, "99999999999");
      slabs().write(name, damaged);
      const std::string message = refusal([&] {
        const Mesh mesh = slabs().read(head);
        EXPECT_GT(summarise(mesh).worst_quality, 0) << name;
        EXPECT_TRUE(trial % 3 != 0 || mesh.cell_vertices == intact.cell_vertices)
            << name << " cut at " << place;
      });
      n_refused += message != "accepted";
      EXPECT_TRUE(message == "accepted" || contains(message, name.stem())) << message;
    }
    slabs().write(name, whole);
  }
  EXPECT_GT(n_refused, 6 * slab_files({}).size());
}

/// The header of a compressed array, and its blocks, in raw appended data.
std::string vtu_of_points(const std::string &compressor, std::uint64_t n_points, std::uint64_t block_size,
                          const std::string &block) {
  std::vector<std::uint64_t> header{24 * n_points / block_size, block_size, 0};
  header.resize(3 + header[0], block.size());
  std::string text = "<VTKFile type='UnstructuredGrid' header_type='UInt64' compressor='" + compressor +
                     "'><UnstructuredGrid><Piece NumberOfPoints='" + std::to_string(n_points) +
                     "'><Points><DataArray type='Float64' format='appended' offset='0'/></Points></Piece>"
                     "</UnstructuredGrid><AppendedData encoding='raw'>_";
  text.append(reinterpret_cast<const char *>(header.data()), sizeof header[0] * header.size());
  for (std::uint64_t k = 0; k < header[0]; ++k)
    text += block;
  return text;
}

TEST(Formats, CompressedDataAreRefusedBeforeTheyExpandPastTheLimit) {
  Scratch scratch;
  const auto refused = [&](const std::string &text) {
    scratch.write("a.vtu", text);
    return refusal([&] { scratch.read("a.vtu"); });
  };
  constexpr std::uint64_t block_size = 24 << 16;
  for (const std::string name : {"ZLib", "LZ4", "LZMA"}) {
    const std::string compressor = "vtk" + name + "DataCompressor",
                      zeros = read_bytes(slabs().path("zeros/" + name), SIZE_MAX);
    EXPECT_TRUE(contains(refused(vtu_of_points(compressor, 1 << 16, block_size, zeros)), "no cells"));
    EXPECT_TRUE(contains(refused(vtu_of_points(compressor, 100, 2400, zeros)), "damaged")) << name;
    EXPECT_TRUE(contains(refused(vtu_of_points(compressor, 1 << 28, 24ULL << 28, zeros)),
                         "expand to 6443 MB, and the limit for this file is 64 MB"));
    if (name != "LZ4") { // which cannot reach the ratio
      EXPECT_TRUE(
          contains(refused(vtu_of_points(compressor, 1 << 25, block_size, zeros)), "expand to 806 MB"));
    }
  }
}

TEST(Formats, MixedCellsFromGmshAndVtkFillTheirBlock) {
  std::size_t n_files = 0;
  for (const auto &entry : fs::directory_iterator(slabs().path("mixed"))) {
    const fs::path name = "mixed" / entry.path().filename();
    if (name.extension() == ".elem")
      continue;
    SCOPED_TRACE(name);
    const Mesh mesh = slabs().read(name, in_unit(1));
    EXPECT_NEAR(summarise(mesh).measure, 4, 1e-6);
    EXPECT_NEAR(outer_measure(mesh), 16, 1e-6);
    EXPECT_EQ(slabs().warnings.size(), has(name, "order2"));
    ++n_files;
  }
  EXPECT_EQ(n_files, 7U);
}

TEST(Formats, PublishedMeshesHaveTheirKnownSizes) {
  const std::string directory = "../shared/data/meshes/";
  if (!fs::exists(directory))
    GTEST_SKIP() << directory << " is absent";
  const std::vector<std::tuple<const char *, double, std::size_t, double>> meshes{
      {"2D_5.msh", 1, 512, 1},
      {"3D_3.msh", 1, 384, 1},
      {"ex28.msh", 1, 1178, 30},
      {"ldrb_lv.msh", 1, 1260, 64800},
      {"Fibre_Labarthe.pts", 1e-3, 31174, 11682},
      {"ref_block.bpts", 1e-3, 40, 1},
      {"ref_block.vtk", 1e-3, 40, 1},
      {"ref_block.vtu", 1e-3, 40, 1},
      {"heart_decimation.vtu", 1, 610, 6.404},
      {"UCSD_heart_decimated_173nodes.node", 1, 610, 6.404}};
  for (const auto &[name, unit, n_cells, measure] : meshes) {
    std::vector<std::string> warnings;
    const MeshSummary summary = summarise(read_mesh(directory + name, in_unit(unit), warnings));
    EXPECT_EQ(summary.n_cells, n_cells) << name;
    EXPECT_EQ(summary.n_pieces, 1U) << name;
    EXPECT_EQ(warnings.size(), has(name, "Labarthe")) << name; // which has edges of four triangles
    EXPECT_NEAR(summary.measure / measure, 1, 1e-4) << name;
  }
}

TEST(ExampleMeshes, HaveTheirExactVolumesAndGoodCells) {
  Scratch scratch;
  const auto make = [&](const std::string &arguments) {
    EXPECT_EQ(
        std::system(("utils/make_mesh.py " + arguments + " -o '" + scratch.path("made.msh") + "'").c_str()),
        0);
    MeshSummary summary = summarise(scratch.read("made.msh"));
    EXPECT_TRUE(scratch.warnings.empty() && summary.n_pieces == 1) << arguments;
    return summary;
  };
  for (const std::string shape : {"triangle", "quadrilateral", "tetrahedron", "hexahedron"}) {
    const MeshSummary box = make("jittered --subdivisions 5 --size 2 --slivers 2 --shape " + shape);
    EXPECT_NEAR(box.measure, std::pow(2, box.shape.dim), 1e-12);
    EXPECT_GE(box.n_slivers, 2U) << shape;
    EXPECT_EQ(box.facet_tags.size(), 2 * box.shape.dim);
  }
  const auto cap = [](double a, double c, double z) {
    return M_PI * a * a * (2 * c / 3 + z - z * z * z / (3 * c * c));
  };
  for (const std::string shape : {"tetrahedron", "hexahedron"}) {
    const MeshSummary wall =
        make("ventricle --radius 7 --length 17 --thickness 3 --base 5 --cell-size 1 --shape " + shape);
    EXPECT_NEAR(wall.measure / (cap(10, 20, 5) - cap(7, 17, 5)), 1, 0.01);
    EXPECT_GT(wall.worst_quality, 0.15);
    EXPECT_EQ(wall.facet_tag_choices(), (std::vector<std::string>{"ENDO", "EPI", "BASE"}));
    EXPECT_TRUE(wall.cell_tag("WALL"));
  }
}

} // namespace
} // namespace bidomain_dg
