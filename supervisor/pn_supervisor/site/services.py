"""Reads the `[http]`, `[mqtt]` and `[journal]` tables. The centre's file shares some readers."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from pn_supervisor.messages.settings import MqttSettings, is_loopback
from pn_supervisor.model.commands import Action
from pn_supervisor.site.reader import Table, suggest

REMOTE_ACTIONS = (Action.CLOSE, Action.CANCEL_CLOSE, Action.RESET)
_NAME = r"[\w-]{1,63}(?:\.[\w-]{1,63})*\.?"
_IPV6 = r"[0-9a-f]*:[0-9a-f]*:[0-9a-f:.]*(?:%[\w.-]+)?"
_TLS_FILES = ("ca_file", "cert_file", "key_file")


class Listen(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True, slots=True)
class JournalSettings:
    max_mb: int = 512
    keep_days: int = 730


@dataclass(frozen=True, slots=True)
class Services:
    http: Listen | None = None
    mqtt: MqttSettings | None = None
    accept_commands: frozenset[Action] = frozenset()
    journal: JournalSettings = field(default_factory=JournalSettings)


def read_services(root: Table) -> Services:
    http, mqtt = root.optional_table("http"), root.optional_table("mqtt")
    journal, usual = root.table("journal", required=False), JournalSettings()
    return Services(
        http=read_listen(http, "listen") if http else None,
        mqtt=read_mqtt(mqtt) if mqtt else None,
        accept_commands=_read_accepted(mqtt) if mqtt else frozenset(),
        journal=JournalSettings(
            journal.integer("max_mb", 1, 1_000_000, usual.max_mb),
            journal.integer("keep_days", 1, 36_500, usual.keep_days),
        ),
    )


def read_listen(table: Table, key: str = "listen", default: str | None = None) -> Listen:
    text = table.text(key, default)
    match = re.fullmatch(rf"(?:({_NAME})|\[({_IPV6})\]):([0-9]{{1,5}})", text.lower(), re.ASCII)
    if match and 0 < int(match[3]) <= 65535:
        return Listen(match[1] or match[2], int(match[3]))
    if text:
        remedy = 'write it as in "127.0.0.1:9108" or "[::1]:9108"'
        table.error(key, f"'{text}' is not an address and a port", remedy)
    return Listen("127.0.0.1", 0)


def read_mqtt(table: Table) -> MqttSettings:
    """TLS is on unless the broker is on this machine and no certificate is named."""
    host = table.text("host").lower()
    if host and not re.fullmatch(f"{_NAME}|{_IPV6}", host, re.ASCII):
        table.error("host", f"'{host}' is not a host", "write an address or a name, without a port")
        host = ""
    files = {key: table.optional_file_path(key) for key in _TLS_FILES}
    is_remote = bool(host) and not is_loopback(host)
    tls = table.flag("tls", is_remote or any(files.values()))
    if is_remote and not table.has("tls") and not any(files.values()):
        table.error(
            "tls",
            f"must be said, since {host} is not this machine and no certificate is named",
            "add ca_file, or tls = true to trust the system's authorities, or tls = false for "
            "plain text",
        )
    for key, file in files.items():
        if file and not tls:
            table.error(key, "is not used with tls = false", "remove one of the two")
    if bool(files["cert_file"]) != bool(files["key_file"]):
        missing = "key_file" if files["cert_file"] else "cert_file"
        table.error(missing, "is missing", "give cert_file and key_file together")
    settings = MqttSettings(
        host=host,
        port=table.integer("port", 1, 65535, 8883 if tls else 1883),
        tls=tls,
        username=table.text("username", "") or None,
        password_file=table.optional_file_path("password_file"),
        password_env=table.text("password_env", "") or None,
        **files,
    )
    _check_login(table, settings, in_the_clear=is_remote and not tls)
    return settings


def _check_login(table: Table, settings: MqttSettings, *, in_the_clear: bool) -> None:
    if "password" in table.names() and table.has("password"):
        remedy = "keep it in a file or a variable, and name that in password_file or password_env"
        table.error("password", "must not be written in this file", remedy)
    if settings.password_file and settings.password_env:
        table.error("password_env", "cannot go with password_file", "keep one of the two")
    if settings.password_file or settings.password_env:
        if not table.has("username"):
            table.error("username", "is missing", "add the user name that the password belongs to")
        if in_the_clear:
            table.warn("tls", "is off, so the password crosses the network as text", "turn it on")


def _read_accepted(table: Table) -> frozenset[Action]:
    key = "accept_commands"
    names = table.texts(key, ())
    for name in names:
        if name == Action.OPEN:
            table.error(key, "cannot have 'open': nothing remote opens a crossing", "remove it")
        elif name not in REMOTE_ACTIONS:
            table.error(key, f"{name!r:.80} is not a command", suggest(name, REMOTE_ACTIONS))
    if Action.CLOSE in names and Action.CANCEL_CLOSE not in names:
        table.warn(key, "lets a crossing be held closed and never let go", 'add "cancel_close"')
    return frozenset(action for action in REMOTE_ACTIONS if action in names)
