"""The build refuses a file that reaches past the order of the modules."""
import subprocess

import pytest
from conftest import PROGRAM, ROOT


@pytest.mark.parametrize("module, include, message", [
    ("fem", "<bidomain_dg/base/error.h>", None), ("report", "<bidomain_dg/output/summary.h>", None),
    ("fem", "<bidomain_dg/solver/krylov.h>", "may not use solver"),
    ("analysis", "<bidomain_dg/output/summary.h>", "may not use io"),
    ("fem", '"../mesh/topology.h"', "private")])
def test_includes_keep_to_the_order(tmp_path, module, include, message):
    table = PROGRAM.parent / "table_of_modules.cmake"
    if not table.exists():
        pytest.skip("the program under test is not in its build folder")
    (tmp_path / "source" / module).mkdir(parents=True)
    (tmp_path / "source" / module / "new.cc").write_text(f"#include {include}\n")
    check = subprocess.run(["cmake", f"-DROOT={tmp_path}", f"-DTABLE={table}", "-P",
                            ROOT / "utils/cmake/check_modules.cmake"], capture_output=True, text=True)
    assert (check.returncode == 0) == (message is None)
    assert (message or "") in " ".join(check.stderr.split())


def test_a_unit_test_that_selects_nothing_fails():
    program = PROGRAM.parent / "tests" / "test_base"
    if not program.exists():
        pytest.skip("the unit tests are not built")
    assert subprocess.run([program, "--gtest_filter=Nothing*"], capture_output=True).returncode == 1
