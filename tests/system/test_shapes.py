"""A region, channel or electrode that whole cells misrepresent is named, and one that fits is not."""
import pytest
from pytest import approx
from strips import CHECK, STRIP, assert_one_warning, assert_quiet, region

SHEET = {"Mesh/Upper corner": "10, 4 mm", "Mesh/Subdivisions": "10, 4", "Tissue/Conductivity": "0.3 S/m",
         "Cell model/Name": "Mitchell-Schaeffer", "Stimuli/S1/Upper corner": "2, 4 mm",
         "Stimuli/S1/Amplitude": "500 pA/pF", "Probes/far": "9.3, 2.1 mm", "Time/End": "25 ms"}
SCARS = region("lower", "scar", "4, 0", "7, 1.6") | region("upper", "scar", "4, 2.4", "7, 4")
SOLID = {"Mesh/Upper corner": "10, 4, 4 mm", "Mesh/Subdivisions": "10, 4, 4", "Mesh/Cell type": "simplex",
         "Discretization/Degree": 3, "Stimuli/S1/Lower corner": "0, 0, 0 mm",
         "Stimuli/S1/Upper corner": "2, 4, 4 mm", "Probes/far": "9.3, 2.1, 2 mm"}
ELECTRODES = {
    "Model": "bidomain", "Mesh/Upper corner": "4, 2 mm", "Mesh/Subdivisions": "8, 4",
    "Electrodes/tip/Lower corner": "-0.1, 0.7 mm", "Electrodes/tip/Upper corner": "0.1, 0.8 mm",
    "Electrodes/tip/Potential": "10 mV", "Electrodes/ground/Tags": "xmax",
    "Electrodes/ground/Potential": "0 mV", "Stimuli/S1/Amplitude": "0", "Time/End": "0.5 ms",
    "Time/Step": "0.01 ms", "Stimuli/S1/Duration": "0.1 ms", "Probes/far": "2.1, 1.1 mm",
    "Tissue/Intracellular conductivity": "0.17 S/m", "Tissue/Extracellular conductivity": "0.62 S/m"}


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_channel_that_the_cells_close_is_named(run, ranks):
    assert_one_warning(run(STRIP, SHEET | SCARS, ranks, CHECK), "channel between .*lower.* 0.8 mm wide")


def test_a_channel_that_the_cells_fit_conducts(run):
    result = run(STRIP, SHEET | SCARS | {"Mesh/Subdivisions": "20, 10"})
    assert_quiet(result)
    assert result.probes()["far"] == approx(0.01885, rel=0.05)


@pytest.mark.parametrize("shapes, pattern", [
    (region("scar", "scar", "4, 0", "7, 3.7"), "channel between this region and the wall .* 0.3 mm wide"),
    (region("line", "scar", "4.4, 0", "4.6, 3"), "region is 0.2 mm wide"),
    (SOLID | region("a", "scar", "4, 0, 0", "7, 4, 1.9") | region("b", "scar", "4, 0, 2.1", "7, 4, 4"),
     "0.2 mm wide"),
    ({"Regions/spot/Type": "scar", "Regions/spot/Centre": "5.5, 1.5 mm", "Regions/spot/Radius": "0.2 mm"},
     r"about (7\.[5-9]|8(\.[0-4])?) times as large"),
], ids=["along a wall", "ablation line", "between tetrahedra", "small ball"])
def test_other_narrow_shapes_are_named(run, shapes, pattern):
    assert_one_warning(run(STRIP, SHEET | shapes, arguments=CHECK), pattern)


@pytest.mark.parametrize("shapes", [
    region("lower", "scar", "4, 0", "7, 1") | region("upper", "scar", "4, 2", "7, 4"),
    {"Mesh/Subdivisions": "40, 16", "Mesh/Cell type": "simplex", "Regions/round/Type": "scar",
     "Regions/round/Centre": "5.1, 2 mm", "Regions/round/Radius": "1.1 mm"},
], ids=["fitted", "large"])
def test_shapes_that_the_cells_represent_pass(run, shapes):
    assert_quiet(run(STRIP, SHEET | shapes, arguments=CHECK))


def test_an_electrode_smaller_than_a_face_is_named(run):
    assert_one_warning(run(STRIP, ELECTRODES, 3, CHECK), r"/tip.* about (4\.[6-9]|5(\.[1-4])?) times")


def test_an_electrode_that_the_faces_fit_gives_its_field(run):
    result = run(STRIP, ELECTRODES | {"Mesh/Subdivisions": "16, 20"})
    assert_quiet(result)
    assert result.probes("phi_e")["far"] == approx(3.171e-3, rel=0.05)
