"""Runs the program on the cases in prm/, and reads what it writes."""

import csv
import hashlib
import itertools
import json
import os
import shlex
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[2]
Floats = NDArray[np.float64]
Settings = Mapping[str, object]

NO_PICTURES = {"Output/Field interval": 0, "Output/Maps": "false", "Output/Report": "false"}


class RunFailed(Exception):
    pass


class Run:
    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.summary: dict[str, Any] = json.loads((directory / "summary.json").read_text())

    def error(self, variable: str, norm: str) -> float:
        return float(self.summary["errors"][variable][norm])

    def activation_time(self, probe: str) -> float:
        """In seconds; infinite if the probe never activates."""
        time = self.summary["probes"][probe]["activation_time"]
        return np.inf if time is None else float(time)

    def traces(self, ending: str, table: str = "probes.csv") -> Floats:
        """The columns of a table whose titles end so, as [time, probe]."""
        with (self.directory / table).open(newline="") as file:
            titles, *rows = csv.reader(file)
        chosen = [k for k, title in enumerate(titles) if title.endswith(ending)]
        if not chosen:
            raise RunFailed(f"{file.name} has no column that ends in {ending}.")
        return np.array([[float(row[k]) for k in chosen] for row in rows])


@dataclass
class Runner:
    program: Path
    directory: Path
    resume: bool = False
    variation: str = ""  # the name of one of the program's fitted constants, and a factor on it
    finished: set[Path] = field(default_factory=set)
    ranks: int = 1

    def __call__(self, case: str, *changes: Settings) -> Run:
        """Runs prm/<case>.prm with these keys set. A later change overrides an earlier one."""
        settings = {key: value for change in (NO_PICTURES, *changes) for key, value in change.items()}
        words = ["-f", str(ROOT / "prm" / f"{case}.prm")]
        for key, value in settings.items():
            words += ["--set", f"{key}={value}"]
        launcher = ["mpirun", "--oversubscribe", "-n", str(self.ranks)] if self.ranks > 1 else []
        name = hashlib.sha256((shlex.join(launcher + words) + self.variation).encode()).hexdigest()[:10]
        directory = self.directory / "runs" / f"{case}-{name}"
        if directory not in self.finished and not (self.resume and has_finished(directory)):
            self.start([*launcher, str(self.program), *words, "-o", str(directory)])
        self.finished.add(directory)
        return Run(directory)

    def start(self, command: list[str]) -> None:
        environment = dict(os.environ, OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")
        if self.variation:
            environment["BIDOMAIN_DG_STUDY"] = self.variation
        process = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True,
                                 text=True)
        if process.returncode != 0:
            raise RunFailed(f"{shlex.join(command)}\nended with status {process.returncode}:\n"
                            f"{process.stderr}")


def has_finished(directory: Path) -> bool:
    return (directory / "summary.json").exists() and Run(directory).summary["status"] == "finished"


def listed(*values: object) -> str:
    return ", ".join(map(str, values))


def probes_at(points: Floats) -> Settings:
    return {f"Probes/p{k}": listed(*point) for k, point in enumerate(points.tolist())}


def lattice(*axes: Floats) -> Floats:
    return np.array(list(itertools.product(*axes)))
