"""Arguments that several commands share, and the settings they lead to."""

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, BinaryIO

import typer

from common.errors import SetupError

if TYPE_CHECKING:
    from common.settings import Settings

_CONFIG_VARIABLE = "SIGNAALKETEN_CONFIG"
_PROGRESS_BYTES = 2_000_000

Paths = Annotated[list[Path], typer.Argument(metavar="FILE", help="XML or JSON files, or folders.")]
Config = Annotated[Path | None, typer.Option(metavar="FILE", help="Settings, as TOML.")]
Data = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="For scratch files, the key, and the embedded database."),
]
OUT = typer.Option(metavar="DIR", help="Write new deliveries as DIR/<organisation>/*.xml.")
Out = Annotated[Path | None, OUT]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object per line.")]
Number = Annotated[int, typer.Argument(metavar="NUMBER", help="The SignaalNummer.")]
Port = Annotated[int | None, typer.Option(metavar="N", help="Default: 8000. 0 takes a free one.")]
Host = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Default: 127.0.0.1.")]
Now = Annotated[
    str | None, typer.Option(metavar="TIME", help="Fix the clock, as in 2017-01-02T10:03:00Z.")
]


def remember_config(config: Path | None) -> None:
    """Puts the path in the environment, so that the workers of `up` read it too."""
    if config is not None:
        os.environ[_CONFIG_VARIABLE] = str(config)


def configure(
    config: Path | None, data: Path | None = None, quiet: bool = False, **flags: object
) -> "Settings":
    """Loads the settings and starts the log. `quiet` keeps routine lines off a terminal."""
    from common import logs, settings_loader

    remember_config(config)
    named = os.environ.get(_CONFIG_VARIABLE)
    loaded = settings_loader.load(Path(named) if named else None, data=data, **flags)
    usual = "warning" if quiet and sys.stderr.isatty() else "info"
    logs.configure(loaded.log_level or usual, loaded.log_format)
    if unknown := settings_loader.unknown_variables():
        logs.log.warning("ignored", reason="There is no such setting.", variables=unknown)
    return loaded


def parse_now(text: str | None) -> datetime | None:
    return None if text is None else parse_time(text, "--now takes")


def parse_time(text: str, otherwise: str) -> datetime:
    from common.standard.model.times import AMSTERDAM

    try:
        moment = datetime.fromisoformat(text)
        if not 1000 < moment.year < 9999:
            raise ValueError
    except ValueError:
        raise SetupError(f"{otherwise} a time such as 2030-01-02T10:03:00Z, not {text}.") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=AMSTERDAM)


def xml_files(paths: list[Path]) -> list[Path]:
    return [*map(Path, xml_names(paths))]


def xml_names(paths: list[Path]) -> list[str]:
    """Lists the files before any work. A folder stands for the messages in and below it."""
    files = []
    for path in paths:
        if path.is_dir():
            found = [*_xml_below(str(path))]
            if not found:
                raise SetupError(f"The folder {path} has no message in XML or JSON.")
            files += found
        elif path.exists():
            files.append(str(path))
        else:
            raise SetupError(f"There is no file or folder {path}.")
    return files


def _xml_below(folder: str) -> Iterator[str]:
    """Yields names and not paths, as an archive has very many and a path takes more memory."""
    from common.standard.parsing.from_json import is_message_file

    for name in sorted(os.listdir(folder)):  # noqa: PTH208
        path = Path(folder, name)
        if name.startswith((".", "~$")):  # such as the ._x.xml that a Mac puts beside x.xml
            continue
        if path.is_dir() and not path.is_symlink():
            yield from _xml_below(str(path))
        elif path.is_file() and is_message_file(path):
            yield str(path)


@contextmanager
def progress(what: str, size: int) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the bytes done. A terminal gets a bar, for large files."""
    if size < _PROGRESS_BYTES or not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TimeElapsedColumn

    columns = (SpinnerColumn(), "{task.description}", BarColumn(), TimeElapsedColumn())
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(what, total=size)
        # Never quite finished, as work goes on after the last byte.
        yield lambda done: bar.update(task, completed=min(done, size - 1))


@contextmanager
def open_with_progress(path: Path, what: str = "Reading") -> Iterator[BinaryIO]:
    with progress(what, path.stat().st_size) as show:

        class Watched(io.BufferedReader):
            def read(self, size: int | None = -1) -> bytes:
                show(self.tell() if self.seekable() else 0)
                return super().read(size)

        with Watched(io.FileIO(path)) as file:
            yield file


def require_text(flag: str, text: str) -> str:
    if not text.strip():
        raise SetupError(f"{flag} may not be blank.")
    return text.strip().encode(errors="replace").decode()


def parse_organisation(text: str) -> str:
    from common.domain.organisations import code_of

    if (code := code_of(text)) is None:
        raise SetupError(f"{text} is no organisation. Give its code of three digits, such as 008.")
    return code


def parse_receiver(argument: str) -> tuple[str, str]:
    from common.standard.model.schema import simple_type

    code, _, kind = argument.partition(":")
    code = parse_organisation(code)
    if kind not in (kinds := simple_type("OntvangstType").codes):
        raise SetupError(f"Write {argument} as {' or '.join(f'{code}:{k}' for k in kinds)}.")
    return code, kind
