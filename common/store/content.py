"""The content store: each signal, follow-up, attachment, draft and file as sent, once.

Content is encrypted, and named by its SHA-256, against which it is checked whenever it is read. It
stays for as long as something uses it. No other code changes the table `contents`.
"""

import hashlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from sqlalchemy import ColumnElement, bindparam, case, func, select

from common.domain.states import SubmissionState
from common.errors import Damaged
from common.scratch import Span
from common.standard.parsing import attachments
from common.store import tables
from common.store.bulk import among
from common.store.data_key import place_of
from common.store.session import Session
from common.store.writes import Row, insert_if_absent

PIECE_BYTES = 3 * 2**17  # a multiple of three, so that pieces can be put in base64 one by one
ORIGINAL = -1  # the position of the file as it was sent

_CONTENTS, _USES = tables.contents, tables.content_uses
_C, _U = _CONTENTS.c, _USES.c
_PIECE = select(_C.data).where(_C.sha256 == bindparam("sha256"), _C.piece == bindparam("piece"))
_SMALL = select(_C.sha256, _C.piece, _C.data).where(
    among(_C.sha256), _C.piece == 0, _C.size < 65_536
)
_SIZES = select(_C.sha256, _C.size).where(among(_C.sha256), _C.piece == 0)
_IS_USED = select(_U.sha256).where(_U.sha256 == _C.sha256).limit(1).scalar_subquery().is_not(None)

_J, _SUBJECTS, _SUBMISSIONS = tables.journal.c, tables.journal_subjects.c, tables.submissions.c
_STATE = select(_SUBMISSIONS.state).where(_SUBMISSIONS.id == _U.owner).correlate(_USES)
_UNDER_WAY = (
    select(_J.seq)
    .where(_J.submission_id == _U.owner, _J.finished_at.is_(None))
    .where(_SUBJECTS.seq == _J.seq, _SUBJECTS.subject == _U.subject)
    .correlate(_USES)
    .limit(1)
)
_IS_PASSED_ON = case(
    (_U.position == ORIGINAL, _STATE.scalar_subquery() == SubmissionState.ACCEPTED.value),
    else_=(_U.subject != "") & _UNDER_WAY.scalar_subquery().is_(None),  # a draft has no subject
)


class Use(NamedTuple):
    """Why content is kept."""

    owner: str  # a submission's id, or a draft's
    position: int  # of a signal in that submission, or ORIGINAL
    subject: str = ""  # of that signal, as the journal has it


class ContentStore:
    """What is added or released is written when the transaction ends."""

    def __init__(self, session: Session) -> None:
        self._session, self._execute = session, session.execute
        self._at_hand: dict[str, bytes | Span] = {}
        self._uses: set[tuple[str, Use]] = set()
        self._released: set[str] = set()

    def put(self, data: bytes, use: Use) -> str:
        """Keeps these bytes, and returns their name."""
        sha256 = hashlib.sha256(data).hexdigest()
        self._at_hand[sha256] = data
        self.use(sha256, use)
        return sha256

    def offer(self, files: Mapping[str, Span]) -> None:
        """Has these files at hand, by their names. Only those that get a use are kept."""
        self._at_hand.update(files)

    def write_ahead(self, hashes: Collection[str]) -> None:
        """Writes large files that were offered, so that nobody waits at the store's lock for it."""
        if self._session.dialect == "postgresql":  # on SQLite any write has that lock
            large = [each for each in hashes if _size(self._at_hand[each]) > PIECE_BYTES]
            self._write(large)
            self._released.update(large)

    def use(self, sha256: str, use: Use) -> None:
        self._uses.add((sha256, use))

    def get(self, sha256: str) -> bytes:
        return self.get_many([sha256]).get(sha256) or b"".join(self.read(sha256))

    def get_many(self, hashes: Collection[str]) -> dict[str, bytes]:
        """Loads in one query those that are small and whole. `get` says what is wrong with one."""
        found = {h: data for h in hashes if isinstance(data := self._at_hand.get(h), bytes)}
        wanted = {*hashes} - found.keys()
        rows = self._execute(_SMALL, {"among": wanted}) if wanted else ()
        for row in (self._session.key.decrypted(_CONTENTS, each._mapping) for each in rows):
            if hashlib.sha256(row["data"]).hexdigest() == row["sha256"]:
                found[row["sha256"]] = row["data"]
        return found

    def piece(self, sha256: str, piece: int) -> bytes | None:
        data: bytes | None = self._execute(_PIECE, {"sha256": sha256, "piece": piece}).scalar()
        return data and self._session.key.decrypt(data, place_of(_CONTENTS, "data", sha256, piece))

    def read(self, sha256: str) -> Iterator[bytes]:
        return read_pieces(sha256, self.piece)

    def sizes(self, hashes: Collection[str]) -> dict[str, int]:
        """Returns the size of each that is there."""
        found = {each: _size(self._at_hand[each]) for each in hashes if each in self._at_hand}
        wanted = {*hashes} - found.keys()
        return found | dict(self._execute(_SIZES, {"among": wanted}).all() if wanted else ())

    def expanded_size(self, body: bytes) -> int:
        """Returns the size that a message has with its attachments in it."""
        claims = attachments.claims_in(body)
        sizes = self.sizes(claims)
        if sizes.keys() != {*claims}:
            raise Damaged
        return attachments.expanded_size(body, sizes)

    def used_at(self, owner: str, position: int) -> set[str]:
        query = select(_U.sha256).where(_U.owner == owner, _U.position == position)
        return set(self._execute(query).scalars())

    def original(self, submission_id: str) -> str | None:
        """Returns the name of the file as it was sent, if we still have that."""
        return next(iter(self.used_at(submission_id, ORIGINAL)), None)

    def positions_about(self, submission_id: str, subjects: Collection[str]) -> set[int]:
        query = select(_U.position).where(_U.owner == submission_id, among(_U.subject, subjects))
        return set(self._execute(query).scalars())

    def free_position(self, owner: str, lowest: int) -> int:
        """Returns a position from which on this owner uses nothing."""
        stored = self._execute(select(func.max(_U.position)).where(_U.owner == owner)).scalar()
        new = (use.position for _, use in self._uses if use.owner == owner)
        return max(lowest - 1, stored or 0, *new) + 1

    def subjects_at(self, submission_id: str, positions: Collection[int]) -> set[str]:
        query = select(_U.subject).where(_U.owner == submission_id, among(_U.position, positions))
        return set(self._execute(query).scalars())

    def release(self, owner: str, positions: Collection[int] | None = None) -> None:
        """Ends an owner's uses, or those at these positions. What nobody else uses is deleted."""
        self._uses = {
            (sha256, use)
            for sha256, use in self._uses
            if use.owner != owner or not (positions is None or use.position in positions)
        }
        theirs = _U.owner == owner
        self._release(theirs if positions is None else theirs & among(_U.position, positions))

    def has_passed_on(self) -> bool:
        return bool(self._execute(select(select(_USES).where(_IS_PASSED_ON).exists())).scalar())

    def release_passed_on(self) -> None:
        """Releases each original that was accepted whole, and each signal that has moved on."""
        self._release(_IS_PASSED_ON)

    def unreadable(self) -> list[str]:
        """Reads all content that is in use, and returns the names of what is missing or changed."""
        self._session.allow_scans()
        names, damaged = self._execute(select(_U.sha256).distinct()).scalars().all(), []
        for start in range(0, len(names), 100):
            some = names[start : start + 100]
            damaged += [h for h in {*some} - self.get_many(some).keys() if not self.is_whole(h)]
        return sorted(damaged)

    def users_of(self, hashes: Collection[str]) -> set[Use]:
        query = select(_U.owner, _U.position).where(among(_U.sha256, hashes))
        return {Use(*row) for row in self._execute(query)}

    def is_whole(self, sha256: str) -> bool:
        try:
            return all(each is not None for each in self.read(sha256))
        except Damaged:
            return False

    def write_pieces(self, sha256: str, size: int, pieces: Iterable[bytes]) -> None:
        """Writes content now, in pieces of PIECE_BYTES."""
        insert = insert_if_absent(_CONTENTS, self._session.dialect)
        for index, data in enumerate(pieces):
            row = {"sha256": sha256, "piece": index, "size": size, "data": data}
            self._execute(insert, self._session.key.encrypted(_CONTENTS, row))

    def flush(self) -> None:
        """Hands over what is new. Call `delete_unused` once that has been sent."""
        uses = sorted(self._uses)
        self._write({sha256 for sha256, _ in uses if sha256 in self._at_hand})
        self._session.writes.insert(_USES, [{"sha256": h, **use._asdict()} for h, use in uses])
        self._uses, self._at_hand = set(), _only_files(self._at_hand)

    def delete_unused(self) -> None:
        if self._released:
            unused = _CONTENTS.delete().where(among(_C.sha256, self._released), ~_IS_USED)
            if gone := {*self._execute(unused.returning(_C.sha256)).scalars()}:
                texts = tables.attachment_texts
                self._execute(texts.delete().where(among(texts.c.sha256, gone)))
            self._released = set()

    def _release(self, which: ColumnElement[bool]) -> None:
        self._session.lock()  # so that nobody starts to use what is being deleted
        self._released.update(
            self._execute(_USES.delete().where(which).returning(_U.sha256)).scalars()
        )

    def _write(self, hashes: Collection[str]) -> None:
        """Writes those that are not there yet. In their order, so that two writers cannot lock."""
        rows, waiting = list[Row](), 0
        for sha256 in sorted(hashes):
            content = self._at_hand[sha256]
            size = _size(content)
            if size > PIECE_BYTES:
                if self._execute(_SIZES, {"among": [sha256]}).first() is None:
                    self.write_pieces(sha256, size, _pieces(content))
                continue
            if waiting > PIECE_BYTES:  # on their way, rows are in memory several times over
                self._session.writes.insert(_CONTENTS, rows)
                self._session.writes.send()
                rows, waiting = [], 0
            data = b"".join(_pieces(content))
            rows.append({"sha256": sha256, "piece": 0, "size": size, "data": data})
            waiting += size
        self._session.writes.insert(_CONTENTS, rows)


def read_pieces(sha256: str, piece: Callable[[str, int], bytes | None]) -> Iterator[bytes]:
    """Yields content. The last piece comes only if the whole is right, and otherwise `Damaged`."""

    def stored() -> Iterator[bytes]:
        index, data = 0, piece(sha256, 0)
        while data is not None:
            yield data
            index += 1
            data = piece(sha256, index) if len(data) == PIECE_BYTES else None

    return attachments.verified(sha256, stored())


def _size(content: bytes | Span) -> int:
    return len(content) if isinstance(content, bytes) else content.size


def _pieces(content: bytes | Span) -> Iterator[bytes]:
    if isinstance(content, Span):
        return content.chunks(PIECE_BYTES)
    return (content[start : start + PIECE_BYTES] for start in range(0, len(content), PIECE_BYTES))


def _only_files(at_hand: Mapping[str, bytes | Span]) -> dict[str, bytes | Span]:
    return {sha256: each for sha256, each in at_hand.items() if isinstance(each, Span)}
