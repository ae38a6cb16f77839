"""Leases: one owner at a time, and none once the owner is dead."""

import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from celoop.support.lease import Lease
from helpers.vasp import wait_until

OWNER = """
import subprocess, sys
from celoop.support.lease import Lease
lease = Lease(sys.argv[1])
assert lease.acquire()
with lease.covering_children():
    child = subprocess.Popen(["sleep", "600"]).pid if sys.argv[2:] else 0
print(child, flush=True)
sys.stdin.read()
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "project" / "lease"


def start_owner(*arguments):
    command = [sys.executable, "-c", OWNER, *arguments]
    owner = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    return owner, int(owner.stdout.readline())


def claim_as(path, **changes):
    """Take the lease, then make the claim look like that of another process."""
    assert Lease(path).acquire()
    (claim,) = path.iterdir()
    record = json.loads(claim.read_text())
    record["process"] |= changes
    claim.write_text(json.dumps(record))
    return claim


def test_one_owner_at_a_time_and_nothing_left_behind(path):
    first, second = Lease(path), Lease(path)
    assert first.holder() is None
    assert first.acquire() and not second.acquire()
    assert f"process {os.getpid()}" in second.holder()
    second.release()
    assert first.held()
    first.release()
    assert list(path.parent.iterdir()) == []
    assert second.acquire()


def test_a_killed_owner_is_seen_at_once_even_as_a_zombie(path):
    owner, _ = start_owner(path)
    with owner:
        assert not Lease(path).acquire()
        owner.kill()
        wait_until(lambda: psutil.Process(owner.pid).status() == psutil.STATUS_ZOMBIE)
        assert Lease(path).acquire()


@pytest.mark.parametrize("changes", [{"started": "1"}, {"boot": "an earlier one"}])
def test_a_live_process_with_the_owners_pid_is_not_the_owner(path, changes):
    claim_as(path, **changes)
    assert Lease(path).acquire()


def test_a_child_that_outlives_the_owner_keeps_the_lease(path):
    owner, child = start_owner(path, "with a child")
    with owner:
        owner.kill()
    try:
        assert f"process {child}" in Lease(path).holder()
        assert not Lease(path).acquire()
    finally:
        psutil.Process(child).kill()
    wait_until(Lease(path).acquire, seconds=20)


def test_an_owner_on_another_host_lasts_while_its_heart_beats(path, monkeypatch):
    claim = claim_as(path, host="node17")
    an_hour_ago = time.time() - 3600
    monkeypatch.setattr(time, "time", lambda: an_hour_ago + 99_999)  # This host's clock is wrong.
    assert "node17" in Lease(path).holder()
    os.utime(claim, (an_hour_ago, an_hour_ago))
    assert Lease(path).acquire()


def test_the_heart_beats(path):
    lease = Lease(path, expiry=0.1)
    lease.acquire()
    (claim,) = path.iterdir()
    os.utime(claim, (0, 0))
    wait_until(lambda: claim.stat().st_mtime > 0, seconds=20)
    lease.release()


def test_a_damaged_claim_and_a_copied_one_hold_nothing(path, tmp_path):
    claim = claim_as(path)
    shutil.copytree(path.parent, tmp_path / "copy")
    assert Lease(tmp_path / "copy" / "lease").acquire()
    path.parent.rename(tmp_path / "moved")
    assert not Lease(tmp_path / "moved" / "lease").acquire()
    (tmp_path / "moved" / "lease" / claim.name).write_text("")
    assert Lease(tmp_path / "moved" / "lease").acquire()


def test_exactly_one_of_many_takes_over_from_a_dead_owner(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        for path in (tmp_path / str(n) for n in range(40)):
            claim_as(path, started="1")
            leases = [Lease(path) for _ in range(8)]
            assert sum(pool.map(Lease.acquire, leases)) == 1
            for lease in leases:
                lease.release()
