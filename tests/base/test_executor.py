import multiprocessing
import os
import sys
import time
from functools import partial

import pytest

from malariafit.base import cores
from malariafit.base.errors import UserError
from malariafit.base.executor import Executor, Processes, forks
from malariafit.base.parallel import for_closures, processes, results_of, sharing_cores


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("0::/", {"cpu.max": "6400000 100000"}, 8),
        ("0::/pod/box", {"pod/cpu.max": "300000 100000", "pod/box/cpu.max": "max 100000"}, 3),
        ("0::/pod/box", {"pod/other/cpu.max": "100000 100000"}, 8),
        ("4:cpu,acct:/host/box", {"cpu,acct/cpu.cfs_quota_us": "400000", "cpu,acct/cpu.cfs_period_us": "100000"}, 4),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
        (None, {}, 8),
    ],
)
def test_a_containers_quota_limits_the_cores(tmp_path, monkeypatch, membership, files, expected):
    for name, text in (files | ({"membership": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cores, "CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(cores, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    assert cores.available_cores() == expected


@pytest.mark.parametrize(("platform", "asked", "expected"), [("win32", 99, 61), ("win32", None, 61), ("linux", 99, 99)])
def test_windows_gets_no_more_workers_than_it_can_wait_on(monkeypatch, platform, asked, expected):
    sizes = []
    monkeypatch.setattr("concurrent.futures.ProcessPoolExecutor", lambda size, *_: sizes.append(size) or Executor())
    monkeypatch.setattr(cores, "available_cores", lambda: 128)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        slots = Processes(asked).slots()
    assert (sizes, slots) == ([expected], expected)


def test_few_tasks_are_in_flight_and_a_dead_process_does_not_stop_the_rest():
    taken, results = [], {}

    def tasks():
        for number in range(8):
            taken.append(number)
            yield number, partial(abs, -number) if number else partial(os._exit, 1)

    with Processes(1) as local:
        for number, future in local.finished(tasks()):
            assert len(taken) - len(results) <= 2
            results[number] = "died" if future.exception() else future.result()
    assert [results[number] for number in (0, *range(2, 8))] == ["died", *range(2, 8)]


@pytest.mark.parametrize("in_rounds", [False, True])
def test_a_mapper_keeps_the_order_and_explains_a_death(in_rounds):
    with processes(2, in_rounds=in_rounds) as mapper:
        assert list(mapper(pow, range(6), [2] * 6)) == [0, 1, 4, 9, 16, 25]
        assert list(mapper(abs, [-1, -2, -3])) == [1, 2, 3]
    with pytest.raises(UserError, match="A process died"), processes(2, in_rounds=in_rounds) as mapper:
        list(mapper(partial(die_unless_in, os.getpid()), range(2)))


def die_unless_in(process, _):
    time.sleep(0.2) if os.getpid() == process else os._exit(1)


@pytest.mark.skipif(not forks(), reason="only forked helpers inherit their tasks")
def test_helpers_take_closures_return_large_results_and_pass_on_errors():
    def task(number):
        time.sleep(0.02)
        if number < 0:
            raise UserError(f"No {number}.")
        return os.getpid(), bytes([number]) * 1_000_000

    with processes(2) as mapper:
        results = list(mapper(task, range(8)))
        assert [content[-1] for _, content in results] == [*range(8)]
        assert len({process for process, _ in results}) == 2
    with pytest.raises(UserError, match="No -1"), processes(2) as mapper:
        list(mapper(task, [0, -1, -2, 3]))
    assert multiprocessing.active_children() == []


@pytest.mark.skipif(not forks(), reason="only forked helpers inherit their tasks")
def test_a_task_of_a_map_may_use_that_map_and_no_more_cores(tmp_path):
    def task(name):
        return max(mapper(partial(company, tmp_path), [f"{name}{part}" for part in range(6)]))

    with processes(2) as mapper:
        assert max(mapper(task, "abc")) == 2


def test_where_there_are_no_forks_tasks_go_by_pickle_or_stay_here(monkeypatch):
    monkeypatch.setattr("malariafit.base.parallel.forks", lambda: False)
    with processes(2) as mapper:
        assert os.getpid() not in results_of({"process": os.getpid}, mapper).values()
        assert results_of({"process": lambda: os.getpid()}, for_closures(mapper)) == {"process": os.getpid()}
    with processes(2, only_forked=True) as mapper:
        assert set(mapper(lambda _: os.getpid(), range(4))) == {os.getpid()}


def company(folder, name):
    """How many tasks are at work with this one."""
    (folder / name).touch()
    time.sleep(0.02)
    found = len(list(folder.iterdir()))
    (folder / name).unlink()
    return found


def nested(folder, name):
    with processes(3) as mapper:
        return max(mapper(partial(company, folder), [f"{name}{part}" for part in range(6)]))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="workers must find this module")
def test_tasks_that_start_processes_share_the_cores(tmp_path):
    with sharing_cores(2) as submit:
        futures = [submit(nested, tmp_path, name) for name in "abc"]
        assert max(future.result() for future in futures) <= 2
