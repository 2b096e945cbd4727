"""A small strip of tissue, and its mesh as files, for tests that change one thing about it."""
import re

import numpy as np

STRIP = """set Model = monodomain
subsection Discretization
  set Degree = 4
end
subsection Mesh
  set Upper corner = 5, 0.5 mm
  set Subdivisions = 20, 2
  set Cell type    = hypercube
end
subsection Stimuli
  subsection S1
    set Lower corner = 0, 0 mm
    set Upper corner = 1, 1 mm
    set Duration     = 1 ms
    set Amplitude    = 100 pA/pF
  end
end
subsection Time
  set End = 12 ms
end
subsection Probes
  set far = 4.6, 0.3 mm
end
subsection Output
  set Field interval = 0
  set Report         = false
end
"""
CHECK = ["--check"]


def region(name, kind, lower, upper):
    """In mm."""
    path = f"Regions/{name}/"
    return {path + "Type": kind, path + "Lower corner": f"{lower} mm", path + "Upper corner": f"{upper} mm"}


def assert_one_warning(result, pattern):
    warnings = result.summary["warnings"]
    assert len(warnings) == 1 and re.search(pattern, warnings[0]), warnings


def assert_quiet(result):
    assert result.summary["warnings"] == []


def write_strip(stem, fibre="1 0 0", tagged=0):
    """STRIP's mesh in openCARP's files. The last `tagged` columns of cells have the tag 2."""
    x, y = np.meshgrid(250 * np.arange(21), 250 * np.arange(3), indexing="ij")
    corners = [3 * i + j for i in range(20) for j in range(2)]
    stem.with_suffix(".pts").write_text("63\n" + "".join(f"{a} {b} 0\n" for a, b in zip(x.flat, y.flat)))
    stem.with_suffix(".elem").write_text("40\n" + "".join(
        f"Qd {k} {k + 3} {k + 4} {k + 1} {1 if k < 3 * (20 - tagged) else 2}\n" for k in corners))
    stem.with_suffix(".lon").write_text("1\n" + f"{fibre}\n" * 40)
    return {"Mesh/File": stem.with_suffix(".pts")}
