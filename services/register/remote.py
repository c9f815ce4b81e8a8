"""Lets ZN call a lookup at NZa, on behalf of an insurer. So ZN needs no copy of the register."""

import inspect
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast, get_args, get_type_hints
from urllib.parse import unquote

from pydantic import BaseModel, TypeAdapter, ValidationError, create_model

from common.errors import Outage
from common.link.protocol import Lookup, without_limits
from common.scratch import Scratch, spooled
from common.standard import reading
from common.standard.reading import CHUNK_BYTES, pieces_of
from workers.runtime.chain import Chain
from workers.runtime.scanning import virus_in

P = ParamSpec("P")
R = TypeVar("R")
# A link that hangs must leave the gateway threads with which to accept submissions.
_TURNS = threading.BoundedSemaphore(10)


@dataclass(frozen=True)
class Download:
    size: int
    chunks: Iterator[bytes]
    name: str = ""


class NzaAway(Outage):
    """At ZN: the register cannot be asked now. All that is local still works."""


class Infected(Exception):
    """ZN's scanner refuses what NZa gave."""


class Remote:
    """A lookup, with the types by which its arguments and its result cross the link."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self._hints = function, get_type_hints(function)
        self._parameters = [*inspect.signature(function).parameters.values()][2:]
        self.name = function.__name__.replace("_", "-")

    @cached_property
    def arguments(self) -> type[BaseModel]:
        fields: dict[str, Any] = {
            each.name: (self._hints[each.name], ... if each.default is each.empty else each.default)
            for each in self._parameters
        }
        return create_model(self.name, **fields)

    @cached_property
    def result(self) -> TypeAdapter[Any]:
        return TypeAdapter(self._hints["return"])

    @property
    def is_download(self) -> bool:
        return Download in get_args(self._hints["return"])

    def ask(self, chain: Chain, viewer: str, *given: Any, **named: Any) -> Any:
        """Calls the lookup at NZa. ZN's audit trail gets the signals that it shows, too."""
        named |= {each.name: value for each, value in zip(self._parameters, given, strict=False)}
        result = self._call(chain, viewer, named)
        if result is not None and "number" in named:
            chain.audit("viewed", [named["number"]])
        elif isinstance(result, list) and result and hasattr(result[0], "signal_number"):
            numbers = [each.signal_number for each in result]
            chain.audit("exported" if named.get("exported") else "listed", numbers)
        return result

    def _call(self, chain: Chain, viewer: str, named: dict[str, Any]) -> Any:
        arguments = self.arguments(**named).model_dump(mode="json")
        lookup = Lookup(viewer=viewer, actor=chain.actor.name, arguments=arguments).model_dump()
        if not _TURNS.acquire(timeout=1):
            raise Outage(f"Too many lookups wait for {chain.link.name}.")
        try:
            with ExitStack() as cleanup:
                request = chain.link.stream("POST", f"/lookups/{self.name}", json=lookup)
                answer = cleanup.enter_context(request)
                if not self.is_download:
                    return self.result.validate_json(answer.read())
                if answer.status_code == 204:
                    return None
                size, name = int(answer.headers["content-length"]), answer.headers["link-name"]
                chunks = _closing(answer.iter_bytes(CHUNK_BYTES), cleanup.pop_all())
                return Download(size, chunks, unquote(name))
        except ValidationError:
            raise Outage(f"{chain.link.name} answers as another release. Upgrade both.") from None
        finally:
            _TURNS.release()


LOOKUPS: dict[str, Remote] = {}


def at_register(
    function: Callable[Concatenate[Chain, str, P], R],
) -> Callable[Concatenate[Chain, str, P], R]:
    """Makes a lookup run where the register is. All that it returns must be the viewer's to see."""
    remote = Remote(function)
    LOOKUPS[remote.name] = remote

    @wraps(function)
    def lookup(chain: Chain, viewer: str, /, *given: P.args, **named: P.kwargs) -> R:
        if chain.settings.here.has_register:
            return function(chain, viewer, *given, **named)
        try:
            result: R = remote.ask(chain, viewer, *given, **named)
        except Outage as problem:
            raise NzaAway(str(problem)) from None
        if isinstance(result, Download) and chain.settings.clamd_url:
            return cast(R, _scanned(result, chain))
        return result

    return lookup


def _scanned(download: Download, chain: Chain) -> Download:
    """Has ZN's own scanner pass an attachment, or those in a version, which has no name."""
    settings = chain.settings
    file = spooled(download.chunks, settings.data)

    def chunks() -> Iterator[bytes]:
        file.seek(0)
        yield from pieces_of(file)

    with Scratch(settings.data) as scratch:
        if not download.name:
            profile = replace(without_limits(settings.profile), is_at_the_door=False)
            reading.read(chunks(), profile, scratch)
        files = [file] if download.name else [each.open() for each in scratch.files.values()]
        if any(virus_in(each, settings) for each in files):
            raise Infected
    return replace(download, chunks=chunks())


def _closing(chunks: Iterator[bytes], cleanup: ExitStack) -> Iterator[bytes]:
    with cleanup:
        yield from chunks
