"""A restore undoes no restriction, no erasure of a party and no confirmation."""

from services.backups import folder
from services.privacy import eraser, partial_erasure, restrictions
from tests.support.chains import codes
from tests.support.commands import signaalketen
from tests.support.documents import company, person
from tests.support.keys import WITH_KEY, back_up
from tests.support.messages import fs801, signal
from tests.support.storage import stored

PARTIES = [person("Wielewaal"), company("Kwikstaart")]


def kenmerken(gateway, code):
    return [
        gateway.fetch(code, each)["InternKenmerk"]
        for each in gateway.get(code, "/v1/mailbox")["items"]
    ]


def test_at_nza(gateway, new_gateway, tmp_path):
    chain = gateway.chain
    for each in (signal("deel", parties=PARTIES), signal("beperkt"), signal("vrij")):
        gateway.send("008", fs801(each))
    restrictions.set_restricted(chain, 3, "Betwist", True)
    back_up(gateway, backups := tmp_path / "backups")
    gateway.send("008", lost := fs801(signal("kwijt", parties=PARTIES)))
    for number in (1, 4):
        partial_erasure.erase(chain, number, partial_erasure.party("Wielewaal"), "Gegrond")
    restrictions.set_restricted(chain, 2, "Betwist", True)
    restrictions.set_restricted(chain, 3, "Klopt", False)
    first, *notices = gateway.get("004", "/v1/notices")["items"]
    gateway.call("004", "DELETE", f"/v1/notices/{first['id']}")
    folder.update_ledger(chain, backups)

    said = signaalketen("restore", backups, *WITH_KEY, settings={"data": tmp_path / "new"})
    assert said.returncode == 0, said.stderr
    new = new_gateway(data=tmp_path / "new")
    assert b"wielewaal" not in stored(new.chain)
    assert [each.number for each in restrictions.frozen(new.chain)] == [2]
    assert kenmerken(new, "004") == ["deel", "vrij"]
    assert new.get("004", "/v1/notices")["items"] == notices
    assert codes(new.send("008", lost)) == ["ERASED_PARTY"]


def test_zn_withholds_what_has_changed_until_nza_has_spoken(two_in_process, tmp_path):
    sites = two_in_process()
    for kenmerk in ("deel", "beperkt", "weg", "gewoon"):
        sites.send("008", fs801(signal(kenmerk, ["015"], parties=PARTIES)))
    back_up(sites.zn, backups := tmp_path / "backups")
    partial_erasure.erase(sites.chain, 1, partial_erasure.party("Wielewaal"), "Gegrond")
    restrictions.set_restricted(sites.chain, 2, "Betwist", True)
    eraser.erase(sites.chain, 3, "Gegrond")
    folder.update_ledger(sites.zn.chain, backups)

    settings = sites.zn.settings | {"data": tmp_path / "new"}
    assert signaalketen("restore", backups, *WITH_KEY, settings=settings).returncode == 0
    sites.start_zn(settings)
    assert kenmerken(sites.zn, "015") == ["gewoon"]
    sites.dialler.rewind()
    sites.rest()
    assert kenmerken(sites.zn, "015") == ["deel", "gewoon"]
    assert b"Wielewaal" not in sites.fetch("015", sites.mailbox("015")[0]).body


def test_a_release_gives_nobody_new_what_was_withdrawn_before_it(gateway, new_gateway, tmp_path):
    gateway.send("008", fs801(signal(to=["004"])))
    restrictions.set_restricted(gateway.chain, 1, "Betwist", True)
    gateway.send("008", fs801(signal(to=["004", "005"], kind="Wijziging", number=1)))
    back_up(gateway, backups := tmp_path / "backups")
    gateway.send("008", fs801(signal(to=["004"], kind="Intrekking", number=1)))
    restrictions.set_restricted(gateway.chain, 1, "Ingetrokken", False)
    folder.update_ledger(gateway.chain, backups)
    said = signaalketen("restore", backups, *WITH_KEY, settings={"data": tmp_path / "new"})
    assert said.returncode == 0, said.stderr
    (new := new_gateway(data=tmp_path / "new")).go_on()
    assert (kenmerken(new, "004"), kenmerken(new, "005")) == (["K1", "K1"], [])
