import base64
import cProfile
import re
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import event

from common.errors import Refused
from common.standard.message import Message
from services.delivery import mailbox
from services.privacy import eraser, legal_holds, retention
from services.register import lookups
from tests.support import large
from tests.support.chains import Embedded, codes, outcomes
from tests.support.commands import complaint, json_lines
from tests.support.messages import bijlage, edit, follow_up, fs801, fs802, signal
from tests.support.storage import attachments_in, files_in, stored
from tests.support.waiting import until

OWN, SHARED = b"%PDF geheim bewijs " * 22_000, b"%PDF gedeeld bewijs " * 10
FILES = [bijlage(OWN), bijlage(SHARED)]


def secret(to=("004", "015"), **more):
    return signal("Geheim-K", to, **{"summary": "geheim verhaal", "attachments": FILES} | more)


def other(**more):
    return signal("Blijft", ["004"], summary="blijvend verhaal", attachments=FILES[1:], **more)


def assert_gone(chain):
    everything = stored(chain.chain)
    assert b"geheim" not in everything
    assert base64.b64encode(OWN[:60]).lower() not in everything


def later(mode, days):
    return mode.chain.at(datetime.now(UTC) + timedelta(days=days))


def test_every_trace_goes_and_the_other_signal_stays_whole(chain):
    first = chain.send(fs801(other(), secret(), signal("Ook", kind="Wijziging", number=77)))
    chain.send(fs801(secret(kind="Wijziging", number=2, summary="geheim 111222333")))
    chain.send(fs801(secret()))  # a duplicate
    chain.send(fs801(secret(summary="geheim conflict"), signal("Derde", "nobody")))
    chain.send(fs801(signal("Geheim-typfout", kind="Wijziging", number=2)))
    chain.send(fs802(follow_up(2, "Geheim-K", "geheim antwoord"), follow_up(1, "Blijft", "blijft")))
    invalid = edit(fs801(secret(attachments=())), "<FraudeStatus>", "<geheim/><FraudeStatus>geheim")
    for refused in (
        invalid,
        invalid.encode("utf-16"),
        invalid[:-200],
        f"{invalid}\xe9".encode("cp1252"),
    ):
        assert chain.send(refused, "008")["state"] == "rejected"
    chain.send(edit(fs801(signal("Geweigerd")), "<FraudeStatus>", "<FraudeStatus>x"))
    chain.deliveries()
    before = [*lookups.version(chain.chain, "004", 1, 1).chunks]
    assert b"geheim verhaal" in stored(chain.chain)

    result = chain.command("erase", 2, "--reason", "Verzoek 12", "--yes", "--json")
    assert json_lines(result.stdout) == [
        {"number": 2, "owner": "008", "holders": ["004", "015"], "senders": [], "erased": True}
    ]
    assert_gone(chain)
    assert [*lookups.version(chain.chain, "004", 1, 1).chunks] == before
    assert attachments_in(chain.chain) == [SHARED]
    assert len(lookups.signal(chain.chain, "008", 1)[1]) == 1
    assert b"geweigerd" in stored(chain.chain)
    with chain.chain.transaction() as store:
        reported = store.submissions.get(first["id"]).report.signals
        hops = [
            Message.from_bytes(b) for _, b in store.journal.bodies(store.journal.crossings(0, 2))
        ]
    assert [each.kenmerk for each in reported] == ["Blijft", "", "Ook"]
    assert [[each.kenmerk for each in hop.signals] for hop in hops[:2]] == [["Blijft", "Ook"]] * 2

    assert lookups.signal(chain.chain, "008", 2) is None
    assert codes(chain.send(fs801(secret()))) == ["WITHDRAWN"]
    assert codes(chain.send(fs801(secret(kind="Wijziging", number=2)))) == ["UNKNOWN_SIGNAL"]
    assert codes(chain.send(fs802(follow_up(2, "Geheim-K")))) == ["UNKNOWN_SIGNAL"]
    assert outcomes(chain.send(fs801(signal("Volgende", "nobody")))) == [("registered", 4, [])]
    assert chain.deliveries() == {}
    assert eraser.erase(chain.chain, 2, "Opnieuw").holders == ["004", "015"]
    assert_gone(chain)

    eraser.erase(chain.chain, 1, "Verzoek 13")
    assert attachments_in(chain.chain) == []
    assert b"blijvend" not in stored(chain.chain)


def test_the_same_bytes_do_not_bring_it_back(embedded):
    embedded.send(xml := fs801(secret("unknown")))
    embedded.decline(1, "Niet voor ons")
    eraser.erase(embedded.chain, 1, "Verzoek")
    report = embedded.send(xml)
    assert (report["duplicate"], report["signals"][0]["erased"]) == (True, True)
    assert_gone(embedded)


def test_nothing_goes_without_yes_or_under_a_legal_hold(embedded):
    embedded.send(fs801(secret()))
    erase = ("erase", 1, "--reason", "Verzoek")
    assert "004 IGJ" in complaint(embedded.command(*erase))
    assert embedded.command("legal-hold", "add", 1, "--reason", "Zaak 7").returncode == 0
    assert "legal hold (Zaak 7)" in complaint(embedded.command(*erase, "--yes"), 1)
    listed = embedded.command("legal-hold", "list").stdout
    assert re.fullmatch(r"1  20\S+Z  command:\S+  Zaak 7\n", listed)
    assert "no signal 2" in complaint(embedded.command("erase", 2, "--reason", "x", "--yes"), 1)
    assert b"geheim verhaal" in stored(embedded.chain)
    assert embedded.command("legal-hold", "release", 1, "--reason", "Vonnis").returncode == 0
    assert "015 Zilveren Kruis" in embedded.command(*erase, "--yes").stdout
    assert_gone(embedded)


def test_it_acts_at_once_and_leaves_a_partner_s_queue_alone(stack, on_broker, tmp_path):
    on_broker.send(fs801(secret(["005"], attachments=())))
    stack.kill("nza.split")
    stack.partner.publish("008", fs801(secret(["004"], kind="Wijziging", number=1), other()))
    until(lambda: stack.unfinished() == ["nza.split"], "the split to be next")

    result = on_broker.command(
        "erase",
        1,
        "--reason",
        "x",
        "--yes",
        "--json",
        data=tmp_path / "any",
        key_file=stack.data / "key",
    )
    assert json_lines(result.stdout)[0]["holders"] == ["004", "005"]
    assert_gone(on_broker)
    stack.start()  # its queue still has the XML with both signals
    stack.rest()
    assert [each.all("InternKenmerk") for each in stack.partner.deliveries("004")] == [["Blijft"]]
    (untouched,) = stack.partner.deliveries("005")
    assert not (untouched.properties.headers or {}).get("x-delivery-count")


def test_an_announced_delivery_that_was_fetched_is_published_again(stack, on_broker):
    stack.replace("nza.forward", max_queue_bytes=200_000)
    on_broker.send(fs801(secret(["004"]), other()))
    ((announced, _),) = stack.partner.take("out.004")
    assert mailbox.fetch(on_broker.chain, "004", announced.message_id)
    eraser.erase(on_broker.chain, 1, "Verzoek")
    stack.rest()
    assert [each.all("InternKenmerk") for each in stack.partner.deliveries("004")] == [["Blijft"]]


def test_a_hold_on_a_neighbour_keeps_the_original_that_they_share(embedded):
    embedded.send(fs801(secret(), other()))
    legal_holds.set_legal_hold(embedded.chain, 2, "Zaak 7", placed=True)
    with pytest.raises(Refused, match="hold on signal 2"):
        eraser.erase(embedded.chain, 1, "Verzoek")
    assert [each.state for each in retention.purge(later(embedded, 2000))] == ["legal-hold"] * 2
    assert len(files_in(embedded.chain)) == 3
    legal_holds.set_legal_hold(embedded.chain, 2, "Vonnis", placed=False)
    eraser.erase(embedded.chain, 1, "Verzoek")
    assert_gone(embedded)


def test_purge_keeps_each_for_its_own_time(chain):
    refused = signal("Geheim-geweigerd", kind="Wijziging", number=77, attachments=FILES)
    chain.send(fs801(other(), refused))
    chain.send(junk := "<Bericht>geheim", "008")
    chain.send(fs801(signal("Zaak", "nobody", summary="bewaard")))
    chain.send(edit(fs801(signal("Zaak", summary="ook bewaard")), "<Melder>", "<Melder>x"))
    chain.deliveries()
    legal_holds.set_legal_hold(chain.chain, 2, "Zaak 7", placed=True)

    def purge(days, dry_run=False):
        return [(each.number, each.state) for each in retention.purge(later(chain, days), dry_run)]

    assert purge(29) == []
    assert purge(31, dry_run=True) == [(None, "due"), (None, "due"), (None, "legal-hold")]
    assert b"geheim" in stored(chain.chain)
    assert (retention.overdue(later(chain, 31)), retention.overdue(later(chain, 33))) == (0, 2)
    assert purge(31) == [(None, "purged"), (None, "purged"), (None, "legal-hold")]
    assert_gone(chain)
    assert attachments_in(chain.chain) == [SHARED]
    assert purge(1825) == [(None, "legal-hold")]
    assert purge(1827) == [(None, "legal-hold"), (1, "purged"), (2, "legal-hold")]
    assert b"blijvend" not in stored(chain.chain)
    assert b"ook bewaard" in stored(chain.chain)
    assert retention.overdue(later(chain, 2000)) == 0

    assert codes(chain.send(junk, "008")) == ["XML"]  # judged anew, and kept anew
    assert (None, "purged") in purge(31)


def test_purge_as_a_command_follows_the_settings(tmp_path):
    with closing(Embedded(tmp_path, datetime.now(UTC) - timedelta(days=3))) as embedded:
        embedded.send(fs801(secret()))
        assert "--dry-run" in complaint(embedded.command("purge", "--now", "2999-01-01"))
        assert embedded.command("purge").stdout == "Nothing is past its time.\n"
        result = embedded.command("purge", keep_signals_days=2)
        assert result.stdout == "Signal 1: purged. Holders: 004 IGJ, 015 Zilveren Kruis.\n"
        assert_gone(embedded)


def test_what_was_refused_is_found_however_it_names_the_signal(embedded):
    def broken(*signals, **envelope):
        return edit(fs801(*signals, **envelope), "<Melder>", "<Melder>x")

    embedded.send(fs801(secret(), other(), sender="017"))
    mistyped = signal("Geheim-typfout", kind="Wijziging", number=1, attachments=FILES)
    embedded.send(fs801(mistyped, other(kind="Wijziging", number=2)))
    embedded.send(fs802(follow_up(77, "Geheim-K", "geheim"), follow_up(2, "Blijft")))
    embedded.send(fs802(follow_up(77, "Geheim-K", "geheim")))
    eraser.erase(embedded.chain, 2, "Eerst de andere")
    assert eraser.erase(embedded.chain, 1, "Verzoek").senders == ["017"]
    assert_gone(embedded)

    embedded.send(broken(secret()))
    assert eraser.erase(embedded.chain, 1, "Opnieuw").senders == ["017"]
    assert_gone(embedded)
    embedded.send(broken(signal("Geheim -K", summary="bijna gelijk")))
    embedded.send(broken(signal("Geheim-K", owner="015", summary="van een ander"), sender="015"))
    eraser.erase(embedded.chain, 1, "Opnieuw")
    assert all(text in stored(embedded.chain) for text in (b"bijna gelijk", b"van een ander"))


@pytest.mark.parametrize(
    "text",
    [
        "InternKenmerk;Samenvatting\r\nZaak é/1;geheim\r\n",
        'Samenvatting,InternKenmerk\n"geheim, echt","Zaak é/1"\n',
        '{"InternKenmerk": "Zaak \\u00e9\\/1", "Samenvatting": "geheim"}',
        '{"SignaalNummer": 1, "Samenvatting": "geheim"}',
        "InternKenmerk: Zaak é/1 # zo\nSamenvatting: geheim\n",
    ],
)
def test_so_is_a_refused_file_that_is_no_xml(embedded, text):
    embedded.send(fs801(signal("Zaak é/1")))
    for refused in (text, "InternKenmerk;Samenvatting\nZaak é/12;blijft"):
        assert embedded.send(refused, "008")["state"] == "rejected"
    eraser.erase(embedded.chain, 1, "Verzoek")
    assert (b"geheim" in stored(embedded.chain), b"blijft" in stored(embedded.chain)) == (
        False,
        True,
    )


def test_a_hold_on_one_signal_keeps_the_refused_file_that_it_shares(embedded):
    embedded.send(xml := fs801(secret(), other()))
    embedded.send(edit(xml, "<Melder>", "<Melder>x"))
    legal_holds.set_legal_hold(embedded.chain, 2, "Zaak 7", placed=True)
    with pytest.raises(Refused, match="already"):
        legal_holds.set_legal_hold(embedded.chain, 2, "Zaak 8", placed=True)
    with pytest.raises(Refused, match="hold on signal 2"):
        eraser.erase(embedded.chain, 1, "Verzoek")


def test_a_refused_file_is_erased_by_its_id(embedded):
    accepted = embedded.send(fs801(other()))["id"]
    refused = embedded.send(edit(fs801(secret()), "<Melder>", "<Melder>geheim"))["id"]

    def erase(what, *flags):
        return embedded.command("erase", what, "--reason", "Verzoek", *flags)

    assert "by number" in complaint(erase(accepted, "--yes"), 1)
    assert "trace" in complaint(erase("Geheim-K", "--yes"))
    assert "Add --yes" in complaint(erase(refused))
    assert b"geheim" in stored(embedded.chain)
    assert erase(refused, "--yes").returncode == 0
    assert_gone(embedded)


def test_purge_does_not_keep_what_was_sent_again_after_an_erasure(embedded):
    embedded.send(fs801(secret()))
    eraser.erase(embedded.chain, 1, "Verzoek")
    again = embedded.send(fs801(secret(), other()))
    embedded.send("<Bericht>over iets anders", "008")
    embedded.send(fs801(signal("Vreemd", kind="Wijziging", number=1, owner="015"), sender="015"))
    assert b"geheim" in stored(embedded.chain)
    assert [each.submission_id for each in retention.purge(embedded.chain)] == [again["id"]]
    assert_gone(embedded)
    assert b"blijvend" in stored(embedded.chain)


def test_the_work_of_a_purge_grows_with_the_signals_of_a_message(tmp_path):
    def work(count):
        """SQLite's instructions and Python's calls, which do not depend on the machine's speed."""
        done = Counter()

        def watch(connection, *_):
            connection.set_progress_handler(lambda: done.update(["sql"]), 10)

        with closing(Embedded(tmp_path / str(count))) as embedded:
            embedded.send(large.many_signals(count))
            with closing((chain := later(embedded, 2000)).database):
                event.listen(chain.database.engine, "checkout", watch)
                with cProfile.Profile() as profile:
                    assert [each.state for each in retention.purge(chain)] == ["purged"] * count
        return done["sql"], sum(each.callcount for each in profile.getstats())

    work(1)  # compiles the statements
    few, many = work(30), work(300)
    assert all(more < 11 * less for less, more in zip(few, many, strict=True))


def test_a_hold_that_is_placed_during_a_purge_counts(embedded):
    embedded.send("<Bericht>eerst", "008")
    embedded.send(xml := fs801(other()))
    embedded.send(edit(xml, "<Melder>", "<Melder>x"))
    purging = retention.purge(later(embedded, 31))
    assert next(purging).state == "purged"
    legal_holds.set_legal_hold(embedded.chain, 1, "Zaak 7", placed=True)
    assert [each.state for each in purging] == ["legal-hold"]
