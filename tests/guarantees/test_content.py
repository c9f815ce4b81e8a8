"""Content is stored once, however many hops and receivers it has."""

import os

import pytest

from tests.support.messages import bijlage, fs801, signal
from tests.support.storage import attachments_in, files_in, stored

FIVE = ["002", "003", "004", "005", "015"]


@pytest.mark.parametrize("to", [FIVE, "unknown"], ids=["named", "assigned"])
def test_a_signal_is_in_the_file_as_sent_and_once_besides(embedded, to):
    embedded.send(fs801(signal(to=to, summary="eenmalig")))
    if to == "unknown":
        embedded.assign(1, *(f"{code}:Informatie" for code in FIVE))
    assert sorted(embedded.deliveries()) == sorted([*FIVE, "008"])
    assert stored(embedded.chain).count(b"eenmalig") == 2


@pytest.mark.parametrize("size", [3 * 2**17 - 1, 3 * 2**17, 2 * 3 * 2**17 + 1])
def test_an_attachment_is_stored_once_and_arrives_whole(chain, size):
    data = b"%PDF" + os.urandom(size - 4)
    for kenmerk in "AB":
        chain.send(fs801(signal(kenmerk, ["004", "005"], attachments=[bijlage(data)])))
    assert attachments_in(chain.chain) == [data]
    assert all(each["Data"] in bijlage(data) for each in chain.deliveries()["005"])


def test_a_refused_message_keeps_its_original_and_no_attachment(chain):
    xml = fs801(signal(owner="8", attachments=[bijlage(b"%PDF".ljust(2**20))]))
    assert chain.send(xml)["id"] == chain.send(xml)["id"]
    assert files_in(chain.chain) == [xml.encode()]


def test_the_original_is_kept_as_it_was_sent(embedded):
    original = fs801().replace("\n", "\r\n").encode("utf-16")
    assert embedded.send(original, "008")["state"] == "accepted"
    assert files_in(embedded.chain) == [original]


def test_the_data_folder_keeps_nothing_but_the_database_its_key_and_the_mark(embedded):
    embedded.send(fs801(signal(attachments=[bijlage(b"%PDF".ljust(2**20))])))
    kept = {path.name.partition("-")[0] for path in embedded.data.rglob("*")}
    assert kept == {"signaalketen.db", "key", "next"}
