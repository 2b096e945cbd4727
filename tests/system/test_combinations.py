"""Features in combination, on cases whose answer is known without the program."""
import math

import numpy as np
import pytest
from pytest import approx

# Without a current, and with a diffusivity of 1, V obeys the heat equation.
PASSIVE = """
subsection Mesh
  set Upper corner = 1, 1
  set Subdivisions = 3, 3
end
subsection Discretization
  set Degree = 3
end
subsection Tissue
  set Surface to volume ratio    = 1
  set Membrane capacitance       = 1
  set Intracellular conductivity = 2
  set Extracellular conductivity = 2
end
subsection Cell model
  set Name = FitzHugh-Nagumo
  subsection Parameters
    set k       = 0
    set epsilon = 0
  end
end
subsection Time
  set End  = 2.01
  set Step = 0.03
end
subsection Probes
  set p = 0.1, 0.2
end
subsection Output
  set Field interval = 0
  set Probe interval = 0.1
  set Report         = false
end
"""
PULSE = """
subsection Stimuli
  subsection s
    set Duration  = 1 ms
    set Amplitude = 52 pA/pF
  end
end
subsection Time
  set End = 400 ms
end
subsection Output
  set Probe interval = 1 ms
  set Field interval = 0
end
"""
STRAND = {"Model": "monodomain", "Mesh/Upper corner": "24, 0.25 mm", "Mesh/Subdivisions": "49, 1",
          "Mesh/Cell type": "hypercube", "Stimuli/s/Lower corner": "0, 0 mm",
          "Stimuli/s/Upper corner": "1.5, 1 mm", "Probes/p": "11, 0 mm", "Time/End": "20 ms"}
RIGHT_THIRD = {"Regions/r/Lower corner": "0.667, 0", "Regions/r/Upper corner": "1, 1"}
CONTINUOUS = {"Discretization/Basis": "continuous linear", "Discretization/Degree": 1}


@pytest.mark.parametrize("settings, capacity", [
    ({**CONTINUOUS, "Regions/r/Tissue/Membrane capacitance": 0.25}, 3 / 4),
    ({"Discretization/Basis": "Lagrange", "Time/Scheme": "Godunov", "Regions/r/Type": "bath",
      "Regions/r/Conductivity": 1}, 2 / 3)])
def test_pulses_shorter_than_a_step_and_smaller_than_a_cell_leave_their_charge(run, settings, capacity):
    train = {f"Stimuli/s/{key}": value for key, value in {
        "Centre": "0.41, 0.52", "Radius": 0.01, "Start": 0.013, "Duration": 0.004, "Period": 0.0171,
        "Count": 3, "Amplitude": 1e5}.items()}
    charge = math.pi * 0.01**2 * 3 * 0.004 * 1e5
    result = run(PASSIVE, RIGHT_THIRD | train | settings)
    assert result.probes("V")["p"] == approx(charge / capacity, rel=1e-3)


def test_the_rough_part_of_an_initial_value_dies_away(run):
    # V = x does not meet the boundary condition. By t = 0.2 only its first cosine is left.
    result = run(PASSIVE, {"Model": "monodomain", "Initial conditions/V": "x", "Probes/p": "0, 0",
                           "Time/End": 0.2, "Time/Step": 0.01})
    assert 0.5 - result.probes("V")["p"] == approx(4 / math.pi**2 * math.exp(-0.2 * math.pi**2), rel=0.005)


def test_a_weak_middle_does_not_set_the_step_of_the_healthy_tissue(run):
    fixed = STRAND | {"Discretization/Degree": 4}
    weak = run(PULSE, fixed | {"Cell model/Parameters/g_Na": "default * (abs(x - 0.012) < 2e-4 ? 0.2 : 1)"},
               ranks=2)
    healthy = run(PULSE, fixed)
    assert weak.summary["step"] == healthy.summary["step"]
    assert weak.probes()["p"] == approx(healthy.probes()["p"], rel=1e-3)


def test_the_electrogram_of_a_plane_wave_is_as_sharp_as_its_front(run):
    # On a strand phi_e is -sigma_i / (sigma_i + sigma_e) V, plus a constant that two probes share.
    table = run(PULSE, STRAND | {"Model": "bidomain", "Probes/q": "5, 0 mm",
                                 "Output/Probe interval": "0.1 ms"}).table()
    V, phi_e = (np.array(table[f"p.{name}"]) - table[f"q.{name}"] for name in ("V", "phi_e"))
    assert np.ptp(V) > 0.1
    assert -phi_e * (0.17 + 0.62) / 0.17 == approx(V, abs=0.05 * np.ptp(V))


def test_pre_pacing_says_that_it_paces_only_one_of_the_cells_that_an_expression_gives(run):
    result = run(PULSE, STRAND | {"Cell model/Parameters/g_Ks": "default * (1 + x)",
                                  "Cell model/Pre-pacing/Beats": 1}, arguments=["--check"])
    assert any("parameters at (12, 0.125, 0) mm" in warning for warning in result.summary["warnings"])


def test_a_single_cell_stays_stable_at_a_long_step(run):
    long, adaptive = (run(PULSE, {"Time/Step": step}, arguments=["cell"]) for step in ("1 ms", "auto"))
    assert long.probes("apd90")["cell"] == approx(adaptive.probes("apd90")["cell"], rel=0.01)
    assert max(long.table("cell.csv")["V"]) < 0.06
    assert "too long" in long.summary["warnings"][0] and not adaptive.summary["warnings"]


def test_a_single_cell_names_what_it_does_not_use(run):
    unused = {"Time/Scheme": "split", "Sources/Transmembrane": "1", "Exact solution/V": "0",
              "Cell model/Parameters/g_Ks": "default * (1 + x)", "Initial conditions/V": "x - 0.085"}
    warnings = run(PULSE, unused | {"Time/End": "1 ms"}, arguments=["cell"]).summary["warnings"]
    assert [key for key in unused if not any(key in warning for warning in warnings)] == []


def test_a_mesh_without_tissue(run):
    scar = RIGHT_THIRD | {"Regions/r/Lower corner": "0, 0", "Regions/r/Type": "scar", "Time/End": 0.1}
    assert "Scar covers the whole mesh" in run(PASSIVE, scar | {"Model": "monodomain"}, status=2).stderr
    assert run(PASSIVE, scar).summary["warnings"] == []


def test_a_reference_point_counts_only_while_no_electrode_is_on(run):
    both = {"Electrodes/e/Tags": "xmax", "Electrodes/e/Potential": 1, "Solver/Uniqueness": "point",
            "Solver/Reference point": "0.1, 0.2", "Time/End": 0.2}
    assert "no free constant" in run(PASSIVE, both, status=2).stderr
    pulse = run(PASSIVE, both | {"Electrodes/e/Duration": 0.15})
    assert pulse.table()["p.phi_e"] == approx([1, 1, 0], abs=1e-6)
