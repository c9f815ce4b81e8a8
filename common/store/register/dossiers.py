"""NZa's register: loads dossiers, and stores what the domain's rules changed in them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import fields
from typing import Any

from sqlalchemy import ColumnElement, Executable, bindparam, func, select, tuple_

from common.domain import disclosure
from common.domain.dossier import Copy, Dossier, FollowUp, History, Version
from common.domain.holding import Holding
from common.domain.redaction import Redaction
from common.domain.states import SignalState
from common.standard.message import Signal
from common.standard.model import summary
from common.store import tables
from common.store.bulk import among
from common.store.privacy import redactions, restrictions
from common.store.privacy.attachment_texts import AttachmentTexts
from common.store.privacy.redactions import Redactions
from common.store.register import vouchers, words
from common.store.register.changes import Changes
from common.store.renderer import Renderer
from common.store.router.outline import Reference
from common.store.session import Session
from common.store.writes import Row

HIGHEST_NUMBER = 2**63 - 1

_SIGNALS, _VERSIONS, _COPIES = tables.signals, tables.versions, tables.receivers
_HOLDINGS, _FOLLOW_UPS = tables.holdings, tables.follow_ups


def _names(kind: Any, *but: str) -> list[str]:
    return [each.name for each in fields(kind) if each.name not in but]


_FLAGS = {"is_restricted": restrictions.IN_FORCE, "is_redacted": redactions.IN_FORCE}
_OF_DOSSIER, _OF_VERSION = _names(Dossier, "latest", "holders", *_FLAGS), _names(Version, "copies")
_OF_HOLDING, _OF_COPY = _names(Holding), _names(Copy)
_DOSSIERS = select(*_SIGNALS.c[*_OF_DOSSIER]).add_columns(
    *(
        query.where(query.selected_columns.number == _SIGNALS.c.number).exists().label(name)
        for name, query in _FLAGS.items()
    )
)
_BY_KEY, _BY_NUMBER = (_DOSSIERS.where(among(_SIGNALS.c[name])) for name in ("key", "number"))
_LATEST = select(_SIGNALS.c.number, _SIGNALS.c.latest).where(among(_SIGNALS.c.number))
_NEXT = tables.counter.c.next_number
_COUNT = tables.counter.update().values({_NEXT: _NEXT + bindparam("issued")})
_SUBMITTED = select(_VERSIONS.c.number, _VERSIONS.c.version).where(
    among(_VERSIONS.c.submission_id), among(_VERSIONS.c.position, name="positions")
)
_ARRIVE = (
    _COPIES.update()
    .where(tuple_(_COPIES.c.number, _COPIES.c.version).in_(_SUBMITTED))
    .where(_COPIES.c.receiver.concat("") == bindparam("code"))  # not by the receiver's index
    .values(arrived=True)
)


class Register:
    """Hands out each dossier and version once, and writes all changes to them at the end."""

    def __init__(
        self, session: Session, renderer: Renderer, erased: Redactions, texts: AttachmentTexts
    ) -> None:
        self.text_of = texts.text_of
        self._session, self._renderer, self._redactions = session, renderer, erased
        self._by_key: dict[str, Dossier | None] = {}
        self._by_number: dict[int, Dossier | None] = {}
        self._versions: dict[tuple[int, int], Version] = {}
        self._follow_ups: dict[tuple[str, int], FollowUp] = {}
        self._expected: list[Signal] = []
        self._issued = 0
        self._contents: dict[tuple[int | str, int], Row] = {}  # of the new ones of both
        self._added: dict[tuple[int, int], Signal] = {}
        self._all_versions: dict[int, list[Version]] = {}
        self._details: dict[int, dict[str, disclosure.Detail]] = {}
        self._summaries: dict[int, Row] = {}
        self._search: list[Row] = []
        self._identifiers: list[Row] = []
        self._changes = {
            _SIGNALS: Changes(_SIGNALS, "number"),
            _HOLDINGS: Changes(_HOLDINGS, "number", "receiver"),
            _VERSIONS: Changes(_VERSIONS, "number", "version"),
            _COPIES: Changes(_COPIES, "number", "version", "receiver"),
            _FOLLOW_UPS: Changes(_FOLLOW_UPS, "submission_id", "position"),
        }

    def expect(self, signals: Iterable[Signal]) -> None:
        """Has the next lookup load the dossiers of these signals too, in the same queries."""
        self._expected.extend(signals)

    def by_key(self, key: str) -> Dossier | None:
        """Finds a dossier by its key. It finds an erased one too, as that key stays taken."""
        if key not in self._by_key:
            keys = {signal.key for signal in self._expected} | {key}
            self._by_key.update(dict.fromkeys(keys := keys - self._by_key.keys()))
            self._load(_BY_KEY, keys)
        return self._by_key[key]

    def by_number(self, number: int) -> Dossier | None:
        """Finds a dossier by its number, unless it is erased, or was lost in a restore."""
        dossier = self.even_if_erased(number)
        return dossier if dossier and dossier.latest else None

    def even_if_erased(self, number: int) -> Dossier | None:
        if not 0 < number <= HIGHEST_NUMBER:
            return None
        if number not in self._by_number:
            numbers = {signal.number or number for signal in self._expected} | {number}
            self._by_number.update(dict.fromkeys(numbers := numbers - self._by_number.keys()))
            self._load(_BY_NUMBER, numbers)
        return self._by_number[number]

    def by_numbers(self, numbers: Collection[int]) -> list[Dossier]:
        """Finds dossiers in the order of these numbers, erased ones too."""
        self._load(_BY_NUMBER, numbers)
        return [dossier for each in numbers if (dossier := self._by_number.get(each))]

    def histories(self, dossiers: list[Dossier], since: int = 1) -> list[History]:
        """Loads the versions and follow-ups of these dossiers, from version `since` on."""
        found = {each.number: History(each, [], []) for each in dossiers}
        for version in self._load_versions(
            lambda table: among(table.c.number, found) & (table.c.version >= since)
        ):
            found[version.number].versions.append(version)
        theirs = among(_FOLLOW_UPS.c.number, found) & (_FOLLOW_UPS.c.version >= since)
        for follow_up in self._load_follow_ups(theirs):
            found[follow_up.number].follow_ups.append(follow_up)
        return [*found.values()]

    def history(self, dossier: Dossier, since: int = 1) -> History:
        return self.histories([dossier], since)[0]

    def versions_of(self, submission_id: str) -> list[Version]:
        """Returns the versions that a submission brought."""
        keys = select(_VERSIONS.c.number, _VERSIONS.c.version)
        keys = keys.where(_VERSIONS.c.submission_id == submission_id).correlate(None)
        return self._load_versions(lambda table: tuple_(table.c.number, table.c.version).in_(keys))

    def follow_ups_of(self, submission_id: str) -> list[FollowUp]:
        """Returns the follow-ups that a submission brought."""
        return self._load_follow_ups(_FOLLOW_UPS.c.submission_id == submission_id)

    def count_follow_ups(self, number: int, sender: str) -> int:
        theirs = (_FOLLOW_UPS.c.number == number, _FOLLOW_UPS.c.sender == sender)
        return self._session.execute(select(func.count()).where(*theirs)).scalar_one()

    def content(self, of: Version | FollowUp) -> Signal:
        return next(self.contents([of]))

    def contents(self, wanted: Sequence[Version | FollowUp]) -> Iterator[Signal]:
        """Loads the signals of versions, or of follow-ups, as the register has stamped them."""
        references = self._references(wanted) if wanted else []
        signals = self._renderer.signals(references)
        for each, reference, signal in zip(wanted, references, signals, strict=True):
            if not self._session.read_only:
                self._renderer.know(each.submission_id, reference, signal)
            yield signal

    def _references(self, wanted: Sequence[Version | FollowUp]) -> list[Reference]:
        table = _VERSIONS if isinstance(wanted[0], Version) else _FOLLOW_UPS
        query = vouchers.rows_of(table).where(
            among(table.c.submission_id, {each.submission_id for each in wanted}),
            among(table.c.position, {each.position for each in wanted}),
        )
        rows = self._session.execute(query).mappings()
        found = {(row["number"], row["submission_id"], row["position"]): row for row in rows}
        theirs = (found[each.number, each.submission_id, each.position] for each in wanted)
        return [vouchers.reference_in(row, self._session.key) for row in theirs]

    def erased_from(self, dossier: Dossier) -> list[Redaction]:
        return self._redactions.of(dossier.number) if dossier.is_redacted else []

    def details(self, dossier: Dossier) -> disclosure.Details:
        if dossier.number not in self._details:
            naming = (each for each in self._versions_of(dossier) if not each.hides_names)
            self._details[dossier.number] = {
                key: detail
                for each in naming
                for key, detail in disclosure.details_in(self._content_of(each).tree).items()
            }
        return self._details[dossier.number]

    def given_to(self, dossier: Dossier, code: str) -> Iterator[Signal]:
        for each in reversed(self._versions_of(dossier)):
            if code in each.copies and each.copies[code].makes_holder:
                yield self._content_of(each)

    def _versions_of(self, dossier: Dossier) -> list[Version]:
        """Returns all its versions, also those that this transaction has yet to write."""
        if (number := dossier.number) not in self._all_versions:
            stored = self.history(dossier).versions if dossier.latest else []
            added = [self._versions[key] for key in self._added if key[0] == number]
            self._all_versions[number] = stored + added
        return self._all_versions[number]

    def _content_of(self, version: Version) -> Signal:
        if added := self._added.get((version.number, version.version)):
            return added
        return next(self._renderer.signals(self._references([version])))

    def open(self, signal: Signal, registered_at: str) -> Dossier:
        """Opens a dossier under the next number. If the transaction fails, that is not spent."""
        number, self._issued = self._session.lock() + self._issued, self._issued + 1
        return self.adopt(number, signal, registered_at)

    def adopt(self, number: int, signal: Signal, registered_at: str) -> Dossier:
        """Opens a dossier under a number that another register gave it."""
        dossier = Dossier(number, signal.key, signal.owner or "", signal.kenmerk, registered_at)
        self.keep(dossier)
        return dossier

    def keep(self, dossier: Dossier) -> None:
        self._by_key[dossier.key] = self._by_number[dossier.number] = dossier

    @property
    def issued(self) -> range:
        """The numbers that this transaction gives out."""
        first = self._session.lock() if self._issued else 0
        return range(first, first + self._issued)

    def next_number(self) -> int:
        """Returns the next number as it was committed."""
        return int(self._session.counter.next_number)

    def given_out(self) -> int:
        """Returns the high-water mark that a worker has found, if that was past the next number."""
        return self._session.counter.given_out or 0

    def note_given_out(self, mark: int) -> None:
        self._session.execute(tables.counter.update().values(given_out=mark))

    def skip_to(self, next_number: int) -> None:
        self._session.execute(tables.counter.update().values({_NEXT: next_number}))

    def add_version(self, version: Version, signal: Signal) -> None:
        key = version.number, version.version
        self._versions[key], self._contents[key] = version, self._referring(version, signal)
        self._added[key] = signal
        if version.number in self._all_versions:
            self._all_versions[version.number].append(version)
        if version.number in self._details:
            self._details[version.number] |= disclosure.details_in(signal.tree)
        index = words.index_of(*key, signal, self._session.key)
        self._summaries[version.number] = index.counted
        self._search.append(index.search)
        self._identifiers += index.identifiers

    def add_follow_up(self, follow_up: FollowUp, signal: Signal) -> None:
        key = (follow_up.submission_id, follow_up.position)
        self._follow_ups[key], self._contents[key] = follow_up, self._referring(follow_up, signal)

    def mark_arrived(self, copies: Iterable[tuple[str, str, list[int]]]) -> None:
        """Takes each as a receiver, a submission's id and positions in it. It needs no lock."""
        submissions = defaultdict(list)
        for code, submission_id, positions in copies:
            submissions[code, *positions].append(submission_id)
        rows = [{"code": k[0], "positions": k[1:], "among": v} for k, v in submissions.items()]
        self._session.writes.update_each(_ARRIVE, rows)

    def erase(self, dossiers: list[Dossier]) -> None:
        """Deletes their versions, follow-ups and what they are found by, and leaves tombstones."""
        for dossier in dossiers:
            dossier.erase(self._session.now)
            self._summaries[dossier.number] = {"care": None, "incidents": None}
        numbers = [dossier.number for dossier in dossiers]
        for table in (tables.search, tables.identifiers, _FOLLOW_UPS, _COPIES, _VERSIONS):
            self._session.execute(table.delete().where(among(table.c.number, numbers)))

    def flush(self) -> None:
        if not (self._by_number or self._versions or self._follow_ups):
            return
        if self._issued:
            self._session.writes.update(_COUNT, issued=self._issued)
        dossiers = [each for each in self._by_number.values() if each]
        rows = self._rows(dossiers, self._versions.values(), self._follow_ups.values())
        for table, changes in self._changes.items():
            changes.write(rows[table], self._session)
        self._session.writes.insert(tables.search, self._search)
        self._session.writes.insert(tables.identifiers, self._identifiers)

    def _referring(self, of: Version | FollowUp, signal: Signal) -> Row:
        reference = self._renderer.reference_to(signal, of.submission_id, of.position)
        row = {"sha256": reference.sha256, "stamp": reference.registered_at}
        return row | {"voucher": vouchers.voucher_of(vars(of) | row, self._session.key)}

    def _rows(
        self,
        dossiers: Collection[Dossier] = (),
        versions: Collection[Version] = (),
        follow_ups: Collection[FollowUp] = (),
    ) -> dict[Any, Iterator[Row]]:
        """Returns each table's rows, which are made as they are read."""
        summaries, contents = self._summaries, self._contents
        return {
            _SIGNALS: (_signal_row(d) | summaries.get(d.number, {}) for d in dossiers),
            _HOLDINGS: (
                _row(holding, _OF_HOLDING, number=dossier.number, receiver=code)
                for dossier in dossiers
                for code, holding in dossier.holders.items()
            ),
            _VERSIONS: (
                _row(v, _OF_VERSION, state=v.state.value, **contents.get((v.number, v.version), {}))
                for v in versions
            ),
            _COPIES: (
                _row(copy, _OF_COPY, number=each.number, version=each.version, receiver=code)
                for each in versions
                for code, copy in each.copies.items()
            ),
            _FOLLOW_UPS: (
                vars(each) | contents.get((each.submission_id, each.position), {})
                for each in follow_ups
            ),
        }

    def _remember(self, **loaded: Any) -> None:
        if not self._session.read_only:
            for table, rows in self._rows(**loaded).items():
                self._changes[table].remember(rows)

    def _load(self, query: Executable, wanted: Collection[object]) -> None:
        self._session.lock()
        execute = self._session.execute
        found = {
            row["number"]: Dossier(**self._session.key.decrypted(_SIGNALS, row))
            for row in execute(query, {"among": wanted}).mappings()
            if self._by_number.get(row["number"]) is None
        }
        if not found:
            return
        for dossier in found.values():
            self.keep(dossier)
        holdings = select(_HOLDINGS).where(among(_HOLDINGS.c.number, found))
        for number, code, *values in execute(holdings):
            found[number].holders[code] = Holding(*values)
        latest = _LATEST.params(among=[*found])
        for each in self._load_versions(lambda t: tuple_(t.c.number, t.c.version).in_(latest)):
            found[each.number].latest = each
        self._remember(dossiers=found.values())

    def _load_versions(self, which: Any) -> list[Version]:
        """Loads versions with their copies. `which` gives the condition for either table."""
        self._session.lock()
        query = select(*_VERSIONS.c[*_OF_VERSION]).where(which(_VERSIONS))
        rows = self._session.execute(query.order_by(_VERSIONS.c.version)).mappings().all()
        decrypted = self._session.key.decrypted
        new = {
            key: Version(**decrypted(_VERSIONS, {**row, "state": SignalState(row["state"])}))
            for row in rows
            if (key := (row["number"], row["version"])) not in self._versions
        }
        copies = select(*_COPIES.c["number", "version", "receiver", *_OF_COPY])
        copies = copies.where(which(_COPIES)).order_by(_COPIES.c.created_at, _COPIES.c.receiver)
        for number, version, code, *values in self._session.execute(copies) if new else ():
            if (number, version) in new:
                new[number, version].copies[code] = Copy(*values)
        self._versions |= new
        self._remember(versions=new.values())
        return [self._versions[row["number"], row["version"]] for row in rows]

    def _load_follow_ups(self, which: ColumnElement[bool]) -> list[FollowUp]:
        self._session.lock()
        query = select(*_FOLLOW_UPS.c[*_names(FollowUp)]).where(which).order_by(_FOLLOW_UPS.c.seq)
        found = {(row.submission_id, row.position): row for row in self._session.execute(query)}
        new = {key: FollowUp(*row) for key, row in found.items() if key not in self._follow_ups}
        self._follow_ups |= new
        self._remember(follow_ups=new.values())
        return [self._follow_ups[key] for key in found]


def _row(of: object, names: list[str], **more: Any) -> Row:
    return {name: getattr(of, name) for name in names} | more


def _signal_row(dossier: Dossier) -> Row:
    """Returns its own fields, and those of its latest version that filters and charts need."""
    latest = dossier.latest
    return _row(dossier, _OF_DOSSIER) | {
        "latest": latest and latest.version,
        "type": latest and latest.type,
        "state": latest and latest.state.value,
        "month": latest and summary.month_of(dossier.registered_at),
        "outcome": " ".join(map(":".join, sorted(dossier.standing_results.items()))) or None,
    }
