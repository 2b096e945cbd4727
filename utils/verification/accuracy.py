"""Whether Degree = auto keeps to its Accuracy, and what each of its fitted constants does."""

import itertools

import numpy as np

from .constants import varied
from .findings import Findings, Row
from .front_speed import MODELS, speed_error
from .runner import Floats, Run, Runner, Settings, probes_at

ANGLES = (0, 70, 90)
EDGE = 12  # of the bars' cells, in widths of the front
FACTORS = {"largest_cell": (0.7, 1.4), "V_modes": (0.3, 3), "state_modes": (0.3, 3),
           "least_horizon": (0.5, 2), "step_with_lead": (0.6, 1.5),
           "at_a_stimulus": (0.5, 2), "long_step_with_lead": (2, 8), "gentle_fibres": (0, 100)}

# A whole beat from a small stimulus, under fibres that turn, with an ECG.
SHEET: Settings = {
    "Mesh/Upper corner": "12, 8 mm", "Mesh/Subdivisions": "8, 5", "Mesh/Cell type": "simplex",
    "Tissue/Fibre direction": "cos(150 * y); sin(150 * y); 0", "Initial conditions/V": "none",
    "Stimuli/S1/Lower corner": "0, 0 mm", "Stimuli/S1/Upper corner": "1.5, 1.6 mm",
    "Stimuli/S1/Duration": "2 ms", "Stimuli/S1/Amplitude": "50 pA/pF", "Time/End": "380 ms",
    "ECG/Leads/far": "30, 10 mm", "Tissue/Thickness": "1 mm", "Output/Probe interval": "0.5 ms",
    **probes_at(1e-3 * np.array([[11, 0.7], [10.7, 7.1], [0.8, 7.3], [6.2, 4.1]]))}
FINE: Settings = {"Discretization/Degree": 4, "Mesh/Subdivisions": "96, 60", "Time/Step": "0.01 ms",
                  "Time/Local stepping": "true"}


def adaptive(percent: float) -> Settings:
    return {"Discretization/Degree": "auto", "Discretization/Accuracy": f"{percent} %"}


def bar_row(run: Runner, model: str, shape: str, percent: float) -> Row:
    cells = MODELS[model]
    # On coarse cells, Courtemanche's weak upstroke may not reach the usual threshold.
    threshold = (cells.resting_V + 2 * cells.excited_V) / 3
    settings: Settings = {**adaptive(percent), "Output/Activation threshold": threshold}
    found = [speed_error(run, shape, model, 4, EDGE * cells.width_mm, angle, settings=settings)
             for angle in ANGLES]
    return Row({"model": model, "cells": shape, "Accuracy, %": percent,
                "error in speed, %": ", ".join(f"{100 * result.error:+.2f}" for result in found),
                "CPU s": f"{sum(result.summary['cpu_seconds'] for result in found):.1f}"},
               all(100 * abs(result.error) <= percent for result in found))


def at_probes(result: Run, quantity: str) -> Floats:
    return np.array([probe[quantity] for probe in result.summary["probes"].values()], dtype=float)


def sheet_row(run: Runner, percent: float, name: str = "", factor: float = 1) -> Row:
    found = varied(run, name, factor)("plane_front", SHEET, adaptive(percent))
    right = run("plane_front", SHEET, FINE)
    activation, apd90 = (100 * abs(at_probes(found, quantity) / at_probes(right, quantity) - 1).max()
                         for quantity in ("activation_time", "apd90"))
    leads = [result.traces("far", "ecg.csv") for result in (found, right)]
    ecg = 100 * np.linalg.norm(leads[0] - leads[1]) / np.linalg.norm(leads[1])
    return Row({"Accuracy, %": percent, "constant": f"{name} x {factor}" if name else "",
                "activation, %": f"{activation:.2f}", "APD90, %": f"{apd90:.2f}", "ECG, % RMS": f"{ecg:.1f}",
                "million point stages": f"{found.summary['statistics']['point_stages'] / 1e6:.0f}"},
               factor != 1 or max(activation, apd90) <= percent)


def of_fronts(run: Runner) -> Findings:
    """Degree = auto: the speed of plane fronts at 0, 70 and 90 degrees to the fibres."""
    for model, shape, percent in itertools.product(MODELS, ("triangles", "quadrilaterals"), (5, 1)):
        if not MODELS[model].is_absent():
            yield bar_row(run, model, shape, percent)


def of_a_beat(run: Runner) -> Findings:
    """Degree = auto: a beat against a fine fixed space, and then with a factor on each fitted constant."""
    for wanted in (5, 2, 1, 0.5):
        yield sheet_row(run, wanted)
    for name, factors in FACTORS.items():
        for factor in factors:
            yield sheet_row(run, 1, name, factor)
