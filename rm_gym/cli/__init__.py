"""The `rm-gym` command, built with Typer.

This file registers the commands, and `main` turns a user's mistake into a message and an exit code.
Each command is a function. Typer makes its arguments into options, and its docstring into its help.

- `evaluate.py` has `evaluate` and `report`.
- `bookings.py` has `backtest` and `fit`.
- `studies.py` has `benchmark`, `scaling` and `reproduce`.
- `sweep.py` has `sweep`.
- `train.py` has `train`.
- `describe.py` has `show`, `list` and `compile`.
- `common.py` has the options, the checks and the output that several commands share.

A command imports what it needs only when it runs, so that `--help` is quick.
"""

import atexit
import codecs
import gc
import io
import sys
import warnings
from typing import Annotated

import typer

from rm_gym.cli import bookings, describe, evaluate, studies, sweep, train
from rm_gym.support.errors import InputError, MissingExtraError, PolicyError, SolverError
from rm_gym.support.terminal import announce_compiling, say, spell_out
from rm_gym.support.version import VERSION

__all__ = ["main"]

_BAD_INPUT_EXIT_CODE = 2
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_ENCODING_ERROR_HANDLER = "rm-gym"  # the name under which `spell_out` is registered

_app = typer.Typer(
    help="Train and compare admission-control policies for network revenue management.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_app.command("evaluate")(evaluate.evaluate)
_app.command("report")(evaluate.report)
_app.command("backtest")(bookings.backtest)
_app.command("fit")(bookings.fit)
_app.command("benchmark")(studies.benchmark)
_app.command("sweep")(sweep.sweep)
_app.command("scaling")(studies.scaling)
_app.command("reproduce")(studies.reproduce)
_app.command("train")(train.train)
_app.command("show")(describe.show)
_app.command("list")(describe.list_names)
_app.command("compile")(describe.compile_kernels)


def _print_version(asked: bool) -> None:
    """Print the version and exit, if --version was given."""
    if asked:
        print(f"rm-gym {VERSION}")
        raise typer.Exit


@_app.callback()
def _global_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Declare the options that come before a command's name."""


def main(arguments: list[str] | None = None) -> None:
    """Run the command and exit: with 0 on success, 2 on bad input and 130 when interrupted.

    Args:
        arguments: The words after `rm-gym`; by default, those of this process.
    """
    if arguments is None:  # The command has the process to itself.
        _spare_the_garbage_collector(sys.argv[1:])
    _spell_out_unencodable_text()
    announce_compiling()
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            _app(arguments, prog_name="rm-gym")
        except (InputError, MissingExtraError, PolicyError, SolverError) as error:
            say(f"Error: {error}")
            sys.exit(_BAD_INPUT_EXIT_CODE)


def _spare_the_garbage_collector(arguments: list[str]) -> None:
    """Save the second that Python would spend on searching our libraries' objects for garbage."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # The search at the exit is needless, unless it may close a file that the user's code left open.
    names_users_code = any(":" in argument for argument in arguments)  # as in "file.py:rule"
    if not names_users_code:
        atexit.register(gc.freeze)


def _spell_out_unencodable_text() -> None:
    """Make a terminal that lacks a sign such as ± print "+-", instead of raising an error."""
    codecs.register_error(_ENCODING_ERROR_HANDLER, spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_ENCODING_ERROR_HANDLER)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Show a warning's message alone, since our file and line mean nothing to the user."""
    say(f"Warning: {message}")
