"""Which variable of a CellML file is the potential, its unit, the file's own stimulus and protocols, and
which states are slow."""
import conftest
import numpy as np
import pytest
from cellml_writer import Model
from pytest import approx

PATCH = """
set Model = monodomain
subsection Mesh
  set Upper corner = 0.3, 0.2 mm
  set Subdivisions = 1, 1
  set Cell type    = hypercube
end
subsection Stimuli
  subsection s
    set Lower corner = 0, 0 mm
    set Upper corner = 1, 0.4 mm
    set Duration     = 1 ms
    set Amplitude    = 300 pA/pF
  end
end
subsection Time
  set End = 400 ms
end
subsection Probes
  set p = 0.05, 0.05 mm
end
subsection Output
  set Field interval = 0
  set Probe interval = 1 ms
  set Report         = false
end
"""
STRIP = {"Mesh/Upper corner": "8, 0.4 mm", "Mesh/Subdivisions": "20, 1", "Stimuli/s/Duration": "2 ms",
         "Time/End": "40 ms", "Probes/p": "7, 0.2 mm"}
# From files that leave nothing to be guessed, at degree 6 and a step of 0.005 ms.
ARRIVAL, ARRIVAL_IN_MILLIVOLTS = 0.02014, 0.02074

GATE = "(1 - h) / 120 if V < 0.13 else -h / 150"
INWARD = "h * V**2 * (1 - V) / 0.3"
WASH_IN = Model({"V": 0, "h": 1}, {"V": f"{INWARD} - g_out * V", "h": GATE},
                {"g_out": "0.16 if t < 10000 else 0.08"})
SLOW_BLOCK = Model({"V": 0, "h": 1, "b": 0.5, "rate": 1e-5},
                   {"V": f"(1.5 - b) * {INWARD} - V / 6", "h": GATE,
                    "b": "rate * tanh(4 * (0.5 + 0.4 * V - b))"})
MILLIVOLTS = Model({"V": -80, "h": 1},
                   {"V": "100 * (h * u**2 * (1 - u) / 0.3 - u / 6)",
                    "h": "(1 - h) / 120 if V < -67 else -h / 150"}, {"u": "(V + 80) / 100"})


@pytest.fixture
def run_model(run, tmp_path):
    def run_it(model, settings=None, **options):
        file = model.write(tmp_path / "m.cellml")
        return run(PATCH, {"Cell model/File": file, **(settings or {})}, **options)

    return run_it


def only_warning(result):
    [warning] = result.summary["warnings"]
    return warning


def assert_follows(result, model, kick, columns, share=0.02, file="probes.csv", **held):
    """`columns` maps each to a state and the size of its unit. The upstroke is too steep to compare."""
    table = result.table(file)
    times = 1e3 * np.array(table["time"])
    exact = model.solve(times, kick, **held)
    for column, (state, unit) in columns.items():
        error = np.abs(np.array(table[column]) / unit - exact[state])
        assert error[times > 10].max() < share * np.ptp(exact[state]), column


def test_a_gate_named_v_is_not_the_potential(run_model):
    model = Model({"phi": 0, "v": 1}, {"phi": "v * phi**2 * (1 - phi) / 0.3 - phi / 6",
                                       "v": "(1 - v) / 120 if phi < 0.13 else -v / 150"})
    result = run_model(model, STRIP)
    assert result.probes()["p"] == approx(ARRIVAL, rel=0.01)
    assert "membrane.phi is the potential" in result.stdout
    assert result.summary["warnings"] == []


def test_millivolts_without_a_unit_are_millivolts(run_model):
    result = run_model(MILLIVOLTS, {**STRIP, "Stimuli/s/Amplitude": "50 pA/pF"})
    assert result.probes()["p"] == approx(ARRIVAL_IN_MILLIVOLTS, rel=0.01)
    assert "it is in mV" in only_warning(result)


def test_a_case_that_counts_in_the_numbers_of_such_a_file_keeps_them(run_model):
    result = run_model(MILLIVOLTS, {"Stimuli/s/Amplitude": "30000 pA/pF"})
    assert_follows(result, MILLIVOLTS, 30, {"p.V": ("V", 1)})
    assert "as if in mV" in only_warning(result)


@pytest.mark.parametrize("name", ["I_stimulation", "bias"])
def test_a_constant_stimulus_is_switched_off(run_model, name):
    model = Model({"V": 0, "h": 1, name: 0.02}, {"V": f"{INWARD} - V / 6 + {name}", "h": GATE})
    result = run_model(model, {**STRIP, "Stimuli/s/Start": "20 ms", "Time/End": "60 ms"})
    assert result.probes()["p"] == approx(0.02 + ARRIVAL, rel=0.01)
    assert f"'membrane.{name}'" in only_warning(result)
    assert f"the file's own, membrane.{name}, is switched off" in result.stdout


def test_a_conductance_that_is_named_as_the_stimulus_is_questioned(run_model):
    result = run_model(WASH_IN, {"Cell model/Stimulus variable": "g_out", "Time/End": "20 ms"})
    assert "'membrane.g_out' is no stimulus" in only_warning(result)


def test_a_protocol_is_refused_once_it_acts_and_the_advice_gives_the_right_model(run_model):
    before = run_model(WASH_IN)
    assert before.probes("apd90")["p"] == approx(0.2938, rel=0.01)
    assert before.summary["warnings"] == []

    message = run_model(WASH_IN, {"Time/End": "11 s"}, ranks=2, status=2).stderr
    assert message.count("'membrane.g_out' changes with time") == 1 and "Stimulus" not in message
    assert "'Cell model/Parameters/membrane.g_out'; it starts at 0.16" in message
    advised = run_model(WASH_IN, {"Time/End": "11 s", "Cell model/Parameters/membrane.g_out": 0.16})
    assert advised.probes("apd90")["p"] == approx(0.2938, rel=0.01)
    assert advised.summary["warnings"] == []


def test_a_clamp_in_the_rate_of_v_runs_while_it_is_off(run_model):
    rate = f"{MILLIVOLTS.rates['V']} if clamp == 0 else (80 if t % 100 < 1 else 0)"
    model = Model({**MILLIVOLTS.values, "clamp": 0}, {**MILLIVOLTS.rates, "V": "dVdt"},
                  {**MILLIVOLTS.formulas, "dVdt": rate}, {"V": "mV"})
    result = run_model(model, {"Stimuli/s/Amplitude": "30 pA/pF"})
    assert_follows(result, MILLIVOLTS, 30, {"p.V": ("V", 1e-3)})
    assert "membrane.dVdt does not act in this run" in result.stdout
    assert result.summary["warnings"] == []
    assert "voltage clamp" in run_model(model, {"Cell model/Parameters/clamp": 1}, status=2).stderr


UNCOUPLED = {"Mesh/Upper corner": "0.9, 0.2 mm", "Mesh/Subdivisions": "3, 1",
             "Tissue/Conductivity": "1e-9 S/m"}


@pytest.mark.parametrize("settings, ranks", [
    ({"Cell model/Parameters/rate": 10}, 1),
    ({"Cell model/Parameters/rate": "if(x < 0.0003, 10, default)", **UNCOUPLED}, 2),
    ({"Regions/drug/Lower corner": "0, 0 mm", "Regions/drug/Upper corner": "0.3, 0.2 mm",
      "Regions/drug/Cell model/Parameters/rate": 10, **UNCOUPLED}, 1)], ids=["uniform", "varying", "region"])
def test_a_slow_state_that_the_case_makes_fast(run_model, settings, ranks):
    result = run_model(SLOW_BLOCK, {"Output/Variables": "b", **settings}, ranks=ranks)
    assert result.probes("apd90")["p"] == approx(0.2557, rel=0.01)
    assert result.table()["p.b"][-1] == approx(0.5, rel=0.01)
    assert "b, at the case's parameters" in result.stdout


def test_without_a_compiler_a_state_made_fast_is_named(run_model, tmp_path, monkeypatch):
    monkeypatch.setitem(conftest.ENVIRONMENT, "BIDOMAIN_DG_CACHE", str(tmp_path / "cache"))
    short = {"Time/End": "5 ms"}
    run_model(SLOW_BLOCK, short)
    monkeypatch.setitem(conftest.ENVIRONMENT, "BIDOMAIN_DG_CXX", str(tmp_path / "absent"))
    key = "Cell model/Parameters/rate"
    assert run_model(SLOW_BLOCK, {**short, key: "2 * default"}).summary["warnings"] == []
    assert "make b too fast" in only_warning(run_model(SLOW_BLOCK, {**short, key: 10}))


def test_morris_lecar_with_misleading_names_a_nameless_train_and_a_clamp_that_the_case_turns_off(run_model):
    # The gates read the potential through the clamp, V is the potassium gate, and i_st is the leak.
    model = Model({"y": -60.855, "V": 0.0149, "mode": 1},
                  {"y": "(q - 4.4 * m * (E - 120) - 8 * V * (E + 84) - i_st) / 20",
                   "V": "0.04 * ((1 + tanh((E - 2) / 30)) / 2 - V) * cosh((E - 2) / 60)"},
                  {"E": "(-60 + t / 10) if mode == 1 else y", "m": "(1 + tanh((E + 1.2) / 18)) / 2",
                   "i_st": "2 * (E + 60)", "q": "900 if 70 < t % 100 < 71 else 0"}, {"y": "mV", "E": "mV"})
    settings = {"Stimuli/s/Amplitude": "55 pA/pF", "Time/End": "200 ms", "Output/Variables": "membrane.V"}
    assert "'Cell model/Parameters/membrane.mode' to 0" in run_model(model, settings, status=2).stderr
    result = run_model(model, {**settings, "Cell model/Parameters/membrane.mode": 0})
    assert_follows(result, model, 55, {"p.V": ("y", 1e-3), "p.membrane.V": ("V", 1)}, mode=0, q=0)
    assert len(result.summary["probes"]["p"]["activation_times"]) == 1
    assert result.summary["warnings"] == []


def test_aliev_panfilov_in_volts_without_a_unit_and_with_a_buffer_that_the_case_makes_stiff(run_model):
    model = Model({"a": -0.08, "u": 0, "free": 0.1, "bound": 0.5, "k": 1e-6},
                  {"a": "0.1 * (8 * s * (s - 0.15) * (1 - s) - s * u) / 12.9",
                   "u": "(0.002 + 0.2 * u / (s + 0.3)) * (-u - 8 * s * (s - 1.15)) / 12.9",
                   "free": "0.004 * s - 0.02 * (free - 0.1) - binding", "bound": "binding"},
                  {"s": "(a + 0.08) / 0.1", "binding": "k * (10 * free * (1 - bound) - bound)"})
    settings = {"Stimuli/s/Amplitude": "40 pA/pF", "Cell model/Parameters/k": 50,
                "Output/Variables": "free, bound"}
    columns = {"V": ("a", 1), "free": ("free", 1), "bound": ("bound", 1)}
    tissue = run_model(model, settings)
    assert_follows(tissue, model, 0.04, {"p." + name: state for name, state in columns.items()}, k=50)
    assert "it is in volts" in only_warning(tissue)
    cell = run_model(model, settings, arguments=["cell"])
    assert_follows(cell, model, 0.04, columns, file="cell.csv", k=50)
    assert "membrane.a is the potential" in cell.stdout
