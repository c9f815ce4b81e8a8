"""Partners with forms of their own, in the running chain."""

import json
import shutil
from contextlib import closing

import pytest
from lxml import etree

from tests.fitting.test_forms import judge, there
from tests.support.chains import OnBroker, codes
from tests.support.commands import signaalketen
from tests.support.messages import (
    CASE_FILES,
    Delivery,
    bijlage,
    edit,
    fs801,
    fs802,
    signal,
)
from tests.support.reading import line_of
from tests.support.waiting import until


def organisations(folders, **more):
    return json.dumps({code: {"schemas": str(path)} | more for code, path in folders.items()})


def assert_in_form(body, folder, code):
    judge(folder, code).validate(etree.fromstring(body))


@pytest.mark.parametrize("mode", ["embedded", "apart"])
def test_two_partners_exchange_a_signal_and_a_follow_up(gateway_in, xsds, mode):
    insurer, agency = xsds["vektis"], xsds["own"]
    chain = gateway_in(mode, organisations=organisations({"008": insurer, "004": agency}))
    zn, nza = chain.serving("008"), chain.serving("004")
    message = fs801(signal(to=("004:Opvolging", "005"), attachments=[bijlage(b"%PDF-" * 999)]))

    report = chain.send("008", there(message, insurer)[1])
    assert (report["state"], codes(report)) == ("accepted", [])
    copy = nza.fetch("004", nza.mailbox("004")[0])
    assert_in_form(copy.body, agency, "452")
    assert copy.root.findtext(".//data") == Delivery(message.encode())["Data"]
    assert nza.fetch("005", nza.mailbox("005")[0]).root.tag == "{urn:signaalketen:fs801:2.0}Bericht"
    assert_in_form(nza.call("004", "GET", "/v1/signals/1/versions/1").content, agency, "452")
    assert_in_form(zn.call("008", "GET", "/v1/signals/1/versions/1").content, insurer, "452")

    assert codes(chain.send("004", there(fs802(), agency)[1])) == []
    receipt, answer = (zn.fetch("008", each) for each in zn.mailbox("008", 2))
    assert (receipt["SignaalType"], answer["SignaalType"]) == ("Routering", "Opvolging")
    for each in (receipt, answer):
        assert_in_form(each.body, insurer, "453")

    wrong = there(fs801(signal(kind="Sluiting", number=9)), insurer)[1].decode()
    (finding,) = chain.send("008", wrong)["signals"][0]["findings"]
    assert (finding["code"], finding["line"]) == ("UNKNOWN_SIGNAL", line_of(wrong, ">9<"))


def test_by_queue(stack, xsds):
    settings = {"organisations": organisations({"008": xsds["iwlz"], "004": xsds["vektis"]})}
    stack.kill(*(names := stack.workers))
    stack.start(*names, **settings)
    with closing(OnBroker(stack)) as chain:
        assert codes(chain.send(there(fs801(), xsds["iwlz"])[1], "008")) == []
        (copy,), (receipt,) = (stack.partner.deliveries(code) for code in ("004", "008"))
    assert_in_form(copy.body, xsds["vektis"], "452")
    assert_in_form(receipt.body, xsds["iwlz"], "453")


def test_run_and_a_partner_s_commands(xsds, tmp_path):
    settings, out = {"schemas": xsds["iwlz"]}, tmp_path / "out"
    signaalketen("run", CASE_FILES[0], "--data", tmp_path, "--out", out, settings=settings)
    (copy,) = (out / "004").iterdir()
    assert_in_form(copy.read_bytes(), xsds["iwlz"], "452")
    reply = signaalketen("reply", copy, settings=settings)
    assert_in_form(reply.stdout.encode(), xsds["iwlz"], "453")


def test_a_delivery_keeps_its_bytes_when_the_setting_changes(serve, xsds):
    gateway = serve(schemas=xsds["vektis"])
    gateway.send("008", fs801())
    (item,) = gateway.mailbox("004")
    first = gateway.fetch("004", item).body

    gateway.restart(schemas=xsds["own"])
    gateway.send("008", fs801(signal("K2")))
    again, second = (gateway.fetch("004", each).body for each in gateway.mailbox("004", 2))
    assert again == first
    assert_in_form(second, xsds["own"], "452")


def test_another_s_form_is_a_dialect(new_gateway, xsds):
    gateway = new_gateway(organisations=organisations({"004": xsds["vektis"]}))
    assert set(codes(gateway.send("008", there(fs801(), xsds["vektis"])[1]))) == {"DIALECT"}


def test_a_value_that_only_their_xsd_forbids_is_delivered_and_logged(serve, xsds, tmp_path):
    folder = shutil.copytree(xsds["vektis"], tmp_path / "strict")
    path = folder / "schema452.xsd"
    path.write_text(
        edit(path.read_text(), '"Samenvatting" type="T452_', '"Samenvatting" type="xs:int" id="')
    )
    gateway = serve(organisations=organisations({"004": folder}))
    gateway.send("008", fs801(signal(summary="Mevrouw Geheim")))

    assert gateway.fetch("004", gateway.mailbox("004")[0])["Samenvatting"] == "Mevrouw Geheim"
    (logged,) = until(lambda: gateway.process.events("unfit"), "the warning")
    assert logged["path"].endswith("/Dossier/Samenvatting")
    assert "Geheim" not in gateway.process.log.read_text()
