"""A wave has the right speed on a user's own cells, or else a warning says truly how it is wrong."""
import re
import subprocess
import sys

import pytest
from conftest import ROOT
from pytest import approx

STRIP = """set Model = monodomain
subsection Discretization
  set Degree = 4
end
subsection Stimuli
  subsection end
    set Duration  = 2 ms
    set Amplitude = 50 pA/pF
  end
end
subsection Output
  set Field interval = 0
end
"""
# When a plane wave from the first millimetre has crossed the fibres to y = 5.5 mm, on aligned cells of 0.1 mm
# with a step of 0.01 ms.
ACROSS_FIBRES = 21.56e-3

# These run in processes of their own, since gmsh starts MPI.
GMSH_BAR = """
import sys, gmsh
file, side, size = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
gmsh.initialize(readConfigFiles=False)
gmsh.option.setNumber("General.Terminal", 0)
gmsh.model.occ.addBox(0, 0, 0, side, 6, side)
gmsh.model.occ.synchronize()
for bound in ("Min", "Max"):
    gmsh.option.setNumber("Mesh.MeshSize" + bound, size)
gmsh.model.mesh.generate(3)
gmsh.write(file)
gmsh.finalize()
"""
GRADED_STRIP = """
import sys, pathlib, numpy
from verification.meshes import graded_rectangle
lines = numpy.cumsum([0] + [0.15] * 8 + [1] * 3 + [0.15] * 89)
graded_rectangle(numpy.array([0, 0.4]), lines, pathlib.Path(sys.argv[1]))
"""


def mesh_from(script, file, *arguments):
    subprocess.run([sys.executable, "-c", script, file, *map(str, arguments)], cwd=ROOT / "utils", check=True)
    return {"Mesh/File": file, "Mesh/Length unit": "mm"}


def box(upper_corner, subdivisions):
    return {"Mesh/Upper corner": upper_corner, "Mesh/Subdivisions": subdivisions,
            "Mesh/Cell type": "hypercube"}


def stimulated_up_to(corner):
    return {"Stimuli/end/Lower corner": "0, " * corner.count(",") + "0", "Stimuli/end/Upper corner": corner}


def assert_right_or_truly_warned(result, right_time):
    time = result.probes()["far"]
    error = right_time / time - 1 if time else -1
    warnings = " ".join(result.summary["warnings"])
    seen = f"The wave is {error:+.1%} off in speed. Warnings: {warnings}"
    if abs(error) > 0.02:
        assert "too coarse" in warnings, seen
    if abs(error) < 0.01:
        assert "too coarse" not in warnings, seen
    signs = set(re.findall(r"about [\d.]+% too (fast|slow)", warnings))
    assert signs <= {"fast" if error > 0 else "slow"}, seen


@pytest.mark.parametrize("side, size", [(1.5, 0.5), (1.2, 1)])
def test_tetrahedra_across_the_fibres(run, tmp_path, side, size):
    result = run(STRIP, {**mesh_from(GMSH_BAR, tmp_path / "bar.msh", side, size),
                         **stimulated_up_to(f"{side}, 1, {side} mm"), "Time/End": "30 ms",
                         "Probes/far": f"{side / 2}, 5.5, {side / 2} mm"})
    assert_right_or_truly_warned(result, ACROSS_FIBRES)


def test_three_coarse_cells_among_many_fine_ones(run, tmp_path):
    result = run(STRIP, {**mesh_from(GRADED_STRIP, tmp_path / "graded.msh"), **stimulated_up_to("0.4, 1 mm"),
                         "Time/End": "40 ms", "Probes/far": "0.2, 5.5 mm"})
    assert_right_or_truly_warned(result, ACROSS_FIBRES)


def test_the_check_names_a_coarse_part_that_the_mean_would_hide(run, tmp_path):
    result = run(STRIP, {**mesh_from(GRADED_STRIP, tmp_path / "graded.msh"), **stimulated_up_to("0.4, 1 mm"),
                         "Time/End": "40 ms"}, arguments=["--check"])
    assert "across the fibres in the coarsest tenth of the tissue" in result.stdout + result.stderr


def test_an_overshoot_in_coarse_cells_does_not_shorten_the_apd(run):
    case = {**stimulated_up_to("3, 1.5 mm"), "Time/End": "360 ms",
            **{f"Probes/p{k}": f"{0.1 * k}, {4 + 0.13 * k} mm" for k in range(25)}}
    coarse = run(STRIP, {**case, **box("3, 9 mm", "2, 8"), "Mesh/Cell type": "simplex"})
    fine = run(STRIP, {**case, **box("3, 9 mm", "1, 36")})
    assert max(max(values) for title, values in coarse.table().items() if title != "time") > 0.04
    assert coarse.probes("apd90") == approx(fine.probes("apd90"), abs=2e-3)


def test_squares_with_oblique_fibres(run):
    result = run(STRIP, {**box("5, 5 mm", "10, 10"), "Tissue/Fibre direction": "1; -1; 0",
                         "Stimuli/end/Centre": "0, 0 mm", "Stimuli/end/Radius": "1.5 mm", "Time/End": "30 ms",
                         "Probes/far": "4.3, 4.3 mm"})
    assert_right_or_truly_warned(result, 22.6e-3)  # on squares of 0.125 mm, with a step of 0.02 ms


def test_a_jump_to_thirty_times_the_conductivity(run):
    result = run(STRIP, {
        **box("8, 0.2 mm", "32, 1"), **stimulated_up_to("1, 0.2 mm"), "Tissue/Conductivity": "0.6 S/m",
        "Regions/poor/Lower corner": "0, 0 mm", "Regions/poor/Upper corner": "4, 0.2 mm",
        "Regions/poor/Tissue/Conductivity": "0.02 S/m", "Time/End": "35 ms", "Probes/far": "7.5, 0.1 mm"})
    assert_right_or_truly_warned(result, 18.15e-3)  # on cells a sixth as long, with a step of 0.005 ms


def test_a_strong_region_leaves_the_wave_far_from_it_alone(run):
    case = {**box("8, 0.5 mm", "16, 1"), **stimulated_up_to("2, 0.5 mm"), "Mesh/Cell type": "simplex",
            "Tissue/Conductivity": "0.002 S/m", "Time/End": "40 ms", "Probes/far": "4.2, 0.2 mm"}
    alone = run(STRIP, case)
    beside = run(STRIP, {**case, "Regions/r/Lower corner": "7.5, 0 mm", "Regions/r/Upper corner": "8, 1 mm",
                         "Regions/r/Tissue/Conductivity": "2 S/m"})
    assert beside.probes()["far"] == approx(alone.probes()["far"], rel=0.002)
    assert beside.summary["warnings"] == alone.summary["warnings"] != []


def test_cells_that_are_long_only_where_nothing_varies_raise_no_alarm(run):
    result = run(STRIP, {**box("10, 2 mm", "20, 1"), **stimulated_up_to("1, 2 mm"), "Time/End": "20 ms",
                         "Probes/far": "9.2, 1 mm"})
    assert result.probes()["far"] == approx(14.73e-3, rel=0.01)  # on cells a quarter as long, at 0.005 ms
    assert result.summary["warnings"] == []


def test_a_weak_region_leaves_the_bidomain_wave_far_from_it_alone(run):
    result = run(STRIP, {
        **box("10, 0.5 mm", "20, 1"), **stimulated_up_to("1, 0.5 mm"), "Model": "bidomain",
        "Regions/fibrosis/Lower corner": "9.5, 0 mm", "Regions/fibrosis/Upper corner": "10, 0.5 mm",
        "Regions/fibrosis/Tissue/Intracellular conductivity": "0.00017, 0.000019 S/m", "Time/End": "10 ms",
        "Probes/middle": "5.2, 0.25 mm"})
    assert result.probes()["middle"] == approx(8.26e-3, rel=0.01)  # by Strang splitting, at 0.01 ms


def test_the_monodomains_conductivity_does_not_touch_a_bidomain(run):
    result = run(STRIP, {
        **box("5, 0.5 mm", "20, 2"), **stimulated_up_to("1, 1 mm"), "Model": "bidomain",
        "Tissue/Intracellular conductivity": "0.17, 0.019 S/m", "Tissue/Conductivity": "0.03 S/m",
        "Tissue/Extracellular conductivity": "0.62, 0.24 S/m", "Stimuli/end/Duration": "1 ms",
        "Stimuli/end/Amplitude": "100 pA/pF", "Time/End": "12 ms", "Time/Step": "0.02 ms",
        "Probes/far": "4.6, 0.3 mm"})
    assert result.probes()["far"] == approx(6.755e-3, rel=0.02)  # without the key, at degree 6 and 0.005 ms
    assert result.probes("activations") == {"far": 1}
