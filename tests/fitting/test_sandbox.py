"""The sandbox as the other side of a partner's own regression tests."""

import httpx

from tests.support.commands import PROGRAM, complaint, environment, json_lines, signaalketen
from tests.support.messages import Delivery, fs801, signal
from tests.support.stack import Process
from tests.support.waiting import until

NOW = "2020-05-06T07:08:09Z"


def test_its_clock_is_fixed_and_its_receivers_answer_as_told(tmp_path):
    told = ["--answer", "004:VerwerkingStatus=02", "--answer", "004:AfwijsReden=Niet voor ons"]
    options = ["--empty", "--port", "0", "--json", "--now", NOW, *told, "--answer", "005:none"]
    (config := tmp_path / "real.toml").write_text(
        f'client_ca_file = "{config}"\n[organisations.008]\noin = "{"1" * 20}"\n'
    )
    options += ["--config", str(config)]  # a real chain's, whose certificates do not count here
    env = environment({"log_level": "error"}) | {"TMPDIR": str(tmp_path)}
    sandbox = Process([*PROGRAM, "sandbox", *options], env, tmp_path / "sandbox.log")
    try:
        until(lambda: sandbox.log.read_text().endswith("\n"), "the sandbox")
        (shown,) = json_lines(sandbox.log.read_text())
        headers = {"Authorization": f"Bearer {shown['tokens']['008']}"}
        http = httpx.Client(base_url=shown["url"], headers=headers, trust_env=False, timeout=70)

        def answer_to(kenmerk, *receivers):
            http.post("/v1/submissions", content=fs801(signal(kenmerk, receivers)))
            got = []
            while len(got) < 2:
                for item in http.get("/v1/mailbox?wait=60").json()["items"]:
                    got.append(Delivery(http.get(f"/v1/mailbox/{item['id']}").content))
                    http.delete(f"/v1/mailbox/{item['id']}")
            assert {each["VerzendDatumTijd"] for each in got} == {NOW}
            (answer,) = (each for each in got if not each.is_receipt)
            return answer

        first = answer_to("K1", "004", "005")
        assert (first["VerzenderID"], first["AfwijsReden"]) == ("004", "Niet voor ons")
        closed = {"FraudeStatus": "05", "OnderzoekResultaat": "01"}
        assert http.put("/sandbox/answers/005", json=closed).status_code == 204
        assert http.put("/sandbox/answers/005", json={"FraudeStatus": "99"}).status_code == 422
        assert http.put("/sandbox/answers/015", json=closed).status_code == 404
        assert answer_to("K2", "005")["OnderzoekResultaat"] == "01"
    finally:
        sandbox.kill()


def test_an_answer_that_the_standard_forbids_is_refused():
    refused = signaalketen("sandbox", "--port", 0, "--answer", "004:FraudeStatus=99")
    assert "004 cannot answer that" in complaint(refused)


def test_a_real_gateway_cannot_be_told_what_to_answer(gateway):
    assert gateway.http.put("/sandbox/answers/004", json={}).status_code == 404
