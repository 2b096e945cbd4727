"""The error in the speed of a plane front, on cells that are aligned with neither it nor the fibres.

A plane front with the normal n runs at c0 sqrt(n . D n), where D is the diffusivity. Between insulated walls
it is an exact solution only if they contain D n, so each bar lies along D n.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from make_mesh import write_gmsh

from .bars import BAR_SHAPES, mean_edge
from .findings import Findings, Row
from .runner import ROOT, Floats, Run, Runner, Settings, listed, probes_at

# By resolution: the cells' edge at degree 4 in widths of the front, and the largest error that passes.
RESOLUTIONS = {"coarse": (7.1, 0.15), "medium": (4.75, 0.08), "fine": (3.6, 0.05)}

DEGREES, ANGLES = (2, 3, 4, 5, 6), (0, 30, 45, 70, 90)
ANISOTROPY = (0.17 * 0.62 / (0.17 + 0.62)) / (0.019 * 0.24 / (0.019 + 0.24))  # of prm/plane_front.prm
ROLL = math.radians(30)  # about a solid bar, so that the fibres lie in none of its walls
N_PROBES = 400
TOR_ORD = ROOT.parent / "shared" / "data" / "cellml" / "ToRORd_dynCl_mid.cellml"


@dataclass(frozen=True)
class Model:
    source: str | Path  # a built-in model's name, or a CellML file
    resting_V: float
    excited_V: float
    step_ms: float  # about the automatic one
    width_mm: float  # across the fibres: the upstroke's height over its steepest gradient

    def settings(self) -> Settings:
        return {"Cell model/File" if isinstance(self.source, Path) else "Cell model/Name": self.source}

    def is_absent(self) -> bool:
        return isinstance(self.source, Path) and not self.source.exists()

    def excited_below(self, normal: Floats, distance_mm: float) -> Settings:
        along = " + ".join(f"({component:.12f}) * {axis}" for component, axis in zip(normal, "xyz"))
        return {"Initial conditions/V":
                f"{along} < {1e-3 * distance_mm:.12f} ? {self.excited_V} : {self.resting_V}"}


MODELS = {
    "ten Tusscher": Model("ten Tusscher 2006 epi", -0.08523, 0.01, 0.05, 0.126),
    "Courtemanche": Model("Courtemanche 1998", -0.08118, 0.01, 0.0625, 0.136),
    "Mitchell-Schaeffer": Model("Mitchell-Schaeffer", 0, 0.9, 0.125, 0.37),
    "ToR-ORd": Model(TOR_ORD, -0.09134, 0.01, 0.0625, 0.139),
}


class SpeedError(NamedTuple):
    error: float  # a fraction: positive if too fast, and -1 if the front is blocked
    summary: dict[str, Any]


def edge_for(shape: str, model: str, degree: int, resolution: str) -> float:
    """In mm, for as many unknowns to a front's width at any degree."""
    kind = BAR_SHAPES[shape]

    def unknowns(p: int) -> int:
        return math.comb(p + kind.dim, p) if kind.simplex else int((p + 1)**kind.dim)

    return RESOLUTIONS[resolution][0] * MODELS[model].width_mm * math.pow(unknowns(degree) / unknowns(4),
                                                                          1 / kind.dim)


def directions(dim: int, angle_degrees: float) -> tuple[Floats, Floats]:
    """The front's normal n and the fibre, at this angle to each other, and with D n along x."""
    angle = math.radians(angle_degrees)
    tilt = math.atan2((ANISOTROPY - 1) * math.cos(angle) * math.sin(angle),
                      1 + (ANISOTROPY - 1) * math.cos(angle)**2)
    roll = ROLL if dim == 3 else 0
    normal, fibre = (np.array([math.cos(a), math.sin(a) * math.cos(roll), math.sin(a) * math.sin(roll)])
                     for a in (-tilt, angle - tilt))
    return normal.round(12), fibre.round(12)


def reference_run(run: Runner, model: str, settings: Settings = {}) -> tuple[Run, float]:
    """A fine strip across the fibres, and its speed in mm/ms."""
    cells, width = MODELS[model], MODELS[model].width_mm
    shared = {key: value for key, value in settings.items() if key.startswith("Cell model/")}
    run = replace(run, variation="") if run.variation else run
    result = run("plane_front", cells.settings(), cells.excited_below(np.eye(3)[0], 8 * width), shared,
                 probes_at(1e-3 * width * np.array([[25.5, 0], [45.5, 0]])),
                 {"Mesh/Upper corner": f"{52 * width}, {width} mm", "Mesh/Subdivisions": "52, 1",
                  "Time/Step": f"{cells.step_ms / 8} ms",
                  "Time/End": f"{800 * cells.step_ms + 60 * width} ms"})
    return result, 20e-3 * width / (result.activation_time("p1") - result.activation_time("p0"))


def bar_file(directory: Path, shape: str, length: int, angle_degrees: float, edge_mm: float,
             seed: int) -> tuple[Path, Floats, float]:
    """The mesh in mm, the bar's sides, and the cells' mean edge."""
    kind = BAR_SHAPES[shape]
    file = directory / "bars" / f"{shape}-{length}-{angle_degrees:g}-{edge_mm:.6g}-{seed}.msh"
    sizes = file.with_suffix(".txt")
    if not (file.exists() and sizes.exists()):
        bar = kind.make(kind.dim, length, directions(kind.dim, angle_degrees)[0], seed)
        bar.mesh.points *= edge_mm
        write_gmsh(bar.mesh, file)
        np.savetxt(sizes, [*edge_mm * bar.sides, mean_edge(bar.mesh)])
    values = np.loadtxt(sizes)
    return file, values[:2], float(values[2])


def scattered(n: int) -> Floats:
    """Points that fill the unit cube evenly, and follow no lattice of cells."""
    return np.array((np.arange(1, n + 1)[:, None] * [0.6180339887, 0.4142135624, 0.7320508076]) % 1)


def speed_error(run: Runner, shape: str, model: str, degree: int, edge_mm: float, angle_degrees: float,
                seed: int = 0, settings: Settings = {}) -> SpeedError:
    """For a shape in BAR_SHAPES and a model in MODELS. The angle is between the fibre and the front's normal.

    The settings override the bar's; those of the cell model apply to the reference too.
    The summary gains `mean_edge`, in m.
    """
    cells, dim = MODELS[model], BAR_SHAPES[shape].dim
    normal, fibre = directions(dim, angle_degrees)
    # Along the bar, the front is this much faster and wider than one across the fibres.
    stretch = math.sqrt(1 + (ANISOTROPY - 1) * float(normal @ fibre)**2) / normal[0]
    speed, width = stretch * reference_run(run, model, settings)[1], stretch * cells.width_mm

    # The front needs room to settle, and it speeds up near the far end.
    start = max(1.5 * edge_mm, 4 * width)
    first = start + max(2.5 * edge_mm, 8 * width)
    last = first + 8 * edge_mm
    length = math.ceil((last + max(2 * edge_mm, 3 * width)) / edge_mm - 1e-9)
    file, sides, edge = bar_file(run.directory, shape, length, angle_degrees, edge_mm, seed)

    points = scattered(N_PROBES) * [last - first, *sides]
    points[:, 0] += first - points[:, 1:] @ normal[1:] / normal[0]
    points = 1e-3 * points[:, :dim]
    for patience in (1.1, 3):
        end = patience * (last - start) / speed + 10 * cells.step_ms
        result = run("plane_front", cells.settings(), cells.excited_below(normal, start * normal[0]), {
            "Mesh/File": file, "Mesh/Length unit": "mm", "Discretization/Degree": degree,
            "Tissue/Fibre direction": listed(*fibre).replace(",", ";"), "Time/End": f"{end:.1f} ms",
            "Output/Probe interval": "10 ms"}, probes_at(points), settings)
        summary = {**result.summary, "mean_edge": 1e-3 * edge}
        times = np.array([result.activation_time(f"p{k}") for k in range(N_PROBES)])
        if np.isfinite(times).all():
            # The slope along the bar. Those across it take up any tilt that the cells give the front.
            slowness = np.linalg.lstsq(np.column_stack([points, np.ones(N_PROBES)]), times, rcond=None)[0][0]
            return SpeedError(float(1 / (slowness * speed) - 1), summary)
    return SpeedError(-1, summary)


def row(run: Runner, shape: str, model: str, degree: int, resolution: str, angles: tuple[int, ...]) -> Row:
    edge, limit = edge_for(shape, model, degree, resolution), RESOLUTIONS[resolution][1]
    found = {angle: speed_error(run, shape, model, degree, edge, angle) for angle in angles}

    def text(angle: int) -> str:
        if angle not in found:
            return ""
        estimate = found[angle].summary["statistics"].get("front_speed_error")
        return f"{100 * found[angle].error:+.1f} / " + ("-" if estimate is None else f"{100 * estimate:+.1f}")

    mean = np.mean([result.summary["mean_edge"] for result in found.values()])
    return Row({"model": model, "cells": shape, "p": degree, "mean edge, mm": f"{1e3 * mean:.2f}",
                **{f"{angle} deg": text(angle) for angle in ANGLES}, "limit": f"({100 * limit:g})"},
               all(abs(result.error) <= limit for result in found.values()))


def reference_row(run: Runner, model: str) -> Row:
    """Checks the width that the model's cell sizes are given in."""
    cells = MODELS[model]
    if cells.is_absent():
        return Row({"model": model, "speed across the fibres, mm/ms": "",
                    "width, mm": f"skipped, since {Path(cells.source).name} is absent"}, True)
    result, speed = reference_run(run, model)
    ms, V = 1e3 * result.traces("time")[:, 0], result.traces("p0.V")[:, 0]
    width = speed * np.ptp(V) / np.max(np.diff(V) / np.diff(ms))
    return Row({"model": model, "speed across the fibres, mm/ms": f"{speed:.4f}",
                "width, mm": f"{width:.3f} ({cells.width_mm} within 10%)"},
               abs(width / cells.width_mm - 1) < 0.1)


def design(model: str) -> Iterator[tuple[str, int, str, tuple[int, ...]]]:
    """Shape, degree, resolution and angles. Solids cost most, so they get the fewest."""
    for (shape, kind), degree, resolution in itertools.product(BAR_SHAPES.items(), DEGREES, RESOLUTIONS):
        if model == "ten Tusscher":
            if kind.dim == 2 or degree == 4 or resolution != "fine":
                yield shape, degree, resolution, ANGLES
        elif degree == 4 and (kind.dim == 2 or resolution == "medium"):
            yield shape, degree, resolution, ANGLES if kind.dim == 2 else (0, 70, 90)
        elif degree in (2, 6) and shape == "triangles" and resolution == "medium":
            yield shape, degree, resolution, ANGLES


def front_speeds(run: Runner) -> Findings:
    """A plane front's error in speed, in %, by its angle to the fibres: measured / the program's estimate."""
    for model in MODELS:
        yield reference_row(run, model)
    for model, cells in MODELS.items():
        if not cells.is_absent():
            for shape, degree, resolution, angles in design(model):
                yield row(run, shape, model, degree, resolution, angles)


def quick_front_speeds(run: Runner) -> Findings:
    """A plane front's error in speed, in %, by its angle to the fibres: measured / the program's estimate."""
    yield row(run, "triangles", "ten Tusscher", 4, "medium", (0, 90))
    yield row(run, "squares", "ten Tusscher", 3, "medium", (70,))
    yield row(run, "tetrahedra", "Mitchell-Schaeffer", 2, "medium", (90,))
