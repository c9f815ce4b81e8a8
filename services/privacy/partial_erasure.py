"""Erases one party or attachment from a signal, and decides on a version that brings it back."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from common.domain import legal_holds, parties
from common.domain.dossier import Dossier, FollowUp, History, Version
from common.domain.notices import NoticeKind
from common.domain.parties import Party
from common.domain.redaction import Redaction, brought_back, without
from common.errors import Refused
from common.logs import log
from common.standard.message import Signal
from common.standard.model.parties import attachments_in
from common.store.access.audit import Action
from common.store.transaction import Transaction
from services.privacy import attachment_texts, mentions, notices, reasons, redacting
from services.privacy.eraser import under_hold
from services.register.lookups import living
from workers.runtime import resending, withholding
from workers.runtime.chain import Chain

Choice = Callable[[History, list[Signal], Transaction], list[Redaction]]


@dataclass(frozen=True)
class Attachment:
    sha256: str
    name: str
    obstacle: str | None = None  # why it could not be read

    @property
    def id(self) -> str:
        return self.sha256[:12]


@dataclass
class Effect:
    """What goes, and what stays."""

    number: int
    holders: list[str]
    versions: list[int] = field(default_factory=list)  # that change
    going: list[str] = field(default_factory=list)  # the names of parties and attachments
    texts: list[tuple[str, str]] = field(default_factory=list)  # each as it is, and as it will be
    staying: list[str] = field(default_factory=list)  # the other parties
    is_in_kenmerk: bool = False
    mentioning: list[Attachment] = field(default_factory=list)
    unread: list[Attachment] = field(default_factory=list)


def party_id(party: Party, store: Transaction) -> str:
    """Names a party in a form. It differs once a new version says something else of it."""
    return store.key.hash(*sorted(party.keys))


def party(term: str = "", its_id: str = "") -> Choice:
    def choose(_: History, signals: list[Signal], store: Transaction) -> list[Redaction]:
        everyone = parties.parties_in(each.parse() for each in signals)
        if not its_id:
            chosen = parties.choose(term, everyone)
        elif not (
            chosen := next((p for p in everyone if party_id(p, store) == its_id), Party())
        ).keys:
            raise Refused("The signal has changed since you chose this party. Choose it again.")
        parties.require_another(everyone)
        others = [each for each in everyone if each is not chosen]
        return [Redaction.of_party(chosen, others, store.new_id())]

    return choose


def attachment(name_or_id: str) -> Choice:
    def choose(_: History, signals: list[Signal], store: Transaction) -> list[Redaction]:
        files = [Attachment(*each) for s in signals for each in attachments_in(s.tree)]
        fitting = {each.sha256 for each in files if name_or_id in (each.name, each.id)}
        if len(fitting) != 1:
            ids = ", ".join(sorted(each[:12] for each in fitting))
            raise Refused(
                f"Several attachments have this name. Give one of their ids: {ids}."
                if fitting
                else "The signal has no attachment with this name or id."
            )
        return [Redaction.of_file(fitting.pop(), store.new_id())]

    return choose


def again(history: History, signals: list[Signal], store: Transaction) -> list[Redaction]:
    """Chooses what was erased before, and what a version that waits has brought back."""
    erased, found = store.redactions.of(history.dossier.number), list[Redaction]()
    for version, signal in zip(history.versions, signals, strict=True):
        if version.waits:
            found += [e for e in brought_back(erased, signal, version.reference) if e not in found]
    if not found:
        raise Refused(f"No version of signal {history.dossier.number} has what was erased.")
    return found


def erase(chain: Chain, number: int, choice: Choice, reason: str, dry_run: bool = False) -> Effect:
    """Erases what is chosen, and tells the owner and the holders."""
    with chain.transaction(read_only=True) as store:
        dossier = living(number, store)
        reason = reasons.without_names(reason, dossier, store)
    refused = mentions.refused_about(chain, [dossier])[number] - under_hold(chain).keys()
    with chain.transaction(read_only=dry_run) as store:
        if not dry_run:
            withholding.lock(number, dossier.key, store)
        legal_holds.require_none(dossier := living(number, store))
        history = store.register.history(dossier)
        signals = [*store.register.contents(history.versions)]
        chosen = choice(history, signals, store)
        effect, left, changed = _effect(chosen, history, signals, store)
        action: Action = "party-erased" if chosen[0].parties else "attachment-erased"
        action = "erased-again" if choice is again else action
        if not dry_run:
            redacting.apply(chosen, dossier, refused, store)
            store.requests.forget_reviews([number])
            for each in chosen:
                store.redactions.put(number, each, _concerns_zn(dossier, changed, store))
            if choice is again:
                notices.tell_zn(dossier, store)
            else:
                notices.send(NoticeKind.PARTY_ERASED, dossier, store)
            resending.let_go_on(dossier, store, chain.settings)
            store.audit.record(action, [number], reason=reason)
    if not dry_run:
        chain.database.scrub()
        log.info(action, signal_numbers=[number], holders=effect.holders)
    if any(each.words for each in chosen):
        _note_attachments(effect, left, chosen, chain)
    return effect


def let_back_in(chain: Chain, number: int, reason: str) -> None:
    """Lets the versions that wait for the officer go on as they were sent."""
    with chain.transaction() as store:
        history = store.register.history(dossier := living(number, store))
        reason = reasons.without_names(reason, dossier, store)
        store.redactions.lift(again(history, [*store.register.contents(history.versions)], store))
        notices.tell_zn(dossier, store)
        resending.let_go_on(dossier, store, chain.settings)
        store.audit.record("let-back-in", [number], reason=reason)
    log.info("let-back-in", signal_numbers=[number])


def keep_out(chain: Chain) -> None:
    """Erases it again from what has come since and was not held: a repeat, a follow-up, a draft."""
    with chain.transaction(read_only=True) as store:
        dossiers = store.register.by_numbers(store.redactions.numbers())
    for each in dossiers:
        with suppress(legal_holds.OnHold), chain.transaction() as store:
            withholding.lock(each.number, each.key, store)
            legal_holds.require_none(dossier := store.register.by_numbers([each.number])[0])
            if not dossier.awaits_officer_since:
                redacting.apply(store.redactions.of(each.number), dossier, set(), store)


def _effect(
    chosen: Sequence[Redaction], history: History, signals: list[Signal], store: Transaction
) -> tuple[Effect, list[Attachment], list[Version | FollowUp]]:
    """Also returns the attachments that stay, and the versions and follow-ups that change."""
    dossier, changed = history.dossier, list[Version | FollowUp]()
    effect = Effect(dossier.number, dossier.all_holders)
    effect.is_in_kenmerk = any(
        each.reference(dossier.kenmerk) != dossier.kenmerk for each in chosen
    )
    everything: list[Version | FollowUp] = [*history.versions, *history.follow_ups]
    contents = [*signals, *store.register.contents(history.follow_ups)]
    files = dict(each for signal in signals for each in attachments_in(signal.tree))
    staying: dict[str, str] = {}
    for each, signal in zip(everything, contents, strict=True):
        left = without(chosen, signal)
        staying |= attachments_in(left.tree)
        if left != signal:
            changed.append(each)
            effect.versions += [each.version] if isinstance(each, Version) else []
            for element in signal.parse().iter("Samenvatting", "Toelichting", "AfwijsReden"):
                pair = element.text or "", redacting.scrubbed(chosen, element.text or "")
                effect.texts += [pair] if pair[0] != pair[1] and pair not in effect.texts else []
    for one in parties.parties_in(each.parse() for each in signals):
        goes = any(each.is_party(element) for each in chosen for element in one.elements)
        (effect.going if goes else effect.staying).append(" / ".join(one.names))
    effect.going += [name for sha256, name in files.items() if sha256 not in staying]
    return effect, [Attachment(*each) for each in staying.items()], changed


def _concerns_zn(dossier: Dossier, changed: list[Version | FollowUp], store: Transaction) -> bool:
    """ZN is not given the hashes of a name that no insurer has had."""
    codes = {dossier.owner, *dossier.reporters, *(each.sender for each in changed)}
    codes |= {code for each in changed if isinstance(each, Version) for code in each.copies}
    return bool(codes & store.site.across)


def _note_attachments(
    effect: Effect, left: list[Attachment], chosen: Sequence[Redaction], chain: Chain
) -> None:
    names = {each.sha256: each.name for each in left}
    for sha256, (text, obstacle) in attachment_texts.texts_of(chain, names):
        if any(each.is_in(passage) for passage in text.all for each in chosen):
            effect.mentioning.append(Attachment(sha256, names[sha256]))
        elif obstacle:
            effect.unread.append(Attachment(sha256, names[sha256], obstacle))
