"""Local time stepping against the same run with one small step everywhere."""
import numpy as np
import pytest
from scipy.integrate import solve_ivp

STRIP = """set Model = monodomain
subsection Discretization
  set Degree = 4
end
subsection Mesh
  set Lower corner = 0, 0 mm
  set Upper corner = 20, 0.7 mm
  set Subdivisions = 28, 1
  set Cell type    = hypercube
end
subsection Stimuli
  subsection left
    set Lower corner = 0, 0 mm
    set Upper corner = 1.5, 0.7 mm
    set Duration     = 2 ms
    set Amplitude    = 50000 uA/cm^3
  end
end
subsection Time
  set End = 40 ms
end
subsection Output
  set Field interval = 0
end
"""
ALONG = {f"Probes/x{x}": f"{x + 0.1}, 0.3 mm" for x in range(3, 20)}


def both(run, settings, ranks=1):
    return run(STRIP, settings, ranks), run(STRIP, {**settings, "Time/Local stepping": "false"})


def times(result, quantity="activation_time"):
    return 1e3 * np.array(list(result.probes(quantity).values()), dtype=float)


@pytest.mark.parametrize("cells, shape, more", [
    (14, "hypercube", {}), (22, "hypercube", {}), (45, "hypercube", {}), (120, "hypercube", {}),
    (30, "simplex", {}), (22, "hypercube", {"Model": "bidomain"}),
    (12, "hypercube", {"Discretization/Degree": 8}),
    (30, "hypercube", {"Cell model/Name": "Courtemanche 1998"})])
def test_a_front_never_outruns_its_short_steps(run, cells, shape, more):
    local, uniform = both(run, {**ALONG, "Mesh/Subdivisions": f"{cells}, 1", "Mesh/Cell type": shape, **more})
    assert np.diff(times(local)) == pytest.approx(np.diff(times(uniform)), rel=0.02)
    assert times(local) == pytest.approx(times(uniform), rel=0.004)
    work = [result.summary["statistics"]["point_steps"] for result in (local, uniform)]
    assert work[0] < 0.7 * work[1]


def test_a_whole_beat_and_a_late_stimulus(run):
    late = {"Stimuli/late/Lower corner": "19, 0 mm", "Stimuli/late/Upper corner": "20, 0.7 mm",
            "Stimuli/late/Start": "401.37 ms", "Stimuli/late/Duration": "1.1 ms",
            "Stimuli/late/Amplitude": "120000 uA/cm^3"}
    local, uniform = both(run, {**ALONG, **late, "Time/End": "450 ms"}, ranks=2)
    assert times(local, "apd90") == pytest.approx(times(uniform, "apd90"), abs=1)
    second = [times(result, "activation_times")[:, 1] for result in (local, uniform)]
    assert second[0] == pytest.approx(second[1], abs=0.15)


def test_cells_that_fire_by_themselves_are_not_missed(run):
    # Without its inward rectifier and with a sodium leak, the right end of the strip depolarises slowly.
    focus = {"Regions/focus/Lower corner": "15, 0 mm", "Regions/focus/Upper corner": "20, 0.7 mm",
             "Regions/focus/Cell model/Parameters/g_K1": "0.05",
             "Regions/focus/Cell model/Parameters/g_bNa": "0.01",
             "Stimuli/left/Amplitude": "1 uA/cm^3", "Time/End": "100 ms"}
    local, uniform = both(run, {**ALONG, **focus})
    assert np.all(times(uniform) > 10)
    assert times(local) == pytest.approx(times(uniform), rel=0.01)


@pytest.mark.parametrize("step", ["auto", "2 ms"])
@pytest.mark.parametrize("cause", [
    {"Stimuli/left/Upper corner": "20, 1 mm", "Stimuli/left/Amplitude": "2e7 A/m^3"},
    {"Stimuli/left/Amplitude": "1 A/m^3", "Initial conditions/V": "6"}])
def test_steps_shrink_where_the_current_is_far_stiffer_than_in_a_front(run, step, cause):
    result = run(STRIP, {
        "Cell model/Name": "FitzHugh-Nagumo", "Cell model/Parameters/k": 1, "Cell model/Parameters/a": 0,
        "Cell model/Parameters/epsilon": 0, "Tissue/Surface to volume ratio": "1e5 /m",
        "Time/Step": step, "Time/End": "12 ms", "Probes/p": "9, 0.3 mm", **cause})
    V, drive = (6, 0) if "Initial conditions/V" in cause else (0, 2e4)
    for end, rate in ((0.002, drive), (0.010, 0)):
        V = solve_ivp(lambda t, V: rate - 100 * V * V * (V - 1), (0, end), [V], rtol=1e-9).y[0, -1]
    assert result.probes("V")["p"] == pytest.approx(V, rel=0.05)


@pytest.mark.parametrize("amplitude", ["4e6 A/m^3", "1.5e7 A/m^3"])
def test_a_strong_stimulus_on_cells_far_smaller_than_the_front_leaves_the_right_charge(run, amplitude):
    # Diffusion crosses many of these cells within one step of this slow model.
    case = {"Cell model/Name": "FitzHugh-Nagumo", "Cell model/Parameters/k": 1,
            "Tissue/Surface to volume ratio": "1e5 /m", "Mesh/Subdivisions": "80, 1",
            "Stimuli/left/Upper corner": "0.5, 0.7 mm", "Stimuli/left/Start": "1 ms",
            "Stimuli/left/Duration": "1 ms", "Stimuli/left/Amplitude": amplitude, "Probes/p": "1, 0.3 mm"}
    fixed = run(STRIP, {**case, "Time/Step": "0.01 ms"})
    assert run(STRIP, case).probes("V") == pytest.approx(fixed.probes("V"), rel=0.01)
