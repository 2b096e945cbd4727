"""Probes, fields, maps, the ECG and the report, through the program."""
import html
import json
import re
import shutil
import subprocess

import numpy as np
import pytest
from output_files import Grid, read_series, read_table

# Without recovery, FitzHugh-Nagumo has an exact plane front.
K, A, CHI, CM, SIGMA = 19.5, 0.013, 1e5, 0.01, 0.2
WIDTH = np.sqrt(2 * SIGMA / (CHI * K))
SPEED = (1 - 2 * A) * np.sqrt(K * SIGMA / (2 * CHI)) / CM
START = 4e-3

BLANK = "# Every key is given by --set.\n"
FRONT = {
    "Model": "monodomain",
    "Discretization/Degree": 4,
    "Mesh/Upper corner": "16, 1 mm",
    "Mesh/Subdivisions": "24, 1",
    "Tissue/Surface to volume ratio": CHI,
    "Tissue/Membrane capacitance": CM,
    "Tissue/Intracellular conductivity": 2 * SIGMA,
    "Tissue/Extracellular conductivity": 2 * SIGMA,
    "Cell model/Name": "FitzHugh-Nagumo",
    "Cell model/Parameters/epsilon": 0,
    "Initial conditions/V": f"1 / (1 + exp((x - {START}) / {WIDTH}))",
    "Time/End": "20 ms",
    "Output/Field interval": 0,
}
SOLID = {"Mesh/Upper corner": "16, 1, 1 mm", "Mesh/Subdivisions": "24, 1, 1"}
HYPERCUBES = {"Mesh/Cell type": "hypercube"}
# Short enough that the error in time does not hide the observers' own.
SHORT_LOCAL_STEPS = {"Time/Step": "0.04 ms", "Time/Local stepping": "true"}
BATH = {
    "Model": "bidomain",
    "Mesh/Upper corner": "16, 2 mm",
    "Mesh/Subdivisions": "24, 2",
    "Regions/bath/Type": "bath",
    "Regions/bath/Conductivity": "1 S/m",
    "Regions/bath/Lower corner": "0, 1 mm",
    "Regions/bath/Upper corner": "16, 2 mm",
}
TWO_BEATS = {
    "Model": "monodomain",
    "Discretization/Degree": 4,
    "Mesh/Upper corner": "4, 0.25 mm",
    "Mesh/Subdivisions": "8, 1",
    "Stimuli/end/Lower corner": "0, 0 mm",
    "Stimuli/end/Upper corner": "1, 0.25 mm",
    "Stimuli/end/Amplitude": "50 pA/pF",
    "Stimuli/end/Period": "400 ms",
    "Time/End": "750 ms",
    "Output/Field interval": 0,
    "Output/Probe interval": "1 ms",
    "Probes/inside": "2.125, 0.125 mm",
    "Probes/vertex": "3, 0 mm",
}


def exact_front(x, t):
    return 1 / (1 + np.exp((x - START - SPEED * t) / WIDTH))


def leads(points):
    return {f"ECG/Leads/{name}": ", ".join(map(str, point)) + " mm" for name, point in points.items()}


def gauss(lower, upper, parts):
    nodes, weights = np.polynomial.legendre.leggauss(8)
    edges = np.linspace(lower, upper, parts + 1)
    half = (edges[1] - edges[0]) / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), np.tile(half * weights, parts)


def lead_potential(current, axes, lead, medium=0.2):
    """The manual's formula on a box. `current` gives S_i grad V, and each axis its points and weights."""
    x = np.array(np.meshgrid(*(points for points, _ in axes), indexing="ij"))
    weights = np.einsum("i,j,k->ijk", *(weights for _, weights in axes))
    r = x - 1e-3 * np.reshape(lead, (3, 1, 1, 1))
    along = sum(part * offset for part, offset in zip(current(*x), r))
    return np.sum(weights * along / np.linalg.norm(r, axis=0)**3) / (4 * np.pi * medium)


def sheet(thickness):
    return np.zeros(1), np.array([thickness])


@pytest.mark.parametrize("changes", [
    SHORT_LOCAL_STEPS, HYPERCUBES, SOLID, SOLID | HYPERCUBES, {"Model": "bidomain", "Time/Step": "0.03 ms"},
    {"Discretization/Basis": "continuous linear", "Discretization/Degree": 1, "Mesh/Subdivisions": "240, 2"}
    | HYPERCUBES,
], ids=["triangles", "quadrilaterals", "tetrahedra", "hexahedra", "bidomain", "continuous"])
def test_a_plane_wave_has_its_exact_times_and_speed(run, changes):
    out = run(BLANK, FRONT | changes | {"Probes/ahead": "8, 0.5, 0 mm", "Probes/behind": "1, 0.3, 0 mm"})
    maps, summary, rows = Grid(out.directory / "maps.pvtu"), out.summary, read_table(out)
    x = maps.points[:, 0]
    passed = (x > 4.7e-3) & (x < 11.9e-3)
    assert maps["conduction_velocity"][passed] == pytest.approx(SPEED, rel=0.01)
    assert maps["activation_time"][passed] == pytest.approx((x[passed] - START) / SPEED, abs=1e-4)
    assert np.isnan(maps["activation_time"][(x < 3.9e-3) | (x > 13e-3)]).all()
    assert summary["activated_fraction"] == pytest.approx((START + SPEED * 0.02) / 0.016, abs=0.01)

    ahead, behind = summary["probes"]["ahead"], summary["probes"]["behind"]
    assert ahead["conduction_velocity"] == pytest.approx(SPEED, rel=0.01)
    assert ahead["activation_time"] == pytest.approx(4e-3 / SPEED, rel=0.005)
    assert (behind["activations"], behind["activation_time"]) == (0, None)
    assert rows["time"] == pytest.approx(1e-4 * np.arange(201), abs=1e-15)
    assert rows["ahead.V"] == pytest.approx(exact_front(8e-3, rows["time"]), abs=0.01)


def test_without_maps_there_is_still_the_activated_fraction(run):
    out = run(BLANK, FRONT | {"Output/Maps": "false", "Output/Report": "false", "Probes/p": "8, 0 mm"})
    summary = out.summary
    assert summary["activated_fraction"] == pytest.approx((START + SPEED * 0.02) / 0.016, abs=1 / 32)
    assert summary["probes"]["p"]["conduction_velocity"] is None
    assert not (out.directory / "maps.pvtu").exists() and not (out.directory / "report.html").exists()


@pytest.mark.parametrize("changes", [{}, HYPERCUBES], ids=["triangles", "quadrilaterals"])
def test_maps_equal_the_probes_in_every_beat(run, changes):
    # Just inside each of the cells round the vertex.
    corners = {"corner": "3.0000001, 0.00000002 mm", "second": "3.00000002, 0.0000001 mm",
               "third": "2.99999998, 0.0000001 mm", "fourth": "2.9999999, 0.00000002 mm"}
    out = run(BLANK, TWO_BEATS | changes | {"Output/Probe interval": "0.05 ms"}
              | {f"Probes/{name}": point for name, point in corners.items()})
    maps, probes, rows = Grid(out.directory / "maps.pvtu"), out.summary["probes"], read_table(out)
    assert (maps["activations"] == 2).all()
    # On a vertex each cell has its own figures, and a probe has those of their mean V.
    vertex, at_vertex = probes["vertex"], maps.all_at("activation_time", (3e-3, 0, 0))
    assert at_vertex.min() <= vertex["activation_time"] <= at_vertex.max()
    apd90s = maps.all_at("apd90", (3e-3, 0, 0))
    # What the maps may miss of the peak and of rest moves the level by 0.12 mV, where V falls about 1 mV/ms.
    assert apd90s.min() - 2e-4 < vertex["apd90"] < apd90s.max() + 2e-4
    own = [probes[name]["apd90"] for name in corners]
    assert np.abs(np.subtract.outer(apd90s, own)).min(axis=1).max() < 2e-4
    for name, point in ("inside", (2.125e-3, 0.125e-3, 0)), ("corner", (3e-3, 0, 0)):
        probe = probes[name]
        assert probe["activations"] == 2
        for beat, suffix in enumerate(["", "_2"]):
            for array, tolerance in ("activation_time", 1e-6), ("repolarisation_time", 1e-4), ("apd90", 1e-4):
                assert np.abs(maps.all_at(array + suffix, point) - probe[array + "s"][beat]).min() < tolerance
            speeds = maps.all_at("conduction_velocity" + suffix, point)
            speed = probes["vertex" if name == "corner" else name]["conduction_velocities"][beat]
            assert speeds.mean() == pytest.approx(speed, rel=1e-6)
        first_beat = rows[name + ".V"][rows["time"] < 0.4]
        peak = first_beat[rows["time"][:len(first_beat)] > 0.015].max()  # the dome, after any ringing
        above = first_beat > first_beat[0] + 0.1 * (peak - first_beat[0])
        last_above = rows["time"][np.flatnonzero(above)[-1]]
        assert probe["repolarisation_time"] == pytest.approx(last_above, abs=3e-4)


@pytest.mark.parametrize("cells", ["simplex", "hypercube"])
@pytest.mark.parametrize("dim", [2, 3])
def test_the_ecg_of_a_prescribed_V_matches_quadrature(run, cells, dim):
    points = {"far": (30, -20, 15), "near": (1.3, 2.2, 2.15 if dim == 3 else 0.15), "beside": (4.2, 1, 0)}
    out = run(BLANK, FRONT | leads(points) | {
        "Mesh/Upper corner": "4, 3, 2 mm" if dim == 3 else "4, 3 mm",
        "Mesh/Subdivisions": "3, 3, 2" if dim == 3 else "3, 3",
        "Mesh/Cell type": cells,
        "Tissue/Intracellular conductivity": "0.3, 0.05 S/m",
        "Tissue/Fibre direction": "cos(200 * y); sin(200 * y); 0",
        "Initial conditions/V": "sin(500 * x + 300 * y - 400 * z)",
        "ECG/Conductivity": "0.7 S/m",
        "Time/End": "0.01 ms",
    } | ({"Tissue/Thickness": "1.5 mm"} if dim == 2 else {}), ranks=3 if dim == 3 else 1)

    def current(x, y, z):
        gradient = np.multiply.outer([500, 300, -400 if dim == 3 else 0], np.cos(500 * x + 300 * y - 400 * z))
        fibre = np.array([np.cos(200 * y), np.sin(200 * y), 0 * y])
        return 0.05 * gradient + 0.25 * fibre * np.sum(fibre * gradient, axis=0)

    axes = [gauss(0, 4e-3, 16), gauss(0, 3e-3, 12), gauss(0, 2e-3, 8) if dim == 3 else sheet(1.5e-3)]
    rows = read_table(out, "ecg.csv")
    for name, point in points.items():
        assert rows[name][0] == pytest.approx(lead_potential(current, axes, point, 0.7), rel=1e-3)


@pytest.mark.parametrize("cells", ["simplex", "hypercube"])
def test_the_ecg_sees_a_front_that_is_all_jump(run, cells):
    points = {"ahead": (17, 0.2, 0.1), "beside": (7.7, 1.2, 0.5)}
    out = run(BLANK, FRONT | SOLID | leads(points) | {
        "Mesh/Cell type": cells, "Discretization/Degree": 1, "Initial conditions/V": "x < 0.008 ? 1 : 0",
        "Time/End": "0.01 ms"})
    face = [(np.array([8e-3]), np.ones(1)), gauss(0, 1e-3, 8), gauss(0, 1e-3, 8)]
    rows = read_table(out, "ecg.csv")
    for name, point in points.items():
        expected = lead_potential(lambda *x: (-2 * SIGMA, 0, 0), face, point)
        assert rows[name][0] == pytest.approx(expected, rel=1e-3)


def test_a_front_reads_positive_ahead_and_gives_the_twelve_leads(run):
    points = {"RA": (-10, 5, 0), "la": (25, 5, 0), "LL": (20, -15, 0)}
    points |= {f"V{k}": (3 * k, 0, 6) for k in range(1, 7)}
    out = run(BLANK, FRONT | SHORT_LOCAL_STEPS | leads(points) | {"Tissue/Thickness": "1 mm"})
    rows = read_table(out, "ecg.csv")
    assert (rows["la"] > 0).all() and (rows["RA"] < 0).all()
    axes = [gauss(0, 16e-3, 32), gauss(0, 1e-3, 1), sheet(1e-3)]
    for row in range(0, 151, 7):
        def current(x, y, z):
            V = exact_front(x, rows["time"][row])
            return -2 * SIGMA * V * (1 - V) / WIDTH, 0, 0
        assert rows["la"][row] == pytest.approx(lead_potential(current, axes, points["la"]), rel=3e-3)

    close = {"abs": 1e-12 * np.abs(rows["I"]).max()}
    assert rows["I"] == pytest.approx(rows["la"] - rows["RA"], **close)
    assert rows["II"] == pytest.approx(rows["LL"] - rows["RA"], **close)
    assert rows["III"] == pytest.approx(rows["II"] - rows["I"], **close)
    assert rows["aVR"] == pytest.approx(-(rows["I"] + rows["II"]) / 2, **close)
    assert rows["aVL"] == pytest.approx((rows["I"] - rows["III"]) / 2, **close)
    assert rows["aVF"] == pytest.approx((rows["II"] + rows["III"]) / 2, **close)
    assert rows["V3-WCT"] == pytest.approx(rows["V3"] - (rows["RA"] + rows["la"] + rows["LL"]) / 3, **close)
    assert '<figure class="leads">' in (out.directory / "report.html").read_text()


def test_a_bath_has_only_phi_e_and_its_leads_read_it(run):
    out = run(BLANK, FRONT | BATH | {
        "Probes/wet": "7, 1.5 mm", "Probes/border": "6, 1 mm", "ECG/Leads/wet": "7, 1.5 mm",
        "Time/End": "4 ms", "Output/Variables": "w", "Output/Field interval": "4 ms"}, ranks=3)
    rows, fields = read_table(out), Grid(read_series(out.directory)[-1][1])
    assert np.isnan(rows["wet.V"]).all() and np.isnan(rows["wet.w"]).all()
    assert rows["border.V"][0] == pytest.approx(exact_front(6e-3, 0), abs=1e-3)
    assert (read_table(out, "ecg.csv")["wet"] == rows["wet.phi_e"]).all()
    at_end = out.summary["probes"]["wet"]["phi_e"]
    assert fields.all_at("phi_e", (7e-3, 1.5e-3, 0)).mean() == pytest.approx(at_end, rel=1e-5)
    y = fields.points[:, 1]
    for name in "V", "phi_i", "w":
        assert np.isnan(fields[name][y > 1.01e-3]).all() and np.isfinite(fields[name][y < 0.99e-3]).all()


@pytest.mark.parametrize("changes, ranks", [({}, 3), (HYPERCUBES, 1), (SOLID, 1), (SOLID | HYPERCUBES, 3)],
                         ids=["triangles", "quadrilaterals", "tetrahedra", "hexahedra"])
def test_fields_open_in_vtk_and_fill_the_mesh(run, changes, ranks):
    out = run(BLANK, FRONT | changes | {
        "Model": "bidomain", "Tissue/Fibre direction": "3; 4; 0", "Output/Field interval": "1 ms",
        "Time/End": "2.25 ms", "Exact solution/V": f"1 / (1 + exp((x - {START} - {SPEED} * t) / {WIDTH}))"},
        ranks=ranks)
    series, summary = read_series(out.directory), out.summary
    assert [time for time, _ in series] == pytest.approx([0, 1e-3, 2e-3, 2.25e-3], abs=1e-10)
    for time, file in series:
        grid = Grid(file)
        error = np.abs(grid["V"] - exact_front(grid.points[:, 0], time)).max()
        assert error < 5e-3
        assert grid["phi_i"] == pytest.approx(grid["V"] + grid["phi_e"], abs=1e-6)
        assert np.ptp(grid["phi_e"] + grid["V"] / 2) < 1e-4
    assert summary["errors"]["V"]["Linf"] == pytest.approx(error, rel=0.3)
    sizes = grid.cell_sizes("Volume" if "Mesh/Subdivisions" in changes else "Area")
    assert sizes.min() > 0 and sizes.sum() == pytest.approx(summary["measure"], rel=1e-9)
    assert np.abs(Grid(out.directory / "maps.pvtu")["fibre"] - [0.6, 0.8, 0]).max() < 1e-6


def test_a_run_that_blows_up_keeps_its_output(run):
    out = run(BLANK, FRONT | {
        "Model": "bidomain", "Time/Scheme": "Godunov", "Time/Step": "0.5 ms", "Probes/p": "1, 0 mm",
        "Stimuli/shock/Centre": "0, 0 mm", "Stimuli/shock/Radius": "2 mm", "Stimuli/shock/Start": "2 ms",
        "Stimuli/shock/Amplitude": "1e8 A/m^3", "Output/Field interval": "10 ms"}, status=3)
    assert read_table(out)["p.V"][20] == pytest.approx(1, abs=0.01)
    assert out.summary["probes"]["p"]["phi_e"] is None
    assert read_series(out.directory)[-1][0] > 2e-3
    assert "blew up" in (out.directory / "report.html").read_text()


def test_a_continued_run_has_the_output_of_an_uninterrupted_one(run):
    case = TWO_BEATS | HYPERCUBES | {
        "Tissue/Thickness": "1 mm", "ECG/Leads/above": "2, 0, 3 mm", "Output/Variables": "Ca_i",
        "Output/Field interval": "200 ms", "Checkpoint/Interval": "1 s", "Time/End": "420 ms"}
    whole = run(BLANK, case)
    restart = {"arguments": ["--restart"], "directory": run(BLANK, case | {"Time/End": "3.3 ms"}).directory}
    run(BLANK, case | {"Time/End": "290.5 ms"}, **restart)
    out = run(BLANK, case, **restart)
    for name in "probes.csv", "ecg.csv", "solution.pvd", "maps/piece-00000.vtu":
        assert (out.directory / name).read_bytes() == (whole.directory / name).read_bytes(), name
    assert out.summary["probes"] == whole.summary["probes"]

    moved = case | {"Probes/vertex": "3.5, 0 mm", "Time/End": "430 ms"}
    message = run(BLANK, moved | {"Output/Activation threshold": "-20 mV"}, status=2, **restart).stderr
    assert "vertex.V" in message and "Activation threshold" in message
    assert (out.directory / "probes.csv").read_bytes() == (whole.directory / "probes.csv").read_bytes()

    other = run(BLANK, moved | {"Checkpoint/Start from": out.directory}, ranks=3)
    rows = read_table(other)
    assert (rows["inside.V"][:400] == read_table(whole)["inside.V"][:400]).all()
    assert np.isnan(rows["vertex.V"][:400]).all() and np.isfinite(rows["vertex.V"][425:]).all()
    assert rows["time"] == pytest.approx(1e-3 * np.arange(431))
    assert (Grid(other.directory / "maps.pvtu")["activations"] == 2).all()


@pytest.mark.parametrize("changes, phrases", [
    ({"Probes/off": "8, 1.5 mm", "ECG/Leads/on": "8, 0.5 mm"},
     ["Probes/off:", "0.5 mm outside the mesh", "Thickness:"]),
    (BATH | {"ECG/Leads/off": "8, 2.5 mm"}, ["Leads/off:", "outside the mesh"]),
    (BATH | {"Model": "monodomain", "Regions/bath/Type": "scar", "Probes/off": "8, 1.5 mm"},
     ["Probes/off:", "outside the tissue"]),
], ids=["plain", "bath", "scar"])
def test_misplaced_points_are_refused_in_one_message(run, changes, phrases):
    message = run(BLANK, FRONT | changes, ranks=3, status=2).stderr
    assert [message.count(phrase) for phrase in phrases] == [1] * len(phrases), message


def test_names_stay_text_and_the_report_opens_in_a_browser(run, tmp_path):
    names = ['<b>,"x"', "+1+1"]
    points = {f"Probes/{name}": "6, 0 mm" for name in names} | leads({name: (6, 0, 5) for name in names})
    out = run(BLANK, FRONT | points | {"Tissue/Thickness": "1 mm", "Output/Field interval": "20 ms"})
    assert list(read_table(out)) == ["time", '<b>,"x".V', "'+1+1.V"]
    assert list(read_table(out, "ecg.csv")) == ["time", '<b>,"x"', "'+1+1"]
    assert list(out.summary["probes"]) == names
    assert Grid(read_series(out.directory)[-1][1])["V"].max() > 0.99

    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    # The report allows no scripts, so a page round it says what the browser made of it.
    page = tmp_path / "page.html"
    page.write_text("""<meta charset="utf-8"><script>function inspect(report) {
        document.body.textContent = JSON.stringify({
          text: report.body.innerText,
          bold: report.querySelectorAll('b').length,
          pictures: [...report.images].filter(image => image.naturalWidth > 0).length,
          curves: [...report.querySelectorAll('.curve')].filter(path => path.getBBox().width > 100).length,
          fetched: report.defaultView.performance.getEntriesByType('resource').length})
        }</script><iframe width="1000" onload="inspect(this.contentDocument)" srcdoc="%s"></iframe>"""
                    % html.escape((out.directory / "report.html").read_text()))
    dom = subprocess.run(["chromium", "--headless", "--no-sandbox", "--disable-background-networking",
                          f"--user-data-dir={tmp_path / 'browser'}", "--dump-dom", page.as_uri()],
                         capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL).group(1)))
    assert all(name in seen["text"] for name in names)
    assert (seen["bold"], seen["pictures"], seen["curves"], seen["fetched"]) == (0, 7, 4, 0)
