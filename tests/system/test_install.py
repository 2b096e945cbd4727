"""What `cmake --install` leaves works on its own, wherever it is moved."""
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import ENVIRONMENT, PROGRAM, ROOT

CONSUMER = """cmake_minimum_required(VERSION 3.19)
project(consumer CXX)
find_package(bidomain_dg REQUIRED)
add_executable(consumer main.cc)
target_link_libraries(consumer bidomain_dg::bidomain_dg)
"""


def output_of(*words, cwd=None):
    process = subprocess.run(words, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True, timeout=600)
    assert process.returncode == 0, process.stdout + process.stderr
    return process.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    if not (PROGRAM.parent / "cmake_install.cmake").exists():
        pytest.skip("the program under test is not in its build folder")
    folder = tmp_path_factory.mktemp("install")
    output_of("cmake", "--install", PROGRAM.parent, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved here")


def test_the_installed_program_runs_an_installed_case(prefix, run, tmp_path):
    program = prefix / "bin" / "bidomain_dg"
    libraries = output_of("ldd", program)
    assert re.search(f"libbidomain_dg.* => {re.escape(str(prefix))}", libraries)
    assert str(PROGRAM.parent) not in libraries
    short = {"Time/End": "2 ms", "Mesh/Subdivisions": "6, 6", "Probes/near": "0.4, 0.1 mm"}
    built = run("sheet", short)
    output_of(program, "-f", prefix / "share/bidomain_dg/prm/sheet.prm",
              *(f"--set={key}={value}" for key, value in short.items()), cwd=tmp_path)
    assert (tmp_path / "output/sheet/probes.csv").read_text() == (built.directory / "probes.csv").read_text()


def test_a_program_builds_against_the_package_with_all_its_headers(prefix, tmp_path):
    headers = [header.relative_to(prefix / "include") for header in (prefix / "include").rglob("*.h")]
    assert "simd.h" not in [header.name for header in headers]
    (tmp_path / "CMakeLists.txt").write_text(CONSUMER)
    main = "int main(int n, char **words) { return bidomain_dg::run_program(n, words); }\n"
    (tmp_path / "main.cc").write_text("".join(f"#include <{header}>\n" for header in headers) + main)
    output_of("cmake", "-S", tmp_path, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    output_of("cmake", "--build", tmp_path / "build")
    assert output_of(tmp_path / "build" / "consumer", "--version") == output_of(PROGRAM, "--version")


def test_a_program_of_the_first_release_builds_and_continues_its_checkpoint(prefix, run, tmp_path):
    here = Path(__file__).parent
    source = shutil.copytree(here / "released_program", tmp_path / "source")
    installed = {str(header.relative_to(prefix / "include")) for header in (prefix / "include").rglob("*.h")}
    assert installed == set(re.findall(r"<(bidomain_dg/.*)>", (source / "main.cc").read_text()))
    (source / "CMakeLists.txt").write_text(CONSUMER)
    output_of("cmake", "-S", source, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    output_of("cmake", "--build", tmp_path / "build")

    fixture = shutil.copytree(here / "checkpoint_format_1", tmp_path / "fixture")
    printed = output_of(tmp_path / "build" / "consumer", fixture / "case.prm", fixture / "stopped")
    assert "Continuing from the checkpoint" in printed
    assert json.loads((fixture / "stopped" / "own.json").read_text())["statistics"] == pytest.approx({
        "end": 7e-3, "godunov": 1, "V": 0.5, "on": 0.2, "inside": 1, "refusal": 2, "area": 2, "sides": 48,
        "tag": 5, "edge": 1e-3, "number": 2.5, "status": 0})
    probes = json.loads((fixture / "stopped" / "summary.json").read_text())["probes"]
    times = {name: probe["activation_time"] for name, probe in probes.items()}
    assert times == pytest.approx(run(fixture / "case.prm").probes(), rel=5e-3)


def test_sources_that_a_portable_build_compiles_once_do_not_see_the_vector_width():
    def included(file):
        for name in re.findall(r'#include [<"](.*)[>"]', file.read_text()):
            yield from (path.resolve() for path in (file.parent / name, ROOT / "include" / name,
                                                    file.parent.parent / name) if path.is_file())

    rules = re.findall(r'set\(scalar_in_(\w+) "(.*)"\)', (ROOT / "utils/cmake/modules.cmake").read_text())
    waiting = [file for module, pattern in rules for file in (ROOT / "source" / module).rglob("*.cc")
               if re.fullmatch(pattern, str(file.relative_to(ROOT / "source" / module)))]
    assert waiting
    seen = set(waiting)
    while waiting:
        file = waiting.pop()
        assert "__AVX" not in file.read_text(), "narrow scalar_in_<module> in utils/cmake/modules.cmake"
        waiting += set(included(file)) - seen
        seen.update(waiting)
