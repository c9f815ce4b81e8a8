"""Finishes the work in a frozen store, and notes every answer that partners and operators get."""

import hashlib
import json
import re
from contextlib import closing

import httpx
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from cli.main import app
from tests.release import frozen
from tests.support.commands import PROGRAM, environment, json_lines
from tests.support.console import Visitor
from tests.support.messages import ORGANISATIONS, Delivery, content
from tests.support.stack import Process
from tests.support.storage import stored
from tests.support.waiting import until

STORES = {
    "sqlite-in-place": "sqlite.json",
    "postgresql-in-place": "postgresql.json",
    "backup-embedded": "postgresql.json",
    "backup-on-servers": "postgresql.json",
}
# The stores were made with a clock in 2017, so any later time was stamped during the test.
_LATER = re.compile(r"(?!201[0-7])\d{4}-\d\d-\d\dT[\d:.]+Z")
# Who holds these and who still owes a follow-up is not frozen. See the README.
_NOT_FROZEN = ("discarded-from-mailbox", "discarded-follow-up")
# These were routed in 2017 and arrive during the test, so they may or may not count as overdue.
_ASKED_UNDER_WAY = ("several-a", "second-assign")
# Between them these are a reporter, a mandate, NZa and a receiver at either router.
_FULL_LOOKUPS = ("001", "002", "005", "007", "008", "014")
_TRACED = ("KenmerkCZ001", "held", "erased", "legal-hold", "between-insurers", "parked")
_LISTS = {
    "behandelaar": [
        "/worklist",
        "/signals",
        *(f"/signals?state={state}" for state in ("held", "declined", "undelivered", "overdue")),
        *(f"/signals?state={state}" for state in ("registered", "open", "closed", "withdrawn")),
        "/signals?state=overdue&organisation=006",
        "/signals?organisation=002",
        "/signals?q=zorginstelling",
        "/signals?q=mandate",
        "/signals?until=2017-01-31",
        "/signals?since=2017-02-01&until=2017-12-31",
    ],
    "melder": ["/inbox", "/signals?role=reporter", "/signals?role=receiver"],
    "ontvanger": ["/inbox", "/signals"],
    "beheerder": [],
}
_FORMS = {
    "behandelaar": ["/signals", "/signals/{held}", "/signals/{several-b}"],
    "melder": ["/upload"],
    "ontvanger": ["/signals", "/signals/{uncollected}/follow-up"],
    "beheerder": ["/audit"],
}


def answers(store, folder, serve, stack=None):
    """`stack` is an empty one for a store on the servers, and None for an embedded one."""
    chain = Chain(frozen.load(STORES[store]), folder, stack)
    chain.open(store)
    with closing(Metrics(chain.settings, folder)) as metrics:
        found = chain.as_stored() | {"metrics": {"as stored": metrics.counted()}}

        chain.start(serve)
        metrics.wait_for_rest(but_for=chain.facts["behind_parked"])
        found["delivered"] = chain.collect()
        found["retried"] = chain.command("parked", "retry", "--all")
        metrics.wait_for_rest()
        found["delivered after the retry"] = chain.collect()
        found["metrics"]["at rest"] = metrics.counted(sums=False)

    found["reports"] = chain.reports()
    found["lookups"] = chain.lookups()
    found["console"] = chain.console()
    found["refused logins"] = chain.refused_logins()
    found["erasures"] = chain.erasures()
    found["sent afterwards"] = chain.send_more()
    return json.loads(_LATER.sub("later", json.dumps(found)), object_hook=_without_wording)


def _without_wording(fields):
    """Advice and explanations may be reworded, but they may not go missing."""
    return fields | {key: bool(fields[key]) for key in ("message", "waits_for") if key in fields}


class Metrics:
    def __init__(self, settings, folder):
        command = [*PROGRAM, "metrics", "--port", "0"]
        self._process = Process(command, environment(settings), folder / "metrics.log", "metrics")

    def _families(self):
        url = self._process.wait_for("ready")[0]["url"]
        text = httpx.get(url, trust_env=False, timeout=60).raise_for_status().text
        return list(text_string_to_metric_families(text))

    def counted(self, sums=True):
        """The sum of a histogram depends on today's date once the old work has arrived."""
        return [
            [sample.name, sample.labels, sample.value]
            for family in self._families()
            if family.type in ("counter", "histogram")
            for sample in family.samples
            if sums or not sample.name.endswith("_sum")
        ]

    def wait_for_rest(self, but_for=0):
        def at_rest():
            (family,) = (f for f in self._families() if f.name.endswith("_unfinished_messages"))
            return sum(sample.value for sample in family.samples) <= but_for

        until(at_rest, f"all but {but_for} messages to be finished", interval=0.1)

    def close(self):
        self._process.kill()


class Chain:
    def __init__(self, facts, folder, stack):
        self.facts, self.stack, self.numbers = facts, stack, facts["numbers"]
        self.settings = (stack.settings if stack else {"data": folder / "data"}) | {
            "organisations": json.dumps(facts["organisations"])
        }
        self._not_frozen = {self.numbers[kenmerk] for kenmerk in _NOT_FROZEN}

    def open(self, store):
        if store == "sqlite-in-place":
            frozen.unpack_sqlite(self.settings["data"])
            self.command("migrate")
        elif store == "postgresql-in-place":
            frozen.unpack_postgresql(self.stack)
            frozen.declare_queues(self.stack.partner.channel)
            self.command("migrate")
        else:
            self.command("restore", frozen.BACKUP, "--next-number", self.facts["next_number"])

    def start(self, serve):
        if self.stack:
            self.stack.settings = self.settings
            # Different senders have no order, so let what waits at `number` take its numbers first.
            self.stack.start("nza.number")[0].wait_for("handled")
            self.stack.start()
        self.gateway = serve(**self.settings)

    def command(self, *arguments):
        """It runs in this process, because starting the program takes longer than the command."""
        words, env = [*map(str, arguments), "--json"], environment(self.settings)
        result = CliRunner().invoke(app, words, env=env, catch_exceptions=False)
        assert result.exit_code == 0, (arguments, result.stderr)
        return json_lines(result.stdout)

    def call(self, code, path, method="GET", **more):
        headers = {"Authorization": f"Bearer {self.facts['tokens'][code]}"}
        return self.gateway.http.request(method, path, headers=headers, **more).raise_for_status()

    def as_stored(self):
        """These commands run no step, so they show the store as the release left it."""
        traced = [self.numbers[kenmerk] for kenmerk in _TRACED]
        traced += ["in-line", "unnumbered-insurer", self.facts["refused_submission"]]
        commands = ["audit list", "legal-hold list", "user list", *(f"trace {t}" for t in traced)]
        found = {command: self.command(*command.split()) for command in commands}
        found["audit list"] = [e for e in found["audit list"] if not _LATER.match(e["at"])]
        return found

    def collect(self):
        """Takes what every organisation has in its mailbox and on its queues."""
        return {code: self._collect(code) for code in ORGANISATIONS}

    def _collect(self, code):
        arrived, reports, has_token = [], [], code in self.facts["tokens"]
        items = self.call(code, "/v1/mailbox").json()["items"] if has_token else []
        for item in items:
            path = f"/v1/mailbox/{item['id']}"
            body = self.call(code, path).content
            arrived.append(_described(body) | self._fixed(item["id"], body, item=item))
            self.call(code, path, "DELETE")
        waiting = [each["id"] for each in arrived if "id" in each]
        for properties, body in self._take(f"out.{code}"):
            how = {"type": properties.content_type, "mode": properties.delivery_mode}
            arrived.append(_described(body) | how | self._fixed(properties.message_id, body))
        for properties, body in self._take(f"status.{code}"):
            report = {"to": properties.correlation_id, "report": json.loads(body)}
            reports.append(report | self._fixed(properties.message_id, body))
        return {
            "was in the mailbox": waiting,
            "order": _order(arrived),
            "messages": sorted(arrived, key=lambda each: each["content"]),
            "reports": sorted(reports, key=lambda each: each["to"]),
        }

    def _take(self, queue):
        """Delivery is at least once, so a repeat with the same id and bytes counts once."""
        taken = self.stack.partner.take(queue) if self.stack else []
        return {(each[0].message_id, each[1]): each for each in taken}.values()

    def _fixed(self, message_id, body, **more):
        """What the release had made ready to go must keep its id and its bytes."""
        if message_id not in self.facts["fixed_ids"]:
            return {}
        return {"id": message_id, "sha256": hashlib.sha256(body).hexdigest(), **more}

    def reports(self):
        found = {
            submission: self.call(sender, f"/v1/submissions/{submission}").json()
            for submission, sender in self.facts["submissions"].items()
        }
        for outcome in found[self.facts["discarded_from_mailbox"]]["signals"]:
            for name in ("state", "receivers", "reason"):
                outcome.pop(name, None)
        return found

    def lookups(self):
        return {code: self._lookups(code) for code in self.facts["tokens"]}

    def _lookups(self, code):
        listed = self.call(code, "/v1/signals").json()["items"]
        listed = [each for each in listed if each["number"] not in self._not_frozen]
        found = {
            "/v1/signals": listed,
            "/v1/submissions": self.call(code, "/v1/submissions").json(),
        }
        for path in (f"/v1/signals/{each['number']}" for each in listed if code in _FULL_LOOKUPS):
            found[path] = history = self.call(code, path).json()
            # The follow-ups of different holders have no order among each other.
            history["follow_ups"].sort(key=lambda each: each["sender"])
            for version in (f"{path}/versions/{each['version']}" for each in history["versions"]):
                found[version] = _described(self.call(code, version).content)["content"]
        return found

    def console(self):
        found = {}
        for name, lists in _LISTS.items():
            visitor = Visitor(self.gateway)
            with closing(visitor.http):
                assert visitor.log_in(name, self.facts["password"]).status_code == 303, name
                found[name] = {path: self._listed(visitor, path) for path in lists}
                for path in _FORMS[name]:
                    page = visitor.page(path.format_map(self.numbers))
                    fields = page.xpath("//main//form//*/@name")
                    found[name][f"fields of {path}"] = dict.fromkeys(fields, True)
        return found

    def _listed(self, visitor, path):
        left_out = self._not_frozen
        if "overdue" in path:
            left_out = left_out | {self.numbers[kenmerk] for kenmerk in _ASKED_UNDER_WAY}
        numbers = [number for number in visitor.numbers(path) if number not in left_out]
        # The inbox goes by arrival, in which different signals may overtake each other.
        return sorted(numbers) if path == "/inbox" else numbers

    def refused_logins(self):
        found, visitor = {}, Visitor(self.gateway)
        with closing(visitor.http):
            found["disabled user"] = visitor.log_in(
                "vertrokken", self.facts["password"]
            ).status_code
        for name in ("revoked_token", "expired_token"):
            headers = {"Authorization": f"Bearer {self.facts[name]}"}
            found[name] = self.gateway.http.get("/v1/mailbox", headers=headers).status_code
        return found

    def erasures(self):
        def erase(kenmerk):
            return self.command("erase", self.numbers[kenmerk], "--reason", "Verzoek", "--yes")

        def has_attachment():
            return b"verzonnen bewijs" in stored(self.gateway.chain)

        return {
            "repeated": erase("erased"),
            "the attachment was there": has_attachment(),
            "first": erase("attachment"),
            "the attachment is still there": has_attachment(),
        }

    def send_more(self):
        """The stored digests, keys and counter still decide what becomes of a new message."""
        sent = self.facts["sent_afterwards"]
        return {what: self._send(sender, xml) for what, (sender, xml) in sent.items()}

    def _send(self, sender, xml):
        first = self.call(sender, "/v1/submissions", "POST", content=xml).json()

        def decided():
            report = self.call(sender, f"/v1/submissions/{first['id']}").json()
            return report["state"] != "received" and report

        report = until(decided, "the decision") | {"duplicate": first["duplicate"]}
        return report if first["duplicate"] else report | {"id": "new"}


def _described(body):
    delivery = Delivery(body)
    values = [_LATER.sub("later", f"{name}={text}") for name, text in content(delivery.root)]
    return {
        "envelope": delivery.envelope,
        "reference": delivery["AfzenderReferentieNummer"],
        "type of signal": delivery["SignaalType"],
        "numbers": delivery.all("SignaalNummer"),
        "content": [delivery.root.tag, *values],
    }


def _order(arrived):
    """Order is promised among a signal's versions, and among one holder's follow-ups."""
    lines = {}
    for each in arrived:
        if each["type of signal"] == "Routing":
            continue
        is_follow_up = each["type of signal"] == "Opvolging"
        what = f"follow-ups by {each['envelope'][:3]}" if is_follow_up else "versions"
        for number in each["numbers"]:
            lines.setdefault(f"{what} of {number}", []).append(each["reference"])
    return lines
