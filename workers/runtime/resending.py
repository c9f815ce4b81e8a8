"""Routes what the register has already: after an `assign`, or again to those who missed it."""

from collections.abc import Sequence

from common.domain import repeats, restriction, routing
from common.domain.dossier import Dossier, Receivers, Version
from common.domain.notifications import News
from common.domain.organisations import NZA
from common.domain.redaction import brought_back
from common.domain.routing import Routing
from common.settings import Settings
from common.standard.message import Envelope, Message
from common.standard.model.profile import Kind
from common.standard.model.times import stamp
from common.store.router.submissions import Submission
from common.store.transaction import Transaction
from workers.runtime import dispatch, reports
from workers.runtime.dispatch import Origin
from workers.wiring import REGISTRAR


def route(
    routed: Sequence[tuple[Version, Receivers]], store: Transaction, settings: Settings
) -> None:
    """Sends versions of one submission on to `split`, each for these of its receivers."""
    versions = [version for version, _ in routed]
    signals = tuple(map(routing.to_split, versions, store.register.contents(versions)))
    envelope = Envelope(versions[0].sender, NZA, NZA, versions[0].reference, stamp(store.now))
    message = Message(Kind.FS801, settings.fs801_namespace, envelope, signals)
    origin = Origin(versions[0].submission_id, [each.position for each in versions])
    content = Routing(message, tuple(receivers for _, receivers in routed))
    dispatch.send(REGISTRAR, "signals", content, origin, store)


def let_go_on(
    dossier: Dossier, store: Transaction, settings: Settings, is_replay: bool = False
) -> None:
    """Routes the versions that waited for a release or for the privacy officer, in their order."""
    history = store.register.history(dossier)
    waiting = [each for each in history.versions if each.waits]
    contents = [*zip(waiting, store.register.contents(waiting), strict=True)]
    erased = store.redactions.of(dossier.number)
    if not any(brought_back(erased, signal, version.reference) for version, signal in contents):
        dossier.awaits_officer_since = None
        store.notifications.settle(News.BROUGHT_BACK, dossier.number)
    for version in restriction.go_on(history, contents, store.now, is_replay):
        if version.receivers:
            route([(version, version.receivers)], store, settings)
        reports.announce(submission := reports.follow(version, store), store)
        reports.tell_nza(submission.report.signals[version.position], store)


def send_again(
    submission: Submission, message: Message, store: Transaction, settings: Settings
) -> list[int]:
    """Gives a repeated submission to those who missed it. Returns the numbers of what it sent."""
    missed = repeats.missed_in(submission.report)
    if not missed:
        return []
    before = submission.report.as_json()
    if message.kind is Kind.FS801:
        sent = _versions_again(submission, missed, store, settings)
    else:
        sent = _follow_ups_again(submission, missed, message, store, settings)
    if submission.report.as_json() != before:
        reports.announce(submission, store)
    return sent


def _versions_again(
    submission: Submission, missed: set[int], store: Transaction, settings: Settings
) -> list[int]:
    versions = sorted(store.register.versions_of(submission.id), key=lambda each: each.position)
    dossiers = {each.number: each for each in store.register.by_numbers(submission.report.numbers)}
    routed = []
    for version in (each for each in versions if each.position in missed):
        dossier, position = dossiers[version.number], version.position
        receivers, findings = routing.who_gets_again(version, dossier)
        submission.report.add_findings(position, findings, submission.lines[position])
        if receivers:
            dossier.route(receivers, store.now)
            reports.follow(version, store)
            routed.append((version, receivers))
    if routed:
        route(routed, store, settings)
    return [version.number for version, _ in routed]


def _follow_ups_again(
    submission: Submission,
    missed: set[int],
    message: Message,
    store: Transaction,
    settings: Settings,
) -> list[int]:
    register, report, again = store.register, submission.report, []
    histories = {
        h.dossier.number: h for h in register.histories(register.by_numbers(report.numbers))
    }
    for each in (each for each in register.follow_ups_of(submission.id) if each.position in missed):
        if findings := routing.check_follow_up_again(
            each, histories[each.number], settings.members
        ):
            report.add_findings(each.position, findings, submission.lines[each.position])
        else:
            report.signals[each.position].send_again()
            again.append(each)
    if again:
        addressed = message.with_envelope(router=NZA, receiver=again[0].addressee)
        content = addressed.with_signals(register.contents(again))
        origin = Origin(submission.id, [each.position for each in again])
        dispatch.send(REGISTRAR, "follow-ups", content, origin, store)
    return [each.number for each in again]
