"""What the warm process and its clients agree on: whose run it is, where they meet, and what they say."""

import hashlib
import os
import socket
import struct
import sys
from pathlib import Path
from typing import NamedTuple

STAGE = "DVC_STAGE"
STREAMS = [0, 1, 2]
ACCEPTED, INTERRUPT = b"+", b"!"
LONGEST_REQUEST = 1 << 16  # bytes


class RunningProcess(NamedTuple):
    number: int
    started: bytes  # which tells it from a later process with the same number
    parent: int

    @classmethod
    def numbered(cls, number: int) -> "RunningProcess | None":
        try:
            state, parent, *others = Path(f"/proc/{number}/stat").read_bytes().rpartition(b")")[2].split()
        except (OSError, ValueError):
            return None
        return None if state in b"ZX" else cls(number, others[17], int(parent))

    def has_ended(self) -> bool:
        now = self.numbered(self.number)
        return now is None or now.started != self.started

    def words(self, file: str) -> list[bytes]:
        """The words of its `cmdline`, or of the `environ` that it started with."""
        return Path(f"/proc/{self.number}/{file}").read_bytes().split(b"\0")


def calling_dvc() -> RunningProcess | None:
    """The nearest ancestor that is not part of this stage, if that is the command `dvc`.

    A program that only imports DVC may go on long after the run.
    """
    marker = os.fsencode(f"{STAGE}={os.environ[STAGE]}")
    process = RunningProcess.numbered(os.getppid())
    while process and marker in process.words("environ"):
        process = RunningProcess.numbered(process.parent)
    is_dvc = process and any(word.rpartition(b"/")[2] == b"dvc" for word in process.words("cmdline")[:4])
    return process if is_dvc else None


def address(dvc: RunningProcess) -> str:
    """Commands share a process only if they would have started alike. Such a name leaves no file behind."""
    environment = sorted((name, value) for name, value in os.environ.items() if name != STAGE)
    start = dvc.number, dvc.started, os.getuid(), sys.executable, __file__, Path.cwd(), environment
    return f"\0malariafit-{hashlib.sha256(ascii(start).encode()).hexdigest()}"


def local_socket() -> socket.socket:
    return socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)


def is_same_user(connection: socket.socket) -> bool:
    """Whether the other end is this user's. Any user of this machine could connect to such a name, or take it first."""
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("3i"))
    return struct.unpack("iII", credentials)[1] == os.geteuid()
