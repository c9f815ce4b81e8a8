"""Two sites that speak different versions of the link say so, and lose nothing."""

import httpx
import pytest

from common.link.client import Client, LinkDown
from services.delivery import parked
from services.operations import doctor
from services.privacy import at_zn
from tests.support.chains import outcomes
from tests.support.messages import fs801
from workers.runtime.link.dialler import Dialler


def first_version(request):
    """Answers as NZa did when the link had version 1."""
    is_its_own = request.url.path.startswith("/link/v1")
    return httpx.Response(404, headers={"Link-Version": "1"} if is_its_own else {})


@pytest.mark.parametrize("nza", [first_version, lambda _: httpx.Response(426)])
def test_zn_keeps_what_an_nza_of_another_version_cannot_take(two_in_process, nza):
    sites = two_in_process()
    work, sites.nza.work = sites.nza.work, sites.zn.steps.run_to_rest
    sent, chain = sites.post("008", fs801()).json(), sites.zn.steps.chain
    for _ in range(4):  # past what would park it
        client = Client(chain.settings, httpx.MockTransport(nza))
        with pytest.raises(LinkDown, match="speaks another version"):
            Dialler(chain, client, at_zn.TAKERS).send(False)
    assert parked.find(chain) == []

    sites.nza.work = work
    sites.rest()
    assert outcomes(sites.decided("008", sent["id"])) == [("routed", 1, ["004"])]


@pytest.mark.parametrize("call", ["POST /link/v1/mailbox", "PUT /link/v3/anything"])
def test_nza_answers_another_version_as_if_the_link_were_down(two_in_process, call):
    sites = two_in_process()
    assert sites.nza.http.request(*call.split()).status_code == 401
    headers = {"Authorization": f"Bearer {sites.link_token()}"}
    answer = sites.nza.http.request(*call.split(), headers=headers)
    # With that header, version 1 would count the answer against a message, and park it.
    assert (answer.status_code, "link-version" in answer.headers) == (426, False)
    (check,) = (each for each in doctor.examine(sites.nza.chain) if each.check == "link")
    assert f"ZN speaks version {call.split('/')[2][1:]} of the link" in check.detail
