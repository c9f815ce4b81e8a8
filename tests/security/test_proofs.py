"""NZa's signed proof of delivery, checked by our command and by PyJWT."""

import hashlib
import json
from datetime import timedelta

import jwt

from services.delivery import link
from services.register import casework
from tests.support.commands import complaint, signaalketen
from tests.support.console import Visitor
from tests.support.messages import follow_up, fs801, fs802, signal
from tests.support.storage import sql


def fetch(gateways, code, report):
    return gateways.serving(code).call(code, "GET", f"/v1/submissions/{report['id']}/proof")


def said(proof, gateway):
    keys = jwt.PyJWKSet.from_dict(gateway.http.get("/.well-known/jwks.json").json())
    return jwt.decode(proof, keys[jwt.get_unverified_header(proof)["kid"]], algorithms=["ES256"])


def delivered(payload):
    return [(each["number"], each["receiver"]) for each in payload["deliveries"]]


def test_it_names_each_delivery_and_outlasts_an_erasure(either):
    xml = fs801(signal(to=["001", "004", "015"], summary="Geheim"), signal("B", "unknown"))
    report = either.send("008", xml)
    answer = fetch(either, "008", report)
    payload = said(answer.text, either.serving("004"))
    assert answer.headers["content-type"] == "application/jose"
    assert payload == said(answer.text, either.serving("008"))
    assert payload | {"deliveries": delivered(payload)} == {
        "submission": report["id"],
        "sender": "008",
        "sha256": hashlib.sha256(xml.encode()).hexdigest(),
        "deliveries": [(1, "001"), (1, "004"), (1, "015")],
    }
    assert [fetch(either, code, report).status_code for code in ("004", "015")] == [404, 404]
    visitor = Visitor(either.serving("008"), "partner", "008")
    (download,) = visitor.page(f"/submissions/{report['id']}").xpath(
        "//a[contains(@href, 'proof')]"
    )
    assert said(visitor.http.get(download.get("href")).text, either.serving("008")) == payload

    answered = fetch(either, "015", either.send("015", fs802(follow_up(), sender="015")))
    assert delivered(said(answered.text, either.serving("015"))) == [(1, "008")]
    for code in ("004", "015"):
        for item in either.mailbox(code):
            either.serving(code).call(code, "DELETE", f"/v1/mailbox/{item['id']}")
    assert either.operate("erase", 1, "--reason", "Verzoek", "--yes").returncode == 0
    assert said(fetch(either, "008", report).text, either.serving("008")) == payload


def test_there_is_none_of_what_reached_nobody(gateway):
    held, lost = (gateway.send("008", fs801(each)) for each in (signal("B", "unknown"), signal()))
    gateway.operate("parked", "discard", gateway.mailbox("004")[0]["id"], "--reason", "Weg")
    assert [fetch(gateway, "008", each).status_code for each in (held, lost)] == [404, 404]


def test_the_command_checks_it_also_after_a_rotation(gateway, new_gateway, tmp_path):
    def verify(*more):
        return signaalketen("verify-proof", "proof", "--keys", "keys", *more, cwd=tmp_path)

    (tmp_path / "sent.xml").write_text(xml := fs801())
    proof = fetch(gateway, "008", gateway.send("008", xml)).text
    signaalketen("key", "create", tmp_path / "new")
    assert gateway.operate("key", "rotate", "--to", tmp_path / "new").returncode == 0
    keys = new_gateway(key_file=tmp_path / "new").http.get("/.well-known/jwks.json").json()
    assert "d" not in keys["keys"][0]
    (tmp_path / "keys").write_text(json.dumps(keys), "utf-8-sig")
    (tmp_path / "proof").write_text(f"{proof}\r\n", "utf-16")
    assert "Signal 1 went to 004" in verify("--message", "sent.xml").stdout
    assert "not about the bytes" in complaint(verify("--message", "keys"), 1)

    head, payload, signature = proof.split(".")
    unsigned = jwt.encode({"sha256": ""}, None, "none")
    for wrong in (f"{head}.{payload[:20]}A{payload[21:]}.{signature}", unsigned, "", "é.é.é"):
        (tmp_path / "proof").write_text(wrong)
        assert "no proof" in complaint(verify(), 1)
    (tmp_path / "keys").write_text("[]")
    assert "jwks.json" in complaint(verify())


def test_its_times_stay_the_same_after_an_erasure_and_after_zn_s_restore(two_in_process):
    near = two_in_process()
    report = near.send("008", fs801(signal(to=["015"]), signal("B", "unknown")))
    later = near.nza.chain.at(near.nza.chain.clock() + timedelta(hours=1))
    casework.assign(later, 2, [("015", "Informatie")])
    sql(later, "UPDATE journal SET finished_at = datetime(finished_at, -seq || ' minutes')")
    before = said(fetch(near, "008", report).text, near.nza)
    assert len({each["time"] for each in before["deliveries"]}) == 2
    link.rewind(near.nza.chain, later.clock() - timedelta(days=1))
    for item in near.mailbox("015", 2):
        near.zn.call("015", "DELETE", f"/v1/mailbox/{item['id']}")
    near.rest()
    assert near.operate("erase", 1, "--reason", "Verzoek", "--yes").returncode == 0
    assert said(fetch(near, "008", report).text, near.nza) == before
