"""Number: NZa enters each signal in the register, or refuses it, and decides who gets it."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from common.domain import registration, restriction, routing
from common.domain.dossier import Receivers, Version
from common.domain.organisations import today
from common.domain.redaction import Redaction, brought_back, without
from common.domain.registration import Source
from common.domain.report import Ruling, SignalReport
from common.domain.routing import Routing
from common.domain.states import SignalState
from common.standard.message import OPVOLGING, Message, Signal
from common.standard.model.profile import Kind
from workers.step import Output, RegisterContext


class _Result(NamedTuple):
    report: SignalReport
    signal: Signal  # with the register's number and time
    receivers: Receivers
    superseded: Version | None = None
    erased: Sequence[Redaction] = ()


def number(message: Message, context: RegisterContext) -> Iterator[Output]:
    enter: Callable[..., _Result] = _enter_follow_up
    if message.kind is Kind.FS801:
        enter = partial(_enter_version, registration.Endings(message, context.register))
    else:
        message = message.with_envelope(
            receiver=today(context.organisations, message.envelope.receiver)
        )
    results = []
    for position, signal in enumerate(message.signals):
        source = Source(message.envelope, context.submission_id, position, context.now)
        try:
            results.append(enter(signal, source, context))
        except registration.Refusal as refusal:
            report = SignalReport.of(signal, SignalState.REJECTED, findings=[refusal.finding])
            results.append(_Result(report, signal, {}))

    picked = [position for position, result in enumerate(results) if result.receivers]
    if picked:
        routed = message.with_signals(results[position].signal for position in picked)
        if message.kind is Kind.FS801:
            receivers = tuple(results[position].receivers for position in picked)
            yield Output("signals", Routing(routed, receivers), picked)
        else:
            for each in (one for result in results for one in result.erased):
                routed = routed.with_envelope(reference=each.reference(routed.envelope.reference))
            yield Output("follow-ups", routed, picked)
    superseded = [result.superseded for result in results if result.superseded]
    yield Output("ruling", Ruling([result.report for result in results], superseded))


def _enter_version(
    endings: registration.Endings,
    signal: Signal,
    source: Source,
    context: RegisterContext,
) -> _Result:
    digest = signal.digest()
    dossier = registration.dossier_for_version(signal, digest, context.register, context.now)
    if registration.is_duplicate(signal, digest, dossier):
        return _Result(SignalReport.of(signal, SignalState.DUPLICATE, dossier), signal, {})

    registration.require_in_order(source.envelope.sender, context.sent, dossier)
    decision = routing.who_gets(signal, dossier, endings.named[signal.key])
    endings.require_hidden(signal, dossier)
    erased = context.register.erased_from(dossier)
    if brings_back := bool(brought_back(erased, signal, source.envelope.reference)):
        dossier.awaits_officer_since = dossier.awaits_officer_since or context.now
    held = restriction.hold(signal, decision, dossier, brings_back)
    state, receivers, about_routing = held or decision

    findings = [*registration.compare_registered_at(signal, dossier), *about_routing]
    version = registration.next_version(dossier, signal.type, digest, state, source)
    version.waits = held is not None
    sent = registration.unless_in_future(context.sent, context.came_in)
    superseded = dossier.add_version(version, signal, sent)
    if receivers:
        dossier.route(receivers, context.now)
    numbered = signal.numbered(dossier.number, dossier.registered_at)
    context.register.add_version(version, numbered)
    report = SignalReport.of(signal, state, dossier, receivers, findings)
    return _Result(report, numbered, receivers, superseded)


def _enter_follow_up(signal: Signal, source: Source, context: RegisterContext) -> _Result:
    register, envelope = context.register, source.envelope
    dossier = registration.dossier_for_follow_up(signal, envelope, register, context.organisations)
    findings = list(registration.compare_registered_at(signal, dossier))
    if findings:
        signal = signal.numbered(dossier.number, dossier.registered_at)
    findings += registration.check_late(envelope.sender, dossier)
    signal = without(erased := register.erased_from(dossier), signal)
    register.add_follow_up(registration.next_follow_up(dossier, source), signal)
    receivers = {envelope.receiver: OPVOLGING}
    report = SignalReport.of(signal, SignalState.ROUTED, dossier, receivers, findings)
    return _Result(report, signal, receivers, erased=erased)
