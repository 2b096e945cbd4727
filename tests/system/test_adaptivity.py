"""Degree = auto, against fixed spaces that are far finer than it needs."""
import math

import numpy as np
import pytest
from output_files import Grid, read_series
from pytest import approx
from strips import CHECK, assert_quiet, region

# The cells are ten times as wide as the front.
SHEET = """set Model = monodomain
subsection Mesh
  set Upper corner = 7.5, 3.75 mm
  set Subdivisions = 6, 3
  set Cell type    = simplex
end
subsection Tissue
  set Intracellular conductivity = 0.17, 0.019 S/m
  set Extracellular conductivity = 0.62, 0.24 S/m
  set Fibre direction            = cos(200 * y); sin(200 * y); 0
end
subsection Stimuli
  subsection S1
    set Lower corner = 0, 0, 0 mm
    set Upper corner = 1.25, 1.25, 1.25 mm
    set Duration     = 2 ms
    set Amplitude    = 50 pA/pF
  end
end
subsection Time
  set End = 22 ms
end
subsection Probes
  set along   = 7.1, 0.4 mm
  set oblique = 7.2, 3.3 mm
  set across  = 0.4, 3.4 mm
end
subsection Output
  set Field interval = 0
  set Report         = false
end
"""
FINE = {"Discretization/Degree": 6, "Mesh/Refinements": 2, "Time/Step": "0.01 ms",
        "Time/Local stepping": "true"}
BIDOMAIN = {"Model": "bidomain"}
LEADS = {"Tissue/Thickness": "1 mm", "ECG/Leads/far": "20, 5 mm", "ECG/Leads/near": "4, 4.5 mm"}
SOLID = {"Mesh/Upper corner": "5, 1.25, 1.25 mm", "Mesh/Subdivisions": "4, 1, 1", "Time/End": "14 ms",
         "Tissue/Fibre direction": "1; 0.5; 0.3", "Probes/along": "4.8, 0.3, 0.2 mm",
         "Probes/oblique": "4.7, 1.1, 1 mm", "Probes/across": "4.9, 0.1, 1.1 mm"}


def misfit(found, right):
    return np.linalg.norm(np.subtract(found, right)) / np.linalg.norm(right)


def assert_agree(found, right, accuracy=0.01, quantity="activation_time"):
    assert None not in right.probes(quantity).values()
    assert found.probes(quantity) == approx(right.probes(quantity), rel=accuracy)


@pytest.mark.parametrize("cells", ["simplex", "hypercube"])
def test_a_beat_keeps_to_the_accuracy(run, cells):
    case = {"Mesh/Cell type": cells, "Time/End": "350 ms", **LEADS}
    found, right = run(SHEET, case), run(SHEET, case | FINE)
    assert_agree(found, right)
    assert_agree(found, right, 0.005, "apd90")
    for lead in "far", "near":
        assert misfit(found.table("ecg.csv")[lead], right.table("ecg.csv")[lead]) < 0.05
    assert_quiet(found)
    assert found.summary["activated_fraction"] == approx(1)
    assert found.summary["statistics"]["point_steps"] < right.summary["statistics"]["point_steps"] / 5


@pytest.mark.parametrize("cells", ["simplex", "hypercube"])
def test_solids(run, cells):
    case = SOLID | {"Mesh/Cell type": cells}
    assert_agree(run(SHEET, case), run(SHEET, case | FINE | {"Discretization/Degree": 4}))


def test_a_looser_accuracy_costs_less(run):
    loose, usual = run(SHEET, {"Discretization/Accuracy": "5 %"}), run(SHEET)
    assert_agree(loose, run(SHEET, FINE), 0.05)
    assert loose.summary["statistics"]["point_steps"] < usual.summary["statistics"]["point_steps"] / 2


def test_a_sensitive_cell_model_gets_finer_cells(run):
    case = {"Cell model/Name": "Courtemanche 1998", "Time/End": "30 ms"}
    assert_agree(run(SHEET, case), run(SHEET, case | FINE))


def test_a_bidomain_with_a_bath_and_a_scar(run):
    case = (BIDOMAIN | region("blood", "bath", "2.5, 2.5", "6.25, 3.75") |
            region("scar", "scar", "3.75, 0", "5, 1.25") |
            {"Time/End": "30 ms", "Regions/blood/Conductivity": "0.7 S/m"})
    found, right = run(SHEET, case), run(SHEET, case | FINE | {"Discretization/Degree": 4})
    assert_agree(found, right)


def test_a_shock_through_a_bath(run):
    case = {"Mesh/Subdivisions": "12, 8", "Time/End": "12 ms", "Output/Field interval": 0,
            "Output/Report": "false", "Regions/disc/Lower corner": "3, 2 mm",
            "Regions/disc/Upper corner": "9, 6 mm"}
    found = run("shock", case | {"Discretization/Degree": "auto"})
    right = run("shock", case | {"Mesh/Refinements": 2, "Discretization/Degree": 5})
    assert found.probes()["centre"] == approx(right.probes()["centre"], rel=0.01)
    at_2_ms = found.table()["time"].index(approx(2e-3))
    assert found.table()["bath.phi_e"][at_2_ms] == approx(right.table()["bath.phi_e"][at_2_ms], rel=0.01)


def test_a_surface_is_a_bent_sheet(run, tmp_path):
    """SHEET's squares, folded at each line across x."""
    angles = 0.4 * np.arange(6)
    x, z = (1250 * np.concatenate([[0], np.cumsum(f(angles))]) for f in (np.cos, np.sin))
    (tmp_path / "bent.pts").write_text("28\n" + "".join(
        f"{x[i]} {1250 * j} {z[i]}\n" for i in range(7) for j in range(4)))
    (tmp_path / "bent.elem").write_text("18\n" + "".join(
        f"Qd {k} {k + 4} {k + 5} {k + 1} 1\n" for k in range(24) if k % 4 < 3))
    along_y = {"Tissue/Fibre direction": "0; 1; 0", "Time/End": "40 ms"}
    end = f"{x[6] - 300 * math.cos(2)}, {{}}, {z[6] - 300 * math.sin(2)} um"
    bent = run(SHEET, along_y | {
        "Mesh/File": tmp_path / "bent.pts", "Stimuli/S1/Upper corner": "1.25, 1.25, 0.001 mm",
        "Probes/along": end.format(400), "Probes/oblique": end.format(3300),
        "Probes/across": "0.4, 3.4, 0 mm"})
    assert_agree(bent, run(SHEET, along_y | FINE | {"Probes/along": "7.2, 0.4 mm"}))


def test_later_beats_remember_the_earlier_ones(run):
    case = {"Mesh/Upper corner": "10, 1.25 mm", "Mesh/Subdivisions": "8, 1", "Mesh/Cell type": "hypercube",
            "Tissue/Fibre direction": "1; 0; 0", "Stimuli/S1/Period": "330 ms", "Time/End": "1.3 s",
            "Probes/oblique": "9.3, 1 mm", "Probes/across": "5.2, 0.5 mm", "Output/Probe interval": "10 ms"}
    found, right = run(SHEET, case), run(SHEET, case | FINE | {"Mesh/Refinements": 1})
    for name, apds in right.probes("apd90s").items():
        assert len(apds) == 4 and apds[1] < 0.9 * apds[0]
        assert found.probes("apd90s")[name] == approx(apds, rel=0.01)
        delays = [np.array(result.probes("activation_times")[name]) % 0.33 for result in (found, right)]
        assert delays[0] == approx(delays[1], rel=0.01)


@pytest.mark.parametrize("model", [{}, BIDOMAIN], ids=["monodomain", "bidomain"])
def test_ranks_agree_and_a_restart_changes_nothing(run, model):
    case = model | LEADS | {"Checkpoint/Interval": "8 ms"}
    whole = run(SHEET, case)
    assert_agree(run(SHEET, case, ranks=3), whole, 0.001)
    first = run(SHEET, case | {"Time/End": "8 ms"}, ranks=2)
    continued = run(SHEET, case, arguments=["--restart"], directory=first.directory)
    assert_agree(continued, whole, 0.001)
    assert misfit(continued.table("ecg.csv")["far"], whole.table("ecg.csv")["far"]) < 0.005


def test_a_checkpoint_of_one_degree_goes_on_with_it(run):
    fixed = {"Discretization/Degree": 3, "Mesh/Refinements": 2, "Checkpoint/Interval": "8 ms"}
    first = run(SHEET, fixed | {"Time/End": "8 ms"})
    continued = run(SHEET, fixed | {"Discretization/Degree": "auto"}, arguments=["--restart"],
                    directory=first.directory)
    assert any("The checkpoint has degree 3" in warning for warning in continued.summary["warnings"])
    assert_agree(continued, run(SHEET, fixed), 1e-6)


def test_snapshots_and_maps_show_what_the_probes_do(run):
    node = [3.75e-3 + 1.25e-3 / 4, 1.25e-3 + 1.25e-3 / 2, 0]
    result = run(SHEET, {"Mesh/Cell type": "hypercube", "Output/Field interval": "11 ms",
                         "Output/Field subdivisions": 8, "Output/Variables": "h", "Output/Report": "true",
                         "Probes/node": f"{node[0]}, {node[1]}"})
    fields, maps = Grid(read_series(result.directory)[-1][1]), Grid(result.directory / "maps.pvtu")
    assert len(fields.points) == result.summary["cells"] * 9 * 9

    def at_node(grid, name):
        return grid[name][np.linalg.norm(grid.points - node, axis=1).argmin()]

    assert at_node(fields, "V") == approx(result.probes("V")["node"], abs=1e-4)
    assert at_node(fields, "h") == approx(result.probes("h")["node"], abs=1e-3)
    assert at_node(maps, "activation_time") == approx(result.probes()["node"], rel=0.005)
    assert 'alt="V at ' in (result.directory / "report.html").read_text()


def test_the_error_estimate_asks_for_more_accuracy(run):
    found = run(SHEET, {"Discretization/Accuracy": "5 %"}, arguments=["--estimate-error"])
    right = run(SHEET, FINE).probes()
    error = max(abs(time / right[name] - 1) for name, time in found.probes().items())
    estimate = found.summary["error_estimate"]["largest"]["activation_time"]["relative"]
    assert estimate == approx(error, abs=0.01)


def test_a_run_that_cannot_fit_is_refused_at_once(run):
    result = run(SHEET, SOLID | {"Mesh/Upper corner": "400, 400, 400 mm", "Mesh/Subdivisions": "8, 8, 8",
                                 "Discretization/Accuracy": "0.1 %", "Time/End": "2 s"},
                 ranks=2, arguments=CHECK, status=2)
    assert result.stderr.count("of memory, and this job has") == 1


@pytest.mark.parametrize("text", ["1", "0 %", "30 %", "fine", "1 ms"])
def test_a_bad_accuracy_is_refused(run, text):
    assert "Accuracy" in run(SHEET, {"Discretization/Accuracy": text}, status=2).stderr


def test_a_scheme_that_cannot_adapt_takes_degree_4(run):
    case = {"Time/Scheme": "split", "Time/End": "3 ms", "Time/Step": "0.02 ms"}
    assert run(SHEET, case).table() == run(SHEET, case | {"Discretization/Degree": 4}).table()


def test_a_stimulus_that_is_added_at_a_checkpoint_is_foreseen(run):
    late = {"Stimuli/S1/Start": "20 ms", "Time/End": "42 ms"}
    first = run(SHEET, {"Stimuli/S1/Start": "1 s", "Time/End": "20 ms", "Checkpoint/Interval": "20 ms"})
    continued = run(SHEET, late | {"Checkpoint/Start from": first.directory})
    assert continued.probes() == approx(run(SHEET, late).probes(), abs=2e-5)


def test_a_front_is_followed_on_after_the_tissue_has_changed(run):
    results = []
    for space in {}, FINE:
        first = run(SHEET, space | {"Time/End": "4 ms", "Checkpoint/Interval": "4 ms"})
        results.append(run(SHEET, space | {"Checkpoint/Start from": first.directory,
                                           "Tissue/Intracellular conductivity": "0.21, 0.023 S/m"}))
    assert_agree(*results)


def test_a_fixed_degree_takes_its_step_from_the_accuracy(run):
    fixed = {"Discretization/Degree": 4, "Time/End": "4 ms", "Probes/along": "1, 1 mm"}
    usual = run(SHEET, fixed).summary["step"]
    strict = run(SHEET, fixed | {"Discretization/Accuracy": "0.25 %"}, arguments=["--estimate-error"])
    assert strict.summary["step"] == approx(usual / 2, rel=0.2)
    refused = run(SHEET, fixed | {"Discretization/Accuracy": "2 %", "Time/Step": "0.02 ms"}, status=2)
    assert "It does nothing" in refused.stderr


def test_a_given_step_that_spoils_the_accuracy_is_named(run):
    def warnings(accuracy):
        case = {"Time/Step": "0.1 ms", "Time/End": "4 ms", "Discretization/Accuracy": accuracy}
        return " ".join(run(SHEET, case).summary["warnings"])

    assert "Time/Step is too coarse" in warnings("0.5 %")
    assert "Time/Step is too coarse" not in warnings("5 %")


@pytest.mark.parametrize("conductivity, cells", [(0.1, 256), (0.6, 32)], ids=["fine mesh", "near block"])
def test_a_front_enters_a_far_better_conductor(run, conductivity, cells):
    case = {"Mesh/Upper corner": "8, 0.2 mm", "Mesh/Cell type": "hypercube", "Tissue/Fibre direction": "1; 0",
            "Tissue/Conductivity": f"{conductivity} S/m", **region("poor", "tissue", "0, 0", "4, 0.2"),
            "Regions/poor/Tissue/Conductivity": "0.02 S/m", "Time/End": "24 ms",
            "Probes/along": "7.5, 0.1 mm", "Probes/oblique": "5, 0.1 mm", "Probes/across": "3.5, 0.1 mm"}
    assert_agree(run(SHEET, case | {"Mesh/Subdivisions": f"{cells}, 1"}),
                 run(SHEET, case | {"Mesh/Subdivisions": "192, 1", "Discretization/Degree": 4,
                                    "Time/Step": "0.005 ms"}))


def test_uncoupled_cells_are_not_resolved(run):
    result = run(SHEET, {"Tissue/Conductivity": "1e-9 S/m", "Time/End": "3 ms"})
    assert result.summary["points"] < 1000
    assert any("Degree = auto is taken as 4" in warning for warning in result.summary["warnings"])
