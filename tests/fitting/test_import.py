"""An earlier system's files, into the register."""

import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.chains import Embedded, codes, outcomes
from tests.support.commands import json_lines, signaalketen
from tests.support.console import Visitor
from tests.support.full import ONTVANGERS
from tests.support.messages import (
    CASE_FILES,
    bijlage,
    edit,
    element_of,
    follow_up,
    fs801,
    fs802,
    signal,
    with_value,
)
from tests.support.reading import line_of
from tests.support.storage import files_in


def filed(folder, first_day=3, **messages):
    """Writes messages a day apart, under names that do not sort in that order."""
    folder.mkdir(exist_ok=True)
    for day, (name, xml) in enumerate(messages.items(), first_day):
        sent = with_value(xml, "VerzendDatumTijd", f"2017-01-{day:02}T12:00:00Z")
        (folder / f"{name}.xml").write_text(sent)
    return folder


def copy(number=2417, receiver="004", **more):
    one = signal(**{"kenmerk": f"K{number}", "number": number, "to": ("004:Opvolging",)} | more)
    return fs801(one, router="001", receiver=receiver)


@pytest.fixture
def archive(tmp_path):
    both, proof = ("004:Opvolging", "005"), [bijlage(b"oud bewijs")]
    return filed(
        tmp_path / "archive",
        z=copy(to=both, attachments=proof),
        y=copy(receiver="005", to=both, attachments=proof),
        x=fs802(follow_up(2417, "K2417")),
        w=copy(kind="Wijziging", summary="Spookzorg in Tiel"),
        v=copy(12),
    )


def imported(chain, *arguments):
    result = chain.command("import", *arguments, "--json")
    assert result.returncode == 0, result
    (outcome,) = json_lines(result.stdout)
    return [outcome[name] for name in ("signals", "versions", "follow_ups", "next_number")]


def test_the_chain_goes_on_from_what_was_imported(chain, archive):
    assert imported(chain, archive, "--dry-run") == [2, 3, 1, 2418]
    assert imported(chain, archive) == [2, 3, 1, 2418]
    assert imported(chain, archive) == [0, 0, 0, 2418]
    assert chain.deliveries() == {}
    audited = json_lines(chain.command("audit", "list", "--action", "imported", "--json").stdout)
    assert [each["detail"] for each in audited] == ["signals=2 versions=3 follow_ups=1"]

    answer = fs802(follow_up(2417, "K2417"), sender="005")
    assert outcomes(chain.send(answer)) == [("routed", 2417, ["008"])]
    assert codes(chain.send(fs802(follow_up(12, "K12"), sender="005"))) == ["UNKNOWN_SIGNAL"]
    assert outcomes(chain.send(fs801())) == [("routed", 2418, ["004"])]
    withdrawal = signal("K2417", ("004", "005"), "Intrekking", 2417)
    assert outcomes(chain.send(fs801(withdrawal))) == [("routed", 2417, ["004", "005"])]
    assert chain.deliveries()["005"][0]["AanleverDatumTijd"] == "2017-01-02T10:03:00Z"


def test_each_sees_what_it_had_and_retention_counts_from_then(gateway, archive):
    assert gateway.operate("import", archive).returncode == 0

    def versions(code):
        return [each["version"] for each in gateway.get(code, "/v1/signals/2417")["versions"]]

    assert (versions("008"), versions("004"), versions("005")) == ([1, 2], [1, 2], [1])
    assert "b3VkIGJld2lqcw==" in gateway.call("005", "GET", "/v1/signals/2417/versions/1").text
    worker = Visitor(gateway, "caseworker")
    assert worker.numbers(q="k2417") == [2417]
    assert Visitor(gateway, "partner", "005").numbers() == [2417]
    assert "Spookzorg" in worker.text("/signals/2417")
    assert gateway.operate("trace", 2417).returncode == 0

    assert gateway.operate("purge").returncode == 0
    assert worker.numbers(q="k2417") == []
    assert files_in(gateway.chain) == []
    again = json_lines(gateway.operate("import", archive, "--json").stdout)[0]
    assert (again["erased"], again["versions"]) == ([12, 2417], 0)
    assert files_in(gateway.chain) == []


def test_the_trace_of_the_worked_case_gives_its_register(tmp_path):
    out, trace = tmp_path / "out", tmp_path / "trace"
    for path in CASE_FILES:
        now = element_of(path.read_text(), "VerzendDatumTijd")[18:35] + "59Z"
        signaalketen(
            "run", path, "--now", now, "--data", tmp_path / "old", "--out", out, "--trace", trace
        )
    for name, files in (("hops", trace), ("deliveries", out)):
        with closing(Embedded(tmp_path / f"from {name}")) as chain:
            assert imported(chain, *files.rglob("*.xml")) == [1, 3, 2, 2]


def test_every_fault_is_listed_and_nothing_is_stored(embedded, archive):
    embedded.send(fs801(signal("hier")))
    faulty = {
        "a": (with_value(copy(20), "ZorgSoort", "99"), "SCHEMA", "<ZorgSoort>"),
        "b": (copy(1), "CONFLICT", "<SignaalNummer>"),
        "c": (copy(21, kenmerk="hier"), "CONFLICT", "<InternKenmerk>"),
        "d": (fs802(follow_up(22, "K22")), "UNKNOWN_SIGNAL", "<SignaalNummer>"),
        "e": (fs802(follow_up(12, "K12"), sender="006"), "UNKNOWN_SIGNAL", "<SignaalNummer>"),
        "f": (fs801(signal("nooit genummerd")), "CD002", "<SignaalType>"),
        "g": (
            fs801(signal("K12", to=("006",))),
            "CD002",
            "<SignaalType>",
        ),  # a try that was refused
        "h": (copy(12, summary="Anders"), "CONFLICT", "<SignaalType>"),
        "i": (with_value(copy(23), "VerzenderID", "006"), "SENDER", "<AanleverOrganisatieID>"),
        "j": (fs802(follow_up(12, "K12", "Aan wie?"), receiver="006"), "ROUTE", "<SignaalNummer>"),
    }
    filed(archive, 10, **{name: xml for name, (xml, *_) in faulty.items()})

    before = files_in(embedded.chain)
    result = embedded.command("import", archive, "--json")
    listed = [
        (each["file"][-5], finding["code"], finding["line"])
        for each in json_lines(result.stdout)
        for finding in each["findings"]
    ]
    assert listed == [(name, code, line_of(xml, at)) for name, (xml, code, at) in faulty.items()]
    assert (result.returncode, "Nothing is imported" in result.stderr) == (1, True)
    assert files_in(embedded.chain) == before
    assert outcomes(embedded.send(fs801(signal("K2417")))) == [("routed", 2, ["004"])]


def receipt(number, *receivers):
    listed = "".join(
        f"<Ontvanger>{element_of(ONTVANGERS, 'Ontvanger')[11:]}".replace(
            ">004<", f">{code}<"
        ).replace(">005<", f">{code}<")
        for code in receivers
    )
    one = edit(
        follow_up(number, f"K{number}", None, "2017-01-02T10:03:00Z", "008"), "Opvolging", "Routing"
    )
    return fs802(
        edit(one, element_of(one, "Status"), f"<Ontvangers>{listed}</Ontvangers>"), sender="001"
    )


def test_a_receipt_makes_nobody_a_holder_of_another_version(gateway, tmp_path):
    messages = {
        "a": copy(1),
        "b": fs801(signal("K1", "unknown", "Wijziging", 1)),
        "c": receipt(1, "004"),  # that of the first version, which was slow
        "d": fs801(signal("K2", "unknown")),
        "e": receipt(2, "005"),
    }
    same = {n: with_value(xml, "AfzenderReferentieNummer", "R") for n, xml in messages.items()}
    assert gateway.operate("import", filed(tmp_path / "old", **same)).returncode == 0
    assert len(gateway.get("004", "/v1/signals/1")["versions"]) == 1
    assert len(gateway.get("005", "/v1/signals/2")["versions"]) == 1
    assert Visitor(gateway, "caseworker").numbers("/worklist") == [1]


def test_a_later_batch_cannot_rewrite_history_or_undo_a_withdrawal(embedded, tmp_path):
    first = filed(tmp_path / "first", 10, a=copy(), b=copy(kind="Intrekking"))
    assert imported(embedded, first) == [1, 2, 0, 2418]

    def refusals(day):
        later = filed(tmp_path / f"day {day}", day, a=copy(kind="Wijziging", summary="Anders"))
        listed = json_lines(embedded.command("import", later, "--json").stdout)
        return [finding["code"] for each in listed for finding in each["findings"]]

    assert (refusals(5), refusals(20)) == (["CONFLICT"], ["WITHDRAWN"])
    again = filed(tmp_path / "again", 20, a=copy(kind="Intrekking", summary="Nogmaals"))
    assert imported(embedded, again) == [0, 1, 0, 2418]


def on_hop(kind, summary, hop, sent, to=("004", "015")):
    """A file of a sender that uses one reference for everything."""
    router, receiver = hop.split()
    xml = fs801(signal("K7", to, kind, 7, summary=summary), router=router, receiver=receiver)
    xml = with_value(xml, "AfzenderReferentieNummer", "R")
    return with_value(xml, "VerzendDatumTijd", f"2017-02-{sent}:00Z")


def summaries(tmp_path, *runs):
    """Imports each run of files in turn, and returns the versions, or the ids of the faults."""
    with closing(Embedded(folder := Path(tempfile.mkdtemp(dir=tmp_path)))) as chain:
        for nth, files in enumerate(runs):
            (run := folder / f"run {nth}").mkdir()
            for position, xml in enumerate(files):
                (run / f"{position:02}.xml").write_text(xml)
                (run / f"._{position:02}.xml").write_bytes(b"\0\5\26\7")
            if (result := chain.command("import", run, "--json")).returncode:
                return [f["id"] for each in json_lines(result.stdout) for f in each["findings"]]
        with chain.chain.transaction(read_only=True) as store:
            versions = store.register.history(store.register.by_number(7)).versions
            return [
                each.tree.findtext("*/Samenvatting") for each in store.register.contents(versions)
            ]


FIRST = on_hop("Nieuw", "N", "001 004", "01T09:00")


def test_copies_that_came_after_a_weekend_are_no_versions(tmp_path):
    changes = [("Wijziging", "W"), ("Sluiting", "S")]
    friday = [on_hop(*each, "017 017", f"10T1{n}:00") for n, each in enumerate(changes)]
    monday = [
        on_hop(*c, hop, "13T09:00") for c in changes for hop in ("001 001", "001 004", "017 015")
    ]
    monday += [on_hop(*each, "017 015", "13T09:05") for each in changes]  # from ZN to the insurer
    assert summaries(tmp_path, [FIRST, *friday, *monday]) == [*"NWS"]
    assert summaries(tmp_path, [FIRST, *friday], monday, monday[:1]) == [*"NWS"]


@pytest.mark.parametrize("hop", ["017 017", "001 004"])
def test_a_change_back_on_one_day_is_a_version_in_one_run_or_many(tmp_path, hop):
    files = [FIRST, *(on_hop("Wijziging", s, hop, f"10T1{n}:00") for n, s in enumerate("ABA"))]
    for runs in ([files], [files[:3], files[3:]], [files[:2], files, files]):
        assert summaries(tmp_path, *runs) == [*"NABA"]


def test_an_ending_that_gave_each_holder_its_own_ends_on_the_latest_content(tmp_path):
    changed = on_hop("Wijziging", "W", "001 004", "10T10:00")
    shares = [
        on_hop("Sluiting", s, f"001 {to}", "11T10:00") for s, to in (("W", "004"), ("N", "015"))
    ]
    for files in (shares, shares[::-1]):
        assert summaries(tmp_path, [FIRST, changed, *files]) == [*"NWNW"]


def test_what_may_be_a_copy_or_a_change_back_is_named(tmp_path):
    files = [FIRST, *(on_hop("Wijziging", s, "001 004", f"10T1{n}:00") for n, s in enumerate("AB"))]
    late = on_hop("Wijziging", "A", "017 015", "10T15:00")
    assert (
        summaries(tmp_path, [*files, late])
        == summaries(tmp_path, files, [late])
        == ["import-ambiguous"]
    )
    assert summaries(tmp_path, files, [with_value(late, "AfzenderReferentieNummer", "R2")]) == [
        *"NABA"
    ]


@pytest.mark.parametrize("now", [(), ("--now", "2017-01-02T10:03:00Z")])
def test_our_own_trace_imports_with_insurers_and_several_versions_in_a_file(tmp_path, now):
    def version(kind, summary):
        return signal(
            "K7", ["004", "015:Opvolging"], kind, 1 if kind != "Nieuw" else None, summary=summary
        )

    answers = [fs802(follow_up(1, "K7", each), sender="015") for each in "ABA"]
    changes = fs801(version("Wijziging", "A"), version("Sluiting", "S"), version("Wijziging", "A"))
    sent = filed(
        tmp_path / "sent",
        a=fs801(version("Nieuw", "N")),
        b=changes,
        **dict(zip("cde", answers, strict=True)),
    )
    places = ("--data", tmp_path / "old", "--out", tmp_path / "out", "--trace", tmp_path / "trace")
    assert signaalketen("run", sent, *places, *now).returncode == 0
    with closing(Embedded(tmp_path / "new")) as chain:
        assert imported(chain, tmp_path / "trace") == [1, 4, 3, 2]


def test_a_number_that_leaves_no_room_is_refused(embedded, tmp_path):
    result = embedded.command("import", filed(tmp_path / "old", a=copy(10**18 - 1)))
    assert (result.returncode, "at most 17 digits" in result.stdout) == (1, True)
