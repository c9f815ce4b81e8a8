"""`doctor` names the open points of the checklist, once others can reach the gateway."""

import shutil

from common.settings import Settings
from services.operations import checklist
from tests.support.commands import json_lines
from tests.support.console import new_user


def open_points(gateway, **settings):
    checks = json_lines(gateway.operate("doctor", "--json", **settings).stdout)
    return " ".join(each["detail"] for each in checks if each["check"] == "checklist")


def test_each_point_goes_once_it_is_done(gateway, tmp_path):
    assert open_points(gateway).startswith("Skipped")
    before = open_points(gateway, tls_by_proxy=True)
    assert all(each in before for each in ("key_file", "smtp_url", "caseworker", "privacy"))
    new_user(gateway, "caseworker privacy", "001")
    key = shutil.copy(gateway.data / "key", tmp_path)
    assert (
        open_points(gateway, host="0.0.0.0", key_file=key) == "Users get no e-mail. Set smtp_url."
    )


def test_a_server_elsewhere_needs_tls():
    def notes(host, mode="", scheme="amqp"):
        database, broker = f"postgresql://u@{host}/d{mode}", f"{scheme}://u@{host}/"
        return len([*checklist._without_tls(Settings(database_url=database, broker_url=broker))])

    assert (notes("127.0.0.1"), notes("127.0.0.1:1,elders.invalid:2")) == (0, 2)
    assert notes("elders.invalid", "?sslmode=verify-full", "amqps") == 0
