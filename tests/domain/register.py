"""A register in memory around the `number` step, to test the rules without a database."""

import itertools
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

from common.domain import disclosure, visibility
from common.domain.dossier import Dossier, History
from common.domain.report import Ruling
from common.settings import Settings
from tests.support.messages import follow_up, fs801, fs802, signal
from tests.support.reading import read
from workers.number import number

MEMBERS = Settings(organisations={"014": {"mandates": ["013"]}}).members


class Case:
    """One signal of 008. Each message comes a day after the one before it."""

    def __init__(self):
        self.now, self._ids = datetime(2020, 1, 1, tzinfo=UTC), map(str, itertools.count())
        self.dossier, self.versions, self.follow_ups, self.contents = None, [], [], {}

    # What the step asks of a register

    def by_key(self, _):
        return self.dossier

    def by_number(self, wanted):
        return self.dossier if wanted == 1 and not self.dossier.erased_at else None

    def open(self, new, registered_at):
        self.dossier = Dossier(1, new.key, new.owner, new.kenmerk, registered_at)
        return self.dossier

    def add_version(self, version, content):
        self.versions.append(version)
        self.contents[version.submission_id] = content

    def add_follow_up(self, answer, content):
        self.follow_ups.append(answer)
        self.contents[answer.submission_id] = content

    def details(self, _):
        found = (disclosure.details_in(self.contents[v.submission_id].tree) for v in self.versions)
        return {key: detail for each in found for key, detail in each.items()}

    def text_of(self, _):
        return ""

    def erased_from(self, _):
        return []

    def given_to(self, _, code):
        theirs = (
            v for v in self.versions[::-1] if code in v.copies and v.copies[code].makes_holder
        )
        return (self.contents[each.submission_id] for each in theirs)

    # What happens to it

    def send(self, to, kind=None, arrives=True, sent=None, **more):
        """Sends a version, and returns its part of the report."""
        kind = kind or ("Wijziging" if self.dossier else "Nieuw")
        known = (
            {} if kind == "Nieuw" else {"number": 1, "registered_at": self.dossier.registered_at}
        )
        more = {"summary": f"text {len(self.versions)}"} | known | more
        reported = self.submit(fs801(signal(to=to, kind=kind, **more)), sent)
        if arrives:
            self.arrive()
        return reported

    def answer(self, sender, arrives=True):
        reported = self.submit(fs802(follow_up(), sender=sender))
        if arrives and reported.number:
            self.give()
        return reported

    def arrive(self):
        copies = self.dossier.current.copies
        copies.update({code: replace(copy, arrived=True) for code, copy in copies.items()})

    def give(self):
        last = self.follow_ups[-1]
        self.history.give([(last, self.contents[last.submission_id])])

    @property
    def history(self):
        return History(self.dossier, self.versions, self.follow_ups)

    @property
    def content(self):
        return self.contents[self.dossier.current.submission_id]

    def view(self, viewer):
        return visibility.view_of(viewer, self.history, MEMBERS)

    def submit(self, xml, sent=None):
        self.now += timedelta(days=1)
        context = SimpleNamespace(
            now=self.now,
            organisations=MEMBERS,
            register=self,
            submission_id=next(self._ids),
            sent=sent,
            came_in=self.now,
        )
        outputs = [each.content for each in number(read(xml).message, context)]
        (ruling,) = (each for each in outputs if isinstance(each, Ruling))
        return ruling.signals[0]


def codes(reported):
    return [finding.code for finding in reported.findings]
