"""A slip in a valid case gets one warning that names it, and a sound case gets none."""
import pytest
from conftest import ROOT
from pytest import approx
from strips import CHECK, STRIP, assert_one_warning, assert_quiet, region

LEAD = {"ECG/Leads/ahead": "30, 0, 0 mm", "Tissue/Thickness": "1 mm"}
S2 = {"Stimuli/S2/Lower corner": "0, 0 mm", "Stimuli/S2/Upper corner": "1, 1 mm",
      "Stimuli/S2/Duration": "1 ms", "Stimuli/S2/Amplitude": "100 pA/pF"}


@pytest.mark.parametrize("changes, pattern", [
    ({"Model": "bidomain", "Tissue/Intracellular conductivity": "1.7, 0.19",
      "Tissue/Extracellular conductivity": "6.2, 2.4"}, "1.7, 0.19 S/m.*mS/cm.*Extracellular"),
    ({"Stimuli/S1/Duration": "2", "Time/End": "3 s"}, "Duration.* 2 s"),
    ({"Time/End": "50"}, "End.* 50 s"),
    ({"Tissue/Membrane capacitance": "1"}, r"1 F/m\^2.*uF/cm\^2"),
    ({"Tissue/Surface to volume ratio": "1400"}, "1400 /m.*/cm"),
    (LEAD | {"Tissue/Thickness": "2"}, "Thickness.* 2 m"),
    ({"Stimuli/S1/Period": "500", "Time/End": "2 s"}, "Period.* 500 s"),
    ({"Model": "bidomain", "Electrodes/e/Tags": "xmax", "Electrodes/e/Potential": "-500"}, "-500 V.*mV"),
], ids=["conductivity", "duration", "end", "capacitance", "chi", "thickness", "period", "potential"])
def test_an_absurd_bare_number_is_questioned(run, changes, pattern):
    assert_one_warning(run(STRIP, changes, arguments=CHECK), pattern)


@pytest.mark.parametrize("changes, pattern", [
    ({"Initial conditions/V": "x < 0.001 ? 20 : -85"}, "V.*gives -85 V"),
    ({"Cell model/Parameters/g_Na": "x > 4 ? 0.5 * default : default"}, "g_Na.*same value.*metres"),
    ({"Output/Activation threshold": "0.5"}, "threshold.*500 mV.*none will be counted"),
    ({"Stimuli/S1/Amplitude": "-52 pA/pF"}, "negative Amplitude"),
    ({"Cell model/Name": "Mitchell-Schaeffer", "Stimuli/S1/Amplitude": "500 pA/pF", "Time/Step": "1 ms"},
     "Time/Step is too long"),
], ids=["volts", "millimetres", "threshold", "sign", "step"])
def test_a_slip_that_shows_in_the_run_gets_one_warning(run, changes, pattern):
    assert_one_warning(run(STRIP, changes), pattern)


def test_plausible_bare_numbers_pass(run):
    assert_quiet(run(STRIP, {"Time/End": "2", "Stimuli/S1/Duration": "0.002", "Stimuli/S1/Period": "0.5",
                             "Stimuli/S1/Amplitude": "7e4", "Tissue/Membrane capacitance": "0.01",
                             "Tissue/Surface to volume ratio": "1.4e5", "Tissue/Conductivity": "0.13, 0.05"},
                     arguments=CHECK))


@pytest.mark.parametrize("changes, pattern", [
    (region("block", "scar", "2, 0", "3, 0.5") | {"Regions/block/Conductivity": "0.05 S/m"},
     "block/Conductivity.*no effect"),
    ({"Tissue/Thickness": "3 mm"}, "Thickness.*no effect"),
    ({"Tissue/Conductivity": "0.13 S/m", "Tissue/Fibre direction": "0; 1"}, "Fibre direction.*no effect"),
    ({"Output/Maps": "false", "Output/Mapped beats": "7"}, "Mapped beats.*no effect"),
    ({"Solver/Tolerance": "1e-12"}, "Tolerance.*no effect"),
    (LEAD | {"Tissue/Conductivity": "0.13, 0.05 S/m"}, "ECG.*Intracellular conductivity"),
], ids=["scar", "thickness", "fibres", "maps", "solver", "ecg"])
def test_a_key_without_effect_is_named(run, changes, pattern):
    assert_one_warning(run(STRIP, changes, arguments=CHECK), pattern)


def test_a_stored_case_has_no_idle_keys(run):
    first = run(STRIP, {"Tissue/Conductivity": "0.13 S/m"})
    assert_quiet(first)
    assert_quiet(run(first.directory / "parameters.prm", arguments=CHECK))


@pytest.mark.parametrize("changes, ranks, pattern", [
    ({"Stimuli/S1/Amplitude": "50"}, 1, "S1/Amplitude"),
    ({"Stimuli/S1/Amplitude": "5 pA/pF"}, 3, "S1/Amplitude.*started no wave.*threshold"),
    (S2 | {"Stimuli/S2/Start": "150 ms", "Time/End": "170 ms"}, 1, "S2/Amplitude.*no wave.*refractory"),
    (S2 | {"Stimuli/S2/Start": "285 ms", "Time/End": "310 ms"}, 2, "S2/Amplitude.*no wave"),
], ids=["bare", "weak", "in the plateau", "too early"])
def test_a_stimulus_that_starts_no_wave_is_named(run, changes, ranks, pattern):
    assert_one_warning(run(STRIP, changes, ranks), pattern)


def test_a_premature_stimulus_that_captures_passes(run):
    result = run(STRIP, S2 | {"Stimuli/S2/Start": "380 ms", "Time/End": "400 ms"})
    assert result.probes("activations")["far"] == 2
    assert_quiet(result)


def test_a_wall_time_is_read_as_slurm_writes_it(run):
    result = run(STRIP, {"Checkpoint/Wall time limit": "12:00:00"})
    assert result.probes()["far"] == approx(6.773e-3, rel=0.02)
    stopped = run(STRIP, {"Checkpoint/Wall time limit": "0:01", "Time/End": "1000 s",
                          "Stimuli/S1/Period": "400 ms"}, status=75)
    assert stopped.summary["status"] == "stopped"


@pytest.mark.parametrize("example", sorted(path.stem for path in (ROOT / "prm").glob("*.prm")))
def test_no_example_is_taken_for_a_slip(run, example):
    text = (ROOT / "prm" / f"{example}.prm").read_text()
    if "subsection Mesh" not in text or "set File" in text:
        pytest.skip("it needs a mesh to be made first, or none")
    for warning in run(example, arguments=CHECK).summary["warnings"]:
        assert "front" in warning or "wave" in warning, warning
