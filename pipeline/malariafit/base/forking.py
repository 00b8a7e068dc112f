"""A `map` that works in this process, and forks a helper whenever a core is idle.

A helper inherits the tasks and all that is loaded, so it starts in milliseconds, and only its results are pickled.
Tasks may use the same `map` themselves.
"""

import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, NamedTuple

from malariafit.base.executor import follow_parent


def forking() -> Any:
    """The part of `multiprocessing` that forks."""
    return multiprocessing.get_context("fork")


class Outcome(NamedTuple):
    value: Any
    error: Exception | None = None

    def result(self) -> Any:
        if self.error:
            raise self.error
        return self.value


def _outcome_of(function: Callable[..., Any], call: tuple) -> Outcome:
    try:
        return Outcome(function(*call))
    except Exception as error:
        return Outcome(None, error)


class Team:
    """This process and its helpers, at work on one list of calls.

    `idle_cores` is a semaphore, which counts the cores that no process is using. This process holds one already.
    """

    def __init__(self, idle_cores: Any, function: Callable[..., Any], calls: list[tuple]) -> None:
        self._idle_cores, self._function, self._calls = idle_cores, function, calls
        self._taken = forking().Value("q", 0)
        self._helpers: dict[Any, BaseProcess] = {}  # by the connection on which each sends its outcomes
        self._outcomes: dict[int, Outcome] = {}  # by the number of the call

    def results(self) -> Iterator[Any]:
        """Each call's result, in the order of the calls."""
        try:
            for number in range(len(self._calls)):
                while number not in self._outcomes:
                    self._work_or_wait()
                yield self._outcomes.pop(number).result()
        except BaseException:
            for helper in self._helpers.values():
                helper.kill()
            raise
        finally:
            for connection, helper in self._helpers.items():
                helper.join()
                connection.close()

    def _take(self) -> int | None:
        """The number of the next call that no process has begun."""
        with self._taken.get_lock():
            self._taken.value += 1
            return self._taken.value - 1 if self._taken.value <= len(self._calls) else None

    def _outcome(self, number: int) -> Outcome:
        return _outcome_of(self._function, self._calls[number])

    def _work_or_wait(self) -> None:
        if ready := wait(list(self._helpers), timeout=0):
            self._receive(ready)
        elif (number := self._take()) is not None:
            for _ in range(len(self._calls) - number - 1):
                if not self._idle_cores.acquire(block=False):
                    break
                self._fork()
            self._outcomes[number] = self._outcome(number)
        else:
            self._idle_cores.release()  # a helper's task may have use for this core
            self._receive(wait(list(self._helpers)))
            self._idle_cores.acquire()

    def _receive(self, ready: list[Any]) -> None:
        for connection in ready:
            try:
                number, outcome = connection.recv()
                self._outcomes[number] = outcome
            except (EOFError, OSError):
                helper = self._helpers.pop(connection)
                helper.join()
                connection.close()
                if helper.exitcode:
                    raise BrokenProcessPool from None

    def _fork(self) -> None:
        receiving, sending = forking().Pipe(duplex=False)
        helper = forking().Process(target=self._help, args=(sending,))
        helper.start()
        sending.close()
        self._helpers[receiving] = helper

    def _help(self, connection: Connection) -> None:
        follow_parent()
        with ThreadPoolExecutor(1) as sender:  # the parent reads only between its own tasks
            sent = [
                sender.submit(connection.send, (number, self._outcome(number))) for number in iter(self._take, None)
            ]
            self._idle_cores.release()
        for each in sent:
            each.result()


def forked_map(idle_cores: Any, function: Callable[..., Any], *arguments: Iterable[Any]) -> Iterator[Any]:
    calls = list(zip(*arguments, strict=False))
    return Team(idle_cores, function, calls).results() if calls[1:] else (function(*call) for call in calls)


class ResidentHelpers:
    """A `map` for many short rounds of equal tasks, which must pickle. Its helpers stay from one round to the next.

    A fork for each round would cost more than it saves, since both processes then copy the memory that they write to.
    """

    def __init__(self, idle_cores: Any) -> None:
        self._idle_cores = idle_cores
        self._helpers: list[tuple[BaseProcess, Any]] = []  # each with its connection

    def map(self, function: Callable[..., Any], *arguments: Iterable[Any]) -> Iterator[Any]:
        calls, borrowed = list(zip(*arguments, strict=False)), 0
        while borrowed < len(calls) - 1 and self._idle_cores.acquire(block=False):
            borrowed += 1
        while len(self._helpers) < borrowed:
            self._fork()
        connections, shares = [connection for _, connection in self._helpers[:borrowed]], borrowed + 1
        try:
            for share, connection in enumerate(connections, 1):
                connection.send((function, calls[share::shares]))
            own = [_outcome_of(function, call) for call in calls[::shares]]
            by_share = [own, *(connection.recv() for connection in connections)]
        except (EOFError, ConnectionError):
            raise BrokenProcessPool from None
        finally:
            for _ in range(borrowed):
                self._idle_cores.release()
        return iter([by_share[number % shares][number // shares].result() for number in range(len(calls))])

    def _fork(self) -> None:
        ours, theirs = forking().Pipe()
        helper = forking().Process(target=_answer_rounds, args=(theirs,))
        helper.start()
        theirs.close()
        self._helpers.append((helper, ours))

    def close(self) -> None:
        for helper, connection in self._helpers:
            helper.kill()
            helper.join()
            connection.close()


def _answer_rounds(connection: Connection) -> None:
    follow_parent()
    while True:
        function, calls = connection.recv()
        connection.send([_outcome_of(function, call) for call in calls])
