"""The standard deal.II path gives the answer of the matrix-free one, on any ranks, in few iterations."""
import pytest
from pytest import approx

SHEET = {"near": 16.151e-3, "far": 27.852e-3, "across": 19.399e-3, "oblique": 24.996e-3}  # by a cosine series


def test_the_example_on_8_ranks(run):
    case = {"Time/End": "5 ms"}
    assembled, matrix_free = run("deal_ii", case, ranks=8), run("deal_ii", case | {"Solver/Operator": "auto"})
    assert "assembled" in assembled.stdout and assembled.summary["solver"]["max_iterations"] <= 25
    for quantity in "V", "phi_e":
        assert assembled.probes(quantity) == approx(matrix_free.probes(quantity), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2, 8])
def test_the_sheet(run, ranks):
    assert run("sheet", {"Solver/Operator": "assembled"}, ranks).probes() == approx(SHEET, rel=0.01)


@pytest.mark.parametrize("model", ["bidomain", "monodomain"])
def test_a_penalty_that_only_nip_can_bear(run, model):
    case = {"Model": model, "Discretization/Interior penalty": "NIP", "Discretization/Penalty": 0.1,
            "Mesh/Refinements": 2, "Time/End": "5 ms"}
    assembled, matrix_free = run("deal_ii", case), run("deal_ii", case | {"Solver/Operator": "auto"})
    assert assembled.summary["solver"]["max_iterations"] < 100
    assert assembled.probes("V") == approx(matrix_free.probes("V"), abs=1e-6)


def test_too_few_iterations_are_a_numerical_failure(run):
    assert "did not converge" in run("deal_ii", {"Solver/Maximum iterations": 2}, status=3).stderr
