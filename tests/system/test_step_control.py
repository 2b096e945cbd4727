"""Automatic and local steps give the answer of small fixed ones: in later beats, every state and the ECG.

Unless a test says otherwise, its right values are those of Local stepping = false with a step of 0.02 ms,
which half that step confirms.
"""
from pathlib import Path

import numpy as np
import pytest
from conftest import SHARED, needs_shared
from output_files import read_table
from pytest import approx

CELLML = SHARED / "data" / "cellml"
TISSUE = """set Model = monodomain
subsection Mesh
  set Cell type = hypercube
end
subsection Stimuli
  subsection pacing
    set Lower corner = 0, 0 mm
    set Upper corner = 1, 1 mm
    set Duration     = 2 ms
    set Amplitude    = 50 pA/pF
  end
end
subsection Output
  set Field interval = 0
end
"""
# The stimulus covers all of it.
PATCH = {"Mesh/Upper corner": "0.3, 0.2 mm", "Mesh/Subdivisions": "1, 1", "Probes/p": "0.05, 0.05 mm"}
FIXED_STEPS = {"Time/Local stepping": "false", "Time/Step": "0.02 ms"}


def paced(amplitude, duration, period, end):
    """In pA/pF and ms."""
    return {"Stimuli/pacing/Amplitude": f"{amplitude} pA/pF", "Stimuli/pacing/Duration": f"{duration} ms",
            "Stimuli/pacing/Period": f"{period} ms", "Time/End": f"{end} ms"}


def beats(result, quantity="apd90s"):
    return 1e3 * np.array(result.probes(quantity)["p"], dtype=float)


@needs_shared
def test_steady_pacing_of_a_file_gives_no_alternans(run):
    result = run(TISSUE, {**PATCH, **paced(500, 1, 400, 3200),
                          "Cell model/File": CELLML / "bueno_2007.cellml"})
    assert beats(result)[4:] == approx([243.4, 243.0, 243.1, 243.1], rel=0.005)


@pytest.mark.parametrize("layer", ["epi", "endo"])
def test_steady_pacing_of_a_built_in_model_gives_no_alternans(run, layer):
    case = {**PATCH, **paced(500, 1, 400, 3200), "Cell model/Name": f"Bueno-Orovio 2008 {layer}"}
    fixed = beats(run(TISSUE, {**case, **FIXED_STEPS}))
    assert len(fixed) == 8 and beats(run(TISSUE, case)) == approx(fixed, rel=0.005)


def test_v_does_not_overshoot_a_switch_just_above_rest(run):
    # The M cell's recovery depends on where V comes to rest, below its switch at 0.005.
    result = run(TISSUE, {"Mesh/Upper corner": "5, 0.5 mm", "Mesh/Subdivisions": "10, 1",
                          "Cell model/Name": "Bueno-Orovio 2008 M", **paced(500, 2, 600, 1000),
                          "Probes/p": "4.8, 0.25 mm"})
    assert beats(result) == approx([455.2, 294.3], rel=0.005)  # with a step of 0.004 ms


def test_the_second_beat_of_a_strip_lasts_as_long_as_it_should(run):
    result = run(TISSUE, {"Mesh/Upper corner": "5, 0.25 mm", "Mesh/Subdivisions": "12, 1",
                          "Cell model/Name": "Bueno-Orovio 2008 endo", **paced(1000, 1, 400, 750),
                          "Probes/p": "4, 0.1 mm"})
    assert beats(result)[1] == approx(220.1, rel=0.01)


@needs_shared
@pytest.mark.parametrize("name, amplitude, end, fourth", [
    ("grandi_2011_atrial_with_meta", 25, 3800, 313.4), ("koivumaki-2011-pmr", 30, 3600, 263.4)])
def test_atrial_cells_gain_no_calcium_from_beat_to_beat(run, name, amplitude, end, fourth):
    result = run(TISSUE, {**PATCH, **paced(amplitude, 2, 1000, end),
                          "Cell model/File": CELLML / f"{name}.cellml"})
    assert beats(result)[3] == approx(fourth, rel=0.01)


def test_what_a_model_conserves_stays_conserved(run):
    # Its three rates sum to 0, so their total keeps its first value exactly.
    result = run(TISSUE, {**PATCH, **paced(300, 1, 500, 5000), "Output/Variables": "total, free",
                          "Cell model/File": Path(__file__).with_name("closed_store.cellml")})
    assert result.probes("activations") == {"p": 10}
    assert read_table(result)["p.total"][-1] == approx(57.1, rel=0.005)


def test_an_electrogram_keeps_its_steepest_slope(run):
    table = read_table(run(TISSUE, {
        "Model": "bidomain", "Mesh/Upper corner": "10, 0.5 mm", "Mesh/Subdivisions": "40, 1",
        "Discretization/Degree": 4,
        "Time/End": "14 ms", "Probes/p": "5.3, 0.25 mm", "Output/Probe interval": "0.05 ms"}))
    slopes = np.diff(table["p.phi_e"]) / np.diff(table["time"])
    # In V/s, at degree 7 with a step of 0.005 ms.
    assert max(abs(slopes[table["time"][:-1] >= 0.004])) == approx(42.0, rel=0.04)


def test_the_t_wave_has_no_notch(run):
    table = read_table(run(TISSUE, {
        "Mesh/Upper corner": "6, 0.5 mm", "Mesh/Subdivisions": "8, 1", "Mesh/Cell type": "simplex",
        "Tissue/Thickness": "1 mm", "Time/End": "294.5 ms", "ECG/Leads/near": "3, 0.25, 1.5 mm"}), "ecg.csv")
    # The run ends at the wave's peak, so no earlier value may be larger.
    microvolts = 1e6 * table["near"][table["time"] >= 0.2]
    assert [microvolts[-1], max(abs(microvolts))] == approx([1.11, 1.11], rel=0.05)


def test_a_weak_front_gets_the_step_that_it_needs(run):
    result = run(TISSUE, {"Mesh/Upper corner": "6, 0.1 mm", "Mesh/Subdivisions": "40, 1", "Time/End": "50 ms",
                          "Cell model/Parameters/g_Na": "0.08 * default", "Probes/p": "5.1, 0.05 mm"})
    assert beats(result, "activation_times") == approx([34.17], rel=0.01)


# The public files that load, with an amplitude in pA/pF that starts a wave.
PACEABLE = {
    "LuoRudy1991": 50, "TenTusscher2006Epi": 50, "ToRORd_dynCl_mid": 50, "bueno_2007": 500,
    "courtemanche_ramirez_nattel_model_1998": 50, "fenton_karma_1998_BR": 500,
    "grandi_2011_atrial_with_meta": 50, "koivumaki-2011-pmr": 50, "mitchell_schaeffer_2003": 500,
    "ten_tusscher_model_2006_IK1Ko_M_units": 50, "ten_tusscher_model_2006_endo": 50,
    "voigt-heijman-2013-pmr": 50}
SHORT_STRIP = {"Mesh/Upper corner": "5, 0.5 mm", "Mesh/Subdivisions": "10, 1", "Probes/p": "4.8, 0.25 mm"}


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("name", PACEABLE)
def test_five_beats_of_every_public_model_match_small_fixed_steps(run, name):
    case = {**SHORT_STRIP, **paced(PACEABLE[name], 2, 1000, 5000), "Output/Probe interval": "1 ms",
            "Cell model/File": CELLML / f"{name}.cellml"}
    automatic, fixed = run(TISSUE, case), run(TISSUE, {**case, **FIXED_STEPS, "Time/Step": "0.01 ms"})
    assert automatic.probes("activations") == fixed.probes("activations") == {"p": 5}
    delays = [beats(result, "activation_times") - 1000 * np.arange(5) for result in (automatic, fixed)]
    assert delays[0] == approx(delays[1], rel=0.005)
    assert beats(automatic) == approx(beats(fixed), rel=0.005)
