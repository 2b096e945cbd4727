"""The resolution warning, against the true errors."""
import re

import pytest
from test_accuracy import in_ms
from test_local_stepping import STRIP

CHECK = ["--check"]
SPEED_ALONG_FIBRES = 0.613  # mm/ms, from fine finite differences


def coarse_mesh_warnings(result):
    return [warning for warning in result.summary["warnings"] if "too coarse" in warning]


@pytest.mark.parametrize("case, settings, fires", [
    ("report_test_1", {}, True), ("niederer", {"Discretization/Degree": 1}, True),
    ("niederer", {"Discretization/Basis": "continuous linear", "Discretization/Degree": 1}, True),
    ("niederer", {"Time/Step": "0.2 ms"}, True),
    ("sheet", {}, False), ("niederer", {}, False)])
def test_the_check_warns_of_coarse_meshes_only(run, case, settings, fires):
    assert len(coarse_mesh_warnings(run(case, settings, arguments=CHECK))) == fires


@pytest.mark.parametrize("shape, degree, cells", [
    ("hypercube", 1, 22), ("hypercube", 2, 14), ("simplex", 2, 12), ("simplex", 1, 22)])
def test_the_warning_tells_the_true_error_and_its_remedies_work(run, shape, degree, cells):
    def speed_error(more):
        result = run(STRIP, {
            "Mesh/Cell type": shape, "Mesh/Subdivisions": f"{cells}, 2", "Discretization/Degree": degree,
            "Mesh/Upper corner": f"20, {40 / cells} mm", "Stimuli/left/Upper corner": "3, 9 mm",
            "Tissue/Conductivity": "0.1334 S/m", "Time/End": "80 ms",
            "Probes/a": "5, 0.3 mm", "Probes/b": "15, 0.3 mm", **more})
        first, second = in_ms(result)
        return 10 / (second - first) / SPEED_ALONG_FIBRES - 1, coarse_mesh_warnings(result)

    error, (warning,) = speed_error({})
    percent, sign = re.search(r"about ([\d.]+)% too (fast|slow)", warning).groups()
    assert error == pytest.approx(float(percent) / (100 if sign == "fast" else -100), rel=0.5)
    remedies = re.findall(r"(\w+/\w+) = (\d+)", warning)
    assert len(remedies) == 2
    for key, value in remedies:
        error, warnings = speed_error({key: value})
        assert abs(error) < 0.02 and warnings == []


def test_the_estimate_is_the_same_on_any_ranks(run):
    case = {"Mesh/Cell type": "simplex", "Mesh/Upper corner": "6, 6 mm", "Mesh/Subdivisions": "7, 7",
            "Tissue/Fibre direction": "cos(200 * y); sin(200 * y); 0", "Time/End": "25 ms"}
    first, second = (run(STRIP, case, ranks).summary for ranks in (1, 3))
    assert len(first["warnings"]) == 1 and first["warnings"] == second["warnings"]
    assert first["statistics"]["front_speed_error"] == pytest.approx(
        second["statistics"]["front_speed_error"], rel=1e-3)
