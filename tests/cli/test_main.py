import os
import re
import shlex
import subprocess
import sys

import pytest

from pn_supervisor import __version__
from pn_supervisor.cli.main import COMMANDS
from tests.support.programs import pnsup


def test_version_and_help():
    assert pnsup("--version").stdout == f"pnsup {__version__}\n"
    listed = pnsup("--help").stdout
    assert [name for name in COMMANDS if f" {name} " not in listed] == []


def test_the_shell_completes_a_command():
    asked = {"_PNSUP_COMPLETE": "complete_bash", "COMP_WORDS": "pnsup jo", "COMP_CWORD": "1"}
    assert pnsup(env=os.environ | asked).stdout.split() == ["journal"]


def test_an_accent_survives_an_ascii_terminal(tmp_path):
    result = pnsup(
        "init", "aceña.toml", cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert result.returncode == 0 and "aceña.toml" in result.stdout


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [("amqtt", ["demo"], "demo"), ("sqlalchemy", ["centre", "run", "centre.toml"], "centre")],
)
def test_a_missing_extra_gives_the_command_that_installs_it(tmp_path, module, arguments, extra):
    pnsup("init", "centre", cwd=tmp_path)
    program = f"""
import sys
class Absent:
    def find_spec(self, name, *_):
        if name == {module!r}:
            raise ModuleNotFoundError(name=name)
sys.meta_path.insert(0, Absent())
from pn_supervisor.cli.main import main
main()
"""
    command = [sys.executable, "-c", program, *arguments]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=False)
    assert result.returncode == 2 and f"the '{extra}' extra" in result.stderr
    words = shlex.split(result.stderr.splitlines()[1])
    assert words[:5] == [sys.executable, "-m", "pip", "install", "-c"] and os.path.isfile(words[5])
    libraries = {re.match(r"[\w-]+", word)[0] for word in words[6:]}
    # On an index, the project's name could be a stranger's.
    assert {module, "fastapi"} <= libraries and not libraries & {"pn-supervisor", "pytest"}
