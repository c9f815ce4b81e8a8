"""What each organisation sees of the register."""

from tests.support.chains import assert_valid
from tests.support.console import Visitor
from tests.support.messages import Delivery, bijlage, follow_up, fs801, fs802, signal


def change(kind, to, summary):
    return fs801(signal(to=to, kind=kind, number=1, summary=summary))


def test_a_receiver_sees_only_its_versions_and_its_own_follow_ups(either):
    either.send(
        "008", fs801(signal(to=["004", "005"], summary="one", attachments=[bijlage(b"pdf")]))
    )
    either.send("004", fs802(follow_up(remark="of 004")))
    before = either.get("004", "/v1/signals/1"), either.get("004", "/v1/signals")

    either.send("008", change("Wijziging", ["005"], "two"))
    either.send("005", fs802(follow_up(remark="of 005"), sender="005"))
    either.send("008", change("Sluiting", ["005", "001"], "three"))
    assert (either.get("004", "/v1/signals/1"), either.get("004", "/v1/signals")) == before

    def seen_by(code):
        history, summaries = either.get(code, "/v1/signals/1"), []
        for version in history["versions"]:
            answer = either.call(code, "GET", f"/v1/signals/1/versions/{version['version']}")
            assert_valid(delivery := Delivery(answer.content))
            summaries.append(delivery["Samenvatting"])
        past_the_end = either.call(code, "GET", f"/v1/signals/1/versions/{len(summaries) + 1}")
        assert past_the_end.status_code == 404
        remarks = [each["status"]["AfwijsReden"] for each in history["follow_ups"]]
        return history["role"], history["lifecycle"], summaries, remarks

    everything = ("reporter", "closed", ["one", "two", "three"], ["of 004", "of 005"])
    assert seen_by("008") == everything
    assert seen_by("004") == ("receiver", "open", ["one"], ["of 004"])
    assert seen_by("005") == ("receiver", "closed", ["one", "two", "three"], ["of 005"])
    assert seen_by("001") == ("receiver", "closed", ["three"], [])
    assert [each["version"] for each in either.get("001", "/v1/signals/1")["versions"]] == [1]
    assert before[0]["versions"][0]["receivers"] == {"004": "Informatie"}


def test_signals_are_found_by_kenmerk_and_paged(either, capfd):
    odd = "a/b?c=d&e%20 ' OR 1=1 -- ë"
    either.send("008", fs801(signal(odd, ["015"]), signal("B", "unknown"), signal("C", ["015"])))
    either.send("015", fs801(signal(odd, ["004"], owner="015"), sender="015"))

    def numbers(code, **params):
        page = either.get(code, "/v1/signals", limit=1, **params)
        found = page["items"]
        while page["next"]:
            page = either.get(code, page["next"])
            found += page["items"]
        return [each["number"] for each in found]

    assert {code: numbers(code) for code in ("008", "015", "004", "017", "003")} == {
        "008": [3, 2, 1],
        "015": [4, 3, 1],
        "004": [4],
        "017": [],
        "003": [],
    }
    assert [numbers(code, kenmerk=odd) for code in ("008", "015", "003")] == [[1], [4, 1], []]
    assert numbers("015", kenmerk="B") == numbers("008", kenmerk="\0") == []
    assert either.get("008", "/v1/signals/2")["state"] == "held"
    assert "OR 1" not in str(capfd.readouterr())


def test_a_mandate_reads_only_what_it_has_sent(either):
    either.send("008", fs801(signal("A", ["017"]), signal("B"), signal("C")))
    either.send("008", fs801(signal("A", ["004"], "Wijziging", 1)))
    either.send("017", fs801(signal("C", kind="Wijziging", number=3), signal("D"), sender="017"))
    seen = [(each["number"], each["role"]) for each in either.get("017", "/v1/signals")["items"]]
    assert seen == [(4, "reporter"), (3, "reporter"), (1, "receiver")]
    assert [len(either.get("017", f"/v1/signals/{n}")["versions"]) for n in (1, 3)] == [1, 2]
    for path in ("/v1/signals/2", "/v1/signals/2/versions/1"):
        assert either.call("017", "GET", path).status_code == 404
    assert either.get("017", "/v1/signals", kenmerk="B")["items"] == []
    user = Visitor(either, "partner", "017")
    assert (user.numbers(), user.numbers(q="B"), user.numbers(role="receiver")) == (
        [4, 3, 1],
        [],
        [1],
    )


def test_an_owner_goes_on_from_a_version_that_it_fetched(served, tmp_path):
    served.send("017", fs801(signal(to="unknown"), sender="017"))
    assert served.operate("assign", 1, "004:Informatie", "005:Opvolging").returncode == 0
    theirs = Delivery(served.call("004", "GET", "/v1/signals/1/versions/1").content)
    assert (theirs["OntvangerBekend"], theirs.receivers()) == ("Ja", ["004:Informatie"])

    (tmp_path / "v.xml").write_bytes(served.call("008", "GET", "/v1/signals/1/versions/1").content)
    closing = served.command("008", "close", "v.xml", "--to", "004:Informatie").stdout
    assert served.send("008", closing)["signals"][0]["receivers"] == ["004"]
