"""What a command says on a system that it cannot work with."""

import socket
import sys

import psycopg
import pytest

from tests.support.commands import complaint, json_lines, signaalketen


def on_a_system_where(statement):
    return [sys.executable, "-c", f"{statement}; from cli.main import main; main()"]


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_postgresql_must_be_in_utf8(servers, tmp_path, encoding):
    with psycopg.connect(servers.database_url(), autocommit=True) as connection:
        connection.execute(
            f"CREATE DATABASE in_{encoding} ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0"
        )
    url = servers.database_url(f"in_{encoding.lower()}")
    settings = {"database_url": url, "broker_url": servers.broker_url(), "data": tmp_path}
    for command in (["migrate"], ["worker", "number", "--router", "nza"]):
        said = complaint(signaalketen(*command, settings=settings))
        assert f"encoding {encoding}, and signals need UTF8" in said


def test_a_database_url_may_have_several_hosts(own_stack, servers):
    with socket.socket() as away:
        away.bind(("127.0.0.1", 0))  # and it does not listen
        first = f"127.0.0.1:{away.getsockname()[1]}"
        url = own_stack.settings["database_url"].replace("@", f"@{first},")
        assert own_stack.command("migrate", database_url=url).returncode == 0
        checks = json_lines(own_stack.command("doctor", "--json", database_url=url).stdout)
        assert [each["ok"] for each in checks if each["check"] == "database"] == [True]
        said = complaint(own_stack.command("migrate", database_url=url + "absent"))
        assert f"PostgreSQL at {first},127.0.0.1:" in said
        assert servers.password not in said
        wrong = url.replace(first, "127.0.0.1:x")
        assert "must look like" in complaint(own_stack.command("migrate", database_url=wrong))


def test_an_old_sqlite_is_named(tmp_path):
    old = on_a_system_where("import sqlite3; sqlite3.sqlite_version_info = (3, 34, 1)")
    assert "needs 3.35" in complaint(signaalketen("migrate", "--data", tmp_path, program=old))


@pytest.mark.parametrize("command", ["sandbox", "demo"])
def test_windows_is_told_where_a_chain_runs(tmp_path, command):
    windows = on_a_system_where("import sys; sys.modules['fcntl'] = None")
    assert "WSL or Docker" in complaint(signaalketen(command, cwd=tmp_path, program=windows))
    assert list(tmp_path.iterdir()) == []


def test_serve_speaks_plain_http_on_loopback_only(tmp_path):
    refused = signaalketen("serve", "--host", "0.0.0.0", "--port", 0, "--data", tmp_path / "data")
    assert "tls_by_proxy" in complaint(refused)
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    "command",
    [
        *(
            "find-person Jansen --reason x",
            "erase 1 --reason x --yes",
            "purge",
            "trace 1",
            "doctor",
        ),
        *("audit list", "audit verify", "token list", "user list", "parked list", "metrics"),
        *("legal-hold list", "assign 1 004:Informatie", "next-number 5", "backup b.age"),
    ],
)
def test_a_command_in_the_wrong_folder_says_so(command, tmp_path):
    assert "no register in signaalketen-data" in complaint(
        signaalketen(*command.split(), cwd=tmp_path)
    )
    assert [*tmp_path.iterdir()] == []
