"""What `pnsup check` advises about a certificate that it cannot open."""

from pathlib import Path

import pytest

from pn_drivers.devices import Certificates
from pn_drivers.opcua.certificates import review


@pytest.mark.parametrize(("error", "is_chown"), [(PermissionError, True), (OSError, False)])
def test_a_file_of_another_users_is_not_to_be_replaced(tmp_path, monkeypatch, error, is_chown):
    def refuse(*_):  # root, who may run the tests, can open anything
        raise error(0, "no")

    monkeypatch.setattr(Path, "open", refuse)
    files = Certificates(tmp_path / "own.der", tmp_path / "own.key", tmp_path / "plc.der")
    assert ["chown" in remedy for _, _, remedy in review(files)] == [is_chown] * 2
