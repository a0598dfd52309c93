"""Tells the user what a command had to leave out of a damaged store."""

import sys
from collections.abc import Sequence

import typer

from edge_mlu.config.load import StationConfig
from edge_mlu.store.files import STORE_NAME
from edge_mlu.store.tables import Damage


def exit_if_damaged(config: StationConfig, found: Sequence[Damage]) -> None:
    """With status 1, so that a script does not take the output for the whole."""
    for damage in found:
        print(f"warning: {config.data_dir / STORE_NAME}: {damage.what}.", file=sys.stderr)
    if found:
        print("All else was written. Look for what is named in a backup.", file=sys.stderr)
        raise typer.Exit(1)
