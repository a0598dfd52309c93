"""Finds the commands and turns bad input into a message and exit status 2."""

import importlib
import io
import os
import pkgutil
import sys
from typing import Annotated

import typer

from edge_mlu import __version__
from edge_mlu.cli import commands
from edge_mlu.errors import InputError, InputErrors


def _show_version(asked: bool) -> None:
    if asked:
        print(f"edge-mlu {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Reconcile flow-meter readings; publish flow, uncertainty and alarms. New here? Try demo."""


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_options)
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        app.command(found.name)(module.command)
    return app


def main() -> None:
    # Our matrices are small, and OpenBLAS's idle threads would spin on an edge box's few cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # "±" under an ASCII locale
    try:
        build_app()(prog_name="edge-mlu")
    except InputError as error:
        for each in error.errors if isinstance(error, InputErrors) else [error]:
            print(f"error: {each}", file=sys.stderr)
        sys.exit(2)
