"""The gateway and the console under a path, behind a real nginx."""

import os
from contextlib import closing

import httpx
import pytest
from lxml import html

from tests.support.console import PASSWORD, fields_of, new_user
from tests.support.messages import CASE_FILES, fs801, signal
from tests.support.programs import installed
from tests.support.stack import Process
from tests.support.waiting import free_port, until

CONFIG = """
daemon off; master_process off; pid nginx.pid; events {{}}
http {{
  access_log off; client_body_temp_path .; proxy_temp_path .;
  fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
  server {{
    listen 127.0.0.1:{port};
    location / {{ return 404; }}
    location /keten/ {{
      proxy_pass {upstream};
      proxy_set_header X-Forwarded-Prefix /keten;
      proxy_set_header Host $http_host;
    }}
  }}
}}
"""


@pytest.fixture
def gateway(served):
    return served


@pytest.fixture(params=["/", ""], ids=["takes the path off", "leaves it on"])
def proxy(request, gateway, tmp_path):
    config, port = tmp_path / "nginx.conf", free_port()
    config.write_text(CONFIG.format(port=port, upstream=gateway.url + request.param))
    command = [installed("nginx"), "-p", tmp_path, "-c", config, "-e", "stderr"]
    nginx = Process(command, os.environ, tmp_path / "nginx.log")
    client = httpx.Client(
        base_url=f"http://127.0.0.1:{port}", trust_env=False, follow_redirects=True
    )
    until((tmp_path / "nginx.pid").exists, "nginx")
    with closing(client):
        yield client
    nginx.kill()


def test_nothing_leads_out_of_the_path(gateway, proxy):
    url = f"{proxy.base_url}/keten/"
    assert gateway.command("008", "send", CASE_FILES[0], "--wait", url=url).returncode == 0
    gateway.send("008", fs801(signal(summary='Zie href="/elders"')))
    proxy.headers["Authorization"] = f"Bearer {gateway.token('004')}"
    following = proxy.get("/keten/v1/mailbox?limit=1").json()["next"]
    assert len(proxy.get(following).json()["items"]) == 1
    assert proxy.get("/keten/openapi.json").json()["servers"] == [{"url": "/keten"}]
    assert "'/keten/openapi.json'" in proxy.get("/keten/docs").text

    login = proxy.get("/keten/signals/2")
    fields = fields_of(login, "") | {"username": new_user(gateway, "partner", "008")}
    page = proxy.post(login.url, data=fields | {"password": PASSWORD})
    assert page.url.path == "/keten/signals/2"
    assert 'Zie href="/elders"' in html.fromstring(page.text).text_content()

    seen, todo = set(), ["/keten/", "/keten/docs"]
    while todo:
        answer = proxy.get(todo.pop())
        assert answer.status_code == 200, answer.url
        if answer.headers["content-type"].startswith("text/html"):
            page = html.fromstring(answer.text)
            assert all(
                each.startswith(("/keten/", "?"))
                for each in page.xpath("//@action | //@formaction")
                if each
            )
            links = {answer.url.join(each) for each in page.xpath("//@href | //@src")}
            new = {
                each.path: each
                for each in links
                if each.port == answer.url.port and each.path not in seen
            }
            seen |= new.keys()
            todo += new.values()
    assert len(seen) > 15
