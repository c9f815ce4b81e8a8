"""The command that checks a proof of delivery."""

import hashlib
from pathlib import Path
from typing import Annotated

import typer

from cli import output
from cli.options import Json
from common.errors import Refused

_MOST_BYTES = 2**25


def verify_proof(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A proof of delivery.")],
    keys: Annotated[Path, typer.Option(metavar="FILE", help="From /.well-known/jwks.json.")],
    message: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The file that it should be about.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Check a proof of delivery, without a connection."""
    from common import proofs

    said = proofs.verified(_text_of(path), _text_of(keys))
    if message:
        with message.open("rb") as file:
            if hashlib.file_digest(file, "sha256").hexdigest() != said["sha256"]:
                raise Refused(f"The proof is genuine, but it is not about the bytes in {message}.")
    about = f", which is {message}" if message else ""
    lines = [f"The proof is genuine. {said['sender']} sent submission {said['submission']}{about}."]
    lines += [
        "Signal {number} went to {receiver} at {time}.".format_map(each)
        for each in said["deliveries"]
    ]
    output.print_result(said, lines, as_json)


def _text_of(path: Path) -> str:
    from common.standard.parsing.encoding import codec_of

    with path.open("rb") as file:
        raw = file.read(_MOST_BYTES)
    return raw.decode(codec_of(raw), "replace")
