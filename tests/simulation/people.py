"""What partners and operators do. Each act is a process, which a fault may end halfway."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from common.errors import Refused
from common.link.protocol import LARGE_BYTES
from services.delivery import mailbox, parked
from services.privacy import eraser, partial_erasure, restrictions, retention
from tests.simulation.site import BY_MAILBOX
from tests.support.messages import Delivery
from tests.support.traffic import PARTIES, STRANGER

BY_HTTP = ("005", "015")
_MOST_ROUNDS = 200  # of calm, in which all must come to rest


@dataclass(eq=False)
class Act:
    name: str
    turn: Callable[[], object]
    may_die = True

    def stop(self):
        """It has nothing in memory that outlasts its turn."""

    disconnect = stop


def insist(world, name, action):
    """Does something until it has worked, as a person or a partner's system would."""
    while not world.run(Act(name, action)):
        pass


class Partners:
    def __init__(self, world):
        self.world, self.model, self.draw = world, world.model, world.draw
        self._posted = {}  # by HTTP: each one's submission id
        self._is_sending = False

    def send_something(self):
        if self._is_sending:  # a partner sends one message at a time
            return
        pace = self.world.pace
        burst = self.draw.randint(1, pace.burst) if pace.burst > 1 else 1
        for _ in range(min(burst, pace.submissions - len(self.model.sent))):
            self.send(self._next_message())

    def send(self, sent):
        site, body = self.world.site_of(sent.sender), sent.xml.encode()
        self.world.note(f"{sent.sender} sends {sent.id}")
        if sent.sender not in BY_HTTP:
            site.broker.put(f"in.{sent.sender}", sent.id, body)
            return

        def post():
            self._posted[sent.sender, sent.id] = site.post(sent.sender, body)

        self._is_sending = True
        insist(self.world, "the gateway", post)
        self._is_sending = False

    def ask_for_reports(self):
        for site in self.world.sites:
            theirs = {k: v for k, v in self._posted.items() if self.world.site_of(k[0]) is site}
            with site.chain.transaction(read_only=True) as store:
                store.submissions.expect(theirs.values())
                for (sender, sent_id), submission_id in theirs.items():
                    submission = store.submissions.find(submission_id, sender)
                    if submission and submission.report.is_decided:
                        self.model._report(sender, sent_id, submission.report.as_json())

    def collect(self, code=None, most=None):
        code, most = code or self.draw.choice(BY_MAILBOX), most or self.world.pace.batch // 2
        chain = self.world.site_of(code).chain

        def collect():
            with chain.transaction(read_only=True) as store:
                items = store.mailbox.items(code, 0, most)
            for item in items:
                if (found := mailbox.fetch(chain, code, item.id)) is None:
                    return  # it has changed since the listing
                self.world.hear(f"out.{code}", item.id, None, b"".join(found[1]))
                if not mailbox.confirm(chain, code, item.id):
                    return

        self.world.run(Act(f"{code}'s collector", collect))

    def _next_message(self):
        model, draw = self.model, self.draw
        are_open = (
            case
            for case in reversed(model.cases)
            if model.numbers.get(case.kenmerk)
            and not case.withdrawn
            and case.kenmerk not in model.erased
        )
        known = [*itertools.islice(are_open, self.world.pace.recent)][::-1]
        kinds = ["Nieuw", "Wijziging", "Sluiting", "Intrekking", "follow-up", "stranger"]
        (kind,) = draw.choices([*kinds, "junk", "repeat"], [30, 40, 4, 3, 15, 2, 2, 5])
        if kind == "junk":
            return model.junk(self._party())
        if kind == "repeat" and model.sent:
            return model.repeat(draw.choice(model.sent[-10:]))
        case = draw.choice(known) if known else None
        if kind == "stranger" and case:
            return model.follow_up(case, STRANGER)
        holders = [code for code in PARTIES if case and model.has_seen(case, code)]
        if kind == "follow-up" and holders:
            return model.follow_up(case, draw.choice(holders))
        owner, versions = self._party(), []
        if kind in kinds[1:4] and case:
            owner, versions = case.owner, [(case, kind, self._receivers())]
        for _ in range(draw.choice([0, 0, 0, 1]) if versions else draw.choice([1, 1, 2, 3])):
            versions.append((model.new_case(owner), "Nieuw", self._receivers()))
        (size,) = draw.choices([0, 10, 5000, LARGE_BYTES], [88, 5, 5, self.world.pace.large])
        if size == LARGE_BYTES:
            model.unordered |= {case.kenmerk for case, _, _ in versions}
        return model.report(*versions, attachment=draw.randbytes(size))

    def _party(self, *others):
        codes = [*PARTIES, *others]
        weights = [self.world.pace.over_http if code in BY_HTTP else 1 for code in codes]
        return self.draw.choices(codes, weights)[0]

    def _receivers(self):
        codes = sorted({self._party("001") for _ in range(self.draw.randint(1, 3))})
        return self.draw.choices([codes, "nobody", "unknown"], [18, 1, 1])[0]


class Operators:
    def __init__(self, world, partners):
        self.world, self.model, self.draw = world, world.model, world.draw
        self._partners = partners
        self._backup = None  # its site, its file, and what had been answered by then
        self._has_ledger = False

    def act(self):
        """Between a backup and its restore comes only what the restore must not undo."""
        if self._backup:
            deciding = self.draw.choice([self.erase, self.restrict, self.erase_party])
            self.draw.choice([self.restore, deciding if self._has_ledger else self.restore])()
        else:
            acts = [self.discard, self.erase, self.retry, self.back_up, self.rotate_key]
            acts += [self.restrict, self.erase_party, self.erase_again]
            self.draw.choices(acts, [3, 1.5, 1, 1, 0.5, 3, 1, 1])[0]()

    def settle(self):
        """Lets all come to rest without faults, and returns whether it did."""
        world = self.world
        with world.calm():
            for _ in range(_MOST_ROUNDS):
                for process in world.processes:
                    world.run(process)
                for code in BY_MAILBOX:
                    self._partners.collect(code, most=100)
                self.retry()
                world.pass_time(0.5)
                if world.is_at_rest:
                    self._partners.ask_for_reports()
                    return True
        return False

    def rotate_key(self):
        insist(self.world, "key rotate", self.draw.choice(self.world.sites).rotate_key)
        self.world.count("a key is rotated")

    def discard(self):
        code = self.draw.choice(BY_MAILBOX)
        chain = self.world.site_of(code).chain
        with chain.transaction(read_only=True) as store:
            waiting = [*store.journal.bodies(store.mailbox.items(code, 0, 5))]
        if copies := [each for each in waiting if not Delivery(each[1]).is_receipt]:
            entry, body = self.draw.choice(copies)
            self.world.count("a delivery is discarded")
            parked.discard(chain, entry.id, "Simulated")
            self.model.give_up(code, body)

    def erase(self):
        """Erases a signal that is still changing, while the workers go on."""
        world, model = self.world, self.model
        if not (known := [case for case in model.cases if model.number_of(case)]):
            return
        case = self.draw.choice(known[-4:])
        texts = model.answered_texts(case)

        def erase():
            with suppress(Refused):  # a version of it is on its way to the register
                eraser.erase(world.nza.chain, model.number_of(case), "Simulated")

        insist(world, "erase", erase)
        if self._is_erased(case):
            model.erase(case)
            world.count("a signal is erased")
            model.forbid(case, [code for code in PARTIES if world.site_of(code) is world.nza])
            model.wrong += [f"{each} is still at NZa" for each in {*texts} & world.nza.texts()]
            model.erased_texts.update(texts)

    def restrict(self, case=None):
        """Restricts a signal or releases it."""
        model = self.model
        disputed = [each for each in model.cases if each.kenmerk in model.restricted]
        if (case := case or self._choose(disputed)) is None:
            return
        is_restricted = case.kenmerk not in model.restricted
        model.restricted.discard(case.kenmerk)
        self._decide(case, "restrict", restrictions.set_restricted, "Simulated", is_restricted)
        if is_restricted and (dossier := self._dossier(case)) and dossier.is_restricted:
            model.restricted.add(case.kenmerk)
            self.world.count("a signal is restricted")

    def erase_party(self):
        if (case := self._choose()) is None:
            return
        party = self.model.party_of(case)
        self._decide(case, "erase --party", partial_erasure.erase, partial_erasure.party(party), "")
        if (dossier := self._dossier(case)) and dossier.is_redacted:
            self.model.erased_parties.add(party)
            self.world.count("a party is erased")

    def erase_again(self):
        """Partners go on sending a party that was erased, so the officer has this to do."""
        for case in (each for each in self.model.cases if each.kenmerk in self.model.disputed):
            if (dossier := self._dossier(case)) and dossier.awaits_officer_since:
                self._decide(
                    case, "erase --again", partial_erasure.erase, partial_erasure.again, ""
                )

    def end_disputes(self):
        for case in self.model.cases:
            if case.kenmerk in self.model.restricted:
                self.restrict(case)
        self.erase_again()

    def _choose(self, also=()):
        known = [case for case in self.model.cases if self.model.number_of(case)]
        return self.draw.choice([*known[-4:], *also]) if known else None

    def _decide(self, case, name, decide, *arguments):
        self.model.disputed.add(case.kenmerk)
        self.model.may_repeat = True

        def act():
            with suppress(Refused):  # it is erased, or a try that died had done it
                decide(self.world.nza.chain, self.model.number_of(case), *arguments)

        insist(self.world, name, act)

    def _dossier(self, case):
        with self.world.nza.chain.transaction(read_only=True) as store:
            return store.register.by_number(self.model.number_of(case) or 0)

    def _is_erased(self, case):
        return self._dossier(case) is None

    def retry(self):
        for site in self.world.sites:
            if parked.retry(site.chain, None):
                self.world.count("a parked message is retried")
                self.model.unordered |= {case.kenmerk for case in self.model.cases}

    def back_up(self):
        """Without a ledger, numbering stops until the restore, as a signal would get another."""
        site = self.draw.choice(self.world.sites)
        self.world.note(f"{site.name} is backed up")
        self._has_ledger = site is self.world.nza and self.draw.random() < 0.6
        self.settle() if self._has_ledger else self.retry()
        self._backup = site, site.back_up(), {*self.model.reports}
        if site is self.world.nza and not self._has_ledger:
            self.world.paused = {"nza.number"}

    def restore(self):
        """With a ledger, partners send again one message at a time, as each may need the last."""
        if self._backup is None:
            return
        world, model, has_ledger = self.world, self.model, self._has_ledger
        (site, file, answered), self._backup = self._backup, None
        if has_ledger:
            self.settle()
        world.count("a site is restored" + (" with its ledger" if has_ledger else ""))
        site.restore(file, has_ledger)
        if site is world.nza and site is not world.zn:  # ZN sends again in any order
            model.unordered |= {case.kenmerk for case in model.cases}
        world.paused, model.may_repeat = set(), True
        if has_ledger:
            model.wrong += [f"{each} is back" for each in site.texts() & model.erased_texts]
            self.settle()
        for sent in list(model.sent):
            is_theirs = has_ledger or world.site_of(sent.sender) is site
            if is_theirs and (sent.sender, sent.id) not in answered:
                model.reports.pop((sent.sender, sent.id), None)
                model.sent_again.add(sent.xml)
                self._partners.send(sent)
                if has_ledger:
                    self.settle()
                    self.erase_again()  # a follow-up may need a version that is now held
                    self.settle()
        if has_ledger:
            list(retention.purge(site.chain))  # what was refused, as it had been erased
