"""Messages go in and out as JSON, at both sites."""

import json

import pytest

from services.privacy import eraser, people
from tests.standard.test_json import as_json
from tests.support.chains import outcomes
from tests.support.messages import bijlage, fs801, signal
from tests.support.reading import read
from tests.support.storage import stored

JSON = "application/json"


def test_json_goes_in_and_comes_out(either):
    text = as_json(fs801(signal(to=["004", "015"], attachments=[bijlage(b"%PDF-1.4 nota")])))
    verdict = either.call("008", "POST", "/v1/validate", json=json.loads(text)).json()
    assert verdict["valid"]
    assert outcomes(either.send("008", text)) == [("routed", 1, ["004", "015"])]
    for code in ("004", "015"):
        for path in (f"/v1/mailbox/{either.mailbox(code)[0]['id']}", "/v1/signals/1/versions/1"):
            answer = either.call(code, "GET", path, headers={"Accept": JSON})
            assert answer.headers["content-type"] == JSON
            assert answer.text == as_json(either.call(code, "GET", path).text)
            assert read(answer.text).message.signals[0].attachments


@pytest.mark.parametrize(
    ("accept", "kind"),
    [(f"{JSON}, text/plain, */*", "xml"), (f"{JSON}, */*;q=0.8", "json"), (f"{JSON};q=0", "xml")],
)
def test_only_a_client_that_prefers_json_gets_it(gateway, accept, kind):
    gateway.send("008", fs801(signal()))
    answer = gateway.call("008", "GET", "/v1/signals/1/versions/1", headers={"Accept": accept})
    assert answer.headers["content-type"] == f"application/{kind}"


@pytest.mark.parametrize("fault", ['"Oud"', '"Nieuw",'])
def test_refused_json_is_found_and_erased_with_its_signal(gateway, fault):
    xml = fs801(signal("Zaak ë", summary="Over Özgür Nguyễn"))
    gateway.send("008", xml.replace("Özgür Nguyễn", "iemand"))
    refused = gateway.post("008", json.dumps(json.loads(as_json(xml))).replace('"Nieuw"', fault))
    assert refused.status_code == 422
    assert len(people.find(gateway.chain, ["Nguyễn"], "Verzoek").found) == 1
    assert b"zg\\u00fcr" in stored(gateway.chain)
    eraser.erase(gateway.chain, 1, "Gegrond")
    assert b"zg\\u00fcr" not in stored(gateway.chain)
