import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass

import numpy as np
import psutil
import pytest

from celoop.sampling.tasks import TaskRunner
from celoop.support.errors import InputError


@dataclass(frozen=True)
class Drawn:
    values: np.ndarray
    pair: tuple[int, float]
    pid: int


def draw(rng, shape) -> Drawn:
    return Drawn(rng.random(shape).astype(np.float32).T, (np.int64(3), np.inf), os.getpid())


def note(log, number) -> int:
    if number == 5 and (log.parent / "fatal").exists():
        os.kill(os.getpid(), signal.SIGKILL)
    if number < 0:
        raise ValueError("negative")
    with log.open("a") as stream:
        stream.write(f"{number}\n")
    return number**2


def test_results_are_exact_whatever_the_cores_and_rounds_and_workers_are_kept(tmp_path):
    shapes = [[(2, n)] for n in range(6)]
    alone = TaskRunner(lambda rng: rng, "model").run(draw, shapes, "")
    with TaskRunner(lambda rng: rng, "model", tmp_path, 2) as runner:
        shared = runner.run(draw, shapes[3:], "") + runner.run(draw, shapes[:3], "")
    stored = TaskRunner(None, "model", tmp_path).run(draw, shapes, "")
    for a, b, c, (shape,) in zip(alone, shared[3:] + shared[:3], stored, shapes, strict=True):
        assert a.values.shape == shape[::-1]
        assert (c.values.dtype, c.pair) == (np.float32, (3, np.inf))
        assert a.values.tolist() == b.values.tolist() == c.values.tolist()
    workers = {result.pid for result in shared}
    assert len(workers) == len(list(tmp_path.iterdir())) == 2
    assert not any(map(psutil.pid_exists, workers))
    restamped = TaskRunner(lambda rng: rng, "model", tmp_path, stamp="b").run(draw, shapes, "")[5]
    assert (restamped.pid, restamped.values.tolist()) == (os.getpid(), alone[5].values.tolist())
    other = TaskRunner(lambda rng: rng, "other", tmp_path).run(draw, shapes, "")[5]
    assert other.values.tolist() != alone[5].values.tolist()


def test_a_killed_worker_or_a_torn_line_costs_only_its_own_task(tmp_path):
    log, numbers = tmp_path / "log", [[n] for n in range(12)]

    def run(cores):
        with TaskRunner(lambda _: log, "model", tmp_path / "store", cores) as runner:
            return runner.run(note, numbers, "")

    (tmp_path / "fatal").touch()
    with pytest.raises(InputError, match=r"worker process was killed.*work is kept"):
        run(2)
    (tmp_path / "fatal").unlink()
    assert run(2) == [n**2 for n in range(12)]
    assert sorted(map(int, log.read_text().split())) == list(range(12))
    file = next((tmp_path / "store").iterdir())
    file.write_bytes(file.read_bytes()[:-1])
    assert run(1) == run(1) == [n**2 for n in range(12)]
    assert len(log.read_text().split()) == 13


def test_an_error_in_a_worker_is_raised_as_itself(tmp_path):
    with TaskRunner(lambda _: tmp_path / "log", "model", cores=2) as runner:
        with pytest.raises(ValueError, match="negative"):
            runner.run(note, [[-1], [1], [2]], "")
        assert runner.run(note, [[3], [4], [3]], "") == [9, 16, 9]


def test_no_worker_outlives_its_parent():
    code = """
import os, time
from celoop.sampling.tasks import TaskRunner
def linger(rng, n) -> None:
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(60)
TaskRunner(lambda rng: rng, "", cores=2).run(linger, [[1], [2]], "")
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        assert len({parent.stdout.readline() for _ in range(2)}) == 2
        parent.kill()
        start = time.monotonic()
        assert parent.stdout.read() == b""  # It ends when the last worker has let go of it.
        assert time.monotonic() - start < 50
