"""Runs that are still going on while a test acts on them, and comparisons of whole output directories."""
import contextlib
import json
import os
import signal
import subprocess
import time
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import numpy as np
import pytest
from conftest import ENVIRONMENT, Result, command
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader

CASE = Path(__file__).with_name("small_sheet.prm")
ENDLESS = {"Time/End": "1000 s", "Output/Field interval": "0", "Checkpoint/Interval": "5 ms"}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def children_of(pid):
    children = []
    for task in Path(f"/proc/{pid}/task").iterdir():
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):  # a thread may end meanwhile
            children += map(int, (task / "children").read_text().split())
    return children


class Job:
    """Ends with the `with` block, if not before."""

    def __init__(self, directory, settings, ranks=1, arguments=(), case=CASE):
        self.directory = directory
        self.process = subprocess.Popen(command(case, directory, settings, ranks, arguments), env=ENVIRONMENT,
                                        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                        stderr=subprocess.PIPE, text=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self.process.communicate()

    def kill(self):
        if self.process.poll() is None:
            for pid in [*children_of(self.process.pid), self.process.pid]:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            self.process.wait()

    def wait_for(self, pattern):
        deadline = time.monotonic() + 120
        while not any(self.directory.glob(pattern)):
            assert self.process.poll() is None, self.process.communicate()
            assert time.monotonic() < deadline
            time.sleep(0.005)

    def result(self):
        stdout, stderr = self.process.communicate(timeout=120)
        ended = subprocess.CompletedProcess([], self.process.returncode, stdout, stderr)
        return Result(ended, self.directory)


def contents(directory):
    return {str(file.relative_to(directory)): file.read_bytes() for file in directory.rglob("*")
            if file.is_file() and not file.name.startswith(".")}


def snapshots(directory):
    return [(float(entry.get("timestep")), directory / entry.get("file"))
            for entry in ElementTree.parse(directory / "solution.pvd").iter("DataSet")]


def point_values(file, name):
    """In an order that no partition changes: by the centres of the cells, and then by their points."""
    reader = vtkXMLPUnstructuredGridReader()
    reader.SetFileName(str(file))
    reader.Update()
    grid = reader.GetOutput()
    cells = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(grid.GetNumberOfCells(), -1)
    centres = vtk_to_numpy(grid.GetPoints().GetData()).astype(float)[cells].mean(axis=1)
    return vtk_to_numpy(grid.GetPointData().GetArray(name))[cells[np.lexsort(centres.round(8).T)]]


def assert_readable(directory):
    for table in directory.glob("*.csv"):
        text = table.read_text()
        assert text.endswith("\n") and len({row.count(",") for row in text.splitlines()}) == 1
    if (directory / "summary.json").exists():
        assert json.loads((directory / "summary.json").read_text())["format"] == 1
    if (directory / "solution.pvd").exists():
        for _, file in snapshots(directory):
            for piece in ElementTree.parse(file).iter("Piece"):
                assert (file.parent / piece.get("Source")).read_bytes().rstrip().endswith(b"</VTKFile>")


def assert_identical(found, expected):
    ours, theirs = ({name: data for name, data in contents(result.directory).items()
                     if name.startswith(("probes", "ecg", "maps", "fields", "solution"))}
                    for result in (found, expected))
    assert ours.keys() == theirs.keys()
    assert [name for name in ours if ours[name] != theirs[name]] == []
    for key in ("status", "probes", "steps", "end_time"):
        assert found.summary[key] == expected.summary[key]


def assert_close(found, expected, in_time, in_traces, mapped_after=0):
    """The tolerances are relative: to each activation time, and to the largest value of each trace."""
    np.testing.assert_allclose(list(found.probes().values()), list(expected.probes().values()), rtol=in_time)
    for name in ("probes.csv", "ecg.csv"):
        ours, theirs = found.table(name), expected.table(name)
        assert ours["time"] == theirs["time"]
        for column, values in theirs.items():
            np.testing.assert_allclose(ours[column], values, rtol=0, atol=in_traces * np.abs(values).max())
    ours, theirs = (point_values(result.directory / "maps.pvtu", "activation_time")
                    for result in (found, expected))
    early = theirs < mapped_after
    np.testing.assert_allclose(ours[~early], theirs[~early], rtol=in_time)
