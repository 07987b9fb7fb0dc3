"""Checks messages against docs/schemas. `python -m tests.support.schemas` writes those files."""

import json
import re
from pathlib import Path

from jsonschema import Draft7Validator

from pn_supervisor.centre.book.entries import TelefonemaView
from pn_supervisor.messages.schemas import describe_interface

FOLDER = Path(__file__).parents[2] / "docs" / "schemas"


def generated():
    return describe_interface(TelefonemaView)


def validate(topic, body):
    """As a stranger would, from the committed files alone. Returns the channel's name."""
    for name, channel in json.loads((FOLDER / "asyncapi.json").read_text())["channels"].items():
        if re.fullmatch(re.sub(r"{\w+}", "[a-z0-9][^/]*", channel["address"]), topic):
            file = FOLDER / channel["messages"][name]["payload"]["$ref"]
            Draft7Validator(json.loads(file.read_text())).validate(body)
            return name
    raise AssertionError(f"no channel has the topic {topic}")


if __name__ == "__main__":
    for file_name, text in generated().items():
        (FOLDER / file_name).write_text(text)
