"""--estimate-error, against the true errors and against the files of its two runs."""
import re
from pathlib import Path
from subprocess import CompletedProcess

import numpy as np
import pytest
from conftest import Result
from output_files import read_table
from pytest import approx
from test_accuracy import NIEDERER, SHEET, in_ms
from test_local_stepping import STRIP

ESTIMATE = ["--estimate-error"]
SMALL_SHEET = Path(__file__).with_name("small_sheet.prm")
# A first wave runs along the fibres, on fine cells. A second runs across them, on coarse ones.
TWO_WAVES = {
    "Mesh/Upper corner": "3, 5 mm", "Mesh/Subdivisions": "6, 5", "Stimuli/left/Upper corner": "1, 5 mm",
    "Stimuli/left/Amplitude": "50 pA/pF", "Stimuli/second/Lower corner": "0, 0 mm",
    "Stimuli/second/Upper corner": "3, 1 mm", "Stimuli/second/Amplitude": "50 pA/pF",
    "Stimuli/second/Start": "500 ms", "Time/End": "540 ms", "Probes/p": "2.7, 4.5 mm"}
PATCH = {"Mesh/Upper corner": "0.3, 0.2 mm", "Mesh/Subdivisions": "1, 1", "Probes/p": "0.1, 0.1 mm",
         "Stimuli/left/Amplitude": "50 pA/pF"}


def finer_of(result):
    return Result(CompletedProcess([], 0), result.directory / "finer")


def beats(result, quantity):
    return np.array([each.probes(quantity)["p"] for each in (result, finer_of(result))], dtype=float)


def figures(tree):
    return [x for branch in tree.values() for x in figures(branch)] if isinstance(tree, dict) else [tree]


@pytest.mark.parametrize("case, cells, degree, exact", [
    ("sheet", "8, 8", 2, SHEET["bidomain"]), ("sheet", "12, 12", 1, SHEET["bidomain"]),
    ("niederer", "14, 14, 6", 2, NIEDERER["monodomain"]),
    pytest.param("niederer", "22, 21, 9", 2, NIEDERER["monodomain"], marks=pytest.mark.slow)])
def test_the_estimate_is_within_a_factor_of_two(run, case, cells, degree, exact):
    result = run(case, {"Mesh/Subdivisions": cells, "Discretization/Degree": degree, "Time/Step": "auto",
                        "Time/End": "60 ms", "Output/Field interval": 0}, arguments=ESTIMATE)
    true = max(abs(found - time) for found, time in zip(in_ms(result), exact))
    assert 0.5 < 1e3 * result.summary["error_estimate"]["largest"]["activation_time"]["absolute"] / true < 2


def test_a_later_beat_is_compared_too(run):
    result = run(STRIP, TWO_WAVES, arguments=ESTIMATE)
    coarse, fine = beats(result, "activation_times")
    shift = result.summary["error_estimate"]["largest"]["activation_time"]
    assert shift == {"absolute": approx(abs(coarse[1] - fine[1])), "absolute_beat": 2,
                     "relative": approx(abs(coarse[1] - fine[1]) / (fine[1] - 0.5)), "relative_beat": 2}
    assert 0.5 < shift["absolute"] / abs(coarse[1] - 0.51725) < 2  # the time on a fine mesh
    assert re.search(r"activation times moved by at most \S+ ms in beat 2", result.stdout)
    assert "in beat 2" in (result.directory / "report.html").read_text()


def test_each_beat_of_a_train_counts_from_its_own_pulse(run):
    result = run(STRIP, {**PATCH, "Stimuli/left/Start": "10 ms", "Stimuli/left/Period": "400 ms",
                         "Stimuli/left/Count": 3, "Time/End": "1200 ms"}, arguments=ESTIMATE)
    for quantity, origins in (("activation_time", [0.01, 0.41, 0.81]), ("apd90", 0)):
        coarse, fine = beats(result, quantity + "s")
        moved = abs(coarse - fine)
        relative = moved / (fine - origins)
        assert result.summary["error_estimate"]["probes"]["p"][quantity] == {
            "absolute": approx(moved.max()), "absolute_beat": moved.argmax() + 1,
            "relative": approx(relative.max()), "relative_beat": relative.argmax() + 1}


@pytest.mark.parametrize("step", ["auto", "0.1 ms", "0.0125 ms"])
def test_the_longest_local_steps_are_halved_too(run, step):
    def steps_at_rest(end):
        result = run(STRIP, {**PATCH, "Stimuli/left/Start": "9 s", "Time/End": end, "Time/Step": step,
                             "Time/Local stepping": "true"}, arguments=ESTIMATE)
        return np.array([result.summary["steps"], finer_of(result).summary["steps"]])

    coarse, fine = steps_at_rest("2 s") - steps_at_rest("1 s")
    assert fine > 1.95 * coarse > 0


def test_leads_need_no_probes(run):
    electrodes = ["RA", "LA", "LL", *(f"V{k}" for k in range(1, 7))]
    leads = {f"ECG/Leads/{name}": f"{k}, {k % 4}, 5 mm" for k, name in enumerate(electrodes)}
    result = run(SMALL_SHEET, {**leads, "Probes/near": "none", "Probes/far": "none"}, arguments=ESTIMATE)
    coarse, fine = (read_table(each, "ecg.csv") for each in (result, finer_of(result)))
    expected = {name: np.linalg.norm(coarse[name] - fine[name]) / np.linalg.norm(fine[name])
                for name in list(coarse)[1:]}
    ecg = result.summary["error_estimate"]["ecg"]
    assert len(expected) == 22 and ecg["leads"] == approx(expected, rel=0.03)
    assert ecg["largest"] == max(ecg["leads"].values())
    assert "the ECG's leads moved" in result.stdout and "Lead V1-WCT: " in result.stdout
    assert "Root mean square (%)" in (result.directory / "report.html").read_text()


def test_a_case_with_nothing_to_compare_is_refused(run):
    assert "probes and ECG leads" in run(STRIP, arguments=ESTIMATE, status=2).stderr


def test_ranks_and_restarts_leave_the_estimate_as_it_is(run):
    whole = run(SMALL_SHEET, arguments=ESTIMATE).summary["error_estimate"]
    part = run(SMALL_SHEET, {"Time/End": "6 ms", "Checkpoint/Interval": "2 ms"}, ranks=2, arguments=ESTIMATE)
    rest = run(SMALL_SHEET, ranks=2, arguments=[*ESTIMATE, "--restart"], directory=part.directory)
    assert rest.stdout.count("Continuing from the checkpoint") == 2
    assert whole["ecg"]["largest"] > 0 and whole["largest"]["activation_time"]["absolute"] > 0
    assert figures(rest.summary["error_estimate"]) == approx(figures(whole), rel=0.05)
