"""Takes in the body of a request, and has it read without holding up the other requests."""

import tempfile
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import BinaryIO, TypeVar, cast

import anyio.to_thread
from fastapi import Request

from common.scratch import writing_in
from common.standard.model.profile import MB
from workers.runtime.chain import Chain

T = TypeVar("T")
_IN_MEMORY = MB // 4


@asynccontextmanager
async def received(
    request: Request, chain: Chain, most: int | None = None
) -> AsyncIterator[BinaryIO]:
    """Yields the body in a file without a name, so that a slow sender holds no thread.

    A body past the limit is left unread: the file then only has a size, for intake to refuse.
    """
    most = most or chain.settings.max_message_bytes
    folder = chain.settings.data  # /tmp may be small, or in memory
    with tempfile.SpooledTemporaryFile(_IN_MEMORY, dir=str(folder)) as file:
        with writing_in(folder):
            if int(request.headers.get("content-length", 0)) > most:
                file.rollover()
                file.truncate(most + 1)
            else:
                async for chunk in request.stream():
                    file.write(chunk)
                    if file.tell() > most:
                        break
            file.flush()
        yield cast(BinaryIO, file)


def is_large(file: BinaryIO) -> bool:
    return file.seek(0, 2) > _IN_MEMORY


async def read(request: Request, is_large: bool, work: Callable[[], T]) -> T:
    """Runs `work` in a thread: few at a time, and a small upload never behind large ones."""
    turns = request.app.state.large_reads if is_large else request.app.state.small_reads
    return await anyio.to_thread.run_sync(work, limiter=turns)
