"""Backups in the age format, checked against age itself."""

import subprocess
import zipfile
from contextlib import closing

import pytest

from common.settings import Settings
from tests.support.commands import PROGRAM, complaint, environment, signaalketen
from tests.support.messages import bijlage, fs801, signal
from tests.support.programs import installed
from tests.support.storage import attachments_in
from workers.runtime.chain import Chain


def new_key(path):
    """Writes a private key, and returns its public one."""
    subprocess.run([installed("age-keygen"), "-o", path], check=True, capture_output=True)
    return subprocess.check_output([installed("age-keygen"), "-y", path], text=True).strip()


@pytest.fixture
def backup(embedded, tmp_path):
    embedded.send(fs801(signal("Geheim", attachments=[bijlage(b"%PDF-geheim" * 30_000)])))
    keys = [f"--encrypt-to={new_key(tmp_path / name)}" for name in ("first", "second")]
    assert "It is encrypted" in embedded.command("backup", tmp_path / "backup.age", *keys).stdout
    return tmp_path / "backup.age"


def restore(path, *options):
    return signaalketen(
        "restore", path, "--next-number", 5, "--data", path.parent / "new", *options
    )


def test_age_opens_it_and_so_does_each_key(backup, tmp_path):
    assert b"geheim" not in backup.read_bytes()
    opening = [
        installed("age"),
        "-d",
        "-i",
        tmp_path / "first",
        "-o",
        tmp_path / "plain.zip",
        backup,
    ]
    subprocess.run(opening, check=True)
    assert zipfile.ZipFile(tmp_path / "plain.zip").testzip() is None

    assert restore(backup, "--identity", tmp_path / "second").returncode == 0
    assert signaalketen("trace", "Geheim", "--data", tmp_path / "new").returncode == 0
    restored = Chain.open(Settings(data=tmp_path / "new"))
    with closing(restored.database):
        assert attachments_in(restored) == [b"%PDF-geheim" * 30_000]


def test_it_goes_through_pipes(embedded, tmp_path):
    embedded.send(fs801())
    to = ["--encrypt-to", new_key(tmp_path / "key")]
    sent = subprocess.check_output(
        [*PROGRAM, "backup", "-", *to], env=environment({"data": embedded.data})
    )
    command = [*PROGRAM, "restore", "-", "--next-number", "2", "--identity", tmp_path / "key"]
    said = subprocess.check_output(command, input=sent, env=environment({"data": tmp_path / "new"}))
    assert said.startswith(b"Restored")


def test_a_wrong_key_or_a_damaged_file_restores_nothing(backup, embedded, tmp_path):
    new_key(tmp_path / "other")
    assert "is encrypted" in complaint(restore(backup))
    assert "does not open" in complaint(restore(backup, "--identity", tmp_path / "other"), 1)
    assert "no private key" in complaint(restore(backup, "--identity", backup))
    whole = backup.read_bytes()
    for damaged in (whole[:-1], whole[: len(whole) // 2], whole[:-50] + bytes(50), whole[9:], b""):
        backup.write_bytes(damaged)
        assert "damaged" in complaint(restore(backup, "--identity", tmp_path / "first"), 1)
    assert not (tmp_path / "new").exists()

    private = (tmp_path / "first").read_text().split()[-1]
    assert private not in complaint(
        embedded.command("backup", tmp_path / "b", "--encrypt-to", private)
    )
    assert not (tmp_path / "b").exists()
