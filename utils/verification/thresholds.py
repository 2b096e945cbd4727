"""The report's two test cases: which stimuli start a wave, and when it arrives."""

import math

import numpy as np

from .cosine_series import arrival_time
from .findings import Findings, Row
from .meshes import graded_rectangle
from .runner import Floats, Run, Runner

TEST_2_MODEL = {"k": 1, "a": 0.004, "epsilon": 0.2232, "gamma": 4.0322}


def graded_lines(growth: float, length: float) -> Floats:
    ends = np.cumsum(0.25e-3 * np.append(1, growth ** np.arange(40)))
    return np.array([0, *ends[ends < 0.9 * length], length]) + 5e-3


def resolved(run: Runner, test: int, amplitude: float, end: float, step: str = "0.02 ms") -> Run:
    """A quarter of the sheet, with cells that grow away from the stimulus. Test 1 needs less of it."""
    growth, lengths = (1.2, (8e-3, 5e-3)) if test == 1 else (1.6, (30e-3, 30e-3))
    x, y = (graded_lines(growth, length) for length in lengths)
    return run(f"report_test_{test}", graded_rectangle(x, y, run.directory / f"quarter_{test}.msh"), {
        "Discretization/Basis": "auto", "Discretization/Degree": 4, "Discretization/Penalty": "auto",
        "Time/Scheme": "auto", "Time/Step": step, "Time/Local stepping": "true", "Time/End": end,
        "Stimuli/centre/Amplitude": amplitude})


def outcome(label: str, result: Run, propagates: bool) -> Row:
    reached = math.isfinite(result.activation_time("along"))
    faded = not reached and result.traces("centre.V")[-1, 0] < 0.02
    observed = "propagates" if reached else "dies out" if faded else "undecided"
    expected = "propagates" if propagates else "dies out"
    return Row({"case": label, "outcome": f"{observed} ({expected})"}, observed == expected)


def arrival(label: str, result: Run, probe: str, expected: float) -> Row:
    observed = result.activation_time(probe)
    text = f"`{probe}` activates at {1e3 * observed:.4g} ms ({1e3 * expected:.4g} within 1%)"
    return Row({"case": label, "outcome": text}, abs(observed / expected - 1) < 0.01)


def thresholds(run: Runner) -> Findings:
    """The report's test cases on meshes that resolve the stimulus, and the first as printed."""
    # Test 1 is compared with converged values that were computed apart from this project.
    yield outcome("test 1, 3e5 A/m^3", resolved(run, 1, 3e5, 0.08), False)
    yield outcome("test 1, 4e5 A/m^3", resolved(run, 1, 4e5, 0.05), True)
    yield arrival("test 1, 5e5 A/m^3", resolved(run, 1, 5e5, 0.011), "centre", 9.8e-3)
    yield arrival("test 1, 7e5 A/m^3", resolved(run, 1, 7e5, 0.003), "centre", 1.81e-3)
    for label, amplitude, end in (("1e7", 1e7, 0.6), ("1.5e7", 1.5e7, 0.4), ("2e7", 2e7, 0.27)):
        label, result = f"test 2, {label} A/m^3", resolved(run, 2, amplitude, end)
        expected = arrival_time(amplitude, end, **TEST_2_MODEL)
        yield (arrival(label, result, "along", expected) if math.isfinite(expected)
               else outcome(label, result, False))
    yield arrival("test 2, 1.5e7 A/m^3, `Step = auto`", resolved(run, 2, 1.5e7, 0.4, "auto"), "along",
                  arrival_time(1.5e7, 0.4, **TEST_2_MODEL))
    yield outcome("`report_test_1_below.prm`", run("report_test_1_below"), False)
    yield outcome("`report_test_1.prm`", run("report_test_1"), True)
