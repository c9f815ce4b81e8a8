"""The modes behind one face, so that a scenario is written once."""

import io
import itertools
import json
import time
from dataclasses import replace
from functools import cache

import xmlschema

from common.settings import Settings
from common.standard.model import schema
from common.standard.model.profile import Kind, Profile
from common.store.database import Database
from services.register import casework
from tests.support import empty
from tests.support.commands import signaalketen
from tests.support.keys import INSTALLATION
from tests.support.messages import ORGANISATIONS, Delivery, element_of
from tests.support.reading import read
from tests.support.stack import SETTINGS
from tests.support.waiting import until
from workers.runtime import embedded
from workers.runtime.chain import Chain


@cache
def shipped_schema(kind):
    return xmlschema.XMLSchema(schema.export(kind, Profile()).decode())


def assert_valid(delivery):
    assert [
        f for f in read(delivery.body).findings if f.severity == "error" or f.code == "DIALECT"
    ] == []
    shipped_schema(Kind(delivery["BerichtCode"])).validate(delivery.root)


def hurried(chain):
    """Returns a chain whose waits between two tries pass a hundred times as fast."""
    return replace(chain, timer=lambda: 100 * time.monotonic())


class Mode:
    def deliveries(self):
        """What has arrived since the last call, by organisation. All of it must be valid."""
        arrived = {code: got for code in ORGANISATIONS if (got := self._arrived(code))}
        for delivery in itertools.chain(*arrived.values()):
            assert_valid(delivery)
        return arrived

    def send(self, xml, sender=None):
        """Returns the report, once the chain is at rest."""
        sender = sender or element_of(xml, "VerzenderID")[13:16]
        return self._submit(xml.encode() if isinstance(xml, str) else xml, sender)

    def assign(self, number, *receivers):
        casework.assign(self.chain, number, [each.split(":") for each in receivers])
        self._rest()

    def decline(self, number, reason):
        casework.decline(self.chain, number, reason)
        self._rest()


class Embedded(Mode):
    def __init__(self, folder, now=None, database_url=None, **settings):
        self.data, self._out = folder / "data", folder / "out"
        # For commands, of which none that is tested this way needs the broker.
        self._servers = (
            {"database_url": database_url, "broker_url": "amqp://broker.invalid"}
            if database_url
            else {}
        )
        settings = SETTINGS | {"organisations": json.loads(SETTINGS["organisations"])} | settings
        empty.put_in(self.data)
        self.chain = hurried(Chain.open(Settings(data=self.data, **settings), now))
        if database_url:
            self.chain = replace(self.chain, database=Database.postgres(database_url, INSTALLATION))
        self.chain.migrate()
        self.steps = embedded.Steps(self.chain)

    def command(self, *arguments, **settings):
        return signaalketen(
            *arguments, settings=SETTINGS | {"data": self.data} | self._servers | settings
        )

    def report(self, earlier):
        with self.chain.transaction() as context:
            return context.submissions.get(earlier["id"]).report.as_json()

    def _submit(self, body, sender):
        report = self.steps.submit(io.BytesIO(body), sender)
        self._rest()
        return report

    def _rest(self):
        self.steps.run_to_rest()
        self.steps.write_deliveries(self._out)

    def _arrived(self, code):
        paths = sorted(self._out.glob(f"{code}/*.xml"))
        arrived = [Delivery(path.read_bytes()) for path in paths]
        for path in paths:
            path.unlink()
        return arrived

    def close(self):
        self.chain.database.close()


class OnBroker(Mode):
    def __init__(self, stack, rest=None):
        self._rest = rest or stack.rest
        self._partner, self.data = stack.partner, stack.data
        urls = {name: stack.settings[name] for name in ("database_url", "broker_url")}
        self.chain = Chain.open(Settings(data=stack.data, site=stack.site, **urls))
        self.command = stack.command
        self._ids, self._reports, self._senders = itertools.count(), [], set()

    def report(self, earlier):
        """The last word on the status queue."""
        return self.reports_of(earlier["id"])[-1]

    def reports_of(self, submission_id):
        self._hear()
        return [report for _, report in self._reports if report["id"] == submission_id]

    def _submit(self, body, sender):
        message_id = f"m{next(self._ids)}"
        self._senders.add(sender)
        self._partner.publish(sender, body, message_id=message_id)

        def answer():
            self._hear()
            return next((report for to, report in self._reports if to == message_id), None)

        report = until(answer, "the report")
        self._rest()
        return report

    def _hear(self):
        for sender in self._senders:
            self._reports += self._partner.reports(sender)

    def _arrived(self, code):
        return self._partner.deliveries(code)

    def close(self):
        self.chain.database.close()


def outcomes(report):
    return [(each["state"], each["number"], each["receivers"]) for each in report["signals"]]


def codes(report):
    """Of the whole message and of its signals."""
    findings = report["findings"] + [f for each in report["signals"] for f in each["findings"]]
    return [finding["code"] for finding in findings]
