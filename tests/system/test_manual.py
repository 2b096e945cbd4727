"""Runs the commands and cases of the README and the tutorial, and follows the manual's links."""
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import ENVIRONMENT, PROGRAM, ROOT, Result
from output_files import Grid, read_series

README, TUTORIAL = ROOT / "README.md", ROOT / "doc" / "tutorial.md"
PAGES = [README, *sorted((ROOT / "doc").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?")
# The demo runs the sheet. Its output, and the ventricle's, are compared with the page only at full size.
SHORTER = {"prm/sheet.prm": "Time/End=3 ms", "prm/ventricle.prm": "Discretization/Degree=2"}


def script(file, text):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(f"#!/bin/bash\n{text}\n")
    file.chmod(0o755)


class Clone:
    """A copy of the project with the program already built. Tools that would install, build or lint only
    note that they were called."""

    def __init__(self, root, shorter):
        self.root, self.shorter = root, shorter
        for folder in "prm", "utils":
            shutil.copytree(ROOT / folder, root / folder)
        cuts = "".join(f'[[ " $* " != *" {case} "* ]] || set -- "$@" --set "{setting}"\n'
                       for case, setting in shorter.items())
        script(root / "build" / "bidomain_dg", f'{cuts}exec "{PROGRAM}" "$@"')
        for tool in "tools/cmake", "tools/ctest", "tools/apt-get", "utils/lint":
            script(root / tool, f'echo "{Path(tool).name} $*" >> "{root}/calls"')
        (root / "build-checked").mkdir()
        script(root / "tools" / "dpkg-query", "echo installed")
        (root / "tests" / "system").mkdir(parents=True)
        (root / "tests" / "system" / "test_stand_in.py").write_text(
            "def test_is_reached():\n    open('calls', 'a').write('pytest\\n')\n")

    def shell(self, line, status=0):
        environment = ENVIRONMENT | {"PATH": f"{self.root / 'tools'}:{ENVIRONMENT['PATH']}", "SUDO_UID": "0",
                                     "CMAKE_BUILD_PARALLEL_LEVEL": "1", "PYTEST_ADDOPTS": ""}
        process = subprocess.run(["bash", "-c", line], cwd=self.root, env=environment, text=True,
                                 stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                                 timeout=1800)
        assert process.returncode == status, f"{line}\n{process.stdout}"
        return process

    def type(self, line):
        """What the console shows. A viewer needs a screen, so its file is read in its place."""
        tool, *words = line.split()
        if tool == "paraview":
            fields = Grid(read_series((self.root / words[0]).parent)[-1][1])
            assert (self.root / words[0]).is_file() and fields["V"].max() > 0 and "phi_e" in fields.arrays
        elif tool == "xdg-open":
            assert 'alt="V at ' in (self.root / words[0]).read_text()
        else:
            return self.shell(line).stdout
        return ""

    def follow(self, page):
        """An sh block is typed, a prm block is saved under the name in its first line, and a text block shows
        lines of the last command's output."""
        line = console = ""
        for kind, text in FENCE.findall(page.read_text()):
            assert kind in ("sh", "prm", "text"), f"{page.name} has a block that nothing runs:\n{text}"
            if kind == "prm":
                (self.root / text.split()[1]).write_text(text)
            elif kind == "sh":
                for line in text.splitlines():
                    console = self.type(line)
            elif not any(case in line.replace("utils/demo", "prm/sheet.prm") for case in self.shorter):
                for shown in text.replace("\n  ", " ").splitlines():
                    assert any(reads_as(shown, printed) for printed in console.splitlines()), (shown, console)

    def result(self, name):
        return Result(subprocess.CompletedProcess([], 0), self.root / "output" / name)

    def calls(self):
        return (self.root / "calls").read_text()


def reads_as(shown, printed):
    """The same words, and numbers within 1%. Estimates of an error need only be of the same size."""
    if shown.endswith(" ..."):
        shown = shown.removesuffix(" ...")
        printed = " ".join(printed.split()[:len(shown.split())])
    if NUMBER.sub("#", shown).split() != NUMBER.sub("#", printed).split():
        return False
    tolerance = 0.3 if "%" in shown else 0.01
    return all(float(ours) == pytest.approx(float(theirs), rel=tolerance)
               for ours, theirs in zip(NUMBER.findall(printed), NUMBER.findall(shown)))


def test_the_readme_runs(tmp_path):
    clone = Clone(tmp_path, SHORTER)
    clone.follow(README)
    assert clone.result("sheet").summary["status"] == "finished"
    assert clone.result("case").summary["activated_fraction"] > 0.5
    assert re.findall(r"^(?:cmake --build|lint|ctest|pytest|apt-get)", clone.calls(), re.MULTILINE) == [
        "cmake --build", "cmake --build", "cmake --build", "lint", "ctest", "ctest", "pytest"]


def test_the_test_command_goes_on_after_a_failure_and_then_fails(tmp_path):
    clone = Clone(tmp_path, {})
    script(tmp_path / "tools" / "ctest", "exit 1")
    assert "Failed: unit tests" in clone.shell("utils/test", status=1).stdout
    assert "pytest" in clone.calls()


@pytest.mark.parametrize("shorter", [SHORTER, pytest.param({}, marks=pytest.mark.slow)],
                         ids=["shortened", "as printed"])
def test_the_tutorial_runs_and_shows_what_it_says(tmp_path, shorter):
    clone = Clone(tmp_path, shorter)
    clone.follow(TUTORIAL)
    strip = clone.result("strip").summary
    assert strip["warnings"] == []
    assert strip["error_estimate"]["largest"]["activation_time"]["relative"] < 0.01
    recovery = clone.result("cellml").probes("repolarisation_time")
    assert recovery["far"] < recovery["near"]

    ventricle = clone.result("ventricle")
    ecg = ventricle.table("ecg.csv")
    assert ecg["time"] == pytest.approx([1e-3 * row for row in range(401)])
    assert not (ventricle.directory / "previous-1").exists()
    assert '<figure class="leads">' in (ventricle.directory / "report.html").read_text()
    if not shorter:
        times = ventricle.probes()
        [warning] = ventricle.summary["warnings"]
        assert "about 4% too slow" in warning and times["behind_scar"] > times["opposite"]
        for lead in "II", "III", "aVF":
            assert sum(ecg[lead][:50]) < 0 < sum(ecg[lead][200:])


def prose(page):
    return FENCE.sub("", page.read_text())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    return [target for target in targets if "://" not in target]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    def resolves(link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in anchors(target))

    assert [link for link in links(page) if not resolves(link)] == []


def test_the_readme_lists_every_page_and_example():
    assert {f"doc/{page.name}" for page in PAGES[1:]} <= set(links(README))
    names = re.findall(r"`([\w*]+)`", README.read_text().partition("## Examples")[2])
    listed = {case for name in names for case in (ROOT / "prm").glob(f"{name}.prm")}
    assert listed == set((ROOT / "prm").glob("*.prm"))
