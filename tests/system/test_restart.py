"""A run that is stopped, killed or borrowed from gives the results of one that never stopped."""
import os
import random
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from conftest import ENVIRONMENT, PROGRAM, ROOT, Result
from jobs import CASE, ENDLESS, Job, assert_close, assert_identical, assert_readable, contents, slow
from output_files import Grid

RESTART = ["--restart"]
FIRST_PART = {"Time/End": "5.03 ms", "Checkpoint/Interval": "2 ms"}
CELLS = {"Cell model/Name": "ten Tusscher 2006 epi", "Stimuli/corner/Amplitude": "80 pA/pF",
         "Time/End": "6 ms"}
BATH = {"Regions/blood/Type": "bath", "Regions/blood/Conductivity": "0.7 S/m", "Tissue/Thickness": "none",
        "Regions/blood/Lower corner": "0, 1.5 mm", "Regions/blood/Upper corner": "4, 2 mm",
        "ECG/Leads/above": "2, 1.8 mm"}
S2 = {"Stimuli/S2/Centre": "4, 2 mm", "Stimuli/S2/Radius": "1 mm", "Stimuli/S2/Start": "5.5 ms",
      "Stimuli/S2/Duration": "1 ms", "Stimuli/S2/Amplitude": "7e5 A/m^3"}


def copy_of(result, destination):
    return shutil.copytree(result.directory, destination)


@pytest.mark.parametrize("shape, model, more", [
    ("simplex", "bidomain", {}), ("hypercube", "monodomain", CELLS),
    slow("hypercube", "bidomain", CELLS), slow("simplex", "monodomain", {})])
def test_a_continued_run_is_the_uninterrupted_one_on_any_ranks(run, tmp_path, shape, model, more):
    case = {"Mesh/Cell type": shape, "Model": model, "Time/Local stepping": "true", **more}
    whole = run(CASE, case, ranks=2)
    assert None not in whole.probes().values()
    part = run(CASE, case | FIRST_PART | {"Time/End": "3.03 ms"}, ranks=2)
    assert part.probes()["far"] is None
    for ranks in (2, 3, 1):
        rest = run(CASE, case, ranks, RESTART, directory=copy_of(part, tmp_path / f"on{ranks}"))
        assert "Continuing from the checkpoint" in rest.stdout
        if ranks == 2:
            assert_identical(rest, whole)
        else:
            assert_close(rest, whole, 1e-4, 2e-3)


@pytest.mark.parametrize("case", [{"Time/Scheme": "linearized Crank-Nicolson"},
                                  {"Time/Scheme": "split", "Time/Theta": "0.5"},
                                  {"Time/Scheme": "semi-implicit", "Solver/Operator": "assembled"},
                                  {"Discretization/Basis": "continuous linear",
                                   "Discretization/Degree": "1"}],
                         ids=lambda case: next(iter(case.values())))
def test_every_kind_of_scheme_continues_exactly(run, case):
    case = case | {"Time/Step": "0.2 ms"}
    part = run(CASE, case | FIRST_PART)
    assert_identical(run(CASE, case, arguments=RESTART, directory=part.directory), run(CASE, case))


@pytest.mark.parametrize("number, ranks", [(signal.SIGTERM, 1), (signal.SIGINT, 1), (signal.SIGUSR1, 2)])
def test_a_signal_stops_the_run_with_a_checkpoint(run, tmp_path, number, ranks):
    case = {"Time/End": "1000 s", "Output/Field interval": "0"}
    with Job(tmp_path / "job", case, ranks) as job:
        job.wait_for("parameters.prm")
        job.process.send_signal(number)
        stopped = job.result()
    assert (stopped.status, stopped.summary["status"]) == (75, "stopped")
    assert number.name in stopped.stdout
    case["Time/End"] = stopped.summary["end_time"] + 0.005
    assert_identical(run(CASE, case, ranks, RESTART, directory=job.directory), run(CASE, case, ranks))


def test_a_restart_starts_afresh_and_later_has_nothing_to_do(run, tmp_path):
    first = run(CASE, arguments=RESTART)
    assert "starts afresh" in first.stdout
    again = run(CASE, arguments=RESTART, directory=copy_of(first, tmp_path / "again"))
    assert_identical(again, first)
    before = contents(again.directory)
    assert "nothing to do" in run(CASE, {"Time/End": "3 ms"}, 1, RESTART, directory=again.directory).stdout
    assert contents(again.directory) == before


def test_a_damaged_checkpoint_gives_way_to_the_one_before(run, tmp_path):
    def damage(file):
        data = bytearray(file.read_bytes())
        data[len(data) // 2] ^= 1
        file.write_bytes(data)

    part = run(CASE, FIRST_PART)
    older, newer = sorted(part.directory.glob("checkpoint/state-*"))
    damage(newer / "part-00000")
    rest = run(CASE, arguments=RESTART, directory=copy_of(part, tmp_path / "rest"))
    assert newer.name in rest.summary["warnings"][-1]
    assert_identical(rest, run(CASE))

    damage(older / "manifest")
    before = contents(part.directory)
    assert "damaged" in run(CASE, arguments=RESTART, status=2, directory=part.directory).stderr
    assert contents(part.directory) == before


def test_another_mesh_degree_or_cell_model_is_refused_by_name(run):
    case = CELLS | FIRST_PART | {"Time/End": "0.5 ms", "Model": "monodomain"}
    part = run(CASE, case)
    before = contents(part.directory)
    for change, name in [({"Mesh/Subdivisions": "4, 8"}, "mesh"),
                         ({"Mesh/Upper corner": "4.01, 2 mm"}, "mesh"),
                         ({"Discretization/Degree": "2"}, "degree"),
                         ({"Cell model/Name": "ten Tusscher 2006 M"}, "cell model")]:
        assert f"the {name} " in run(CASE, case | change, 1, RESTART, 2, part.directory).stderr
    assert contents(part.directory) == before


def test_results_that_mix_two_settings_say_so_for_good(run):
    part = run(CASE, FIRST_PART)
    slower = {"Tissue/Intracellular conductivity": "0.2, 0.06 S/m", "Stimuli/corner/Duration": "2 ms"}
    run(CASE, slower | {"Time/End": "7 ms"}, arguments=RESTART, directory=part.directory)
    rest = run(CASE, slower | {"Time/End": "14 ms"}, arguments=RESTART, directory=part.directory)
    assert [all(key in warning for key in slower) for warning in rest.summary["warnings"]].count(True) == 1
    whole = run(CASE)
    assert rest.probes()["near"] == whole.probes()["near"]
    assert rest.probes()["far"] > 1.03 * whole.probes()["far"]


def test_a_new_case_with_a_new_stimulus_starts_from_a_checkpoint(run):
    case = {"Time/Step": "0.1 ms"}
    whole, s1 = run(CASE, case | S2), run(CASE, case | FIRST_PART)
    assert whole.probes()["far"] < 7.5e-3  # the first wave would come at 8.7 ms
    before = contents(s1.directory)
    borrowing = case | S2 | {"Checkpoint/Start from": s1.directory}
    for directory in (None, s1.directory):
        s2 = run(CASE, borrowing, directory=directory)
        assert_close(s2, whole, 1e-12, 1e-12)
        assert s2.summary["warnings"] == whole.summary["warnings"]
        assert contents(s1.directory / "previous-1" if directory else s1.directory) == before
    assert "no checkpoint" in run(CASE, borrowing, status=2).stderr


def kill_and_continue(run, tmp_path, count, ranks):
    """A checkpoint follows every step, so that many a kill falls within one."""
    case = {"Checkpoint/Interval": "0.1 ms", "Output/Field interval": "1 ms"}
    whole = run(CASE, case, ranks)
    duration = whole.summary["wall_seconds"] - whole.summary["timers"]["setup"]
    chance, mid_checkpoint, unfinished = random.Random(ranks), 0, 0
    for attempt in range(count):
        with Job(tmp_path / f"killed{attempt}", case, ranks) as job:
            job.wait_for("probes.csv")
            time.sleep(chance.uniform(0, 0.7 * duration) if attempt else 0)
            job.kill()
        assert_readable(job.directory)
        unfinished += not (job.directory / "summary.json").exists()
        mid_checkpoint += any(not (folder.name.startswith("state-") and folder.name[6:].isdigit())
                              for folder in job.directory.glob("checkpoint/*"))
        assert_identical(run(CASE, case, ranks, RESTART, directory=job.directory), whole)
    print(f"Of {count} runs, {unfinished} were killed before their end, {mid_checkpoint} in a checkpoint.")
    assert unfinished > 0
    return mid_checkpoint


def test_killed_runs_continue(run, tmp_path):
    kill_and_continue(run, tmp_path, 2, 1)


@pytest.mark.slow
@pytest.mark.parametrize("count, ranks", [(35, 1), (15, 2)])
def test_fifty_killed_runs_continue(run, tmp_path, count, ranks):
    assert kill_and_continue(run, tmp_path, count, ranks) > 0


@pytest.mark.parametrize("more", [S2 | {"Cell model/Parameters/a": "0.012"}, BATH], ids=["S2", "bath"])
def test_parameters_prm_repeats_the_run_and_the_first_is_moved_aside(run, more):
    first = run(CASE, more | {"Discretization/Degree": "2"})
    before = contents(first.directory)
    kept = Result(subprocess.CompletedProcess([], 0), first.directory / "previous-1")
    second = run(first.directory / "parameters.prm", directory=first.directory)
    assert "previous-1" in second.stdout
    assert contents(kept.directory) == before
    assert_identical(second, kept)


def test_a_running_job_is_disturbed_by_neither_a_check_nor_a_second_job(run, tmp_path):
    with Job(tmp_path / "job", ENDLESS) as job:
        job.wait_for("checkpoint/*/manifest")
        job.process.send_signal(signal.SIGSTOP)
        run(CASE, arguments=["--check"], directory=job.directory)
        for ranks, arguments in ((1, []), (2, RESTART)):
            assert "in use by another run" in run(CASE, None, ranks, arguments, 4, job.directory).stderr
        assert not any(job.directory.glob("previous-*")) and not (job.directory / "summary.json").exists()
        job.process.send_signal(signal.SIGTERM)
        job.process.send_signal(signal.SIGCONT)
        assert job.result().status == 75
    before = contents(job.directory)
    run(CASE, arguments=["--check"], directory=job.directory)
    assert contents(job.directory) == before


def slurm(tmp_path, script, *arguments, **variables):
    """Runs a job script beside an srun that starts one rank, and an scontrol that notes its arguments."""
    for name, text in {"srun": 'exec "$@"', "scontrol": 'echo "$@" >> requests'}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    environment = dict(ENVIRONMENT, PATH=f"{tmp_path}:{os.environ['PATH']}", BIDOMAIN_DG=str(PROGRAM),
                       SLURM_JOB_ID="7", **variables)
    return subprocess.run([ROOT / "utils/slurm" / script, CASE, *arguments], env=environment, cwd=tmp_path,
                          capture_output=True, text=True, timeout=120)


def test_the_slurm_job_requeues_itself_at_the_wall_time_limit_until_it_is_done(run, tmp_path):
    hurried = ["my results", "--set", "Checkpoint/Wall time limit=1 ms"]
    assert slurm(tmp_path, "resubmit.sh", *hurried).returncode == 0
    assert slurm(tmp_path, "resubmit.sh", *hurried, SLURM_RESTART_COUNT="100").returncode == 75
    assert slurm(tmp_path, "resubmit.sh", "my results", "--set", "Time/Ned=1").returncode == 2
    last = slurm(tmp_path, "resubmit.sh", "my results", SLURM_RESTART_COUNT="2")
    assert last.returncode == 0 and "Continuing" in last.stdout
    assert (tmp_path / "requests").read_text() == "requeue 7\n"
    assert_identical(Result(last, tmp_path / "my results"), run(CASE))


def test_the_slurm_sweep_gives_each_task_its_value(tmp_path):
    sweep = ["sweep", "Time/Step", "0.1 ms", "0.05 ms"]
    task = slurm(tmp_path, "sweep.sh", *sweep, SLURM_ARRAY_TASK_ID="1")
    assert Result(task, tmp_path / "sweep" / "1").summary["steps"] == 240
    assert slurm(tmp_path, "sweep.sh", *sweep, SLURM_ARRAY_TASK_ID="2").returncode == 2


def test_a_checkpoint_of_format_1_still_continues(run, tmp_path):
    """Never make the fixture again: a later format gets one of its own. It was made, in its folder, by

    mpirun -n 2 bidomain_dg -f case.prm -o stopped --restart --set "Time/End=5 ms"

    and then all but the checkpoint was deleted.
    """
    fixture = shutil.copytree(Path(__file__).with_name("checkpoint_format_1"), tmp_path / "fixture")
    rest = run(fixture / "case.prm", arguments=RESTART, directory=fixture / "stopped")
    assert "Continuing from the checkpoint" in rest.stdout
    # The stored part keeps the times that the release's operator gave it.
    times = np.sort(Grid(rest.directory / "maps.pvtu")["activation_time"])
    assert times[times < 4.5e-3] == pytest.approx(np.loadtxt(fixture / "activation_times.txt"), rel=1e-6)
    assert_close(rest, run(fixture / "case.prm"), 5e-3, 3e-2, mapped_after=4.5e-3)
