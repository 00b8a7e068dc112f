"""The command line."""

import atexit
import errno
import gc
import importlib
import io
import os
import pkgutil
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from malariafit import __version__, commands
from malariafit.base.errors import UserError
from malariafit.base.terminal import tell


class Command(TyperCommand):
    """Refuses an option given twice, of which the parser would keep only the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, given = self.make_parser(ctx).parse_args(args=list(args))
        for option in given:
            if given.count(option) > 1 and not option.multiple:
                names = " or ".join([*option.opts, *option.secondary_opts])
                raise UserError(
                    f"{names} is given more than once. Give it once, and run the command again for the other."
                )
        return super().parse_args(ctx, args)


app = typer.Typer(
    help="Estimate malaria transmission from routine case counts.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"malariafit {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Those that come before a command."""


for listed in pkgutil.iter_modules(commands.__path__):
    module = importlib.import_module(f"{commands.__name__}.{listed.name}")
    for command in getattr(module, "COMMANDS", ()):
        app.command(cls=Command)(command)
    for command in getattr(module, "HIDDEN_COMMANDS", ()):
        app.command(cls=Command, hidden=True)(command)


def _flush_results() -> None:
    """Meet a full disk now. Python would meet it as it exits, where nothing can explain it."""
    try:
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or it would try once more
        if error.errno != errno.EPIPE:  # a reader such as `head` has seen enough
            raise


def main() -> None:
    atexit.register(gc.freeze)  # as it exits, Python would search every loaded library for garbage
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # a Windows pipe cannot hold Greek
    try:
        try:
            app()
        finally:
            _flush_results()
    except UserError as error:
        tell(f"Error: {error}")
        sys.exit(2)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            name = error.filename or "the output"
            tell(f"Error: {name}: cannot be written: {error.strerror}. Make room, and try again.")
        elif error.filename:
            tell(f"Error: {error.filename}: {error.strerror}. Check that it is there, and that you may use it.")
        else:
            raise
        sys.exit(2)
