"""`pnsup demo`: a simulated line with its supervisors, a broker and the centre."""

from typing import Annotated, Any

import typer


def register(app: typer.Typer) -> None:
    app.command()(demo)


def _port(of: str, usual: int) -> Any:
    return typer.Option(min=1, max=65535, help=f"Of {of}. If left out: {usual}, or any free one.")


def demo(
    speed: Annotated[float, typer.Option(min=1, max=10, help="Times faster than life.")] = 4,
    seconds: Annotated[float | None, typer.Option(min=1, help="End after this long.")] = None,
    port: Annotated[int | None, _port("the console", 8080)] = None,
    mqtt_port: Annotated[int | None, _port("the broker", 1883)] = None,
    metrics_port: Annotated[int | None, _port("one site's /metrics", 9108)] = None,
) -> None:
    """Run a simulated line on this machine: a normal passage, then a stuck barrier."""
    from pn_supervisor.demo.running import Options, run_demo

    run_demo(Options(speed, seconds, port, mqtt_port, metrics_port))
