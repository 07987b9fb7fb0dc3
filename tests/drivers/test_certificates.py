import json
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from typer.testing import CliRunner

from pn_drivers.opcua import certificates
from pn_drivers.opcua.certificates import CertificateError
from pn_supervisor.cli.main import build_app
from tests.support.programs import free_port, pnsup


def issue(name, issuer=None, *, authority=False, days=(-1, 100)):
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    issuer_name, issuer_key = (issuer[0].subject, issuer[1]) if issuer else (subject, key)
    start, end = (datetime.now(UTC) + timedelta(days=day) for day in days)
    builder = x509.CertificateBuilder(issuer_name, subject, key.public_key(), 1, start, end)
    builder = builder.add_extension(x509.BasicConstraints(authority, None), critical=True)
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), False)
    return builder.sign(issuer_key, hashes.SHA256()), key


def invoke(*arguments):
    return CliRunner().invoke(build_app("certificate"), ["certificate", *map(str, arguments)])


def test_who_is_trusted():
    authority, device = issue("authority", authority=True), issue("device")
    expired, early = issue("old", days=(-9, -1)), issue("new", days=(1, 9))
    trusted = [pair[0] for pair in (authority, device, expired, early)]
    certificates.check_trusted(device[0], trusted, "any-host")
    certificates.check_trusted(issue("plc", authority)[0], trusted, "plc")
    for (certificate, _), cause in [
        (issue("device"), "untrusted"),  # the same name with another key
        (issue("plc", issue("authority", authority=True)), "untrusted"),
        (issue("plc", device), "untrusted"),  # being trusted does not make it an authority
        (issue("other", authority), "not for plc"),
        (expired, "expired on"),
        (early, "check the clocks"),
    ]:
        with pytest.raises(CertificateError, match=cause):
            certificates.check_trusted(certificate, trusted, "plc")


def test_make_show_and_their_refusals(tmp_path):
    cert, key = tmp_path / "pki" / "pn.der", tmp_path / "pki" / "pn.key"
    made = pnsup("certificate", "make", cert, key, "--host", "192.0.2.5", "--days", "30")
    assert made.returncode == 0
    assert key.stat().st_mode & 0o077 == 0
    facts = json.loads(invoke("show", cert, "--format", "json").stdout)
    assert (facts["uri"], facts["hosts"][0]) == ("urn:192.0.2.5:pn-supervisor", "192.0.2.5")
    assert facts["sha256"] in made.stdout
    assert facts["warning"].startswith("expires on")

    before = key.read_bytes()
    for arguments, status, cause in [
        (["make", tmp_path / "new.pem", key], 2, "exists already"),
        (["make", tmp_path / "a.pem", tmp_path / "a.key", "--host", "señal"], 2, "cannot be used"),
        (["show", key], 2, "not a certificate"),
        (["fetch", f"opc.tcp://127.0.0.1:{free_port()}", tmp_path / "b.pem"], 1, "refused"),
    ]:
        error = invoke(*arguments).exception
        assert (error.exit_status, cause in str(error)) == (status, True), error
    assert key.read_bytes() == before


def test_a_key_of_another_certificate_is_refused(tmp_path):
    for name in "ab":
        files = (tmp_path / f"{name}.pem", tmp_path / f"{name}.der")
        certificates.make_certificate(*files, name=name, uri="urn:a", hosts=[], days=1)
    with pytest.raises(CertificateError, match="is not the RSA key of"):
        certificates.load_identity(tmp_path / "a.pem", tmp_path / "b.der")


def test_pem_files_as_a_windows_editor_saves_them(tmp_path):
    files = (tmp_path / "a.crt", tmp_path / "a.key")
    made = certificates.make_certificate(*files, name="a", uri="urn:a", hosts=[], days=1)
    for file in files:
        file.write_text(file.read_text(), encoding="utf-8-sig", newline="\r\n")
    assert certificates.load_identity(*files)[0] == made
