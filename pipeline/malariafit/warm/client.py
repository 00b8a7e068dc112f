"""Handing a stage's command to the warm process, which is started if there is none."""

import json
import os
import socket
import sys
from collections.abc import Callable
from contextlib import suppress

from malariafit.warm import meeting

DIED = "Error: The process that ran this stage died, perhaps for lack of memory. Run again, or with fewer --cores."


def run_warm(command: Callable[[], None]) -> int | None:
    """The exit status of `command`, run with this process's arguments. None if it must be run here."""
    if sys.argv[1:2] not in (["plan"], ["stage"]) or os.environ.get("MALARIAFIT_PLAIN_START"):
        return None
    try:
        dvc = meeting.calling_dvc()
        connection = dvc and _handed_over(dvc, command)
    except OSError:
        return None
    return _status(connection, dvc) if dvc and connection else None


def _handed_over(dvc: meeting.RunningProcess, command: Callable[[], None]) -> socket.socket | None:
    connection, address = meeting.local_socket(), meeting.address(dvc)
    if connection.connect_ex(address):
        with meeting.local_socket() as listener:
            listener.bind(address)
            listener.listen()
            if not os.fork():
                connection.close()
                _serve_and_exit(listener, dvc, command)
        connection.connect(address)
    if not meeting.is_same_user(connection):
        return None
    request = {"arguments": sys.argv, "stage": os.environ[meeting.STAGE]}
    socket.send_fds(connection, [json.dumps(request).encode()], meeting.STREAMS)
    return connection if connection.recv(1) == meeting.ACCEPTED else None  # it may have been ending


def _serve_and_exit(listener: socket.socket, dvc: meeting.RunningProcess, command: Callable[[], None]) -> None:
    """A forked process must never return to the code that forked it."""
    try:
        from malariafit.warm.server import Server

        Server(listener, dvc, command).serve()
    finally:
        os._exit(0)


def _status(connection: socket.socket, dvc: meeting.RunningProcess) -> int:
    """The exit status of the stage. After Ctrl-C it waits on, so that the stage can leave its files whole."""
    while True:
        try:
            reply = connection.recv(1)
        except KeyboardInterrupt:
            with suppress(OSError):
                connection.send(meeting.INTERRUPT)
            continue
        except OSError:
            reply = b""
        if not reply and not dvc.has_ended():
            print(DIED, file=sys.stderr)
        return reply[0] if reply else 2
