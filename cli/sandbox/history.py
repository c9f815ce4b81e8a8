"""Plays a year and a half of invented cases through an embedded chain, by its own door."""

import io
import random
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta

from cli.sandbox import fiction
from cli.sandbox.fiction import Case
from common.domain.organisations import NZA
from common.settings import Settings
from common.standard.message import (
    INTREKKING,
    NIEUW,
    OPVOLGING,
    SLUITING,
    WIJZIGING,
    Signal,
    key_of,
)
from common.standard.model.profile import Kind
from partner import successors
from services.register import casework
from workers.runtime import admission, embedded
from workers.runtime.chain import Chain
from workers.runtime.intake import Arrival
from workers.runtime.retry import TRIES

_ROUNDS, _APART = 24, timedelta(days=22, hours=1, minutes=7)
_FOLLOWED = ("data", "fs801_namespace", "fs802_namespace", "receipt_type")
Post = dict[tuple[str, str | None], list[Signal]]  # by sender, and a follow-up's addressee


def play(
    chain: Chain, count: int, before_the_last_round: Callable[[], None] = lambda: None
) -> None:
    """Plays this many cases, the same each time, and leaves every mailbox empty."""
    dice, today = random.Random(801), chain.clock()
    # Without the configured limits, mandates and mergers, which could refuse them.
    own = {name: getattr(chain.settings, name) for name in _FOLLOWED}
    chain = replace(chain, settings=Settings.model_construct(**own))
    starts = dice.choices(range(_ROUNDS), range(_ROUNDS // 2, _ROUNDS // 2 + _ROUNDS), k=count)
    cases: list[tuple[int, Case]] = []
    for this in range(_ROUNDS):
        if this == _ROUNDS - 1:
            before_the_last_round()
        now = today - (_ROUNDS - 1 - this) * _APART - timedelta(hours=5)
        steps = embedded.Steps(then := chain.at(now))
        post: Post = defaultdict(list)
        for began, case in cases:
            _go_on(case, this - began, dice, then, post)
        new = [fiction.invent(dice, len(cases) + n + 1, now) for n in range(starts.count(this))]
        for case in new:
            post[case.owner, None].append(case.version(NIEUW))
        _send(post, steps)
        with then.transaction(read_only=True) as store:
            for case in new:
                dossier = store.register.by_key(key_of(case.owner, case.kenmerk))
                assert dossier is not None
                number, at = str(dossier.number), dossier.registered_at
                case.registered = {"SignaalNummer": number, "AanleverDatumTijd": at}
        cases += [(this, case) for case in new]
    _park(fiction.invent(dice, count + 1, today), chain)


def _park(case: Case, chain: Chain) -> None:
    """Parks a signal, so that the operator has something to retry or discard."""
    (admitted,) = admission.submit(
        chain, [_arrival(case.owner, None, [case.version(NIEUW)], chain)]
    )
    with chain.transaction() as store:
        (entry,) = store.timeline.of_submission(admitted.report.id)
        store.parking.record_failures(entry.id, "An invented fault", TRIES, TRIES)


def _go_on(case: Case, age: int, dice: random.Random, chain: Chain, post: Post) -> None:
    """Does what happens to a case in the round in which it has this age."""
    number, luck = int(case.registered["SignaalNummer"]), dice.random()
    asked = [code for code, kind in case.receivers.items() if kind == OPVOLGING]
    if age == 2 and not case.receivers:
        if luck < 0.2:
            casework.decline(chain, number, "Geen ketenpartner is bevoegd")
        else:
            casework.assign(chain, number, [(dice.choice(("003", "004", "005")), "Informatie")])
    elif age == 1 and asked and luck < 0.8:
        post[asked[0], case.owner].append(case.follow_up({"FraudeStatus": "04"}))
    elif age == 2 and luck < 0.25:
        case.dossier["Bedrag"] = str(int(case.dossier["Bedrag"]) * 2)
        case.dossier["Samenvatting"] += "\nHet gaat om meer cliënten dan eerst gedacht."
        case.status = {"FraudeStatus": "04"}
        post[case.owner, None].append(case.version(WIJZIGING))
    elif age == 3 and NZA in asked:
        post[NZA, case.owner].append(case.follow_up({"FraudeStatus": "02"}))
    elif age == 3 and NZA in case.receivers:
        casework.mark_read(chain, number)
    elif age == 4 and asked and luck < 0.5:
        post[asked[0], case.owner].append(case.follow_up(fiction.outcome(dice)))
    elif age == 6 and case.receivers and NZA not in case.receivers and luck < 0.5:
        case.status, case.receivers = (
            fiction.outcome(dice),
            dict.fromkeys(case.receivers, "Informatie"),
        )
        post[case.owner, None].append(case.version(INTREKKING if luck < 0.08 else SLUITING))


def _arrival(sender: str, to: str | None, signals: list[Signal], chain: Chain) -> Arrival:
    header = successors.header(Kind.FS802 if to else Kind.FS801, sender, to, None, chain.settings)
    return Arrival(io.BytesIO(header.with_signals(signals).to_bytes()), sender)


def _send(post: Post, steps: embedded.Steps) -> None:
    arrivals = [_arrival(*way, signals, steps.chain) for way, signals in post.items()]
    admission.submit(steps.chain, arrivals)
    steps.run_to_rest()
    steps.collect(lambda *_: None)
