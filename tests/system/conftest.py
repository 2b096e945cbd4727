"""The tests in this folder run the program as a user would."""
import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("BIDOMAIN_DG", ROOT / "build" / "bidomain_dg"))
SHARED = ROOT.parent / "shared"
ENVIRONMENT = dict(os.environ, OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
                   OMPI_MCA_rmaps_base_oversubscribe="1", OMPI_MCA_mpi_yield_when_idle="1",
                   OMPI_MCA_odls_base_sigkill_timeout="0", OMPI_MCA_hwloc_base_binding_policy="none",
                   BIDOMAIN_DG_CACHE=str(PROGRAM.parent / "kernel-cache"))
PATIENCE = 3600 if os.environ.get("SLOW_TESTS") else 900  # seconds for one run

needs_shared = pytest.mark.skipif(not (SHARED / "data").is_dir(), reason="../shared/data is absent")


class Result:
    def __init__(self, process, directory):
        self.status, self.stdout, self.stderr = process.returncode, process.stdout, process.stderr
        self.directory = directory

    @property
    def summary(self):
        return json.loads((self.directory / "summary.json").read_text())

    def probes(self, quantity="activation_time"):
        return {name: probe[quantity] for name, probe in self.summary["probes"].items()}

    def table(self, name="probes.csv"):
        with open(self.directory / name, newline="") as file:
            header, *rows = csv.reader(file)
        return {title: [float(row[k] or "nan") for row in rows] for k, title in enumerate(header)}


def command(case, directory, settings=None, ranks=1, arguments=()):
    words = (["mpirun", "-n", str(ranks)] if ranks > 1 else []) + [str(PROGRAM), *arguments]
    words += ["-f", str(case), "-o", str(directory)]
    for key, value in (settings or {}).items():
        words += ["--set", f"{key}={value}"]
    return words


@pytest.fixture
def run(tmp_path):
    """run(case, {key: value}) takes the name of a case in prm/, a path, or a case's text."""
    count = 0

    def run_case(case, settings=None, ranks=1, arguments=(), status=0, directory=None):
        nonlocal count
        count += 1
        if isinstance(case, str) and "\n" in case:
            text, case = case, tmp_path / f"case{count}.prm"
            case.write_text(text)
        elif isinstance(case, str):
            case = ROOT / "prm" / f"{case}.prm"
        directory = directory or tmp_path / f"run{count}"
        process = subprocess.run(command(case, directory, settings, ranks, arguments), env=ENVIRONMENT,
                                 cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE,
                                 stdin=subprocess.DEVNULL)
        assert process.returncode == status, process.stdout + process.stderr
        return Result(process, directory)

    return run_case


def make_mesh(*arguments):
    subprocess.run([sys.executable, ROOT / "utils" / "make_mesh.py", *map(str, arguments)], check=True)


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: runs only with SLOW_TESTS=1 in the environment")


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and os.environ.get("SLOW_TESTS") != "1":
        pytest.skip("slow: set SLOW_TESTS=1 to run it")
