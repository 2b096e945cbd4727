"""Convergence in the cell size h and in the degree p."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .findings import Curve, Findings, Panel, Row, all_within, observed_order, span
from .meshes import HEXAHEDRA, QUADRILATERALS, SHAPES, TETRAHEDRA, TRIANGLES, Shape, box, unstructured
from .runner import Run, Runner, Settings

TOLERANCE = 0.25
DEGREES = (1, 2, 3, 4)
NORMS = ("L2", "Linf", "H1", "DG")
ROUND_OFF = 1e-11

# The article's solution times sin(2 pi z), whose Laplacian is half as large again.
ARTICLE_IN_3D = {
    "Definitions/u": "sin(2*pi*x) * sin(2*pi*y) * sin(2*pi*z) * exp(-5*t)",
    "Definitions/du_dn": "2*pi * exp(-5*t) * (nx * cos(2*pi*x) * sin(2*pi*y) * sin(2*pi*z) + ny * sin(2*pi*x)"
                         " * cos(2*pi*y) * sin(2*pi*z) + nz * sin(2*pi*x) * sin(2*pi*y) * cos(2*pi*z))",
    "Sources/Intracellular": "24*pi^2 * sigma * u + current",
    "Sources/Extracellular": "12*pi^2 * sigma * u - current"}
# The error of the article's own scheme would hide that of degrees 3 and 4.
SMALL_TIME_ERROR = {"Time/Scheme": "linearized Crank-Nicolson", "Time/Step": 5e-5, "Time/End": 1e-4}
# It brings the lifted form.
AUTOMATIC_SCHEME = {"Time/Scheme": "auto", "Time/Step": 0.0125, "Time/End": 0.25}
ANISOTROPIC_IN_3D = {"Definitions/solid": 1, "Tissue/Fibre direction": "fx; fy; fz"}
# For each degree, meshes that are just in the asymptotic range, which Linf at degree 1 is last to reach:
# the subdivisions for the papers' test, and the most refinements of the unstructured mesh.
SUBDIVISIONS = {TRIANGLES: [(96, 128)] + [(16, 24)] * 3, QUADRILATERALS: [(16, 24)] * 4,
                TETRAHEDRA: [(8, 12)] * 3 + [(6, 8)], HEXAHEDRA: [(8, 12)] * 4}
REFINEMENTS = {TRIANGLES: (3, 3, 3, 3), QUADRILATERALS: (5, 3, 4, 3), TETRAHEDRA: (2, 2, 2, 2),
               HEXAHEDRA: (4, 3, 2, 2)}


@dataclass(frozen=True)
class Method:
    degree: int
    penalty: str = "SIP"
    basis: str = "auto"
    lifted: bool = False

    def settings(self) -> Settings:
        return {"Discretization/Degree": self.degree, "Discretization/Interior penalty": self.penalty,
                "Discretization/Basis": self.basis, **(AUTOMATIC_SCHEME if self.lifted else {})}

    def name(self) -> str:
        return "lifted" if self.lifted else self.penalty if self.basis == "auto" else self.basis

    def expected_orders(self) -> dict[str, int]:
        """Without symmetry the order in L2 is not p + 1 in general."""
        orders = {"H1": self.degree, "DG": self.degree}
        if self.penalty == "SIP":
            orders["L2"] = self.degree + 1
        if self.penalty == "SIP" and self.basis != "continuous linear":
            orders["Linf"] = self.degree + 1
        return orders


CONTINUOUS = Method(1, basis="continuous linear")


def judge(title: str, method: Method, runs: Sequence[Run], sizes: Sequence[float],
          fields: Sequence[str] = ("V", "phi_i", "phi_e", "w")) -> Findings:
    """Each norm's column has the least and the largest order among the fields."""
    expected = method.expected_orders()
    orders = {norm: [observed_order(sizes, [run.error(field, norm) for run in runs])
                     for field in fields] for norm in NORMS}
    # On skewed hypercubes the lifted form's error has a part that falls faster, so it may exceed its order.
    judged = {norm: np.minimum(orders[norm], order if method.lifted else np.inf).tolist()
              for norm, order in expected.items()}
    cells = " to ".join(str(run.summary["cells"]) for run in runs[-2:])
    yield Row({"case": title, "method": method.name(), "p": method.degree, "cells": cells}
              | {norm: f"{span(orders[norm])} ({expected.get(norm, 'any')})" for norm in NORMS},
              all(all_within(judged[norm], order, TOLERANCE) for norm, order in expected.items()))
    norm = "L2" if "L2" in expected else "DG"
    yield Curve(Panel(title, "h", f"{norm} error of V"), f"{method.name()}, p = {method.degree}", sizes,
                [run.error("V", norm) for run in runs], expected[norm])


def article_series(run: Runner, shape: Shape, method: Method, subdivisions: Sequence[int]) -> Findings:
    # In 3D the middle eighth of the cube is enough, by symmetry.
    lower, upper, extension = (0, 1, {}) if shape.dim == 2 else (0.25, 0.75, ARTICLE_IN_3D)
    runs = [run("manufactured", box(shape, n, lower, upper), method.settings(), SMALL_TIME_ERROR, extension)
            for n in subdivisions]
    return judge(shape.name, method, runs, [(upper - lower) / n for n in subdivisions])


def anisotropic(run: Runner, shape: Shape, method: Method, refinements: int) -> Run:
    return run("manufactured_anisotropic", unstructured(shape, run.directory), method.settings(),
               {"Mesh/Refinements": refinements}, ANISOTROPIC_IN_3D if shape.dim == 3 else {})


def anisotropic_series(run: Runner, shape: Shape, method: Method, finest: int) -> Findings:
    levels = (finest - 1, finest)
    return judge(shape.name, method, [anisotropic(run, shape, method, level) for level in levels],
                 [0.5 ** (level + 1) for level in levels])


def as_printed(run: Runner) -> Findings:
    """V and w on the article's meshes, with its own scheme and step."""
    for model, case in (("monodomain", "manufactured_monodomain"), ("bidomain", "manufactured")):
        for method in (Method(1), Method(2)):
            levels = (3, 4, 5)
            runs = [run(case, method.settings(), {"Mesh/Refinements": level}) for level in levels]
            yield from judge(model, method, runs, [0.5**level for level in levels], ("V", "w"))


def article_in_h(run: Runner) -> Findings:
    """The papers' solution, with SIP and their penalty."""
    for shape in SHAPES:
        for degree, subdivisions in zip(DEGREES, SUBDIVISIONS[shape]):
            yield from article_series(run, shape, Method(degree), subdivisions)


def anisotropic_in_h(run: Runner) -> Findings:
    """The test in which diffusion matters, on unstructured meshes, with SIP and the automatic penalty."""
    for shape in SHAPES:
        for degree, finest in zip(DEGREES, REFINEMENTS[shape]):
            yield from anisotropic_series(run, shape, Method(degree), finest)


def lifted_in_h(run: Runner) -> Findings:
    """The same test, with the default scheme and its lifted form."""
    for shape in SHAPES:
        for degree, finest in zip(DEGREES, REFINEMENTS[shape]):
            yield from anisotropic_series(run, shape, Method(degree, lifted=True), finest)


def unsymmetric_in_h(run: Runner) -> Findings:
    """IIP and NIP, on the test in which diffusion matters and then on the papers' test."""
    methods = [Method(degree, penalty) for penalty in ("IIP", "NIP") for degree in DEGREES]
    for shape in SHAPES:
        for method in methods:
            finer = shape.dim == 2 or (shape, method.degree) == (HEXAHEDRA, 2)
            yield from anisotropic_series(run, shape, method, 3 if finer else 2)
    for method in methods:
        yield from article_series(run, replace(TRIANGLES, name="triangles, papers' test"), method, (16, 24))


def continuous_in_h(run: Runner) -> Findings:
    """Continuous linear elements, on the test in which diffusion matters and then on the papers' test."""
    for shape in SHAPES:
        yield from anisotropic_series(run, shape, CONTINUOUS, 4 if shape.dim == 2 else 3)
    for shape in SHAPES:
        yield from article_series(run, replace(shape, name=f"{shape.name}, papers' test"), CONTINUOUS,
                                  (32, 48) if shape.dim == 2 else (8, 12))


def judge_degrees(title: str, runs: Sequence[Run]) -> Findings:
    """An algebraic rate would gain less and less with each degree, so every one must gain a fixed factor."""
    least_gain, degrees = 3.0, range(1, len(runs) + 1)
    gains = []
    for field in runs[0].summary["errors"]:
        errors = np.array([run.error(field, "L2") for run in runs])
        gains += (errors[:-1] / errors[1:])[errors[1:] > ROUND_OFF].tolist()
        yield Curve(Panel(title, "degree", "L2 error", log_x=False), field, degrees, errors.tolist())
    yield Row({"case": title, "cells": runs[0].summary["cells"],
               "L2 error of V, p = 1": f"{runs[0].error('V', 'L2'):.1e}",
               f"p = {len(runs)}": f"{runs[-1].error('V', 'L2'):.1e}",
               "gain for each degree": f"{min(gains):.1f} to {max(gains):.1f} (over {least_gain:g})"},
              min(gains) > least_gain)


def in_degree(run: Runner) -> Findings:
    """Degrees 1 to 8 on a fixed mesh."""
    methods = [Method(degree) for degree in range(1, 9)]
    short = {"Time/Step": 5e-6, "Time/End": 1e-5}
    yield from judge_degrees("triangles, papers' test",
                             [run("manufactured", method.settings(), SMALL_TIME_ERROR, short)
                              for method in methods])
    for shape in SHAPES:
        mesh = box(shape, 2 if shape.dim == 2 else 1)
        yield from judge_degrees(shape.name, [run("manufactured_anisotropic", mesh, method.settings(),
                                                  ANISOTROPIC_IN_3D if shape.dim == 3 else {})
                                              for method in methods])


def quick_in_h(run: Runner) -> Findings:
    """A sample of the studies in h, on the test in which diffusion matters."""
    yield from anisotropic_series(run, TRIANGLES, Method(3), 3)
    yield from anisotropic_series(run, TRIANGLES, Method(3, lifted=True), 3)
    yield from anisotropic_series(run, QUADRILATERALS, Method(2, lifted=True), 3)
    yield from anisotropic_series(run, TRIANGLES, Method(2, "IIP"), 2)
    yield from anisotropic_series(run, QUADRILATERALS, Method(2, "NIP"), 2)
    yield from anisotropic_series(run, TETRAHEDRA, Method(1), 2)
    yield from anisotropic_series(run, HEXAHEDRA, Method(3), 2)
    yield from anisotropic_series(run, TRIANGLES, CONTINUOUS, 4)
