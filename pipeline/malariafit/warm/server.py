"""The warm process. It runs one command at a time, and between them holds none of DVC's streams."""

import gc
import json
import os
import select
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress

from malariafit.warm import meeting

IDLE_SECONDS = 60  # after which it ends, so as to hold no memory during a long stage of the user's own
WATCH_SECONDS = 0.05


class Server:
    def __init__(self, listener: socket.socket, dvc: meeting.RunningProcess, command: Callable[[], None]) -> None:
        self._listener, self._dvc, self._command = listener, dvc, command
        self._client: socket.socket | None = None  # whose command is running
        self._changing_client = threading.Lock()

    def serve(self) -> None:
        """Run commands until one fails, since that may leave anything behind."""
        _let_go_of_streams()
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, _interrupt_once)
        threading.Thread(target=self._watch, daemon=True).start()
        while select.select([self._listener], [], [], IDLE_SECONDS)[0]:
            with self._listener.accept()[0] as client:
                if meeting.is_same_user(client) and self._run_for(client):
                    return
            gc.freeze()  # what a stage has left lasts, so later searches for garbage may pass over it

    def _run_for(self, client: socket.socket) -> int:
        content, streams, *_ = socket.recv_fds(client, meeting.LONGEST_REQUEST, len(meeting.STREAMS))
        request = json.loads(content)
        sys.argv, os.environ[meeting.STAGE] = request["arguments"], request["stage"]
        for stream, number in zip(streams, meeting.STREAMS, strict=True):
            os.dup2(stream, number)
            os.close(stream)
        client.send(meeting.ACCEPTED)
        self._client = client
        status = _status_of(self._command)
        with self._changing_client:
            self._client = None
        _let_go_of_streams()
        client.send(bytes([status]))
        return status

    def _watch(self) -> None:
        """End at once with DVC, or with a client that is waiting. Any helpers then end too."""
        while not self._dvc.has_ended() and self._client_lives():
            time.sleep(WATCH_SECONDS)
        os._exit(1)

    def _client_lives(self) -> bool:
        with self._changing_client:
            try:
                message = self._client.recv(1, socket.MSG_DONTWAIT) if self._client else None
            except OSError as error:
                return isinstance(error, BlockingIOError)
        if message == meeting.INTERRUPT:
            os.kill(os.getpid(), signal.SIGINT)
        return message != b""


def _status_of(command: Callable[[], None]) -> int:
    try:
        command()
    except SystemExit as stop:
        return stop.code % 256 if isinstance(stop.code, int) else int(stop.code is not None)
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except Exception:
        traceback.print_exc()
        return 1
    return 0


def _interrupt_once(*_: object) -> None:
    """Ctrl-C comes from the terminal and from the client. The second would cut short what the first began."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    raise KeyboardInterrupt


def _let_go_of_streams() -> None:
    """Whoever reads DVC's output waits until every process has closed it."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    nowhere = os.open(os.devnull, os.O_RDWR)
    for number in meeting.STREAMS:
        os.dup2(nowhere, number)
    os.close(nowhere)
