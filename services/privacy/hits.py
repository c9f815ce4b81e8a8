"""What a request's terms find, as the things that the officer has to judge one by one."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Generic, NamedTuple, TypeVar

from common.domain.dossier import History
from common.domain.parties import Party, parties_in
from common.domain.redaction import Redaction
from common.domain.requests import Judgement, Request, Review
from common.errors import Damaged, Refused
from common.standard.message import Signal
from common.standard.model.schema import Element
from common.store.transaction import Transaction
from services.privacy import people, requests
from services.privacy.people import Found, Mention, Owner, Unread
from workers.runtime.chain import Chain

ANOTHER = "[ander]"
T = TypeVar("T")


def fingerprint(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


class Edit(NamedTuple, Generic[T]):
    """What a form says, and the fingerprint of what was stored when the form was opened."""

    value: T
    seen: str

    def over(self, stored: T) -> T:
        """Returns what to store. A form undoes nothing that was saved since it was opened."""
        return self.value if self.seen == fingerprint(stored) else stored

    def is_lost_to(self, stored: T) -> bool:
        return self.over(stored) != self.value and fingerprint(self.value) != self.seen


class Unsaved(NamedTuple):
    naming: int = 0  # approvals of texts that name someone else
    overtaken: int = 0  # edits of what has changed meanwhile


@dataclass
class Hit:
    """One party, or one text, in however many versions it stands."""

    id: str
    places: list[Mention] = field(default_factory=list)
    party: Party | None = None
    contact: Element | None = None  # the reporter's contact person, if the term is there
    review: Review = field(default_factory=Review)

    @property
    def sentences(self) -> list[str]:
        return [*dict.fromkeys(each for place in self.places for each in place.sentences)]

    @property
    def versions(self) -> list[int]:
        if self.party:
            return sorted({*self.party.versions})
        return sorted({p.version for p in self.places if p.source == "version" and p.version})

    @property
    def is_theirs(self) -> bool:
        return self.review.judgement is Judgement.THIS_PERSON


@dataclass
class Record:
    """A signal, a draft or a file, with its hits."""

    owner: Owner
    hits: list[Hit]
    history: History | None = None
    versions: list[Element] = field(default_factory=list)
    people: list[Element] = field(default_factory=list)  # all its parties and contact persons

    def others(self, possible: list[Hit]) -> Redaction:
        """Returns what takes everyone out of a text, but for those in these hits."""
        theirs = [
            element
            for hit in possible
            for element in (hit.party.elements if hit.party else [hit.contact])
            if element is not None
        ]
        rest = [each for each in self.people if not any(each is one for one in theirs)]
        return Redaction.of_people(rest, but=theirs)

    def proposal(self, hit: Hit) -> str:
        return self.others(self.hits).scrubbed("\n".join(hit.sentences), mark=ANOTHER)


@dataclass
class Records:
    records: list[Record]
    unread: list[Unread]

    @property
    def to_review(self) -> int:
        return sum(not hit.review.is_complete for each in self.records for hit in each.hits)


def of(chain: Chain, request: Request) -> Records:
    result = people.search(chain, request.terms, requests.label(request).capitalize())
    with chain.transaction(read_only=True) as store:
        found = (each for each in result.found if each.owner.request_id != request.id)
        records, reviews = (
            [_record(each, store) for each in found],
            store.requests.reviews(request.id),
        )
    for record in records:
        for hit in record.hits:
            hit.review = reviews.get(hit.id, hit.review)
        _withdraw_approvals(record)
    return Records(records, result.unread)


def review(
    chain: Chain, request: Request, edits: Mapping[str, Edit[Review]], addendum: Edit[str] | None
) -> Unsaved:
    """Keeps these reviews, and says what it could not keep."""
    changed, naming, overtaken = list[tuple[Record, Hit]](), 0, 0
    for record in of(chain, request).records:
        before = {hit.id: hit.review for hit in record.hits}
        for hit in record.hits:
            if edit := edits.get(hit.id):
                overtaken += edit.is_lost_to(hit.review)
                hit.review = edit.over(hit.review)
        naming += _withdraw_approvals(record)
        changed += [(record, hit) for hit in record.hits if hit.review != before[hit.id]]
    with chain.transaction() as store:
        if (now := store.requests.find(request.id)) is None:
            raise Refused("There is no such request.")
        now.require_open()
        for record, hit in changed:
            if _is_as_found(record, store):
                store.requests.review(request.id, hit.id, record.owner.number, hit.review)
        added = addendum.over(now.addendum) if addendum else now.addendum
        overtaken += bool(addendum and addendum.is_lost_to(now.addendum))
        if changed or added != now.addendum:
            store.requests.save(replace(now, addendum=added))
            numbers = (record.owner.number for record, _ in changed)
            store.audit.record("request-reviewed", numbers, detail=requests.label(request))
    return Unsaved(naming, overtaken)


def _is_as_found(record: Record, store: Transaction) -> bool:
    """A review quotes its signal, so none is kept of one that has just been erased."""
    return record.history is None or bool(store.register.by_number(record.history.dossier.number))


def _withdraw_approvals(record: Record) -> int:
    approved = [hit for hit in record.hits if hit.review.is_approved and hit.is_theirs]
    possible = [hit for hit in record.hits if hit.is_theirs or hit.review.judgement is None]
    naming = [hit for hit in approved if record.others(possible).is_in(hit.review.text)]
    for hit in naming:
        hit.review = replace(hit.review, is_approved=False)
    return len(naming)


def _record(found: Found, store: Transaction) -> Record:
    record, owner = Record(found.owner, []), found.owner
    try:
        if dossier := store.register.by_number(owner.number or 0):
            record.history = history = store.register.history(dossier)
            record.versions = [each.parse() for each in store.register.contents(history.versions)]
        record.people = [*_people(record, store)]
    except Damaged:  # the search has named it as unread
        record.history = None
    parties, hits = parties_in(record.versions), dict[str, Hit]()
    for place in found.places:
        element = _person_at(place, record.versions)
        party = next((p for p in parties if any(element is each for each in p.elements)), None)
        if party:
            about: list[object] = ["party", *sorted(party.keys)]
        else:
            field_name = place.attachment or (place.path or "").rpartition("/")[2]
            about = [place.source, field_name, place.sentences]
        hit = hits.setdefault(its_id := store.key.hash(*owner, *about), Hit(its_id, party=party))
        hit.places.append(place)
        hit.contact = None if party else element
    record.hits = sorted(hits.values(), key=lambda hit: hit.party is None)
    return record


def _people(record: Record, store: Transaction) -> Iterator[Element]:
    trees = record.versions
    if draft := store.drafts.find(record.owner.draft_id or ""):
        trees = [Signal(draft.content).parse()] if draft.content else []
    elif record.owner.submission_id:
        _, signals = store.journal.as_submitted(record.owner.submission_id)
        trees = [each.parse() for each in signals.values()]
    return (each for tree in trees for each in tree.iter("Betrokkene", "Contactpersoon"))


def _person_at(place: Mention, versions: list[Element]) -> Element | None:
    """Returns the Betrokkene or the Contactpersoon of a version in which a term was found."""
    if place.source != "version" or not place.path or len(versions) < (place.version or 0):
        return None
    element = versions[(place.version or 0) - 1].find(place.path)
    around = () if element is None else element.iterancestors("Betrokkene", "Contactpersoon")
    return next(iter(around), None)
