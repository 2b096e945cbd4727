"""Cases that do not suit the fast path."""

from .runner import ROOT, Failure, Figures, Runner

# Everything else is the default: the slab's tissue and cell model, at degree 4.
CUBE = """set Model = monodomain
subsection Discretization
  set Degree = 4
end
subsection Mesh
  set File = {mesh}
  set Length unit = mm
end
subsection Stimuli
  subsection corner
    set Lower corner = 0, 0, 0 mm
    set Upper corner = 1.5, 1.5, 1.5 mm
    set Duration = 2 ms
    set Amplitude = 50000 uA/cm^3
  end
end
subsection Time
  set End = 14 ms
end
subsection Probes
  set far = 3, 3, 3 mm
end
subsection Output
  set Field interval = 0
end
"""


def spiral(runner: Runner) -> Figures:
    """prm/spiral.prm with and without local stepping: cost, and every activation at its probes."""
    runs = [runner.run(ROOT / "prm/spiral.prm", ["Output/Field interval=0", "Discretization/Degree=4",
                                                 f"Time/Local stepping={local}"])
            for local in ("true", "false")]
    pairs: list[tuple[float, float]] = []
    for name in runs[0].summary["probes"]:
        local, uniform = (run.summary["probes"][name]["activation_times"] for run in runs)
        if len(local) != len(uniform) or len(local) < 3:
            raise Failure(f"{name} activates {len(local)} times with local stepping, {len(uniform)} without.")
        pairs += zip(local, uniform)
    return {"cpu_seconds": [run.cpu_seconds for run in runs], "activations": len(pairs),
            "ratio": runs[0].cpu_seconds / runs[1].cpu_seconds,
            "difference_ms": max(1e3 * abs(a - b) for a, b in pairs),
            "difference_percent": max(100 * abs(a / b - 1) for a, b in pairs)}


def slivers(runner: Runner) -> Figures:
    """A cube in which five vertices are moved until a cell is almost flat, against the clean one."""
    figures = {}
    for name, shape, subdivisions in (("tetrahedra", "tetrahedron", 8), ("hexahedra", "hexahedron", 10)):
        runs = []
        for count in (0, 5):
            mesh = runner.jittered_cube(shape, subdivisions, count, size=3)
            mesh.with_suffix(".prm").write_text(CUBE.format(mesh=mesh.name))
            runs.append(runner.run(mesh.with_suffix(".prm")))
        clean, flawed = (run.probes_in_ms("activation_time")["far"] for run in runs)
        figures[name] = {"cpu_seconds": [run.cpu_seconds for run in runs],
                         "implicit_cells": [run.summary["statistics"]["implicit_cells"] for run in runs],
                         "ratio": runs[1].cpu_seconds / runs[0].cpu_seconds,
                         "difference_percent": 100 * abs(flawed / clean - 1)}
    return figures
