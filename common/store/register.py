"""NZa's register: each signal with its versions, who was routed them, and the follow-ups."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import ColumnElement, bindparam, func, select

from common.standard.message import Envelope, Signal
from common.store import tables
from common.store.session import Row, Session, in_groups

HIGHEST_NUMBER = 2**63 - 1


@dataclass
class Version:
    number: int
    version: int
    type: str
    state: str
    digest: str
    sender: str
    submission_id: str
    position: int
    reference: str
    created_at: datetime
    receivers: dict[str, str] = field(default_factory=dict)  # to OntvangstType


@dataclass
class Dossier:
    number: int
    key: str
    owner: str
    kenmerk: str
    registered_at: str
    erased_at: datetime | None = None  # a tombstone has no kenmerk and no versions
    legal_hold: str | None = None
    versions: list[Version] = field(default_factory=list)


@dataclass(frozen=True)
class FollowUp:
    sender: str
    addressee: str
    created_at: datetime
    signal: Signal


_SIGNALS, _VERSIONS, _RECEIVERS = tables.signals, tables.versions, tables.receivers
_VERSION_FIELDS = [column for column in _VERSIONS.c if column.name != "xml"]
_THIS_VERSION = (_VERSIONS.c.number == bindparam("of")) & (_VERSIONS.c.version == bindparam("nth"))


class Register:
    """Reads a batch's dossiers together, and writes the changes together."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._by_key: dict[str, Dossier | None] = {}
        self._by_number: dict[int, Dossier | None] = {}
        self._expected: list[Signal] = []
        self._issued = 0
        self._signals: list[Row] = []
        self._versions: list[Row] = []
        self._states: list[Row] = []
        self._receivers: list[Row] = []
        self._follow_ups: list[Row] = []

    def expect(self, signals: Iterable[Signal]) -> None:
        self._expected.extend(signals)

    def by_key(self, key: str) -> Dossier | None:
        """A tombstone too, as its key stays taken."""
        if key not in self._by_key:
            keys = {signal.key for signal in self._expected} | {key}
            for group in in_groups(keys - self._by_key.keys()):
                self._by_key.update(dict.fromkeys(group))
                self._load(_SIGNALS.c.key.in_(group))
        return self._by_key[key]

    def by_number(self, number: int) -> Dossier | None:
        """An erased signal is as one that never was."""
        dossier = self.even_if_erased(number)
        return None if dossier is None or dossier.erased_at else dossier

    def even_if_erased(self, number: int) -> Dossier | None:
        if not 0 < number <= HIGHEST_NUMBER:
            return None
        if number not in self._by_number:
            numbers = {signal.number or number for signal in self._expected} | {number}
            for group in in_groups(numbers - self._by_number.keys()):
                self._by_number.update(dict.fromkeys(group))
                self._load(_SIGNALS.c.number.in_(group))
        return self._by_number[number]

    def open(self, signal: Signal, registered_at: str) -> Dossier:
        """A dossier under the next number. If the transaction fails, the number is not spent."""
        number = self._session.lock() + self._issued
        self._issued += 1
        key = signal.key
        row: Row = {"number": number, "key": key, "owner": signal.owner, "kenmerk": signal.kenmerk}
        row["registered_at"] = registered_at
        self._signals.append(row)
        dossier = self._by_key[key] = self._by_number[number] = Dossier(**row)
        return dossier

    def add_version(self, dossier: Dossier, version: Version, signal: Signal) -> None:
        dossier.versions.append(version)
        row = {column.name: getattr(version, column.name) for column in _VERSION_FIELDS}
        self._versions.append(row | {"xml": signal.xml})

    def set_state(self, version: Version, state: str) -> None:
        version.state = state
        self._states.append({"of": version.number, "nth": version.version, "state": state})

    def add_receivers(self, version: Version, receivers: Mapping[str, str]) -> None:
        version.receivers.update(receivers)
        which = {"number": version.number, "version": version.version}
        self._receivers += [
            which | {"receiver": receiver, "type": kind, "created_at": self._session.now}
            for receiver, kind in receivers.items()
        ]

    def remove_receivers(self, version: Version, receivers: set[str]) -> None:
        version.receivers = {c: kind for c, kind in version.receivers.items() if c not in receivers}
        which = (_RECEIVERS.c.number == version.number) & (_RECEIVERS.c.version == version.version)
        self._session.execute(
            _RECEIVERS.delete().where(which, _RECEIVERS.c.receiver.in_(receivers))
        )

    def add_follow_up(self, signal: Signal, envelope: Envelope, submission_id: str) -> None:
        self._follow_ups.append(
            {
                "number": signal.number,
                "sender": envelope.sender,
                "addressee": envelope.receiver,
                "submission_id": submission_id,
                "created_at": self._session.now,
                "xml": signal.xml,
            }
        )

    def follow_ups(self, number: int) -> list[FollowUp]:
        table = tables.follow_ups
        query = select(table).where(table.c.number == number).order_by(table.c.seq)
        rows = self._session.execute(query)
        return [
            FollowUp(row.sender, row.addressee, row.created_at, Signal(row.xml)) for row in rows
        ]

    def newest(self, owners: set[str], holder: str, before: int, limit: int) -> list[Dossier]:
        """Those of these owners, and those that this organisation holds."""
        number, held = _SIGNALS.c.number, _RECEIVERS.c.number
        living = select(number).where(_SIGNALS.c.erased_at.is_(None))
        queries = [living.where(_SIGNALS.c.owner == owner) for owner in owners]
        queries.append(select(held).where(_RECEIVERS.c.receiver == holder).distinct())
        numbers: set[int] = set()
        for query in queries:
            (column,) = query.selected_columns
            page = query.where(column < before).order_by(column.desc()).limit(limit)
            numbers.update(self._session.execute(page).scalars())
        wanted = sorted(numbers, reverse=True)[:limit]
        self._load(number.in_(wanted))
        return [dossier for each in wanted if (dossier := self._by_number.get(each))]

    def held(self) -> tuple[int, datetime | None]:
        """How many signals wait for NZa, and since when the oldest does."""
        query = select(func.count(), func.min(_VERSIONS.c.created_at))
        count, oldest = self._session.execute(query.where(tables.in_state(_VERSIONS, "held"))).one()
        return count, oldest

    def content(self, version: Version) -> Signal:
        query = select(_VERSIONS.c.xml).where(_THIS_VERSION)
        which = {"of": version.number, "nth": version.version}
        return Signal(self._session.execute(query, which).scalar_one())

    def flush(self) -> None:
        write = self._session.write
        if self._issued:
            write(tables.counter.update(), [{"next_number": self._session.lock() + self._issued}])
        write(_SIGNALS.insert(), self._signals)
        write(_VERSIONS.insert(), self._versions)
        write(_VERSIONS.update().where(_THIS_VERSION), self._states)
        write(_RECEIVERS.insert(), self._receivers)
        write(tables.follow_ups.insert(), self._follow_ups)

    def _load(self, where: ColumnElement[bool]) -> None:
        self._session.lock()
        execute = self._session.execute
        found = {
            row["number"]: Dossier(**row)
            for row in execute(select(_SIGNALS).where(where)).mappings()
            if self._by_number.get(row["number"]) is None
        }
        if not found:
            return
        for dossier in found.values():
            self._by_key[dossier.key] = self._by_number[dossier.number] = dossier
        versions = select(*_VERSION_FIELDS).where(_VERSIONS.c.number.in_(found))
        for row in execute(versions.order_by(_VERSIONS.c.version)).mappings():
            found[row["number"]].versions.append(Version(**row))
        receivers = select(_RECEIVERS).where(_RECEIVERS.c.number.in_(found))
        for each in execute(receivers.order_by(_RECEIVERS.c.created_at, _RECEIVERS.c.receiver)):
            found[each.number].versions[each.version - 1].receivers[each.receiver] = each.type
