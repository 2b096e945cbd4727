"""Convergence in the time step."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .findings import Curve, Findings, Panel, Row, all_within, observed_order
from .runner import Floats, Runner, Settings, lattice, probes_at

TOLERANCE = 0.15


@dataclass(frozen=True)
class Scheme:
    order: int
    scheme: str
    theta: float | None = None
    splitting: str | None = None
    integrator: str | None = None

    def settings(self) -> Settings:
        keys = {"Scheme": self.scheme, "Theta": self.theta, "Splitting": self.splitting,
                "Reaction integrator": self.integrator}
        return {f"Time/{key}": value for key, value in keys.items() if value is not None}

    def name(self) -> str:
        theta = None if self.theta is None else f"Theta {self.theta:g}"
        return ", ".join(filter(None, (self.scheme, self.splitting, self.integrator, theta)))


AUTO, CRANK_NICOLSON = Scheme(2, "auto"), Scheme(2, "linearized Crank-Nicolson")
SEMI_IMPLICIT, STRANG = Scheme(1, "semi-implicit"), Scheme(2, "split", 0.5, "Strang", "RK2")
GODUNOV, QUASI_IMPLICIT = Scheme(1, "Godunov"), Scheme(1, "quasi-implicit")
EACH_KIND = (SEMI_IMPLICIT, GODUNOV, QUASI_IMPLICIT, STRANG, CRANK_NICOLSON, AUTO)
VARIANTS = (
    Scheme(1, "semi-implicit", 0.5), Scheme(1, "semi-implicit", 0),
    Scheme(1, "split", 1, "Lie", "Euler"), Scheme(1, "split", 1, "Lie", "Rush-Larsen"),
    Scheme(1, "split", 0.5, "Lie", "RK4"), Scheme(1, "split", 1, "Strang", "RK2"),
    Scheme(1, "split", 0.5, "Strang", "Euler"), Scheme(2, "split", 0.5, "Strang", "RK4"))

MONODOMAIN: Settings = {
    "Model": "monodomain", "Tissue/Conductivity": "0.1, 0.025",
    "Sources/Transmembrane": "current - inner_V", "Sources/Intracellular": "none",
    "Sources/Extracellular": "none", "Exact solution/phi_e": "none"}


def judge(model: str, scheme: Scheme, steps: Sequence[float], errors: dict[str, list[float]]) -> Findings:
    orders = {field: observed_order(steps, values) for field, values in errors.items()}
    yield Row({"model": model, "scheme": scheme.name(), "expected": scheme.order}
              | {field: f"{orders[field]:.2f}" if field in orders else "" for field in ("V", "phi_e")},
              all_within(list(orders.values()), scheme.order, TOLERANCE))


def manufactured_series(run: Runner, scheme: Scheme, bidomain: bool = True) -> Findings:
    steps = (0.001, 0.0005) if scheme.theta == 0 else (0.01, 0.005)  # explicit diffusion needs short ones
    # On simplices `auto` alters the mass of the top degree's modes, so the solution must have none of them.
    degree = {"Discretization/Degree": 4} if scheme == AUTO else {}
    runs = [run("manufactured_in_time", {} if bidomain else MONODOMAIN, scheme.settings(), degree,
                {"Time/Step": step}) for step in steps]
    errors = {field: [result.error(field, "L2") for result in runs]
              for field in (("V", "phi_e") if bidomain else ("V",))}
    yield from judge("bidomain" if bidomain else "monodomain", scheme, steps, errors)
    if bidomain and scheme in EACH_KIND:
        for field, values in errors.items():
            yield Curve(Panel(field, "step in s", "L2 error"), scheme.name(), steps, values, scheme.order)


def manufactured_in_time(run: Runner) -> Findings:
    """Every scheme, against a solution that the space holds exactly."""
    for scheme in EACH_KIND + VARIANTS:
        yield from manufactured_series(run, scheme)
    for scheme in EACH_KIND:
        yield from manufactured_series(run, scheme, bidomain=False)


# The sheet of sheet.prm, made small, with a patch that fires and starts a front.
SODIUM_SHEET = {
    "Cell model/Name": "fast sodium", "Mesh/Upper corner": "1.5, 0.5 mm", "Mesh/Subdivisions": "6, 4",
    "Mesh/Cell type": "hypercube", "Stimuli/corner/Start": "1 s", "Time/End": "1 ms",
    "Initial conditions/V": "-0.08 + 0.06 * exp(-(x / 0.7e-3)^2 - (y / 0.4e-3)^2)",
    "Initial conditions/h": 0.8, "Solver/Tolerance": 1e-11, "Output/Probe interval": "1 ms",
    **{f"Probes/{name}": "none" for name in ("near", "far", "across", "oblique")},
    **probes_at(lattice(np.linspace(0.05e-3, 1.45e-3, 12), np.linspace(0.03e-3, 0.47e-3, 5)))}


def sodium_series(run: Runner, scheme: Scheme) -> Findings:
    """There is no exact solution, so the reference is a run with a far shorter step."""
    def at_end(method: Scheme, step: float, field: str) -> Floats:
        result = run("sheet", SODIUM_SHEET, method.settings(), {"Time/Step": step})
        return np.array(result.traces(f".{field}")[-1])

    # No other scheme has the form of diffusion that `auto` has.
    steps, reference = (4e-6, 2e-6), AUTO if scheme == AUTO else Scheme(2, "split", 0.5, "Strang", "RK4")
    errors = {field: [float(np.linalg.norm(at_end(scheme, step, field) - at_end(reference, 2.5e-7, field)))
                      for step in steps] for field in ("V", "phi_e")}
    return judge("bidomain", scheme, steps, errors)


def sodium_in_time(run: Runner) -> Findings:
    """The schemes that run any cell model, on a front of the fast sodium model."""
    for scheme in (CRANK_NICOLSON, AUTO, STRANG, Scheme(1, "split", 1, "Lie", "Rush-Larsen"), GODUNOV):
        yield from sodium_series(run, scheme)


def quick_in_time(run: Runner) -> Findings:
    """One scheme of first order, and those of second order."""
    for scheme in (SEMI_IMPLICIT, STRANG, CRANK_NICOLSON, AUTO):
        yield from manufactured_series(run, scheme)
