"""Mixed submissions under faults and an operator's acts, judged by what went in and came out.

    python -m tests.soak [--submissions 10000] [--faults 100] [--seed 1] [--apart | --cluster]

The seed fixes the faults and the draws. Which signal a draw picks also depends on timing.
With --apart, ZN and NZa each have their own servers, and the link between them fails too.
With --cluster, the faults strike the node of a RabbitMQ cluster that the workers are on.
"""

import argparse
import json
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from tests.support import faults, remains, servers
from tests.support.cluster import Cluster
from tests.support.faults import Cable
from tests.support.link_faults import LinkSaboteur, Proxied, named
from tests.support.operator import BY_HAND, SWITCHER, SWITCHER_AT_ZN, Operator
from tests.support.stack import Stack
from tests.support.traffic import PARTIES, STRANGER, Traffic

_WEIGHTS = [10, 3, 3, 5, 3, 2, 1, 1]  # of a saboteur's quick faults, and then its slow ones
_MOST_UNANSWERED = 300  # so that faults strike work in every step, not a backlog at the door


class Saboteur:
    """Runs two replicas of every worker of a site, behind cables that it can cut."""

    def __init__(self, stack, draw):
        self.stack, self.servers, self.draw = stack, stack.servers, draw
        self.cables = [Cable(self.servers.rabbit.port), Cable(self.servers.postgres.port)]
        self.urls = {
            "broker_url": self.servers.broker_url(stack.vhost, self.cables[0].port),
            "database_url": self.servers.database_url(stack.database, self.cables[1].port),
        }
        self.switcher = SWITCHER_AT_ZN if stack.site == "zn" else SWITCHER
        self.delivery = "mailbox"  # that of the switcher
        self.quick = [self.kill, self.terminate, self.pause, self.cut, self.empty_inner_queues]
        self.slow = [self.restart_postgres, self.restart_rabbitmq, self.disk_alarm]
        self.workers = [self._spawn(name) for name in stack.workers * 2]
        for worker in self.workers:
            worker.wait_for("ready")

    def _spawn(self, name):
        # A door with a small prefetch leaves a backlog in the queue, where order can go wrong.
        settings = self.urls | {"batch_size": 5 if "validate" in name else 100}
        settings["organisations"] = json.dumps({self.switcher: {"delivery": self.delivery}})
        return self.stack.spawn(name, **settings)

    def deliver_by(self, delivery):
        """Changes the switcher's `delivery`, and restarts the step that delivers to it."""
        if delivery != self.delivery:
            self.delivery = delivery
            self.restart("zn.forward" if self.stack.site == "zn" else "nza.forward")

    def restart(self, name):
        theirs = [i for i, each in enumerate(self.workers) if each.name == name]
        for index in theirs:
            self.workers[index].kill()
        for index in theirs:
            self.workers[index] = self._spawn(name)

    def kill(self, how=signal.SIGKILL):
        index = self.draw.randrange(len(self.workers))
        victim = self.workers[index]
        victim.popen.send_signal(how)
        victim.popen.wait(10)
        self.workers[index] = self._spawn(victim.name)

    def terminate(self):
        self.kill(signal.SIGTERM)

    def pause(self):
        victim = self.draw.choice(self.workers).popen
        victim.send_signal(signal.SIGSTOP)
        time.sleep(self.draw.uniform(0.2, 2))
        victim.send_signal(signal.SIGCONT)

    def cut(self):
        self.draw.choice(self.cables).cut()

    def empty_inner_queues(self):
        self.stack.partner.close()  # it may not have noticed a restart yet
        for queue in self.stack.workers:
            self.stack.partner.channel.queue_purge(queue)

    def restart_postgres(self):
        faults.restart(self.servers, self.servers.postgres)

    def restart_rabbitmq(self):
        faults.restart(self.servers, self.servers.rabbit)

    def disk_alarm(self):
        faults.disk_alarm(self.servers, on=True)
        time.sleep(self.draw.uniform(0.2, 3))
        faults.disk_alarm(self.servers, on=False)

    def close(self):
        for cable in self.cables:
            cable.close()


def plan_faults(kinds, weights, count, draw):
    """Every kind first, as far as the count goes, and then by weight."""
    plan = (kinds + draw.choices(kinds, weights, k=max(count - len(kinds), 0)))[:count]
    draw.shuffle(plan)
    return plan


def next_submission(ledger, draw, switchers):
    def routing():
        codes = draw.sample([*PARTIES, "001", *switchers], draw.randint(1, 3))
        return draw.choices([codes, "nobody", "unknown"], [18, 1, 1])[0]

    kinds = [
        "Nieuw",
        "Wijziging",
        "Sluiting",
        "Intrekking",
        "follow-up",
        "stranger",
        "junk",
        "repeat",
    ]
    (kind,) = draw.choices(kinds, [30, 35, 5, 2, 18, 2, 3, 5])
    attachment = draw.randbytes(draw.choice([10, 300_000])) if draw.random() < 0.02 else None
    # A few recent signals get all the changes, so those follow each other closely.
    known = [c for c in ledger.cases[-400:] if ledger.number_of(c) and not c.is_operators][-12:]
    case = draw.choice(known) if known else None
    if kind == "junk":
        return ledger.junk(draw.choice(PARTIES))
    if kind == "repeat" and (recent := [s for s in ledger.sent[-50:] if BY_HAND not in s.xml]):
        return ledger.repeat(draw.choice(recent))
    if kind == "stranger" and case:
        return ledger.follow_up(case, STRANGER)
    if kind == "follow-up" and case and (seen := [p for p in PARTIES if ledger.has_seen(case, p)]):
        return ledger.follow_up(case, draw.choice(seen))
    if kind == "Wijziging" and case and draw.random() < 0.01:  # a long history, in one message
        return ledger.report(*((case, kind, routing()) for _ in range(150)))
    if kind in kinds[1:4] and case:
        return ledger.report((case, kind, routing()), attachment=attachment)
    owner, count = draw.choice(PARTIES), draw.choice([1, 1, 1, 3])
    versions = [(ledger.new_case(owner), "Nieuw", routing()) for _ in range(count)]
    return ledger.report(*versions, attachment=attachment)


def soak(stack, submissions, fault_count, seed, say=lambda text: None):
    """Returns what went wrong."""
    stack.migrate()
    with (
        closing(Saboteur(stack, random.Random(seed))) as saboteur,
        closing(Traffic(stack)) as traffic,
    ):
        chosen = plan_faults(saboteur.quick + saboteur.slow, _WEIGHTS, fault_count, saboteur.draw)
        operator = Operator(traffic, saboteur)
        _play(traffic, [operator], submissions, chosen, operator.acts, seed, say)
        return _verdict(traffic, [operator], say)


def soak_apart(sites, submissions, fault_count, seed, say=lambda text: None):
    """The same for two installations, where about half of the faults strike the link."""
    zn, nza, draw = sites.stacks["zn"], sites.stacks["nza"], random.Random(seed)
    with (
        closing(Saboteur(nza, draw)) as at_nza,
        closing(Saboteur(zn, draw)) as at_zn,
        closing(Traffic(nza, zn)) as traffic,
    ):
        kinds = LinkSaboteur(sites, traffic, at_zn, draw).kinds
        weights = [3] * len(kinds) + [weight for weight in _WEIGHTS for _ in sites.stacks]
        pairs = zip(*(_at(each, each.quick + each.slow) for each in (at_zn, at_nza)), strict=True)
        kinds += [fault for pair in pairs for fault in pair]
        operators = [Operator(traffic, each) for each in (at_zn, at_nza)]
        acts = [act for each in operators for act in _at(each, each.acts)]
        chosen = plan_faults(kinds, weights, fault_count, draw)
        _play(traffic, operators, submissions, chosen, acts, seed, say)

        def at_rest():
            with suppress(AssertionError):  # ZN lets go a moment after it has passed on
                traffic.wait(lambda: not remains.kept_at_zn(zn, traffic.ledger), "ZN to let go")
            no_queue = {"001", SWITCHER}
            early = remains.early_receipts(zn, nza, traffic.ledger, skipped=no_queue)
            return early + remains.kept_at_zn(zn, traffic.ledger)

        return _verdict(traffic, operators, say, at_rest)


def soak_cluster(stack, cluster, submissions, seed, say):
    """Kills the workers' node, and later cuts off the next one. The partners use the third."""
    stack.settings["broker_url"] = cluster.url
    stack.migrate()
    stack.start()
    first, second, third = cluster.nodes
    stack.settings["broker_url"] = stack.servers.broker_url(port=third.port)
    acts = {
        "the workers' node is killed": first.kill,
        "it is back": lambda: cluster.start(first),
        "their next node is cut off": lambda: cluster.cut_off(second),
        "it is connected again": lambda: cluster.reconnect(second),
    }
    plan = {submissions * n // 5: act for n, act in enumerate(acts, 1)}
    with closing(Traffic(stack)) as traffic:
        ledger, draw, pauses, act = traffic.ledger, random.Random(seed), Counter(), "the start"
        for index in range(submissions):
            if index in plan:
                acts[act := plan[index]]()
            started = time.monotonic()
            traffic.wait(lambda: len(ledger.sent) - len(ledger.reports) < 100, "the chain", 300)
            traffic.send(next_submission(ledger, draw, []))
            pauses[act] = max(pauses[act], time.monotonic() - started)
        for act, seconds in pauses.items():
            say(f"The longest pause after {act}: {seconds:.1f} s")
        return _verdict(traffic, [], say)


def _at(who, acts):
    return [named(f"{act.__name__} at {who.stack.site}", act) for act in acts]


def _play(traffic, operators, submissions, chosen, acts, seed, say):
    draw, struck, ledger = random.Random(seed), Counter(), traffic.ledger
    moments = draw.sample(range(submissions // 10, submissions), len(chosen))
    plan = dict(zip(moments, chosen, strict=True))
    free = [each for each in range(submissions // 10, submissions) if each not in plan]
    acts = acts * max(len(chosen) // 10, 1)
    plan |= zip(draw.sample(free, len(acts)), acts, strict=True)
    switchers = [each.saboteur.switcher for each in operators]
    for index in range(submissions):
        traffic.wait(
            lambda: (
                len(ledger.sent) - len(ledger.reports) < min(_MOST_UNANSWERED, submissions // 10)
            ),
            "the chain to catch up",
        )
        traffic.send(next_submission(ledger, draw, switchers))
        if fault := plan.get(index):
            say(f"{index:>7,}  {fault.__name__.replace('_', ' ')}")
            struck[fault.__name__] += 1
            fault()
    for each in operators:
        each.saboteur.deliver_by("queue")
    say(f"Faults and acts: {dict(struck)}")


def _verdict(traffic, operators, say, at_rest=list):
    ledger, wrong = traffic.ledger, traffic.verdict(timeout=300)
    wrong += at_rest() + [fault for each in operators for fault in each.faults()]
    for stack in traffic.stacks:
        wrong += [f"a worker crashed: {line}" for line in stack.events("crashed")]
        wrong += [f"an outage counted against a message: {line}" for line in stack.events("failed")]
    say(
        f"{len(ledger.sent):,} submissions, {len(ledger.cases):,} signals, {len(ledger.hashes):,} "
        f"deliveries and reports, {ledger.repeats:,} of them repeated, {len(wrong):,} wrong"
    )
    return wrong


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in {"submissions": 10_000, "faults": 100, "seed": 1}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--apart", action="store_true", help="ZN and NZa as two installations")
    parser.add_argument("--cluster", action="store_true", help="on three nodes of RabbitMQ")
    given = parser.parse_args()
    how = (given.submissions, given.faults, given.seed, lambda text: print(text, flush=True))
    with ExitStack() as cleanup:
        enter = cleanup.enter_context
        own, folder = (
            enter(servers.started(in_docker=not given.cluster)),
            Path(enter(tempfile.TemporaryDirectory())),
        )
        if given.apart:
            wrong = soak_apart(enter(closing(Proxied(folder, enter(servers.started()), own))), *how)
        elif given.cluster:
            cluster = enter(closing(Cluster(own, folder)))
            wrong = soak_cluster(enter(closing(Stack(own, folder))), cluster, how[0], *how[2:])
        else:
            wrong = soak(enter(closing(Stack(own, folder))), *how)
    sys.exit("\n".join(wrong[:50]) or 0)


if __name__ == "__main__":
    main()
