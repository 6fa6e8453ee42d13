"""The rm-gym command. Commands import what they need when they run, so that --help is quick."""

import codecs
import io
import sys
import warnings
from typing import Annotated

import typer

from rm_gym.cli import bookings, describe, evaluate, studies, train
from rm_gym.support.errors import InputError, MissingExtraError, PolicyError, SolverError
from rm_gym.support.terminal import announce_compiling, say, spell_out
from rm_gym.support.version import VERSION

__all__ = ["main"]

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
_app.command("scaling")(studies.scaling)
_app.command("reproduce")(studies.reproduce)
_app.command("train")(train.train)
_app.command("show")(describe.show)
_app.command("list")(describe.list_names)
_app.command("compile")(describe.compile_kernels)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"rm-gym {VERSION}")
        raise typer.Exit


@_app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run the command and exit: with 0 on success, 2 on bad input and 130 when interrupted."""
    codecs.register_error("rm-gym", spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="rm-gym")
    announce_compiling()
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
        try:
            _app(arguments, prog_name="rm-gym")
        except (InputError, MissingExtraError, PolicyError, SolverError) as error:
            say(f"Error: {error}")
            sys.exit(2)
