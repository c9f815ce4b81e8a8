"""Keeps a folder of backups, each named by its time, and the ledger beside them."""

import re
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from common.disk import locked, make_folder, writing_whole
from common.errors import SetupError
from common.logs import failure, log
from services.backups import archive, ledger
from services.backups.archive import Manifest
from services.backups.ledger import Ledger, OfAnother
from workers.runtime.chain import Chain
from workers.runtime.heartbeat import Heartbeat

_NAME, _OURS = "%Y%m%dT%H%M%S.%fZ.age", re.compile(r"\d{8}T\d{6}\.\d{6}Z\.age")
_EVERY, _AFTER_A_FAILURE, _LEDGER_SECONDS = timedelta(days=1), timedelta(minutes=5), 2


def backups_in(folder: Path) -> dict[Path, datetime]:
    """Returns those that we have named, with their times, the newest last."""
    ours = sorted(each for each in folder.iterdir() if _OURS.fullmatch(each.name))
    return {each: datetime.strptime(each.name, _NAME).replace(tzinfo=UTC) for each in ours}


def newest_in(folder: Path) -> Path:
    if not (found := [*backups_in(folder)] or sorted(folder.glob("[!.]*.age"))):
        raise SetupError(f"{folder} has no backup: no file ends in .age.")
    return found[-1]


def add_backup(chain: Chain, folder: Path, recipients: Sequence[Any]) -> tuple[Path, Manifest]:
    """Writes a backup and the ledger, and then removes the backups that are past their time."""
    update_ledger(chain, folder)  # first, as that refuses another installation's folder
    path = folder / chain.clock().astimezone(UTC).strftime(_NAME)
    # One name for each try, so that a killed one leaves nothing that no expiry reaches.
    with writing_whole(path, partial=folder / ".backup.partial") as file:
        manifest = archive.write(chain, file, recipients=recipients)
        update_ledger(chain, folder)  # a restore passes over a ledger from before the backup
    archive.note_written(chain, manifest)
    due = chain.clock() - timedelta(days=chain.settings.keep_backups_days)
    for each, made_at in backups_in(folder).items():
        if made_at < due and each != path:
            each.unlink(missing_ok=True)
    return path, manifest


def update_ledger(chain: Chain, folder: Path, last: Ledger | None = None) -> Ledger:
    """Writes the ledger, unless the database still says what it did in `last`. Returns that."""
    make_folder(folder)
    with locked(folder):
        with chain.transaction(read_only=True) as store:
            now = Ledger.take(store)
        if not (last and now.says_the_same(last) and (folder / ledger.NAME).exists()):
            try:
                earlier = ledger.read(folder / ledger.NAME, store.key)
            except OfAnother as problem:
                raise OfAnother(f"{problem} Restore from there, or use another folder.") from None
            ledger.write(folder / ledger.NAME, now.after(earlier) if earlier else now, store.key)
    return now


def follow(chain: Chain, folder: Path, recipients: Sequence[Any]) -> None:
    """Makes a backup each day, and keeps the ledger up to date, also meanwhile, until SIGTERM."""
    heartbeat, pool = Heartbeat(chain.settings.health_file), ThreadPoolExecutor(1)
    heartbeat.watch()
    make_folder(folder)
    due = max((at + _EVERY for at in backups_in(folder).values()), default=chain.clock())
    last, complaint, backing_up = None, None, list[Future[object]]()
    while True:
        is_stopping = heartbeat.stop.is_set()  # then the ledger gets one more round
        try:
            chain.database.check()
            last = update_ledger(chain, folder, last)
            if not backing_up and chain.clock() >= due and not is_stopping:
                due = chain.clock() + _AFTER_A_FAILURE
                backing_up.append(pool.submit(add_backup, chain, folder, recipients))
            elif backing_up and backing_up[0].done():
                backing_up.pop().result()
                due = chain.clock() + _EVERY
            complaint = None
        except Exception as problem:
            if isinstance(problem, SetupError) and last is None:
                raise
            complaint = failure(problem, complaint)
        if is_stopping:
            break
        heartbeat.beat(well=not complaint)
        heartbeat.stop.wait(_LEDGER_SECONDS)
    log.info("stopped")
