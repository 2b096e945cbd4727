"""Mesh files as users bring them: each is read rightly, or the run names the doubt, once.

The right times in mesh_files/ are those of the same tissue in a plain mesh, at degree 5 or 6.
"""
import math
import re
from pathlib import Path

import gmsh
import numpy as np
import pytest
from pytest import approx
from test_hearts import EMPTY, PASSIVE, QUIET, box, grid, probes, section, triangles, write_surface

FILES = Path(__file__).with_name("mesh_files")
HEAT = {**PASSIVE, "Model": "monodomain", "Time/End": 0.02, "Time/Step": 5e-4}
WAVE = {**QUIET, "Model": "monodomain", "Cell model/Name": "Mitchell-Schaeffer"}
PULSE = {"Amplitude": "500 pA/pF", "Duration": "1 ms"}


def case(name):
    return FILES / name / "case.prm"


def assert_warns(result, *patterns):
    warnings = result.summary["warnings"]
    assert len(warnings) == len(patterns), warnings
    assert all(map(re.search, patterns, warnings)), warnings


def header(result, title):
    return re.search(rf"^{title}: +(.*)", result.stdout, re.MULTILINE)[1]


def write_vtk(path, points, cells, cell_arrays=None):
    """`cells` are pairs of a VTK type and point numbers. The points are in m."""
    lines = ["# vtk DataFile Version 3.0", "", "ASCII", "DATASET UNSTRUCTURED_GRID",
             f"POINTS {len(points)} double", *(" ".join(map(str, point)) for point in points),
             f"CELLS {len(cells)} {sum(1 + len(row) for _, row in cells)}",
             *(" ".join(map(str, [len(row), *row])) for _, row in cells),
             f"CELL_TYPES {len(cells)}", *(str(kind) for kind, _ in cells), f"CELL_DATA {len(cells)}"]
    for name, values in (cell_arrays or {}).items():
        lines += [f"SCALARS {name} double", "LOOKUP_TABLE default", *map(str, values)]
    path.write_text("\n".join(lines) + "\n")
    return {"Mesh/File": path}


@pytest.fixture
def model():
    gmsh.initialize([], False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh.model
    gmsh.finalize()


@pytest.mark.parametrize("name, settings, time, measure, warning", [
    ("centimetres", {"Mesh/Length unit": "cm"}, 6.776, 2.5e-6, None),
    ("duplicate-triangle", {}, 6.776, 4.98699e-6, "duplicates .* cell 160"),
    ("fibre-array-name", {}, 13.34, 2.5e-6, None),
    ("flat-triangle", {}, 6.776, 4.98699e-6, "flat .* cell 102"),
    ("gmsh-element-data", {}, 13.34, 2.5e-6, None),
    ("hanging-nodes", {}, 5.813, None, "hanging nodes"),
    ("id-beats-tag", {}, 10.49, 2.5e-6, None),
    ("lon-other-stem", {"Mesh/Fibre array": "strip_fibres.lon"}, 13.34, 2.5e-6, None),
    ("mixed-solids", {}, 7.731, 1.25e-9, None),
    ("nan-padding", {}, 10.49, 2.5e-6, None),
    ("nested-groups", {}, 12.32, 2.5e-6, None),
    ("point-fibres", {}, 19.85, None, None),
    ("prisms", {}, 7.731, 1.25e-9, None),
    ("tag-number-clash", {"Stimuli/S1/Tags": "surface 1"}, 8.72, 1.25e-9, None),
    ("triangle-strips", {}, 6.775, 2.5e-6, None),
    ("triangles-and-quads", {}, 6.776, 2.5e-6, None),
    ("unmerged-seam", {"Mesh/Join seams": "true"}, 5.813, None, None),
    ("vtu-lz4", {}, 13.34, 2.5e-6, None),
    ("vtu-lzma", {}, 13.34, 2.5e-6, None),
    ("zero-fibre-bath", section("Regions/bath", Tags=0, Type="scar"), 13.34, None, None)])
def test_the_wave_arrives_as_in_a_plain_mesh(run, name, settings, time, measure, warning):
    result = run(case(name), {**QUIET, **settings})
    assert result.probes()["far"] == approx(1e-3 * time, rel=0.01)
    assert measure is None or result.summary["measure"] == approx(measure, rel=1e-4)
    assert_warns(result, *filter(None, [warning]))


@pytest.mark.parametrize("name, warning", [
    ("cable", "6 line element.* 'PURKINJE'.* carry no current"),
    ("centimetres", "500 mm across.*Mesh/Length unit"),
    ("lon-other-stem", "strip_fibres.lon"),
    ("tag-number-clash", "Stimuli/S1/Tags: '1' names both cells and a surface"),
    ("unmerged-seam", r"seam .* near \(2.5, 0, 0\) mm"),
    ("zero-fibre-bath", "80 cells .* bath.* Tags = 0 .* scar")])
def test_a_doubt_gets_one_warning(run, name, warning):
    assert_warns(run(case(name), {"Discretization/Degree": 5}, arguments=["--check"]), warning)


def test_the_run_says_what_it_took_and_left(run):
    result = run(case("id-beats-tag"), arguments=["--check"])
    assert [header(result, title) for title in ("Tags", "Fibres", "Not used")] == [
        "the cell array 'tag'", "along x, as none were read", "the cell array 'id'"]
    result = run(case("lon-other-stem"), {"Tissue/Fibre direction": "0; 1; 0"}, arguments=["--check"])
    assert header(result, "Not used") == "the file 'strip_fibres.lon'"
    assert_warns(result)


def test_a_running_number_is_questioned_as_tags(run, tmp_path):
    points, cells = triangles(4, 4)
    mesh = write_vtk(tmp_path / "m.vtk", np.pad(points, ((0, 0), (0, 1))), [(5, row) for row in cells],
                     {"ID": range(32), "material": [1] * 16 + [50] * 16})
    check = {"arguments": ["--check"], "case": EMPTY}
    assert_warns(run(settings={**HEAT, **mesh, "Regions/r/Tags": 1}, **check), "'ID', .* running number")
    refusal = run(settings={**HEAT, **mesh, "Regions/r/Tags": 50}, status=2, ranks=3, **check).stderr
    assert refusal.count("the cell array 'material', name it in Mesh/Tag array") == 1


def test_fibres_at_gmsh_nodes_turn_within_cells_whatever_their_signs(run, tmp_path, model):
    """They turn by 60 degrees in each of the two layers of prisms."""
    model.occ.extrude([(2, model.occ.addRectangle(0, 0, 0, 1, 1))], 0, 0, 1, numElements=[2], recombine=True)
    model.occ.synchronize()
    model.mesh.setSize(model.getEntities(0), 1)
    model.mesh.generate(3)
    numbers, coordinates, _ = model.mesh.getNodes()
    angles = np.radians(120 * coordinates[2::3] - 60) + np.pi * (numbers % 2)
    view = gmsh.view.add("Myofibre direction")
    gmsh.view.addModelData(view, 0, "", "NodeData", numbers,
                           np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]))
    gmsh.view.write(view, str(tmp_path / "m.msh"))
    settings = {**HEAT, **section("Mesh", File=tmp_path / "m.msh", Refinements=1), "Discretization/Degree": 2,
                "Tissue/Conductivity": "3, 0.3", "Initial conditions/V": "cos(pi * x)",
                **probes(a="0.1, 0.5, 0.3", b="0.9, 0.2, 0.9")}
    result = run(EMPTY, settings, ranks=3)
    formula = run(EMPTY, {**settings, "Tissue/Fibre direction": "1 - abs(z - 0.5); sqrt(3) * (z - 0.5); 0"})
    assert result.probes("V") == approx(formula.probes("V"), rel=1e-6)
    assert header(result, "Fibres") == "the point array 'Myofibre direction'"
    assert_warns(result)


def test_groups_within_groups_select_all_their_cells_and_faces(run, tmp_path, model):
    strips = [(2, model.occ.addRectangle(k / 4, 0, 0, 0.25, 0.25)) for k in range(4)]
    model.occ.fragment(strips[:1], strips[1:])
    model.occ.synchronize()
    groups = [(2, 1, "all", 0, 1), (2, 2, "zone", 0.25, 1), (2, 3, "core", 0.5, 0.75),
              (1, 1, "left", 0, 0), (1, 5, "right", 1, 1), (1, 6, "edges", 0, 1)]
    for dim, number, name, low, high in groups:
        found = model.getEntitiesInBoundingBox(low - 0.1, -1, -1, high + 0.1, 1, 1, dim)
        model.setPhysicalName(dim, model.addPhysicalGroup(dim, [tag for _, tag in found], number), name)
    model.mesh.setSize(model.getEntities(0), 1)
    model.mesh.generate(2)
    gmsh.write(str(tmp_path / "m.msh"))
    settings = {**PASSIVE, "Mesh/File": tmp_path / "m.msh", "Time/End": 1e-3, "Time/Step": 1e-3,
                "Discretization/Degree": 4,
                **section("Tissue", Intracellular_conductivity=1e-9, Extracellular_conductivity=1),
                "Regions/core/Tags": "core", "Regions/core/Tissue/Extracellular conductivity": 0.25,
                "Regions/zone/Tags": "zone", "Regions/zone/Tissue/Extracellular conductivity": 0.5,
                **section("Electrodes/a", Tags=1, Potential=0),
                **section("Electrodes/b", Tags=5, Potential=9),
                **probes(a="0.25, 0.1", b="0.5, 0.1", c="0.75, 0.1")}
    result = run(EMPTY, settings, ranks=3)  # resistances of 1, 2, 4 and 2 in series
    assert result.probes("phi_e") == approx({"a": 1, "b": 3, "c": 7}, rel=1e-4)
    assert_warns(result, "Electrodes/a/Tags: '1' names both .* the surface is taken")
    result = run(EMPTY, {**settings, "Electrodes/a/Tags": "edges", "Electrodes/a/Potential": 2,
                         "Electrodes/b/Potential": 2}, status=2)
    assert "shares faces" in result.stderr


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_layers_of_a_bilayer_activate_together(run, ranks):
    result = run(case("bilayer-lines"), QUIET, ranks=ranks)
    assert result.probes() == approx({"endo": 6.776e-3, "epi": 6.776e-3}, rel=0.01)
    assert result.summary["activated_fraction"] == approx(1, rel=1e-3)
    assert_warns(result)


@pytest.mark.parametrize("ranks, settings", [
    (3, {"Mesh/Refinements": 1}),
    (1, {"Discretization/Basis": "continuous linear", "Time/Scheme": "split"})])
def test_links_level_two_layers_at_their_stated_rate(run, tmp_path, ranks, settings):
    points, cells = triangles(3, 2)
    n, gap, sigma = len(points), 5e-4, 1e-6
    layers = np.vstack([np.pad(points, ((0, 0), (0, 1)), constant_values=z) for z in (0, gap)])
    mesh = write_vtk(tmp_path / "m.vtk", layers, [(5, row) for row in np.vstack([cells, cells + n])] +
                     [(3, (k, k + n)) for k in range(n)])
    result = run(EMPTY, {**HEAT, **mesh, **settings, "Tissue/Conductivity": f"{sigma}, {sigma / 4}",
                         "Initial conditions/V": f"1 - z / {gap}",
                         **probes(a="0.3, 0.4, 0", b=f"1, 1, {gap}")}, ranks=ranks)
    left = math.exp(-2 * sigma / (gap * 1e-4) * 0.02)
    assert result.probes("V") == approx({"a": (1 + left) / 2, "b": (1 - left) / 2}, rel=1e-5)


def test_a_patch_of_links_excites_the_outer_of_two_curved_layers(run, tmp_path):
    points, cells = triangles(10, 2)
    n, (x, angle) = len(points), (5e-3 * points[:, 0], 0.5 * points[:, 1])
    layers = np.vstack([np.column_stack([x, r * np.sin(angle), r * np.cos(angle)]) for r in (2e-3, 2.3e-3)])
    mesh = write_vtk(tmp_path / "m.vtk", layers, [(5, row) for row in np.vstack([cells, cells + n])] +
                     [(4, (k, k + n)) for k in range(n) if x[k] > 3.9e-3])
    result = run(EMPTY, {**WAVE, **mesh, "Model": "bidomain", "Time/End": "30 ms",
                         "Time/Local stepping": "true",
                         **box("Stimuli/s", "0, 0, 0", "1, 2, 2.01 mm", **PULSE),
                         **probes(inner="4, 0, 2 mm", above="4, 0, 2.3 mm", back="1, 0, 2.3 mm")})
    times = result.probes()
    assert times["inner"] < times["above"] < times["inner"] + 2e-3 < times["back"]
    assert_warns(result, "Time/Local stepping: The links")


def test_heat_crosses_the_hanging_nodes_of_an_octree(run, tmp_path):
    cubes = [(2 * np.array(corner), 2) for corner in np.ndindex(2, 2, 2) if corner != (0, 1, 0)]
    cubes += [(np.array(corner) + (0, 2, 0), 1) for corner in np.ndindex(2, 2, 2)]
    cells = [(11, [(origin + size * np.array(corner[::-1])) @ (25, 5, 1) for corner in np.ndindex(2, 2, 2)])
             for origin, size in cubes]
    mesh = write_vtk(tmp_path / "m.vtk", np.array(list(np.ndindex(5, 5, 5))) / 4, cells)
    result = run(EMPTY, {**HEAT, **mesh, "Mesh/Join seams": "true", "Tissue/Conductivity": 1,
                         "Initial conditions/V": "cos(pi * x) + cos(pi * y)", **probes(a="0.25, 1, 0.4")},
                 ranks=3)
    assert result.probes("V")["a"] == approx((math.sqrt(0.5) - 1) * math.exp(-0.02 * math.pi**2), rel=2e-3)
    assert_warns(result)


@pytest.mark.parametrize("size, unit, warning", [(400, "mm", "400 mm across.*Mesh/Length unit"),
                                                 (400, "um", None),
                                                 (0.1, "auto", "100 mm across.*Mesh/Length unit")])
def test_a_wrong_length_unit_is_the_only_warning(run, tmp_path, size, unit, warning):
    """A patch of 0.4 mm in um; and one of 0.1 cm, whose TetGen files are taken to be in m."""
    points, cells = triangles(10, 10)
    np.savetxt(tmp_path / "m.node", np.column_stack([range(121), size * points]),
               header="121 2 0 0", comments="")
    np.savetxt(tmp_path / "m.ele", np.column_stack([range(200), cells]), fmt="%d",
               header="200 3 0", comments="")
    result = run(EMPTY, {**WAVE, **section("Mesh", File=tmp_path / "m.node", Length_unit=unit),
                         "Time/End": "1 ms", **box("Stimuli/s", "0, 0", "0.3, 0.4 mm", **PULSE)})
    assert_warns(result, *filter(None, [warning]))


def test_a_body_in_mm_is_questioned_in_the_unit_of_opencarp(run, tmp_path):
    points, cells = triangles(120, 2)
    mesh = write_surface(tmp_path / "m", np.pad(points * (360, 6), ((0, 0), (0, 1))), cells)
    result = run(EMPTY, {**WAVE, **mesh, "Mesh/Length unit": "auto", "Time/End": "1 ms",
                         **box("Stimuli/s", "0, 0", "5, 5 mm", **PULSE)}, arguments=["--check"])
    assert_warns(result, "finer than a myocyte.*Mesh/Length unit")


def test_a_probe_a_hair_outside_reads_the_nearest_point(run):
    settings = {**HEAT, **grid("1, 1, 1", "2, 2, 2"), "Initial conditions/V": "x + y * y",
                **probes(on="1, 0.3, 0.4", off="1.01, 0.3, 0.4")}
    values = run(EMPTY, settings).probes("V")
    assert values["off"] == approx(values["on"], rel=1e-9)
    assert "outside the mesh" in run(EMPTY, {**settings, "Probes/off": "1.1, 0.3, 0.4"}, status=2).stderr
