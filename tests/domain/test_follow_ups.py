"""Who owes a follow-up, what NZa has to do, and what each of them sees."""

from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.domain import casework
from common.domain.casework import ToDo
from common.domain.visibility import CASE_WORKER
from common.errors import Refused
from tests.domain.register import MEMBERS, Case, codes


def test_asking_again_does_not_restart_the_wait(case):
    case.send(["004:Opvolging", "005"])
    first = case.now
    case.send(["004:Opvolging", "005"])
    assert (case.dossier.awaited(), case.dossier.awaited(first)) == ({"004"}, set())
    assert case.dossier.awaited(first + timedelta(seconds=1)) == {"004"}


def test_a_follow_up_counts_only_once_it_has_arrived(case):
    case.send(["004:Opvolging"])
    case.answer("004", arrives=False)
    assert (case.dossier.awaited(), case.view("008").follow_ups) == ({"004"}, [])
    case.give()
    assert (case.dossier.awaited(), len(case.view("008").follow_ups)) == (set(), 1)


def test_a_slow_follow_up_does_not_answer_a_later_request(case):
    case.send(["004:Opvolging"])
    case.answer("004", arrives=False)
    case.send(["004:Opvolging"])
    case.give()
    assert case.dossier.holders["004"].owed_since == case.now


def test_a_receiver_does_not_learn_of_a_closing_that_left_it_out(case):
    case.send(["004:Opvolging", "005"])
    before = case.view("004")
    case.send(["005"], "Sluiting")
    assert case.dossier.awaited() == set()
    assert case.view("004") == before
    assert (before.dossier.awaited(), before.lifecycle) == ({"004"}, "open")


def test_a_receiver_sees_a_version_from_when_it_arrives_and_for_good(case):
    case.send(["004"], arrives=False)
    assert [case.view(who) is None for who in ("004", "008", "017", "015", CASE_WORKER)] == [
        *(True, False, True, True, False)
    ]
    case.arrive()
    case.history.miss([(case.versions[0], "004")])
    assert (case.view("004").state, case.view("008").state) == ("routed", "undelivered")


def test_what_nza_owes_cannot_be_marked_as_read(case):
    case.send(["001:Opvolging"])
    assert casework.to_do(case.dossier) == [ToDo.FOLLOW_UP]
    with pytest.raises(Refused, match="follow-up"):
        casework.mark_read(case.dossier)
    case.send("unknown", "Sluiting")
    assert casework.to_do(case.dossier) == [ToDo.ASSIGN, ToDo.READ]
    casework.mark_read(case.dossier)
    casework.decline(case.dossier)
    assert casework.to_do(case.dossier) == []


def test_a_withdrawal_is_assignable_to_holders_only(case):
    case.send(["004:Opvolging"])
    case.send("unknown", "Intrekking")
    assert casework.assignable(case.dossier, case.content, MEMBERS) == {"004"}
    assert casework.proposed(case.dossier) == {"004": "Informatie"}
    with pytest.raises(Refused, match="not yet told"):
        casework.assign(case.dossier, case.content, [("005", "Informatie")], case.now, case)


def test_a_tombstone_knows_its_holders_and_shows_nothing(case):
    case.send(["004:Opvolging"])
    case.dossier.erase(case.now)
    assert (case.dossier.holders.keys(), case.dossier.awaited()) == ({"004"}, set())
    assert case.view(CASE_WORKER) is None
    assert codes(case.send(["004"], "Nieuw", arrives=False)) == ["WITHDRAWN"]


RECEIVERS = st.lists(st.sampled_from(["004", "004:Opvolging", "005:Opvolging"]), min_size=1)
VERSION = st.tuples(RECEIVERS, st.sampled_from(["Wijziging"] * 3 + ["Sluiting", "Intrekking"]))


@settings(max_examples=60)
@given(st.lists(VERSION | st.sampled_from(["004", "005"]), max_size=8))
def test_the_stored_holdings_are_what_a_replay_of_the_history_gives(events):
    (case := Case()).send(["004:Opvolging"])
    for event in events:
        case.answer(event) if isinstance(event, str) else case.send(*event)
    replayed = {code: case.history.holding_of(code) for code in ("004", "005")}
    assert {code: each for code, each in replayed.items() if each} == case.dossier.holders
