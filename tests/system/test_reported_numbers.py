"""Activation times, durations and leads mean what their names say, also for unusual beats.

A test without a stated right value reads one from the probe's own trace.
"""
import re

import numpy as np
import pytest
from output_files import Grid, read_table
from pytest import approx
from strips import STRIP, assert_one_warning, assert_quiet

LONG = {"Mesh/Upper corner": "10, 0.5 mm", "Mesh/Subdivisions": "20, 1", "Stimuli/S1/Duration": "2 ms",
        "Stimuli/S1/Amplitude": "50 pA/pF", "Probes/far": "5.2, 0.25 mm"}
BAR = {"Mesh/Upper corner": "5, 0.5, 0.5 mm", "Mesh/Subdivisions": "20, 2, 2", "Time/End": "4 ms",
       "Stimuli/S1/Lower corner": "0, 0, 0 mm", "Stimuli/S1/Upper corner": "1, 0.5, 0.5 mm",
       "Probes/far": "none"}
SHORT_OF_SODIUM = {"Cell model/Parameters/g_Na": "0.2 * default", "Time/End": "25 ms"}


def steepest_rise(result):
    rows = read_table(result)
    k = np.argmax(np.diff(rows["far.V"]))
    return rows["time"][k:k + 2].mean()


def duration_in_trace(result, beat=0, probe="far"):
    rows = read_table(result)
    time, V = rows["time"], rows[f"{probe}.V"]
    start = result.probes("activation_times")[probe][beat]
    rest, peak = np.interp(start - 5e-3, time, V), V[(time > start) & (time < start + 0.1)].max()
    return time[(time > start) & (V < rest + 0.1 * (peak - rest))][0] - start


def with_advised_threshold(run, case, ranks=1):
    first = run(STRIP, case, ranks)
    assert_one_warning(first, "weak upstroke")
    advised = re.search(r"such as to (.* mV)", first.summary["warnings"][0])[1]
    second = run(STRIP, case | {"Output/Activation threshold": advised})
    assert_quiet(second)
    return second


def test_a_weak_upstroke_is_named_with_a_threshold_that_times_it(run):
    assert with_advised_threshold(run, SHORT_OF_SODIUM).probes()["far"] == approx(12.83e-3, rel=0.02)


def test_a_weak_region_is_named_too(run):
    result = with_advised_threshold(run, {
        "Regions/zone/Lower corner": "2, 0 mm", "Regions/zone/Upper corner": "5, 0.5 mm", "Time/End": "25 ms",
        "Regions/zone/Cell model/Parameters/g_Na": "0.25 * default"}, ranks=2)
    assert result.probes()["far"] == approx(steepest_rise(result), abs=2e-4)


def test_a_given_threshold_above_the_upstroke_is_questioned(run):
    assert_one_warning(run(STRIP, SHORT_OF_SODIUM | {"Output/Activation threshold": "25 mV"}), "threshold")


@pytest.mark.parametrize("model", ["ten Tusscher 2006 epi", "Courtemanche 1998"])
def test_a_sound_upstroke_passes(run, model):
    assert_quiet(run(STRIP, {"Cell model/Name": model}))


def test_ringing_ahead_of_a_front_is_no_beat(run):
    result = run(STRIP, {"Mesh/Upper corner": "4, 3 mm", "Mesh/Subdivisions": "8, 6",
                         "Mesh/Cell type": "simplex", "Stimuli/S1/Upper corner": "1.5, 1.5 mm",
                         "Probes/far": "2, 3 mm", "Probes/corner": "4, 3 mm",
                         "Output/Activation threshold": "-70 mV"})
    assert result.probes("activations") == {"far": 1, "corner": 1}
    assert result.probes()["far"] == approx(7.46e-3, rel=0.05)
    assert Grid(result.directory / "maps.pvtu")["activations"].max() == 1


def test_a_strong_pulse_is_not_the_beats_peak(run):
    result = run(STRIP, LONG | {"Stimuli/S1/Amplitude": "250 pA/pF", "Probes/far": "0.3, 0.25 mm",
                                "Time/End": "400 ms"})
    assert result.probes("apd90")["far"] == approx(0.273, rel=0.02)


def test_durations_at_a_raised_rest(run):
    result = run(STRIP, LONG | {"Cell model/Parameters/K_o": 9, "Stimuli/S1/Start": "200 ms",
                                "Stimuli/S1/Period": "600 ms", "Time/End": "1150 ms"})
    assert result.probes("apd90s")["far"] == approx([0.2854, 0.2729], rel=0.01)


def test_durations_where_the_rest_varies_in_space(run):
    result = run(STRIP, LONG | {"Cell model/Parameters/K_o": "5.4 + 300 * x", "Probes/end": "9.2, 0.25 mm",
                                "Stimuli/S1/Start": "100 ms", "Time/End": "480 ms"})
    for probe, apd90 in result.probes("apd90").items():
        assert apd90 == approx(duration_in_trace(result, probe=probe), abs=1e-3)
    assert np.isfinite(Grid(result.directory / "maps.pvtu")["apd90"]).all()


def test_durations_at_a_lowered_rest(run):
    result = run(STRIP, LONG | {"Cell model/Parameters/K_o": 3.5, "Stimuli/S1/Amplitude": "70 pA/pF",
                                "Stimuli/S1/Start": "50 ms", "Time/End": "450 ms"})
    assert result.probes("apd90")["far"] == approx(duration_in_trace(result), abs=1e-3)


def test_pre_pacing_knows_a_raised_rest(run):
    paced = LONG | {"Cell model/Parameters/K_o": 9, "Cell model/Pre-pacing/Beats": 20,
                    "Cell model/Pre-pacing/Period": "1000 ms", "Time/End": "5 ms"}
    assert_quiet(run(STRIP, paced))
    hurried = run(STRIP, paced | {"Cell model/Pre-pacing/Beats": 1, "Cell model/Pre-pacing/Period": "200 ms"})
    assert any("not repolarised" in warning for warning in hurried.summary["warnings"])


def test_leads_on_and_in_the_tissue_continue_the_field_outside(run):
    heights = {"above": 0.501, "on": 0.5, "within": 0.499}
    result = run(STRIP, BAR | {f"ECG/Leads/{name}": f"4.1, 0.2, {z} mm" for name, z in heights.items()}
                 | {"ECG/Leads/vertex": "4, 0.25, 0.25 mm", "ECG/Leads/beside": "4, 0.27, 0.23 mm"}, ranks=2)
    last = {name: column[-1] for name, column in read_table(result, "ecg.csv").items()}
    assert last["on"] == approx(1.52e-3, rel=0.1)
    assert [last["above"], last["within"]] == approx([last["on"]] * 2, rel=0.01)
    assert last["vertex"] == approx(last["beside"], rel=0.02)
    assert_quiet(result)


def test_a_lead_in_a_sheet_is_questioned(run):
    result = run(STRIP, {"Tissue/Thickness": "1 mm", "ECG/Leads/in": "3, 0.2 mm"})
    assert_one_warning(result, "Leads/in.*sheet")
