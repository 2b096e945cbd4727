"""How memory, time and messages grow with the mesh and the ranks."""

import math

from .runner import Figures, Run, Runner
from .slab import BIDOMAIN, ONE_STEP, SLAB

# The cluster that is modelled. Its network is assumed, not measured.
UNKNOWNS, RANKS, LATENCY, BYTES_PER_SECOND_AND_RANK = 1e9, 4096, 2e-6, 1e9
REDUCTIONS_PER_STEP = 3  # to agree on failure, on the next step and on stopping


def idle_bytes(runner: Runner, ranks: int = 1) -> float:
    """The peak of a run with next to no mesh."""
    case = runner.scratch / "idle.prm"
    case.write_text("set Model = monodomain\n")
    return runner.run(case, ["Mesh/Upper corner=1, 1, 1 mm", "Mesh/Subdivisions=2, 2, 2",
                             "Mesh/Cell type=hypercube", "Discretization/Degree=4", "Time/End=0.1 ms"],
                      ranks).peak_bytes


def memory(runner: Runner) -> Figures:
    """The slab's peak memory for each point, beyond that of an idle process."""
    idle = idle_bytes(runner)
    runs = {"monodomain": runner.run(SLAB), "bidomain": runner.run(SLAB, [BIDOMAIN])}
    return {"idle_bytes": idle,
            **{model: (run.peak_bytes - idle) / run.summary["points"] for model, run in runs.items()}}


def seconds_per_step(run: Run) -> float:
    return run.stepping_seconds / int(run.summary["steps"])


def tenfold(runner: Runner) -> Figures:
    """The time of a step, set-up time and memory for a slab ten times as long."""
    idle, figures = idle_bytes(runner), {}
    for shape, cell_type, (x, y, z) in (("hexahedra", "hypercube", (22, 21, 9)),
                                        ("tetrahedra", "simplex", (15, 14, 6))):
        short, long = (runner.run(SLAB, [ONE_STEP, "Time/End=1 ms", f"Mesh/Cell type={cell_type}",
                                         f"Mesh/Upper corner={20 * factor}, 7, 3 mm",
                                         f"Mesh/Subdivisions={x * factor}, {y}, {z}"]) for factor in (1, 10))
        figures[shape] = {"cells": [short.summary["cells"], long.summary["cells"]],
                          "step": seconds_per_step(long) / seconds_per_step(short),
                          "set-up": long.summary["timers"]["setup"] / short.summary["timers"]["setup"],
                          "memory": (long.peak_bytes - idle) / (short.peak_bytes - idle)}
    return figures


def cluster(runner: Runner) -> Figures:
    """Memory per rank on 1 to 8 ranks, and from their messages a model of 1e9 unknowns on 4,096."""
    def cube(ranks: int, end: float = 0.5) -> Run:
        """The slab's cells, in such a number that each of 8 ranks has the share of one of the cluster's."""
        n = round((8 * UNKNOWNS / RANKS / 125) ** (1 / 3))
        return runner.run(SLAB, [ONE_STEP, f"Time/End={end} ms", f"Mesh/Subdivisions={n}, {n}, {n}",
                                 f"Mesh/Upper corner={n * 20 / 22:.4g}, {n / 3:.4g}, {n / 3:.4g} mm"], ranks)

    beyond_idle = {str(ranks): cube(ranks).peak_bytes - idle_bytes(runner, ranks) for ranks in (1, 2, 4, 8)}

    # The difference of two runs leaves out what set-up sends. Each of 8 ranks has a corner of the cube,
    # so it has neighbours on half of its surface, where a rank inside a large mesh has them all round.
    short, long = cube(8).summary, cube(8, 1).summary
    messages, sent = (2 * (long["statistics"][key] - short["statistics"][key])
                      / (8 * (long["steps"] - short["steps"]))
                      for key in ("diffusion_messages", "diffusion_bytes"))
    work = seconds_per_step(cube(1)) / 8
    exchange = messages * LATENCY + sent / BYTES_PER_SECOND_AND_RANK  # as if none of it overlapped with work
    reductions = REDUCTIONS_PER_STEP * 2 * math.log2(RANKS) * LATENCY
    step = work + exchange + reductions
    return {"bytes_beyond_idle": beyond_idle, "messages_per_step": messages, "bytes_per_step": sent,
            "work_seconds": work, "exchange_seconds": exchange, "reduction_seconds": reductions,
            "efficiency": work / step, "seconds_per_simulated_second": step / short["step"]}
