"""The feed of changes skips nothing, and tells of nothing that its reader may not see."""

from services.privacy import eraser, restrictions
from services.register import casework
from tests.support.commands import signaalketen
from tests.support.keys import WITH_KEY, back_up
from tests.support.messages import follow_up, fs801, fs802, signal


class Reader:
    def __init__(self, gateways, code):
        self.gateways, self.code, self.after = gateways, code, {}

    def __call__(self, **more):
        page = self.gateways.get(self.code, "/v1/changes", **self.after, **more)
        self.after = {"after": page["cursor"]}
        return [(each["number"], each["kind"]) for each in page["items"]]


def test_each_is_told_of_what_it_sees_and_of_nothing_else(either):
    owner, agency, insurer, stranger = (Reader(either, c) for c in ("008", "004", "015", "005"))
    assert owner() == []
    either.send("008", fs801(signal(to=["004", "015"])))
    assert [owner(), agency(), insurer()] == [[(1, "version")]] * 3
    before = insurer.after
    either.send("008", fs801(signal(to=["004"], kind="Wijziging", number=1, summary="Meer")))
    either.send("004", fs802(follow_up()))
    assert (insurer(), insurer.after) == ([], before)
    assert (owner(limit=1), owner(), owner()) == ([(1, "version")], [(1, "follow-up")], [])
    assert agency() == [(1, "version"), (1, "follow-up")]

    restrictions.set_restricted(either.chain, 1, "Betwist", True)
    assert [owner(), agency(), insurer()] == [[(1, "restricted")]] * 3
    eraser.erase(either.chain, 1, "Gegrond")
    assert [owner(), agency(), insurer()] == [[(1, "erased")]] * 3
    assert Reader(either, "015")() == [(1, "restricted"), (1, "erased")]
    stranger.after = owner.after
    assert stranger() == []
    assert either.call("008", "GET", "/v1/changes?after=3").status_code == 400


def test_what_comes_late_is_not_skipped(gateway):
    owner, agency = Reader(gateway, "008"), Reader(gateway, "004")
    gateway.send("008", fs801(signal(to="unknown")))
    gateway.send("008", fs801(signal("K2")))
    assert (owner(), agency()) == ([(1, "version"), (2, "version")], [(2, "version")])
    casework.assign(gateway.chain, 1, [("004", "Informatie")])
    gateway.go_on()
    assert (owner(), agency()) == ([(1, "routing")], [(1, "version")])


def test_a_cursor_that_a_restore_has_lost_starts_over(gateway, new_gateway, tmp_path):
    gateway.send("008", fs801(signal()))
    (agency := Reader(gateway, "004"))()
    back_up(gateway, backups := tmp_path / "backups")
    gateway.send("008", fs801(signal("kwijt")))
    assert agency() == [(2, "version")]
    signaalketen("restore", backups, *WITH_KEY, settings={"data": tmp_path / "new"})
    agency.gateways = new = new_gateway(data=tmp_path / "new")
    number = new.send("008", fs801(signal("nieuw")))["signals"][0]["number"]
    assert agency() == [(1, "version"), (number, "version")]
