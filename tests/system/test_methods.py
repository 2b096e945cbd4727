"""The papers' schemes, bases and constraints, through the program. utils/verify has the full studies."""
import math
import subprocess
import sys

import numpy as np
import pytest
from conftest import ENVIRONMENT, PROGRAM, ROOT
from pytest import approx

slow = pytest.mark.slow
STRANG = {"Time/Scheme": "split", "Time/Splitting": "Strang", "Time/Theta": 0.5,
          "Time/Reaction integrator": "RK2"}
SCHEMES = {**{name: {"Time/Scheme": name}
              for name in ("semi-implicit", "Godunov", "quasi-implicit", "linearized Crank-Nicolson")},
           "split": STRANG}
CUBE = {"Definitions/solid": 1, "Mesh/Upper corner": "1, 1, 1", "Mesh/Subdivisions": "2, 2, 1"}
MONODOMAIN = {"Model": "monodomain", "Tissue/Conductivity": "0.1, 0.025", "Exact solution/phi_e": "none",
              "Sources/Transmembrane": "current - inner_V", "Sources/Intracellular": "none",
              "Sources/Extracellular": "none"}

PATCH = """
subsection Mesh
  set Upper corner = 1, 1
  set Subdivisions = 2, 2
end
subsection Discretization
  set Degree = 1
end
subsection Tissue
  set Surface to volume ratio = 1
  set Membrane capacitance    = 1
end
subsection Cell model
  set Name = FitzHugh-Nagumo
  subsection Parameters
    set k       = 2
    set a       = 0.25
    set epsilon = 3
    set gamma   = 0.5
  end
end
subsection Initial conditions
  set V = 0.6
  set w = 0.1
end
subsection Time
  set Scheme = semi-implicit
  set End    = 0.3 s
  set Step   = 0.1 s
end
subsection Solver
  set Tolerance = 1e-12
end
subsection Probes
  set p = 0.3, 0.1
end
subsection Output
  set Field interval = 0
  set Probe interval = 0.1 s
end
"""


def verify(tmp_path, *arguments, program=PROGRAM):
    return subprocess.run([sys.executable, ROOT / "utils" / "verify", "--program", program, "-o", tmp_path,
                           *arguments], env=ENVIRONMENT, capture_output=True, text=True)


@pytest.mark.parametrize("study", ["h", "step", "equivalences", "waves", "front-speed"])
def test_quick_verification(tmp_path, study):
    process = verify(tmp_path, "--quick", study)
    assert process.returncode == 0, process.stdout + process.stderr
    assert (tmp_path / f"{study}.png").exists() == (study in ("h", "step"))


@slow
def test_full_verification(tmp_path):
    process = verify(tmp_path)
    assert process.returncode == 0, process.stdout + process.stderr


def test_verify_fails_where_an_order_is_missed(tmp_path):
    stuck = tmp_path / "stuck"  # its errors do not fall with the step
    stuck.write_text("""#!/bin/bash
mkdir -p "${!#}"
echo '{"errors": {"V": {"L2": 0.1}, "phi_e": {"L2": 0.1}}}' > "${!#}/summary.json"
""")
    stuck.chmod(0o755)
    process = verify(tmp_path, "--quick", "step", program=stuck)
    assert process.returncode == 1
    assert "| 2 | 0.00 | 0.00 | MISSED" in process.stdout and "Missed: step." in process.stdout


def papers_step(name, V, w, dt=0.1, k=2, a=0.25, epsilon=3, gamma=0.5):
    """One step of each scheme as its paper prints it, for a V that does not vary in space."""
    def slopes(y):
        return np.array([-k * y[0] * (y[0] - a) * (y[0] - 1) - y[1], epsilon * (y[0] - gamma * y[1])])

    y, c, damping = np.array([V, w]), k * (V - a) * (V - 1), 1 + epsilon * gamma * dt
    if name.startswith("semi-implicit"):
        theta, w = 0.3 if name.endswith("0.3") else 1, (w + epsilon * dt * V) / damping
        return ((1 - (1 - theta) * dt * c) * V - dt * w) / (1 + theta * dt * c), w
    if name == "quasi-implicit":
        V = (V / dt - w / damping) / (1 / dt + c + epsilon * dt / damping)
        return V, (w + epsilon * dt * V) / damping
    if name == "Godunov":
        return y + dt * slopes(y)
    if name == "split":
        for _ in range(2):
            y = y + dt / 2 * slopes(y + dt / 4 * slopes(y))
        return y
    jacobian = np.array([[-k * (3 * V**2 - 2 * (1 + a) * V + a), -1], [epsilon, -epsilon * gamma]])
    return y + np.linalg.solve(np.eye(2) / dt - jacobian / 2, slopes(y))


@pytest.mark.parametrize("name", [*SCHEMES, "semi-implicit, Theta 0.3"])
def test_each_scheme_is_its_papers_formula(run, name):
    states = [(0.6, 0.1)]
    for _ in range(3):
        states.append(papers_step(name, *states[-1]))
    table = run(PATCH, {**SCHEMES.get(name, {"Time/Theta": 0.3}), "Output/Variables": "w"}).table()
    assert np.transpose([table["p.V"], table["p.w"]]) == approx(np.array(states), abs=1e-10)


@pytest.mark.parametrize("name", SCHEMES)
def test_each_scheme_in_2d_and_3d_and_in_parallel(run, name):
    """The space holds the solution exactly, so the error is the step's, whatever the cells and ranks."""
    settings = {**SCHEMES[name], "Time/Step": 0.005, "Time/End": 0.1}
    bound = 5e-5 if name in ("split", "linearized Crank-Nicolson") else 5e-3
    for variant in (CUBE, {**MONODOMAIN, "Mesh/Cell type": "hypercube"}):
        errors = run("manufactured_in_time", {**settings, **variant}, ranks=2).summary["errors"]
        assert max(norms["L2"] for norms in errors.values()) < bound


@pytest.mark.parametrize("method", [
    {"Discretization/Basis": "Lagrange", "Discretization/Interior penalty": "NIP",
     "Discretization/Penalty": 10, "Solver/Uniqueness": "first coefficient"},
    {"Discretization/Basis": "continuous linear", "Discretization/Degree": 1,
     "Solver/Uniqueness": "mean phi_i"}])
def test_other_bases_in_parallel(run, method):
    serial, parallel = (run("manufactured_anisotropic", method, ranks=n).summary["errors"] for n in (1, 2))
    for field, norms in serial.items():
        assert parallel[field] == approx(norms, rel=1e-5)


@pytest.mark.parametrize("choice", ["mean phi_e", "mean phi_i", "first coefficient", "point"])
def test_uniqueness_fixes_what_it_names(run, choice):
    # A linear function's mean over a triangle, and so its first coefficient, is its value at the centroid.
    result = run(PATCH, {"Mesh/Subdivisions": "1, 1", "Initial conditions/V": "x^2 + y/2",
                         "Probes/first": f"{2 / 3}, {1 / 3}", "Probes/second": f"{1 / 3}, {2 / 3}",
                         "Solver/Uniqueness": choice,
                         **({"Solver/Reference point": "0.3, 0.1"} if choice == "point" else {})})
    V, phi_e = (np.array([result.probes(field)[name] for name in ("first", "second")])
                for field in ("V", "phi_e"))
    fixed = {"mean phi_e": phi_e.mean(), "mean phi_i": (V + phi_e).mean(),
             "first coefficient": V[0] + phi_e[0], "point": result.probes("phi_e")["p"]}
    assert [name for name, value in fixed.items() if abs(value) < 1e-10] == [choice]


@pytest.mark.parametrize("settings, size, ranks", [
    ({"Sources/Intracellular": "3 * x", "Sources/Extracellular": "-1"}, "0.5 A/m", 1),
    ({"Sources/Extracellular flux": "0.5", "Sources/Intracellular": "-0.75"}, "1.25 A/m", 2),
    ({"Sources/Extracellular": "cos(pi*x) + (t > 0.15)"}, "1 A/m", 1)])
def test_unbalanced_sources_are_refused_with_the_imbalance(run, settings, size, ranks):
    message = run(PATCH, settings, ranks=ranks, status=2).stderr
    assert message.count("compatibility condition") == 1
    assert f"imbalance of {size}" in message and "return current" in message


def test_an_imbalance_from_quadrature_alone_is_removed(run):
    # The source sums to zero, but not by the three points a cell of this mesh.
    source = f"exp(8 * x) - {(math.exp(8) - 1) / 8}"
    assert run(PATCH, {"Sources/Extracellular": f"1e-3 * ({source})"}).summary["status"] == "finished"


@pytest.mark.parametrize("name", ["semi-implicit", "quasi-implicit"])
def test_a_scheme_without_meaning_for_the_model_names_one_that_has(run, name):
    message = run("sheet", {"Cell model/Name": "fast sodium", "Time/Scheme": name}, status=2).stderr
    assert "no meaning for 'fast sodium'" in message and "linearized Crank-Nicolson" in message


def test_the_general_schemes_agree_on_a_human_cell(run):
    strand = {"Model": "monodomain", "Mesh/Upper corner": "2, 0.25 mm", "Mesh/Subdivisions": "4, 1",
              "Mesh/Cell type": "hypercube", "Cell model/Name": "ten Tusscher 2006 epi", "Time/End": "5 ms",
              "Stimuli/corner/Start": "0 ms", "Stimuli/corner/Amplitude": "150 pA/pF",
              "Time/Step": "0.002 ms", "Probes/near": "1.8, 0 mm",
              **{f"Probes/{name}": "none" for name in ("far", "across", "oblique")}}
    automatic, *others = (run("sheet", {**strand, "Time/Scheme": name}).probes()["near"]
                          for name in ("auto", "linearized Crank-Nicolson", "split"))
    assert others == approx([automatic] * 2, rel=0.01)


@pytest.mark.parametrize("case, end", [
    ("manufactured", "0.2 ms"), ("manufactured_monodomain", "0.2 ms"), ("article_pulse", "2 ms"),
    ("report_test_1", "0.2 ms"), ("report_test_1_below", "0.2 ms"), ("report_test_2", "0.2 ms"),
    ("report_test_2_below", "0.2 ms"), ("splitting", "50 ms"), ("rotating_fibres", "0.02 ms")])
def test_the_papers_cases_start(run, case, end):
    summary = run(case, {"Time/End": end, "Output/Report": "false"}).summary
    assert (summary["status"], summary["steps"]) == ("finished", 2)
