"""Users' meshes, fibres, regions, baths, stimuli and electrodes, against exact solutions."""
import math
import subprocess
import sys

import numpy as np
import pytest
from conftest import ROOT, SHARED, make_mesh, needs_shared
from pytest import approx
from test_accuracy import SHEET

slow = pytest.mark.slow
MESHES = SHARED / "data" / "meshes"
EMPTY = "set Model = bidomain\n"
QUIET = {"Output/Field interval": 0, "Output/Report": "false"}
# chi Cm = 1 and no ionic current: V obeys the heat equation.
PASSIVE = {**QUIET, "Tissue/Surface to volume ratio": "1 /m", "Tissue/Membrane capacitance": "1 F/m^2",
           "Cell model/Name": "FitzHugh-Nagumo", "Cell model/Parameters/k": 0,
           "Cell model/Parameters/epsilon": 0, "Output/Probe interval": "1 s"}
# With epsilon = 0, the speed of a plane wave is known.
NAGUMO = {**QUIET, "Tissue/Surface to volume ratio": "1e5 /m", "Cell model/Name": "FitzHugh-Nagumo",
          "Cell model/Parameters/epsilon": 0}
CRANK_NICOLSON = {"Time/Scheme": "linearized Crank-Nicolson"}


def section(path, **keys):
    return {f"{path}/{key.replace('_', ' ')}": value for key, value in keys.items()}


def box(path, lower, upper, **keys):
    lower += " mm" * upper.endswith("mm")
    return section(path, Lower_corner=lower, Upper_corner=upper, **keys)


def grid(upper, subdivisions, cell_type="simplex"):
    return section("Mesh", Upper_corner=upper, Subdivisions=subdivisions, Cell_type=cell_type)


def probes(**points):
    return {f"Probes/{name}": point for name, point in points.items()}


def spelt(point):
    return ", ".join(map(str, point)) + " mm"


def nagumo_speed(sigma, k=19.5, a=0.013):
    return (1 - 2 * a) * math.sqrt(k * sigma / 2e5) / 0.01


def speed(result, first, second, distance):
    times = result.probes()
    return distance / (times[second] - times[first])


def triangles(nx, ny):
    """The unit square, with triangles in both orientations."""
    points = np.array([(i / nx, j / ny) for j in range(ny + 1) for i in range(nx + 1)])
    corners = [i + j * (nx + 1) for j in range(ny) for i in range(nx)]
    return points, np.array([(v, v + side, v + nx + 2) for v in corners for side in (1, nx + 1)])


def write_surface(stem, points, cells, fibres=None, tags=None):
    """As openCARP files, in mm."""
    np.savetxt(f"{stem}.pts", points, header=str(len(points)), comments="")
    np.savetxt(f"{stem}.elem", np.column_stack([cells, np.zeros(len(cells)) if tags is None else tags]),
               fmt="Tr %d %d %d %d", header=str(len(cells)), comments="")
    if fibres is not None:
        np.savetxt(f"{stem}.lon", fibres)
    return section("Mesh", File=f"{stem}.pts", Length_unit="mm")


def read_maps(result, *names):
    """The points in mm, and arrays at them."""
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader
    reader = vtkXMLPUnstructuredGridReader()
    reader.SetFileName(str(result.directory / "maps.pvtu"))
    reader.Update()
    data = reader.GetOutput()
    return [1e3 * vtk_to_numpy(data.GetPoints().GetData()),
            *(vtk_to_numpy(data.GetPointData().GetArray(name)) for name in names)]


# Meshes

@needs_shared
@pytest.mark.parametrize("ranks", [1, pytest.param(3, marks=slow)])
@pytest.mark.parametrize("name, unit, cells, measure", [
    ("2D_5.msh", "mm", None, 1e-6), ("3D_3.msh", "mm", None, 1e-9), ("ex28.msh", "mm", None, None),
    ("ldrb_lv.msh", "mm", 1260, 64800e-9), ("Fibre_Labarthe.pts", "auto", 31174, 11682e-6),
    ("heart_decimation.vtu", "cm", 610, 6.404e-6),
    ("UCSD_heart_decimated_173nodes.node", "cm", 610, 6.404e-6),
    ("ref_block.bpts", "auto", None, 1e-9), ("ref_block.vtk", "um", None, 1e-9),
    ("ref_block.vtu", "um", None, 1e-9)])
def test_public_meshes_run(run, name, unit, cells, measure, ranks):
    # A uniform V grows as in a single cell, on any mesh.
    summary = run(EMPTY, {**NAGUMO, **section("Mesh", File=MESHES / name, Length_unit=unit),
                          "Discretization/Degree": 1, "Initial conditions/V": "0.45 + 1e-3 * sin(500 * x)",
                          "Time/End": "1 ms"}, ranks).summary
    assert summary["activated_fraction"] == approx(1)
    assert cells is None or summary["cells"] == cells
    assert measure is None or summary["measure"] == approx(measure, rel=1e-3)


def test_check_describes_a_mesh_and_a_cut_file_gets_one_message(run, tmp_path):
    path = tmp_path / "cube.msh"
    make_mesh("jittered", "--shape", "tetrahedron", "--subdivisions", 3, "--slivers", 1, "-o", path)
    case = {**NAGUMO, **section("Mesh", File=path, Length_unit="um"), "Time/End": "1 ms"}
    result = run(EMPTY, case, arguments=["--check"])
    for phrase in ("162 tetrahedra", "x 0 to 0.001, y 0 to 0.001, z 0 to 0.001 mm", "'xmin' (18)", "Quality",
                   "Fibres in file none"):
        assert phrase in result.stdout
    assert [sum(word in warning for warning in result.summary["warnings"]) for word in ("sliver",
                                                                                        "unit")] == [1, 1]

    path.write_text("\n".join(path.read_text().splitlines()[:200]))
    assert run(EMPTY, case, ranks=3, status=2).stderr.count("cube.msh, line 200") == 1


@needs_shared
@slow
def test_the_atrium_carries_a_wave_along_its_own_fibres(run):
    points = np.loadtxt(MESHES / "Fibre_Labarthe.pts", skiprows=1) / 1e3
    cells = np.loadtxt(MESHES / "Fibre_Labarthe.elem", skiprows=1, usecols=(1, 2, 3), dtype=int)
    fibres, centres = np.loadtxt(MESHES / "Fibre_Labarthe.lon")[:, :3], points[cells].mean(axis=1)

    def disorder(cell):
        near = np.linalg.norm(centres - centres[cell], axis=1) < 7
        return np.mean(1 - (fibres[near] @ fibres[cell]) ** 2) + (near.sum() < 300)

    cell = min(range(0, len(cells), 100), key=disorder)
    normal = np.cross(*(points[cells[cell, 1:]] - points[cells[cell, 0]]))
    axes = {"along": fibres[cell], "across": np.cross(normal / np.linalg.norm(normal), fibres[cell])}
    marks = {f"{name}{r}": spelt(points[np.argmin(np.linalg.norm(points - centres[cell] - r * axis, axis=1))])
             for name, axis in axes.items() for r in (-5, 5)}
    times = run(EMPTY, {**NAGUMO, "Model": "monodomain", "Mesh/File": MESHES / "Fibre_Labarthe.pts",
                        "Discretization/Degree": 2, "Tissue/Conductivity": "0.9, 0.1 S/m", **probes(**marks),
                        **section("Stimuli/s", Centre=spelt(centres[cell]), Radius="1.2 mm", Duration="1 ms",
                                  Amplitude="1000 pA/pF"), "Time/End": "20 ms"}).probes()
    assert 2 < (times["across5"] + times["across-5"]) / (times["along5"] + times["along-5"]) < 4


@pytest.mark.parametrize("shape", ["tet", *(pytest.param(s, marks=slow) for s in ("hex", "tri", "quad"))])
def test_every_format_gives_one_answer(run, tmp_path, shape):
    subprocess.run([sys.executable, ROOT / "tests" / "mesh" / "write_formats.py", tmp_path], check=True)
    depth = ", 0.5" if shape in ("tet", "hex") else ""
    case = {**NAGUMO, "Discretization/Degree": 2, "Mesh/Length unit": "mm", "Time/End": "2 ms",
            "Tissue/Intracellular conductivity": "3, 0.5 S/m",
            "Tissue/Extracellular conductivity": "6, 2 S/m",
            **section("Stimuli/s", Tags=1, Duration="1 ms", Amplitude="700 pA/pF"),
            "Regions/r/Tags": 2, "Regions/r/Cell model/Parameters/k": 10, **probes(p=f"2.6, 0.3{depth} mm")}

    def answer(extension, settings):
        result = run(EMPTY, {**case, **settings, "Mesh/File": min(tmp_path.glob(f"{shape}*{extension}"))})
        return [result.probes(field)["p"] for field in ("V", "phi_e")]

    endings = (".vtu", ".vtk", ".pts", ".bpts", ".node", "ElementData_4.1_1.msh")
    with_fibres = [answer(ending, {}) for ending in endings]
    assert with_fibres == [approx(with_fibres[0], rel=1e-5)] * 6
    along_x = {"Tissue/Fibre direction": "1; 0; 0" if depth else "1; 0"}
    assert answer("plain_4.1_1.msh", {}) == approx(answer(".vtu", along_x), rel=1e-5) != with_fibres[0]


@pytest.mark.parametrize("model, expected", [
    ("monodomain", SHEET["monodomain"]),
    pytest.param("bidomain", SHEET["bidomain"], marks=slow)])
def test_an_oblique_sheet_keeps_its_activation_times(run, tmp_path, model, expected):
    axes = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    # The stimulus keeps its square as the tag of the corner's cells, whose edges are moved to it.
    points, cells = triangles(24, 24)
    points = np.column_stack([np.interp(points[:, a], [0, 1 / 24, 1], [0, 0.5, size])
                              for a, size in enumerate((20, 10))])
    signs = np.resize([1, -1, -1], (len(cells), 1))
    mesh = write_surface(tmp_path / "sheet", points @ axes[:2], cells, signs * (axes[0] + 0.3 * axes[2]),
                         np.arange(len(cells)) < 2)
    marks = {f"p{k}": spelt(np.array(x) @ axes[:2]) for k, x in enumerate([(5, 0), (10, 0), (0, 3), (6, 3)])}
    result = run(EMPTY, {**NAGUMO, **mesh, **probes(**marks), "Model": model,
                         "Cell model/Parameters/epsilon": 1.2, "Time/End": "29 ms", "Time/Step": "0.025 ms",
                         **section("Tissue", Intracellular_conductivity="0.34, 0.06 S/m",
                                   Extracellular_conductivity="0.62, 0.24 S/m"),
                         **section("Stimuli/s", Tags=1, Start="1 ms", Duration="1 ms", Amplitude=7e5)})
    assert [1e3 * time for time in result.probes().values()] == approx(expected, rel=0.005)


@pytest.mark.parametrize("operator", ["matrix-free", "assembled"])
def test_a_plane_mesh_keeps_its_height(run, tmp_path, operator):
    points, cells = triangles(6, 3)

    def answer(z, given):
        mesh = write_surface(tmp_path / "plane", np.column_stack([2 * points, z + 0 * points[:, 0]]), cells)
        result = run(EMPTY, {
            **NAGUMO, **mesh, "Solver/Operator": operator, "Discretization/Degree": 2, "Time/End": "2 ms",
            "Initial conditions/V": f"100 * (z - {z}e-3) + 50 * y", "Tissue/Thickness": "1 mm",
            **box("Stimuli/box", f"0, 0{given}", f"0.5, 0.7{given} mm", Amplitude="300 pA/pF"),
            **section("Stimuli/ball", Centre=f"1, 1{given} mm", Radius="0.4 mm", Amplitude="200 pA/pF"),
            **box("Regions/r", f"1, 0{given}", f"2, 2{given} mm"), "Regions/r/Cell model/Parameters/k": 5,
            **section("Solver", Uniqueness="point", Reference_point=f"2, 2{given} mm"),
            **probes(p=f"0.9, 0.6{given} mm"), "ECG/Leads/above": f"1, 1, {z + 1} mm",
            "ECG/Leads/beside": f"3, 1{given} mm"})
        assert read_maps(result)[0][:, 2] == approx(z)
        ecg = result.table("ecg.csv")
        return [result.probes("V")["p"], result.probes("phi_e")["p"], ecg["above"][-1], ecg["beside"][-1]]

    assert [answer(7.3, ""), answer(-0.7, ", -0.7")] == [approx(answer(0, ""), rel=1e-5)] * 2
    off_plane = {**NAGUMO, "Mesh/File": tmp_path / "plane.pts", "Mesh/Length unit": "mm", "Time/End": "1 ms"}
    assert "1 mm outside the mesh" in run(EMPTY, {**off_plane, **probes(p="0, 0, 1 mm")}, status=2).stderr


def test_a_solution_on_a_sphere_converges(run, tmp_path):
    from scipy.spatial import ConvexHull
    errors = []
    for n in (150, 600):
        z, angle = (2 * np.arange(n) + 1) / n - 1, math.pi * (3 - math.sqrt(5)) * np.arange(n)
        points = np.column_stack([np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z])
        # x y is a harmonic of degree 2, and decays at 6 times the monodomain's conductivity.
        errors.append(run(EMPTY, {
            **PASSIVE, **write_surface(tmp_path / f"sphere{n}", 1e3 * points, ConvexHull(points).simplices),
            **section("Tissue", Intracellular_conductivity=1, Extracellular_conductivity=3),
            "Tissue/Fibre direction": "-y; x; 0.1", "Discretization/Degree": 2,
            "Initial conditions/V": "x * y",
            **section("Exact solution", V="x * y * exp(-4.5 * t)"), "Time/End": 0.1, "Time/Step": 0.002,
            "Exact solution/phi_e": "-x * y * exp(-4.5 * t) / 4"}).summary["errors"])
    for field in ("V", "phi_e"):  # flat triangles limit the order to 2
        assert math.log2(errors[0][field]["L2"] / errors[1][field]["L2"]) > 1.8


@pytest.mark.parametrize("shape", ["hexahedron", pytest.param("quadrilateral", marks=slow)])
def test_the_order_of_a_cells_vertices_does_not_matter(run, tmp_path, shape):
    make_mesh("jittered", "--shape", shape, "--subdivisions", 3, "--jitter", 0, "-o", tmp_path / "mesh.msh")
    dim = 3 if shape == "hexahedron" else 2
    case = {**PASSIVE, "Discretization/Degree": 2, "Time/End": 0.1, "Time/Step": 0.01,
            "Tissue/Fibre direction": "; ".join(["1", "x", "y"][:dim]),
            "Initial conditions/V": "sin(3 * x + y * y - z)",
            **probes(p=", ".join(["0.2", "0.5", "0.9"][:dim]))}
    for operator, ranks in (("matrix-free", 1), ("assembled", 3)):
        case["Solver/Operator"] = operator
        expected = run(EMPTY, {**case, **grid(", ".join("1" * dim), ", ".join("3" * dim), "hypercube")})
        result = run(EMPTY, {**case, "Mesh/File": tmp_path / "mesh.msh"}, ranks)
        for field in ("V", "phi_e"):
            assert result.probes(field) == approx(expected.probes(field), rel=1e-7)


def test_each_piece_has_its_own_constant(run, tmp_path):
    points, cells = triangles(6, 1)
    points = np.column_stack([points, 0 * points[:, 0]]) * [1000, 200, 0]
    mesh = write_surface(tmp_path / "two", np.vstack([points, points + [0, 500, 0]]),
                         np.vstack([cells, cells + len(points)]))
    case = {**PASSIVE, **mesh,
            **section("Tissue", Intracellular_conductivity=1, Extracellular_conductivity=3),
            "Initial conditions/V": "y < 0.3 ? cos(pi * x) : 5 - 2 * cos(pi * x)", "Time/End": 0.1,
            "Time/Step": 0.001, **probes(a="0, 0.1", b="0, 0.6")}
    wave = math.exp(-0.75 * math.pi**2 * 0.1)
    result = run(EMPTY, case, ranks=3)
    assert result.probes("V") == approx({"a": wave, "b": 5 - 2 * wave}, rel=1e-3)
    assert result.probes("phi_e") == approx({"a": -wave / 4, "b": wave / 2}, rel=1e-3)
    grounded = run(EMPTY, {**case, **box("Electrodes/g", "1, 0", "1.1, 0.2", Potential=0),
                           "Initial conditions/V": "y < 0.3 ? 0 : -2 * cos(pi * x)"})
    assert grounded.probes("phi_e") == approx({"a": 0, "b": wave / 2}, rel=1e-3, abs=1e-7)
    across = {**box("Stimuli/in", "0, 0", "0.2, 0.2", Amplitude=1, Duration=0.1, Medium="extracellular"),
              **box("Stimuli/out", "0, 0.5", "0.2, 0.7", Amplitude=-1, Duration=0.1, Medium="extracellular")}
    assert "on one piece" in run(EMPTY, {**case, **across}, status=2).stderr


# Fibres

def helix_angles(fibres, outward, upward):
    around = np.cross(upward, outward)
    around /= np.linalg.norm(around, axis=-1, keepdims=True)
    return np.degrees(np.arctan((fibres * np.cross(outward, around)).sum(-1) / (fibres * around).sum(-1)))


RULE = {**NAGUMO, "Model": "monodomain", "Discretization/Degree": 2, "Time/End": "0.01 ms"}


@pytest.mark.parametrize("cell_type", ["simplex", "hypercube"])
def test_the_rule_turns_fibres_evenly_through_a_slab(run, cell_type):
    result = run(EMPTY, {**RULE, **grid("2, 3, 3 mm", "2, 2, 2", cell_type),
                         **section("Fibre rule", Endocardium="xmin", Epicardium="xmax", Base="zmax",
                                   Endocardial_angle="70 deg", Epicardial_angle="-40 deg")})
    points, fibres = read_maps(result, "fibre")
    assert helix_angles(fibres, [1.0, 0, 0], [0, 0, 1.0]) == approx(70 - 55 * points[:, 0], abs=0.1)
    assert fibres[:, 0] == approx(0, abs=1e-5)


def test_the_rule_finds_a_wall_inside_a_bath_and_passes_through_a_scar(run, tmp_path):
    # Of 4 x 2 x 2 cubes, the first and last along x are bath. The inner faces have the tags 11 and 13.
    points = np.indices((5, 3, 3)).reshape(3, -1).T
    square = np.array([0, 3, 4, 1])
    rows = [f"Hx {' '.join(map(str, v + np.append(square, square + 9)))} {int(x in (0, 3))}"
            for v, (x, y, z) in enumerate(points) if x < 4 and y < 2 and z < 2]
    rows += [f"Qd {' '.join(map(str, v + square))} {10 + x}"
             for v, (x, y, z) in enumerate(points) if x in (1, 3) and y < 2 and z < 2]
    rows += [f"Qd {v} {v + 9} {v + 12} {v + 3} 20" for v, (x, y, z) in enumerate(points)
             if x < 4 and y < 2 and z == 2]
    np.savetxt(tmp_path / "m.pts", points, header=str(len(points)), comments="")
    (tmp_path / "m.elem").write_text("\n".join([str(len(rows)), *rows, ""]))
    result = run(EMPTY, {**RULE, "Model": "bidomain", "Mesh/File": tmp_path / "m.pts",
                         "Mesh/Length unit": "mm",
                         **section("Regions/bath", Tags=1, Type="bath", Conductivity=1),
                         **box("Regions/scar", "1, 0, 0", "2, 1, 1 mm", Type="scar"),
                         **section("Fibre rule", Endocardium=11, Epicardium=13, Base=20)}, ranks=3)
    points, fibres = read_maps(result, "fibre")
    tissue = np.isfinite(fibres[:, 0])
    assert tissue.mean() == approx(7 / 16)
    assert helix_angles(fibres[tissue], [1.0, 0, 0], [0, 0, 1.0]) == approx(120 - 60 * points[tissue, 0],
                                                                            abs=0.1)


def test_the_rule_gives_a_ventricle_a_right_handed_endocardium_on_any_ranks(run, tmp_path):
    make_mesh("ventricle", "--cell-size", 1.5, "-o", tmp_path / "ventricle.msh")
    case = {**RULE, **section("Mesh", File=tmp_path / "ventricle.msh", Length_unit="mm"),
            **section("Fibre rule", Endocardium="ENDO", Epicardium="EPI", Base="BASE")}
    points, fibres = read_maps(run(EMPTY, case), "fibre")
    for semi_axes, angle in (([7, 7, 17], 60), ([10, 10, 20], -60)):
        on_wall = (abs(np.linalg.norm(points / semi_axes, axis=1) - 1) < 1e-6) & (points[:, 2] > -12)
        outward = points[on_wall] / np.square(semi_axes)
        outward /= np.linalg.norm(outward, axis=1, keepdims=True)
        misses = helix_angles(fibres[on_wall], outward, [0, 0, 1.0]) - angle
        assert abs(misses.mean()) < 1 and abs(misses).max() < 5

    def moments(points, fibres):  # whatever the order of the points
        return (np.sin(points) + 2).T @ fibres / len(points)

    assert moments(*read_maps(run(EMPTY, case, ranks=3), "fibre")) == approx(moments(points, fibres),
                                                                             abs=1e-6)


def test_three_conductivities_follow_fibre_sheet_and_normal(run):
    result = run(EMPTY, {**PASSIVE, **grid("1, 1, 1", "2, 2, 2", "hypercube"), "Model": "monodomain",
                         **section("Tissue", Conductivity="3, 2, 0.5", Fibre_direction="0; 0; 2",
                                   Sheet_direction="1; 0; 1"),
                         "Initial conditions/V": "cos(pi * x) + cos(pi * y) + cos(pi * z)", "Time/End": 0.02,
                         "Time/Step": 2e-4, **probes(x="0, 0.5, 0.5", y="0.5, 0, 0.5", z="0.5, 0.5, 0")})
    rates = {name: -math.log(V) / (0.02 * math.pi**2) for name, V in result.probes("V").items()}
    assert rates == approx({"z": 3, "x": 2, "y": 0.5}, rel=0.01)


def test_zero_fibres_are_isotropic_with_one_warning(run, tmp_path):
    points, cells = triangles(4, 4)
    mesh = write_surface(tmp_path / "m", np.pad(1e3 * points, ((0, 0), (0, 1))), cells, np.zeros((32, 3)))
    result = run(EMPTY, {**PASSIVE, **mesh, "Model": "monodomain", "Tissue/Conductivity": "3, 1",
                         "Initial conditions/V": "cos(pi * x) + cos(pi * y)", "Time/End": 0.02,
                         "Time/Step": 2e-4, **probes(x="0, 0.5", y="0.5, 0")})
    assert list(result.probes("V").values()) == approx([math.exp(-0.04 * math.pi**2)] * 2, rel=1e-3)
    assert [w.split()[0] for w in result.summary["warnings"] if "zero fibre" in w] == ["32"]


# Regions

STRIP = {**NAGUMO, **grid("16, 0.5 mm", "32, 1"), "Time/End": "40 ms",
         **section("Tissue", Intracellular_conductivity=0.3, Extracellular_conductivity=0.6),
         **box("Stimuli/s", "0, 0", "1, 0.5 mm", Duration="1 ms", Amplitude="1000 pA/pF")}


@pytest.mark.parametrize("model", ["monodomain", "bidomain"])
def test_each_region_has_its_own_wave_speed(run, model):
    result = run(EMPTY, {**STRIP, "Model": model, **box("Regions/r", "8, 0", "16, 0.5 mm"),
                         **section("Regions/r/Tissue", Intracellular_conductivity=0.15),
                         **section("Regions/r/Cell model/Parameters", k="* 2", a=0.1),
                         **probes(a="4, 0 mm", b="6, 0 mm", c="11, 0 mm", d="14, 0 mm")})
    assert speed(result, "a", "b", 2e-3) == approx(nagumo_speed(0.2), rel=0.01)
    assert speed(result, "c", "d", 3e-3) == approx(nagumo_speed(0.12, 39, 0.1), rel=0.01)


@pytest.mark.parametrize("model", ["monodomain", "bidomain"])
def test_a_scar_stops_a_wave_and_leaves_it_its_speed(run, model):
    result = run(EMPTY, {**STRIP, "Model": model, **box("Regions/r", "8, 0", "8.5, 0.5 mm", Type="scar"),
                         **probes(a="4, 0 mm", b="6, 0 mm", behind="9, 0 mm")})
    assert speed(result, "a", "b", 2e-3) == approx(nagumo_speed(0.2), rel=0.01)
    assert result.probes("V")["behind"] == approx(0, abs=1e-4)
    assert result.summary["activated_fraction"] == approx(8 / 15.5)


def test_each_region_counts_in_the_ecg_by_its_own_thickness(run):
    # Far from a small patch in which V = x / 1 m, the potential is that of a dipole.
    case = {**NAGUMO, **grid("2, 1 mm", "4, 2"), "Model": "monodomain", "Initial conditions/V": "x",
            "Tissue/Intracellular conductivity": 0.3, "Time/End": "0.01 ms", "ECG/Conductivity": 0.5,
            "ECG/Leads/far": "-1000, 0.5 mm", **box("Regions/r", "1.5, 0", "2, 1 mm"),
            "Regions/r/Tissue/Thickness": "5 mm"}
    expected = 0.3 * (1.5e-9 / 1.00075**2 + 2.5e-9 / 1.00175**2) / (4 * math.pi * 0.5)
    result = run(EMPTY, {**case, "Tissue/Thickness": "1 mm"}, ranks=3)
    assert result.table("ecg.csv")["far"][0] == approx(expected, rel=1e-4, abs=0)
    assert "needs its thickness" in run(EMPTY, case, status=2).stderr
    solid = {**case, **grid("2, 1, 1 mm", "4, 2, 1"), **box("Regions/r", "1.5, 0, 0", "2, 1, 1 mm"),
             "ECG/Leads/far": "-1, 0, 0"}
    assert "this mesh is solid" in run(EMPTY, solid, status=2).stderr


# Baths and electrodes

def bath_problem(n, degree, cell_type, sigma_b):
    """Tissue for x < 1/2. phi_e has a kink at the border, where its current is continuous."""
    return {**PASSIVE, **grid("1, 1", f"{n}, {n}", cell_type), "Discretization/Degree": degree,
            **section("Tissue", Intracellular_conductivity=2, Extracellular_conductivity=1),
            **box("Regions/bath", "0.5, 0", "1, 1", Type="bath", Conductivity=sigma_b),
            **section("Definitions", sigma=f"x < 0.5 ? 1 : {sigma_b}", a="cos(pi * x) * cos(pi * y)",
                      b="cos(2 * pi * x) * cos(pi * y)", shape="b - a"),
            **section("Sources", Intracellular="shape + 20 * pi^2 * b * (1 + t)",
                      Extracellular="(x < 0.5 ? -shape : 0) + pi^2 * (2 * a + 5 * sigma * b) * (1 + t)"),
            "Initial conditions/V": "shape", "Exact solution/V": "shape * (1 + t)",
            "Exact solution/phi_e": "(a / sigma + b) * (1 + t)", "Time/End": 0.01, "Time/Step": 0.001}


@pytest.mark.parametrize("degree, cell_type, sigma_b, scheme", [
    (1, "simplex", 3, {}), (2, "simplex", 1000, CRANK_NICOLSON),
    (3, "hypercube", 0.001, {"Time/Step": 1e-4})])
def test_tissue_in_a_bath_converges(run, degree, cell_type, sigma_b, scheme):
    coarse, fine = (run(EMPTY, {**bath_problem(n, degree, cell_type, sigma_b), **scheme}).summary
                    for n in (8, 16))
    for field in ("V", "phi_e"):
        assert math.log2(coarse["errors"][field]["L2"] / fine["errors"][field]["L2"]) > degree + 0.8
    assert fine["solver"]["max_iterations"] <= 50


BATH = {**QUIET, **grid("4, 1, 1 mm", "4, 1, 1"), "Discretization/Degree": 2, "Time/End": "1 ms",
        **box("Regions/bath", "0, 0, 0", "4, 1, 1 mm", Type="bath", Conductivity=2),
        **section("Electrodes/ground", Tags="xmin", Potential=0),
        **probes(a="1, 0.3, 0.4 mm", b="3, 1, 1 mm")}


def test_a_current_through_a_bath_obeys_ohms_law(run):
    current = 1e6 * 1e-3 * 1e-6  # a positive amplitude is a cathode's
    result = run(EMPTY, {**BATH, **box("Stimuli/s", "3, 0, 0", "4, 1, 1 mm", Amplitude=1e6, Duration="1 ms",
                                       Medium="extracellular")})
    assert result.probes("phi_e") == approx({"a": -current * 1e-3 / 2e-6, "b": -current * 3e-3 / 2e-6},
                                            rel=1e-6)


def test_an_electrode_takes_a_vertex_file_and_a_region_a_name(run, tmp_path):
    make_mesh("jittered", "--shape", "tetrahedron", "--subdivisions", 2, "-o", tmp_path / "cube.msh")
    text = (tmp_path / "cube.msh").read_text()
    name = next(line.split('"')[1] for line in text.splitlines() if line.startswith("3 ") and '"' in line)
    nodes = np.loadtxt(text.split("$Nodes")[1].split("$EndNodes")[0].splitlines()[2:])
    np.savetxt(tmp_path / "top.txt", nodes[nodes[:, 3] == 1, 0], fmt="%d")
    result = run(EMPTY, {**QUIET, "Mesh/File": tmp_path / "cube.msh", "Mesh/Length unit": "mm",
                         "Mesh/Refinements": 1,
                         **section("Regions/all", Tags=name, Type="bath", Conductivity=1),
                         **section("Electrodes/top", Vertex_file=tmp_path / "top.txt", Potential=2),
                         **section("Electrodes/ground", Tags="zmin", Potential=0), "Discretization/Degree": 1,
                         "Time/End": "1 ms", **probes(p="0.1, 0.8, 0.3 mm")})
    assert result.probes("phi_e") == approx({"p": 0.6}, rel=1e-6)


@pytest.mark.parametrize("scheme, ranks",
                         [({}, 1), ({"Time/Scheme": "split", "Solver/Operator": "assembled"}, 3)])
def test_baths_in_series_share_the_voltage_of_a_switching_electrode(run, scheme, ranks):
    table = run(EMPTY, {**BATH, **scheme, **box("Regions/fat", "2, 0, 0", "4, 1, 1 mm", Type="bath",
                                                Conductivity=0.002),
                        **box("Electrodes/anode", "4, 0, 0", "5, 1, 1 mm", Potential="1001 mV",
                              Start="0.25 ms", Duration="0.2 ms", Period="0.4 ms")}, ranks).table()
    on = np.array([0, 0, 0, 1, 1, 0, 0, 1, 1, 0, 0])
    assert np.array(table["a.phi_e"]) == approx(0.0005 * on, abs=1e-7)
    assert np.array(table["b.phi_e"]) == approx(0.501 * on, abs=1e-6)


@pytest.mark.parametrize("scheme", [{"Time/End": "40 ms"}, {"Time/Step": "0.01 ms"}, CRANK_NICOLSON])
def test_a_field_polarises_the_ends_of_a_passive_fibre(run, scheme):
    # With a = 1 and small V, I_ion = k V. In the steady state V is a sinh of the length constant.
    sigma_i, sigma_e, half, applied = 0.2, 0.6, 1e-3, 1e-4
    constant = math.sqrt(sigma_i * sigma_e / (sigma_i + sigma_e) / (1e5 * 19.5))
    reach = constant * math.tanh(half / constant)
    J = applied / 2 / ((half + reach * sigma_i / sigma_e) / (sigma_i + sigma_e) + 1e-3 / 1.5)
    result = run(EMPTY, {**NAGUMO, **grid("4, 0.25 mm", "16, 1"), "Cell model/Parameters/a": 1,
                         **section("Tissue", Intracellular_conductivity=sigma_i,
                                   Extracellular_conductivity=sigma_e),
                         **box("Regions/left", "0, 0", "1, 1 mm", Type="bath", Conductivity=1.5),
                         **box("Regions/right", "3, 0", "4, 1 mm", Type="bath", Conductivity=1.5),
                         **section("Electrodes/anode", Tags="xmin", Potential=applied),
                         **section("Electrodes/cathode", Tags="xmax", Potential=0), "Time/End": "6 ms",
                         **probes(anodal="1, 0.1 mm", cathodal="3, 0.1 mm"), **scheme})
    assert result.probes("V") == approx({"anodal": -J * reach / sigma_e, "cathodal": J * reach / sigma_e},
                                        rel=1e-3)


@pytest.mark.parametrize("extracellular, virtual_anode", [("0.2, 0.08", True), ("0.2, 0.02", False)])
def test_only_unequal_anisotropy_gives_a_dog_bone(run, extracellular, virtual_anode):
    result = run(EMPTY, {**NAGUMO, **grid("6, 3 mm", "18, 18", "hypercube"), "Cell model/Parameters/a": 1,
                         "Cell model/Parameters/k": 2, "Discretization/Degree": 3, "Time/End": "2 ms",
                         **section("Tissue", Intracellular_conductivity="0.2, 0.02",
                                   Extracellular_conductivity=extracellular),
                         **section("Stimuli/cathode", Centre="0, 0", Radius="0.2 mm", Amplitude=1e5,
                                   Duration="2 ms", Medium="extracellular"),
                         **section("Electrodes/ground", Tags="xmax, ymax", Potential=0),
                         **probes(centre="0, 0", along="1.2, 0 mm", across="0, 0.6 mm")})
    V = result.probes("V")
    assert V["centre"] > V["across"] > 0
    assert (V["along"] < -0.005 * V["centre"]) if virtual_anode else (V["along"] > 0)


# Stimuli

CHARGE = {**PASSIVE, **section("Tissue", Intracellular_conductivity=2, Extracellular_conductivity=2),
          "Discretization/Degree": 2, "Time/End": 2, "Time/Step": 0.02, **probes(p="0.9, 0.8, 0.7"),
          **section("Stimuli/s", Amplitude=3, Start=0.013, Duration=0.031, Period=0.07, Count=3)}


@pytest.mark.parametrize("shape, volume, more", [
    (box("Stimuli/s", "0.1, -1, 0.3", "0.62, 0.4, 0.35"), 0.52 * 0.4 * 0.05, {}),
    (section("Stimuli/s", Centre="0.3, 0.4, 0", Radius=0.05), 2 / 3 * math.pi * 0.05**3, CRANK_NICOLSON),
    (section("Stimuli/s", Tags="xmin"), 1 / 4, {"Mesh/Refinements": 1, "Discretization/Degree": 1}),
    ({"Stimuli/s/Vertex file": "two.vtx"}, 1 / 8 + 1 / 64, {"Mesh/Cell type": "hypercube"}),
    (section("Stimuli/s", Centre="0.5, 0.5, 0.5", Radius=0.3), 4 / 3 * math.pi * 0.3**3,
     {"Stimuli/s/Medium": "intracellular", **section("Electrodes/g", Tags="xmax", Potential=0)})])
def test_a_train_of_pulses_delivers_its_charge(run, tmp_path, shape, volume, more):
    (tmp_path / "two.vtx").write_text("2\nintra\n0\n13\n")
    result = run(EMPTY, {**CHARGE, **grid("1, 1, 1", "2, 2, 2"), **shape, **more})
    assert result.probes("V")["p"] == approx(3 * 3 * 0.031 * volume, rel=2e-3)


def test_opposite_currents_in_the_two_spaces_are_a_transmembrane_one(run):
    case = {**STRIP, "Time/End": "5 ms", "Time/Step": "0.025 ms", **probes(p="1.5, 0 mm")}
    outer = {key.replace("/s/", "/e/"): value for key, value in STRIP.items() if key.startswith("Stimuli")}
    pair = run(EMPTY,
               {**case, **outer, "Stimuli/s/Medium": "intracellular", "Stimuli/e/Medium": "extracellular"})
    single = run(EMPTY, case)
    for field in ("V", "phi_e", "activation_time"):
        assert pair.probes(field) == approx(single.probes(field), rel=1e-6)
    assert "imbalance" in run(EMPTY, {**case, "Stimuli/s/Medium": "intracellular"}, status=2).stderr


# Examples

def test_the_spiral_example_keeps_turning(run):
    for times in run("spiral", QUIET).probes("activation_times").values():
        # The last stimulus is at 200 ms.
        assert times[-1] > 1 and np.diff(times[-3:]) == approx([0.155] * 2, abs=0.015)


def test_the_shock_example_polarises_the_disc_and_starts_a_wave(run):
    result = run("shock", QUIET)
    table, times = result.table(), result.probes()
    rest, during, after = (np.searchsorted(table["time"], t - 1e-9) for t in (0, 1.2e-3, 3.1e-3))
    assert table["anodal.V"][during] < table["anodal.V"][rest] - 0.02
    assert table["cathodal.V"][during] > table["cathodal.V"][rest] + 0.02
    assert 1e-3 < times["cathodal"] < 3e-3 < times["centre"] < times["anodal"]
    assert 5.5 < table["bath.phi_e"][during] < 6 and abs(table["bath.phi_e"][after]) < 0.05


@slow
def test_the_ventricle_example_goes_round_its_scar_and_gives_a_paced_ecg(run):
    result = run("ventricle", {"Output/Field interval": 0}, ranks=2)
    times, ecg = result.probes(), result.table("ecg.csv")
    [warning] = result.summary["warnings"]
    assert "too slow" in warning and result.summary["activated_fraction"] == approx(1)
    # Degree 8 gives 33.91 ms, and is itself about 1% slow.
    assert times["behind_scar"] * (1 + result.summary["statistics"]["front_speed_error"]) == approx(
        33.55e-3, rel=0.015)
    assert times["apex"] < times["opposite"] < times["behind_scar"] - 1e-3 < times["base"]
    assert len(ecg) == 1 + 9 + 12
    for lead in ("II", "III", "aVF"):
        assert sum(ecg[lead][:50]) < 0 < sum(ecg[lead][200:])
