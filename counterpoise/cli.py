"""The command line: which commands there are, and how a failure becomes an exit status."""

import atexit
import errno
import gc
import logging
import os
import sys
import warnings

import typer

from counterpoise.commands import (
    auditing,
    calculating,
    certifying,
    control,
    instruments,
    operating,
    people,
    records,
    registering,
    setup,
    sites,
)
from counterpoise.console.advice import explained
from counterpoise.metrology.errors import ExplainedError, InputError, plain

_GROUPS = (
    operating,
    calculating,
    instruments,
    setup,
    registering,
    records,
    certifying,
    auditing,
    control,
    people,
    sites,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"Counterpoise {version('counterpoise')}")
        raise typer.Exit


def _about(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Guided weighing and uncertainty budgets for calibration laboratories.

    Exit status: 0 done; 1 done, but a check failed or the item does not conform; 2 bad input;
    3 an instrument or the daemon failed.
    """


def commands(wanted: str = "") -> typer.Typer:
    """The command of that name, or else all. Typer takes as long for them all as many a command."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_about)
    for group in (each.app for each in _GROUPS):
        for command in group.registered_commands:
            if wanted == (command.name or getattr(command.callback, "__name__", None)):
                app.registered_commands.append(command)
        app.registered_groups += [each for each in group.registered_groups if each.name == wanted]
    if not (app.registered_commands or app.registered_groups):
        for each in _GROUPS:
            app.add_typer(each.app)
    return app


class _PlainFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return plain(super().format(record))


def main() -> None:
    # Most of a short command is imports. They leave no garbage to look for, then or at the
    # exit, and matrices as small as ours gain nothing from a pool of threads.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # pyHanko imports DSA, which no signature of ours uses.
    warnings.filterwarnings("ignore", message="DSA is deprecated")
    handler = logging.StreamHandler()
    handler.setFormatter(_PlainFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            commands("".join(sys.argv[1:2]))(prog_name="counterpoise")
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except ExplainedError as error:
        print(plain(explained(error)), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        print(f"The output could not be written whole: {error.strerror}.", file=sys.stderr)
        sys.exit(3)
