import tomllib
from pathlib import Path

import pytest

from pn_supervisor.site.examples import EXAMPLES
from tests.support.programs import pnsup

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("arguments", "file", "check"),
    [
        ((), "site.toml", ("check",)),
        (("mine.toml",), "mine.toml", ("check",)),
        (("station", "la estación.toml"), "la estación.toml", ("check",)),
        (("centre",), "centre.toml", ("centre", "check")),
    ],
)
def test_what_init_writes_passes_its_check(tmp_path, arguments, file, check):
    assert pnsup("init", *arguments, cwd=tmp_path).returncode == 0
    assert pnsup(*check, file, cwd=tmp_path).returncode == 0


def test_init_never_overwrites(tmp_path):
    (tmp_path / "site.toml").write_text("mine")
    assert pnsup("init", cwd=tmp_path).returncode == 1
    assert (tmp_path / "site.toml").read_text() == "mine"


def test_an_unknown_kind_lists_the_known_ones(tmp_path):
    result = pnsup("init", "urban", cwd=tmp_path)
    assert result.returncode == 2 and "rural" in result.stderr


def test_every_shipped_file_is_offered_and_goes_into_the_wheel():
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    included = map(Path, build["targets"]["wheel"]["force-include"])
    packaged = {each.stem for each in included if each.parent.name == "config"}
    assert {file.stem for file in (ROOT / "config").glob("*.toml")} == set(EXAMPLES) == packaged
