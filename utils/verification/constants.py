"""What happens when each fitted constant of the default scheme is made smaller or larger.

The program multiplies one constant by the factor that the runner's `variation` names.
"""

import math
from dataclasses import replace

import numpy as np

from .findings import Findings, Row
from .front_speed import edge_for, speed_error
from .runner import Floats, Run, Runner, Settings

# A constant, its factors, and the cells and degrees that it acts on.
IN_SPACE = [
    ("least_penalty", (0.1, 1, 10), "triangles", (1, 2, 4)),
    ("least_penalty", (0.1, 1, 10), "tetrahedra", (2, 4)),
    ("top_weight", (0.7, 1, 1.5), "triangles", (4, 6)),
    ("top_weight", (0.7, 1, 1.5), "tetrahedra", (3, 4)),
    ("aligned_penalty", (0.3, 1, 3), "quadrilaterals", (2, 4)),
    ("aligned_penalty", (0.3, 1, 3), "squares", (4,)),
]
ANGLES = (0, 70, 90)
# A constant passes if no factor gives under this part of its error. The optima are broad, and a mesh's noise
# is about a point.
NEAR_BEST = 0.5

IN_TIME = {"V_tolerance": (0.3, 1, 3), "leeway_behind": (0.3, 1, 4), "haste_of_stimuli": (0.2, 1, 4)}
PERIOD = 0.6
# With an amplitude in pA/pF that starts a wave.
PACED_MODELS = {"ten Tusscher 2006 epi": 50, "Courtemanche 1998": 50, "Bueno-Orovio 2008 M": 500,
                "Mitchell-Schaeffer": 500}
PACED_STRIP = {
    "Mesh/Upper corner": "5, 0.5 mm", "Mesh/Subdivisions": "10, 1", "Tissue/Fibre direction": "1; 0; 0",
    "Initial conditions/V": "none", "Stimuli/end/Lower corner": "0, 0 mm",
    "Stimuli/end/Upper corner": "1, 1 mm", "Stimuli/end/Duration": "2 ms", "Stimuli/end/Period": PERIOD,
    "Time/End": 3 * PERIOD, "Output/Probe interval": "10 ms"}
TOLERANCE = 0.005


def varied(run: Runner, name: str, factor: float) -> Runner:
    return run if factor == 1 else replace(run, variation=f"{name} {factor}")


def space_row(run: Runner, name: str, factors: tuple[float, ...], shape: str, degree: int) -> Row:
    edge = edge_for(shape, "ten Tusscher", degree, "medium")
    errors = [math.hypot(*(speed_error(varied(run, name, factor), shape, "ten Tusscher", degree, edge,
                                       angle).error for angle in ANGLES)) / math.sqrt(len(ANGLES))
              for factor in factors]
    return Row({"constant": name, "cells": shape, "p": degree, "factors": ", ".join(map(str, factors)),
                "error in speed, %": ", ".join(f"{100 * error:.1f}" for error in errors)},
               min(errors) > NEAR_BEST * errors[factors.index(1)])


def estimate_row(run: Runner, factor: float) -> Row:
    """How far the warning's estimate is from the measured error, on tetrahedra."""
    found = [speed_error(varied(run, "lattice_scale", factor), "tetrahedra", "ten Tusscher", degree,
                         edge_for("tetrahedra", "ten Tusscher", degree, resolution), angle)
             for degree, resolution in ((2, "medium"), (4, "coarse"), (4, "medium"), (6, "medium"))
             for angle in (70, 90)]
    misses = [result.summary["statistics"]["front_speed_error"] - result.error for result in found]
    mean = sum(misses) / len(misses)
    return Row({"constant": "lattice_scale", "factor": factor,
                "estimate less error, points": ", ".join(f"{100 * miss:+.1f}" for miss in misses),
                "mean": f"{100 * mean:+.1f}"}, factor != 1 or abs(mean) < 0.01)


def paced(run: Runner, model: str, settings: Settings = {}) -> Run:
    return run("plane_front", PACED_STRIP, settings,
               {"Cell model/Name": model, "Stimuli/end/Amplitude": f"{PACED_MODELS[model]} pA/pF"})


def beats(result: Run) -> Floats:
    """Each beat's activation time after its stimulus, and its APD90."""
    probe = result.summary["probes"]["p1"]
    return np.array([np.array(probe["activation_times"]) % PERIOD, probe["apd90s"]], dtype=float)


def time_row(run: Runner, name: str, factor: float) -> Row:
    results = {model: paced(varied(run, name, factor), model) for model in PACED_MODELS}
    errors = [abs(beats(result) / beats(paced(run, model, {"Time/Step": "0.01 ms"})) - 1).max(axis=1)
              for model, result in results.items()]
    activation, apd90 = np.max(errors, axis=0)
    work = sum(result.summary["statistics"]["point_steps"] for result in results.values())
    return Row({"constant": name, "factor": factor, "activation, %": f"{100 * activation:.2f}",
                "APD90, %": f"{100 * apd90:.2f}", "million point steps": f"{work / 1e6:.2f}"},
               factor != 1 or max(activation, apd90) < TOLERANCE)


def inertia_row(run: Runner, factor: float) -> Row:
    """One beat of a bar of tetrahedra with an ECG, against the front's step in all cells."""
    shape = {"Mesh/Upper corner": "12, 1.5, 1.5 mm", "Mesh/Subdivisions": "16, 2, 2",
             "Mesh/Cell type": "simplex", "Stimuli/end/Lower corner": "0, 0, 0 mm",
             "Stimuli/end/Upper corner": "1.5, 1.5, 1.5 mm", "Probes/p0": "5, 0.4, 0.9 mm",
             "Probes/p1": "11, 0.4, 0.9 mm", "ECG/Leads/far": "30, 0, 0 mm", "Time/End": 0.36}
    model = "ten Tusscher 2006 epi"
    found = paced(varied(run, "long_step_inertia", factor), model, shape)
    right = paced(run, model, {**shape, "Time/Local stepping": "false"})
    T_waves = [result.traces("far", "ecg.csv")[result.traces("time", "ecg.csv") > 0.2]
               for result in (found, right)]
    T_wave = np.linalg.norm(T_waves[0] - T_waves[1]) / np.linalg.norm(T_waves[1])
    apd90 = abs(beats(found)[1, 0] / beats(right)[1, 0] - 1)
    return Row({"constant": "long_step_inertia", "factor": factor, "T wave, % RMS": f"{100 * T_wave:.1f}",
                "APD90, %": f"{100 * apd90:.2f}",
                "million point stages": f"{found.summary['statistics']['point_stages'] / 1e6:.1f}"},
               factor != 1 or bool(apd90 < TOLERANCE and T_wave < 0.05))


def correction_row(run: Runner, factor: float) -> Row:
    """A broad front that nears a scar in a bidomain, against the front's step in all cells."""
    case = {"Model": "bidomain", "Mesh/Upper corner": "16, 0.5 mm", "Mesh/Subdivisions": "32, 1",
            "Cell model/Name": "FitzHugh-Nagumo", "Tissue/Intracellular conductivity": "0.3 S/m",
            "Tissue/Extracellular conductivity": "0.6 S/m", "Regions/scar/Type": "scar",
            "Regions/scar/Lower corner": "8, 0 mm", "Regions/scar/Upper corner": "8.5, 0.5 mm",
            "Initial conditions/V": "x < 0.001 ? 1 : 0", "Time/End": "20 ms", "Probes/p0": "4, 0 mm",
            "Probes/p1": "6, 0 mm"}
    found = varied(run, "correction_tolerance", factor)("plane_front", case)
    right = run("plane_front", case, {"Time/Local stepping": "false"})
    times = [result.activation_time("p1") - result.activation_time("p0") for result in (found, right)]
    error = abs(times[1] / times[0] - 1)
    return Row({"constant": "correction_tolerance", "factor": factor, "speed, %": f"{100 * error:.2f}",
                "solves": found.summary["solver"]["solves"]}, factor != 1 or error < TOLERANCE)


def constants(run: Runner) -> Findings:
    """Errors with a factor on each fitted constant: in a front's speed, and in three beats of four models."""
    for name, factors, shape, degrees in IN_SPACE:
        for degree in degrees:
            yield space_row(run, name, factors, shape, degree)
    for factor in (0.85, 1, 1.18):
        yield estimate_row(run, factor)
    for name, in_time in IN_TIME.items():
        for factor in in_time:
            yield time_row(run, name, factor)
    for factor in (0, 1, 4):
        yield inertia_row(run, factor)
    for factor in (0.3, 1, 3):
        yield correction_row(run, factor)
