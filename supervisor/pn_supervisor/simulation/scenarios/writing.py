"""Writes a scenario as a file that `pnsup simulate` reads back."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

from pn_supervisor.simulation.scenarios.scenario import DEEDS, FORMAT, Deed, Scenario

_WORDS = {kind: word for word, kind in DEEDS.items()}


def scenario_text(scenario: Scenario, comment: str = "") -> str:
    lines = [f"# {line}".rstrip() for line in comment.splitlines()]
    lines += [f"format = {FORMAT}", *_pairs(scenario, leave=("steps", "expect"))]
    for at_s, deed in scenario.steps:
        lines += ["", "[[steps]]", f"at_s = {_value(at_s)}", f'do = "{_WORDS[type(deed)]}"']
        lines += _pairs(deed)
    for expectation in scenario.expect:
        lines += ["", "[[expect]]", *_pairs(expectation)]
    return "\n".join(lines) + "\n"


def deed_text(deed: Deed) -> str:
    return " ".join([_WORDS[type(deed)], ", ".join(_pairs(deed))]).rstrip()


def _pairs(item: Any, leave: tuple[str, ...] = ()) -> Iterator[str]:
    """Leaves out what has its default."""
    for each in fields(item):
        default = each.default if each.default_factory is MISSING else each.default_factory()
        if each.name not in leave and (value := getattr(item, each.name)) != default:
            yield f"{each.name} = {_value(value)}"


def _value(value: Any) -> str:
    if is_dataclass(value):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_value(key)} = {_value(value[key])}' for key in value)} }}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
