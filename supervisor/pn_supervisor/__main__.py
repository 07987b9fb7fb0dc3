"""Runs `pnsup` as `python -m pn_supervisor`."""

from pn_supervisor.cli.main import main

main()
