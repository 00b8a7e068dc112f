"""malariafit and the real DVC, calling each other within this process. A start-up would cost each of them seconds."""

import io
import logging
import os
import shlex
import subprocess
import sys
from contextlib import chdir
from types import SimpleNamespace
from unittest import mock

import dvc.cli
from conftest import command_line
from dvc.logger import ColorFormatter
from dvc.stage.exceptions import StageCmdFailedError
from dvc.stage.run import _run as run_in_a_shell
from dvc_yaml_cache import each_text_parsed_once


def run_here(words, cwd, env, **_):
    """Stands in for `subprocess.run`."""
    program, *arguments = words[2:] if words[:2] == [sys.executable, "-m"] else words
    with chdir(cwd), mock.patch.dict(os.environ, env):
        status, out, err = PROGRAMS[program](arguments)
    return subprocess.CompletedProcess(words, status, out, err)


def _malariafit(arguments):
    with mock.patch("malariafit.study.dvc.recording.subprocess", SimpleNamespace(run=run_here)):
        found = command_line(*arguments, one_stream=True)
    return found.status, found.out, ""


def _dvc(arguments):
    out, err = io.StringIO(), io.StringIO()
    progress, problems = logging.StreamHandler(out), logging.StreamHandler(err)
    progress.addFilter(lambda record: record.levelno < logging.WARNING)
    problems.setLevel(logging.WARNING)
    problems.setFormatter(ColorFormatter(log_colors=False))
    with (
        mock.patch.dict(os.environ, DVC_TEST="1"),  # or it writes JSON to the stream that it first met
        mock.patch.multiple(sys, stdout=out, stderr=err),
        mock.patch.object(logging.getLogger("dvc"), "handlers", [progress, problems]),
        mock.patch("dvc.stage.run._run", _run_stage),
        each_text_parsed_once(),
    ):
        status = dvc.cli.main(arguments)
    return status, out.getvalue(), err.getvalue()


def _run_stage(executable, command, **options):
    if not command.startswith("malariafit "):
        run_in_a_shell(executable, command, **options)
        return
    done = run_here(shlex.split(command), **options)
    print(done.stdout, end="")
    if done.returncode:
        raise StageCmdFailedError(command, done.returncode)


PROGRAMS = {"malariafit": _malariafit, "dvc": _dvc}
