#include "helpers.h"
#include "scratch.h"

#include <bidomain_dg/base/text.h>

namespace bidomain_dg {
namespace {

class MeshFile : public testing::Test, protected Scratch {
protected:
  static std::string section(const std::string &name, const std::vector<std::string> &rows) {
    return "$" + name + "\n" + std::to_string(rows.size()) + "\n" + join(rows, "\n") + "\n$End" + name + "\n";
  }

  /// Nodes 1 to 8 are the unit cube's in gmsh's order, and 9 is (-1, -1, 0). Elements start on line 18.
  Mesh gmsh(const std::vector<std::string> &elements) {
    write("a.msh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" +
                       section("Nodes", {"1 0 0 0", "2 1 0 0", "3 1 1 0", "4 0 1 0", "5 0 0 1", "6 1 0 1",
                                         "7 1 1 1", "8 0 1 1", "9 -1 -1 0"}) +
                       section("Elements", elements));
    return read("a.msh");
  }

  std::string gmsh_refusal(const std::vector<std::string> &elements) {
    return refusal([&] { gmsh(elements); });
  }

  /// One triangle, then these arrays.
  Mesh vtk(const std::string &arrays, const MeshFileOptions &options = {}) {
    write("a.vtk", "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 3 float\n0 0 0 1 0 0 0 1 "
                   "0\nPOLYGONS 1 4\n3 0 1 2\n" +
                       arrays);
    return read("a.vtk", options);
  }

  void write_carp_tetrahedron() const {
    write("a.pts", "4\n0 0 0\n1d3 0 0\n0 1000 0\n0 0 \u22121000\n");
    write("a.elem", "1\nTt 0 1 2 3\n");
  }
};

TEST_F(MeshFile, MendsInvertedCellsAndDropsUnusedVertices) {
  for (const char *cell : {"1 2 0 1 3 2", "1 3 0 1 4 3 2", "1 4 0 1 4 2 5", "1 5 0 5 6 7 8 1 2 3 4"}) {
    const Mesh mesh = gmsh({cell});
    EXPECT_TRUE(is_right_handed(mesh)) << cell;
    EXPECT_EQ(mesh.vertices.size(), mesh.shape.n_vertices());
    EXPECT_GT(summarise(mesh).worst_quality, 0.4);
  }
}

TEST_F(MeshFile, RefusesBadCellsByNumber) {
  EXPECT_TRUE(contains(gmsh_refusal({"7 4 0 1 2 3 4"}), "cell 7 is degenerate"));
  EXPECT_TRUE(contains(gmsh_refusal({"7 2 0 1 2 2", "8 2 0 9 1 3"}), "cells 7, 8 are degenerate"));
  EXPECT_TRUE(contains(gmsh_refusal({"7 5 0 1 2 4 3 5 6 7 8"}), "twisted"));
  EXPECT_TRUE(contains(gmsh_refusal({"7 2 0 1 2 10"}), "a.msh, line 18: element 7 uses vertex 10"));
  EXPECT_TRUE(contains(gmsh_refusal({"7 35 0 1 2 4 5 6 8"}), "element 7 has gmsh type 35"));
  EXPECT_TRUE(contains(gmsh_refusal({"6 4 0 1 2 4 5", "7 4 0 2 4 5 7", "8 4 0 2 4 5 3"}),
                       "cells 6, 7, 8 share one face"));
  EXPECT_TRUE(contains(gmsh_refusal({"7 1 0 1 2"}), "no cells"));
  EXPECT_TRUE(contains(gmsh_refusal({"7 2 0 1 2", "8 2 0 1 3 4"}),
                       "line 18: expected a vertex number, but the line ends"));
}

TEST_F(MeshFile, WarnsOfCellsThatOverlap) {
  gmsh({"7 2 0 1 2 3", "8 2 0 1 2 4"});
  EXPECT_TRUE(contains(warnings.at(0), "overlap, such as cells 7, 8"));
}

TEST_F(MeshFile, WarnsOfASurfaceBesideASolid) {
  gmsh({"1 5 0 1 2 3 4 5 6 7 8", "2 2 0 1 2 3"});
  EXPECT_TRUE(warnings.empty());
  gmsh({"1 5 0 1 2 3 4 5 6 7 8", "2 2 1 6 1 2 3", "3 2 0 1 2 9"});
  EXPECT_TRUE(contains(warnings.at(0), "2 element(s) of lower dimension of the group 6"));
}

TEST_F(MeshFile, TellsPlanesFromSurfaces) {
  const Mesh plane = gmsh({"1 2 0 5 6 7"}), surface = gmsh({"1 3 0 1 2 7 8"});
  EXPECT_EQ(plane.spacedim, 2U);
  EXPECT_EQ(plane.vertices[0][2], 1);
  EXPECT_EQ(surface.spacedim, 3U);
  EXPECT_NEAR(summarise(refine(surface)).measure, std::sqrt(2), 1e-14);
}

TEST_F(MeshFile, CutsASurfaceWhereThreeCellsShareAnEdge) {
  const Mesh mesh = gmsh({"1 2 0 1 2 3", "2 2 0 1 2 9", "3 2 0 1 2 5"});
  EXPECT_TRUE(contains(warnings.at(0), "cells 1, 2, 3 share one edge"));
  EXPECT_EQ(mesh.cell_pieces, (std::vector<std::uint32_t>{0, 0, 1}));
  EXPECT_EQ(refine(mesh).n_pieces, 2U);
}

TEST_F(MeshFile, ABubbleOnAnEdgeStaysPartOfItsSurface) {
  const Mesh mesh =
      gmsh({"1 2 0 1 2 5", "2 2 0 1 2 7", "3 2 0 1 5 7", "4 2 0 2 5 7", "5 2 0 1 2 3", "6 2 0 1 2 9"});
  EXPECT_EQ(mesh.n_pieces, 1U);
  EXPECT_EQ(refine(mesh, 2).n_pieces, 1U);
}

TEST_F(MeshFile, PiecesThatTouchGetTheirOwnVertices) {
  const Mesh mesh = gmsh({"1 2 0 2 3 4", "2 2 0 9 2 1", "3 1 1 5 2 9"});
  EXPECT_EQ(mesh.n_pieces, 2U);
  EXPECT_EQ(mesh.file_vertex_numbers, (std::vector<std::int64_t>{1, 2, 3, 4, 9, 2}));
  EXPECT_EQ(read_vertex_file(write("a.vtx", "2\nintra\n2\n7\n"), mesh),
            (std::vector<double>{0, 1, 0, 0, 0, 1}));
  EXPECT_EQ(facet_hat_weights(mesh, {5}), (std::vector<double>{0, 0, 0, 0, 1, 1}));
}

TEST_F(MeshFile, ReadsVertexFilesWithOrWithoutACount) {
  const Mesh mesh = gmsh({"1 3 0 1 2 3 4"});
  EXPECT_EQ(read_vertex_file(write("a.vtx", "2\n3\n4"), mesh), (std::vector<double>{0, 0, 1, 1}));
  EXPECT_EQ(read_vertex_file(write("a.txt", "2 3\r\n4"), mesh), (std::vector<double>{0, 1, 1, 1}));
  const auto refused = [&](const char *text) {
    return refusal([&] { read_vertex_file(write("a.vtx", text), mesh); });
  };
  EXPECT_TRUE(contains(refused("3\nextra\n1\n2\n"), "count 3, but lists 2"));
  EXPECT_TRUE(contains(refused("1\nextra\n0\n"), "line 3: the mesh has no vertex 0"));
  EXPECT_TRUE(contains(refused("1\nextra\n9\n"), "no vertex of any cell"));
}

TEST_F(MeshFile, CellsAndFacesKeepAllTheirGroups) {
  const Mesh mesh = gmsh({"1 2 1 4 1 2 3", "2 2 1 9 1 2 3", "3 2 1 4 1 3 4", "4 1 1 1 1 2", "5 1 1 1 2 3",
                          "6 1 1 2 2 1", "7 1 1 3 2 4"});
  EXPECT_EQ(mesh.cell_tags, (std::vector<int>{9, 4}));
  EXPECT_EQ(facet_hat_weights(mesh, {2}), (std::vector<double>{1, 1, 0, 0}));
  EXPECT_EQ(facet_hat_weights(mesh, {1}), (std::vector<double>{1, 1, 1, 0}));
  EXPECT_TRUE(contains(summarise(refine(mesh)).text(), "4 (8), 9 (4)\nFacet tags     1 (4), 2 (2)"));
  ASSERT_EQ(warnings.size(), 1U);
  EXPECT_TRUE(contains(warnings[0], "1 line element(s) of the group 3, such as element 7, carry no current"));
}

TEST_F(MeshFile, PointFibresCombineWhateverTheirSigns) {
  const Mesh mesh =
      vtk("POINT_DATA 3\nVECTORS f0 float\n1 1 0 -5 0 0 1 -1 0\nSCALARS ID int\nLOOKUP_TABLE default\n3 8 8\n"
          "VECTORS sheets float\n0 0 0 0 0 0 0 0 0\n");
  EXPECT_NEAR(mesh.fibres.at(0)[0], 1, 1e-14);
  EXPECT_EQ(mesh.sheets.at(0), Point());
  EXPECT_EQ(mesh.cell_tags[0], 8);
}

TEST_F(MeshFile, FindsArraysByTheNamesGiven) {
  const std::string arrays =
      "CELL_DATA 1\nFIELD f 3\nmy%20axis 3 1 float\n0 2 0\nfiber 3 1 float\n1 0 0\nsize 1 1 float\n0.5\n";
  MeshFileOptions options;
  options.fibre_array = "my axis";
  EXPECT_EQ(vtk(arrays, options).fibres.at(0), Point(0, 1, 0));
  options.tag_array = "sise";
  EXPECT_TRUE(contains(refusal([&] { vtk(arrays, options); }), "Did you mean 'size'?"));
  options.tag_array = "size";
  EXPECT_TRUE(contains(refusal([&] { vtk(arrays, options); }), "cell 0 has the tag 0.5"));
  EXPECT_TRUE(contains(refusal([&] { read("a.pts", options); }), "only VTK and gmsh files"));
}

std::string cell_vectors(const std::vector<std::pair<std::string, std::string>> &arrays) {
  std::string text = "CELL_DATA 1\n";
  for (const auto &[name, values] : arrays)
    text.append("VECTORS ").append(name).append(" float\n").append(values).append("\n");
  return text;
}

TEST_F(MeshFile, TakesTheOnlyArrayThatIsNamedLikeFibres) {
  const Mesh mesh = vtk(cell_vectors({{"Fiber_Sheet", "0 0 1"},
                                      {"myofibre_dir", "0 3 0"},
                                      {"fiber_normal", "1 0 0"},
                                      {"Normals", "0 0 1"}}));
  EXPECT_EQ(mesh.fibres.at(0), Point(0, 1, 0));
  EXPECT_EQ(mesh.sheets.at(0), Point(0, 0, 1));
  EXPECT_EQ(mesh.origin.fibres, "the cell array 'myofibre_dir'");
  EXPECT_EQ(join(mesh.origin.unused, ", "), "the cell array 'fiber_normal', the cell array 'Normals'");
  EXPECT_TRUE(warnings.empty());
}

TEST_F(MeshFile, WarnsOnceOfArraysThatMayBeFibresIfTheCaseUsesAny) {
  const std::vector<std::pair<std::string, std::string>> doubts{
      {cell_vectors({{"fiber_endo", "0 1 0"}, {"fiber_epi", "1 0 0"}}), "'fiber_endo', 'fiber_epi' may hold"},
      {cell_vectors({{"e1", "0 1 0"}, {"Normals", "0 0 1"}}), "but 'e1' may hold"},
      {"CELL_DATA 1\nSCALARS fibre float\nLOOKUP_TABLE default\n60\n", "but 'fibre' may hold"},
      {cell_vectors({{"f0", "0 1 0"}, {"fiber", "1 0 0"}}), "from the cell array 'fiber', but 'f0'"}};
  MeshFileOptions isotropic;
  isotropic.uses_fibres = isotropic.uses_sheets = false;
  for (const auto &[arrays, doubt] : doubts) {
    vtk(arrays);
    ASSERT_EQ(warnings.size(), 1U) << arrays;
    EXPECT_TRUE(contains(warnings[0], doubt));
    EXPECT_FALSE(vtk(arrays, isotropic).origin.unused.empty());
    EXPECT_TRUE(warnings.empty());
  }
  vtk(cell_vectors({{"Normals", "0 0 1"}, {"displacement", "1 2 3"}}));
  EXPECT_TRUE(warnings.empty());
}

TEST_F(MeshFile, NanIsPaddingHoweverItIsSpelt) {
  for (const std::string nan : {"nan", "NaN", "-nan(ind)", "1.#QNAN"}) {
    const Mesh mesh = vtk(join({"POINT_DATA 3\nSCALARS tag float\nLOOKUP_TABLE default\n", nan, nan,
                                "7\nVECTORS f0 float\n", nan, nan, nan, "0 2 0 0 -1 0\n"},
                               " "));
    EXPECT_EQ(mesh.cell_tags[0], 7);
    EXPECT_EQ(mesh.fibres.at(0), Point(0, 1, 0));
  }
  EXPECT_TRUE(contains(refusal([&] { vtk(cell_vectors({{"f0", "inf 0 0"}})); }), "not finite"));

  write_carp_tetrahedron();
  write("a.elem", "3\nTr 0 1 2 nan\nTt 0 1 2 3 5\nTr 0 1 3 8\n");
  write("a.lon", "1\nnan nan nan\n0 0 1\nnan nan nan\n");
  const Mesh mesh = read("a.pts");
  EXPECT_EQ(mesh.fibres.at(0), Point(0, 0, 1));
  EXPECT_EQ(summarise(mesh).facet_tag_choices(), std::vector<std::string>{"8"});
}

TEST_F(MeshFile, NamesFibreFilesOfOtherStemsAndReadsTheOneAskedFor) {
  write_carp_tetrahedron();
  write("b.pts", "0\n");
  write("b.lon", "1 0 0\n");
  EXPECT_TRUE(read("a.pts").fibres.empty());
  EXPECT_TRUE(warnings.empty()) << "b.lon is another mesh's";
  write("dti.axi", "1\n0 1 0\n");
  read("a.pts");
  EXPECT_TRUE(contains(warnings.at(0), "'dti.axi' beside it"));
  MeshFileOptions options;
  options.fibre_array = "dti.axi";
  EXPECT_EQ(read("a.pts", options).fibres.at(0), Point(0, 1, 0));
  EXPECT_TRUE(warnings.empty());
  options.fibre_array = "fiber";
  EXPECT_TRUE(contains(refusal([&] { read("a.pts", options); }), "no such file of fibres"));
  write("a.lon", "1 0 0\n");
  vtk("");
  EXPECT_TRUE(contains(warnings.at(0), "'a.lon' are read only with a .pts"));
}

TEST_F(MeshFile, GmshDataComeInPartsAndTheFirstTimeStepCounts) {
  const auto data = [](const char *name, const char *header, const char *row) {
    return join({"$ElementData\n1", name, "1\n0.0\n4", header, row, "$EndElementData\n"}, "\n");
  };
  gmsh({"1 2 1 4 1 2 3", "2 2 1 9 1 2 3", "3 2 1 4 1 3 4"});
  const std::string sound = read_bytes(path("a.msh"), SIZE_MAX);
  write("a.msh", sound + data("\"f0\"", "0\n3\n1\n1", "2 0 1 0") + data("\"f0\"", "0\n3\n1\n2", "3 -2 0 0") +
                     data("\"f0\"", "1\n3\n1\n1", "3 1 1 1") + data("\"zone\"", "0\n1\n1\n0", "3 6"));
  const Mesh mesh = read("a.msh");
  EXPECT_EQ(mesh.fibres, (std::vector<Point>{{0, 1, 0}, {-1, 0, 0}}));
  EXPECT_EQ(mesh.origin.unused, std::vector<std::string>{"the cell array 'zone'"});
  MeshFileOptions options;
  options.tag_array = "zone";
  EXPECT_EQ(read("a.msh", options).cell_tags, (std::vector<int>{0, 6}));

  write("a.msh", sound + "$NodeData\nbroken\n$EndNodeData\n");
  EXPECT_EQ(read("a.msh").n_cells(), 2U);
  EXPECT_TRUE(contains(warnings.at(0), "This section of data is left out"));
}

TEST_F(MeshFile, CarpSetsAreInMicrometresAndNameTheirSurfaces) {
  write_carp_tetrahedron();
  write("a.LON", "0 0 0\n");
  write("a.endo.surf", "1\nTr 2 1 0\n");
  write("a.surf", "1 base\nTr 0 1 3\n1 epi\nTr 1 2 3\n");
  const MeshSummary summary = summarise(read("a.pts"));
  EXPECT_NEAR(summary.measure, 1e-9 / 6, 1e-22);
  EXPECT_EQ(summary.n_zero_fibres, 1U);
  EXPECT_EQ(summary.facet_tag_choices(), (std::vector<std::string>{"endo", "base", "epi"}));
}

TEST_F(MeshFile, RefusesInconsistentSetsByLine) {
  const auto refused = [&](const char *name, const char *text) {
    write_carp_tetrahedron();
    write(name, text);
    return refusal([&] { read("a.pts"); });
  };
  EXPECT_TRUE(contains(refused("a.pts", "4000000000\n0 0 0\n"),
                       "a.pts, line 1: the number of entries is 4000000000"));
  EXPECT_TRUE(contains(refused("a.pts", "1\n\n0,5 0 0\n"),
                       "line 3: expected a coordinate, but found '0,5'. Write decimal points"));
  EXPECT_TRUE(contains(refused("a.elem", "1\nTt 0 1 2 3\nTt 0 1 2 3\n"),
                       "a.elem, line 3: expected the end of the data"));
  EXPECT_TRUE(contains(refused("a.elem", "1\nOc 0 1 2 3 0 1\n"), "element 0 is an octahedron"));
  EXPECT_TRUE(contains(refused("a.lon", "1\n1 0 0\n1 0 0\n"), "a.lon, line 3: the mesh has 1 elements"));
  EXPECT_TRUE(contains(refusal([&] { read("a.elem"); }), "the one with the vertices"));
  write("b.node", "1 2 0 0\n1 0 0\n");
  EXPECT_TRUE(contains(refusal([&] { read("b.node"); }), "Put the .ele file"));
}

} // namespace
} // namespace bidomain_dg
