"""`pnsup run`: supervises a site."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    TEXT = "text"
    JSONL = "jsonl"


def register(app: typer.Typer) -> None:
    app.command()(run)


def run(
    site: Annotated[Path, typer.Argument(help="The site file.")],
    output_format: Annotated[
        Format,
        typer.Option(
            "--format", help="jsonl prints each event on standard output, and logs as JSON."
        ),
    ] = Format.TEXT,
) -> None:
    """Supervise a site until SIGTERM or Ctrl-C. Logs go to standard error."""
    from pn_supervisor.reporting.frames import Printing
    from pn_supervisor.scan.process import run_site
    from pn_supervisor.site.loader import load_for_running

    as_json = output_format is Format.JSONL
    run_site(load_for_running(site), printing=Printing(logs_as_json=as_json, events=as_json))
