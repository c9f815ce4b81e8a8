"""Each role has its own help, which names the buttons as the console does."""

import re
from importlib.metadata import version

from common.domain import roles
from gateway.console.shell.words import catalogue
from tests.support.commands import ROOT
from tests.support.console import Visitor


def test_each_role_has_help_that_names_what_exists(gateway):
    titles = set()
    for role in roles.ALL:
        page = Visitor(gateway, role).http.get("/help").text
        own, _ = re.findall("<h2>(.*)</h2>", page)
        titles.add(own)
        assert {*re.findall("<em>(.*?)</em>", page)} - {*catalogue("nl").values()} == set()
    assert len(titles) == len(roles.ALL)


def test_the_version_is_the_same_everywhere(gateway):
    ours = version("signaalketen")
    assert f"signaalketen {ours}</footer>" in gateway.http.get("/login").text
    assert f'signaalketen_build_info{{version="{ours}"}} 1.0' in gateway.operate("metrics").stdout
    assert f"appVersion: {ours}\n" in (ROOT / "deploy/helm/signaalketen/Chart.yaml").read_text()
    assert f"## {ours}\n" in (ROOT / "CHANGELOG.md").read_text()
