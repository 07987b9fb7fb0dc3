"""`pnsup simulate`: trains and faults, in virtual time or behind real servers."""

from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(simulate)


def simulate(
    site: Annotated[Path, typer.Argument(help="The site file.")],
    scenario: Annotated[Path | None, typer.Argument(help="A scenario file.")] = None,
    serve: Annotated[bool, typer.Option("--serve", help="Play the field in real time.")] = False,
) -> None:
    """Run trains and faults through a site."""
    from pn_supervisor.simulation.scenarios.reading import load_scenario
    from pn_supervisor.simulation.serving import session
    from pn_supervisor.site.loader import load_site

    site_file = load_site(site)
    script = load_scenario(scenario, site_file) if scenario else None
    if serve:
        session.serve(site_file, script, lambda *line: print(*line, flush=True))
