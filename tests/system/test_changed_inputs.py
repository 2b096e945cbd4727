"""A restart knows the files of a case by their content."""
import shutil
from pathlib import Path

import pytest
from strips import STRIP, assert_one_warning, assert_quiet, write_strip

FIRST_PART = {"Time/End": "4 ms", "Checkpoint/Interval": "2 ms"}
SLOW = {"Regions/slow/Tags": 2, "Regions/slow/Tissue/Intracellular conductivity": "0.08, 0.019 S/m"}


def continued(run, case, edit, ranks=1):
    part = run(STRIP, case | FIRST_PART)
    case = case | (edit() or {})
    return run(STRIP, case, ranks, ["--restart"], directory=part.directory)


def write_vertices(path, *vertices):
    path.write_text(f"{len(vertices)}\nextra\n" + "".join(f"{vertex}\n" for vertex in vertices))


def test_turned_fibres(run, tmp_path):
    case = write_strip(tmp_path / "strip")
    assert_one_warning(continued(run, case, lambda: write_strip(tmp_path / "strip", "0.98 0.2 0")), "fibres")


def test_other_tags(run, tmp_path):
    case = write_strip(tmp_path / "strip", tagged=4) | SLOW
    assert_one_warning(continued(run, case, lambda: write_strip(tmp_path / "strip", tagged=5), 3), "tags")


def test_a_moved_stimulus(run, tmp_path):
    site = tmp_path / "site.vtx"
    write_vertices(site, *range(12))
    case = write_strip(tmp_path / "strip") | {"Stimuli/S1/Vertex file": site}
    assert_one_warning(continued(run, case, lambda: write_vertices(site, *range(51, 63))), "stimulus .S1.")


def test_a_moved_electrode(run, tmp_path):
    site = tmp_path / "site.vtx"
    write_vertices(site, 60, 61)
    case = write_strip(tmp_path / "strip") | {"Model": "bidomain", "Electrodes/ground/Vertex file": site,
                                              "Electrodes/ground/Potential": 0}
    assert_one_warning(continued(run, case, lambda: write_vertices(site, 61, 62)), "electrode .ground.")


def test_an_edited_constant_of_a_cell_model(run, tmp_path):
    file = Path(shutil.copy(Path(__file__).parent / "cubic.cellml", tmp_path))
    case = {"Cell model/File": file, "Stimuli/S1/Amplitude": "800 pA/pF"}

    def halve():
        file.write_text(file.read_text().replace('initial_value="4"', 'initial_value="2"'))

    assert_one_warning(continued(run, case, halve), "constants .*cubic.cellml")


@pytest.mark.parametrize("ranks", [1, 3])
def test_files_that_say_the_same_in_another_place_are_no_change(run, tmp_path, ranks):
    site, moved = tmp_path / "site.vtx", tmp_path / "moved.vtx"
    write_vertices(site, *range(12))
    case = write_strip(tmp_path / "strip", tagged=4) | SLOW | {"Stimuli/S1/Vertex file": site}

    def move():
        write_vertices(moved, *reversed(range(12)))
        return write_strip(tmp_path / "moved", "-2 0 0", 4) | {"Stimuli/S1/Vertex file": moved}

    assert_quiet(continued(run, case, move, ranks))
