"""The iterations of the assembled path's block solver, over the mesh's size, the degree and the ranks."""

from dataclasses import replace

from .findings import Findings, Row
from .runner import Runner, Settings

SOLID = {"Mesh/Upper corner": "4, 2, 1 mm", "Mesh/Subdivisions": "2, 2, 1", "Probes/near": "none",
         "Probes/far": "none", "Stimuli/corner/Lower corner": "0, 0, 0 mm",
         "Stimuli/corner/Upper corner": "1, 1, 1 mm"}
SIMPLEX = {"Mesh/Cell type": "simplex"}
SHAPES: dict[str, Settings] = {"quadrilaterals": {}, "triangles": SIMPLEX, "hexahedra": SOLID,
                               "tetrahedra": SOLID | SIMPLEX}
MOST = 50


def row(run: Runner, shape: str, degree: int, refinements: list[int], ranks: int = 1) -> Row:
    found = [replace(run, ranks=ranks)("deal_ii", SHAPES[shape], {
        "Discretization/Degree": degree, "Mesh/Refinements": count, "Time/End": "0.3 ms"}).summary
        for count in refinements]
    most = [summary["solver"]["max_iterations"] for summary in found]
    return Row({"cells": shape, "p": degree, "ranks": ranks,
                "number of cells": ", ".join(str(summary["cells"]) for summary in found),
                "iterations": ", ".join(map(str, most))}, max(most) <= MOST)


def iterations(run: Runner) -> Findings:
    """The most iterations of conjugate gradients in the first three steps of prm/deal_ii.prm."""
    for shape in "quadrilaterals", "triangles":
        for degree in 1, 2, 4:
            yield row(run, shape, degree, [2, 3, 4, 5])
    for shape in "hexahedra", "tetrahedra":
        for degree in 1, 2, 3:
            yield row(run, shape, degree, [1, 2, 3] if degree < 3 else [1, 2])
    for ranks in 2, 4, 8:
        yield row(run, "quadrilaterals", 2, [2, 3, 4, 5], ranks)
