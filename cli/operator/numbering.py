"""The command that lets numbering go on after the database has lost commits."""

from typing import Annotated

import typer

from cli import output
from cli.options import Config, Data, Json, configure


def next_number(
    number: Annotated[
        int, typer.Argument(metavar="N", min=1, max=10**17, help="Above every number given out.")
    ],
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Go on numbering from N, as after a failover that lost commits."""
    from cli.session import reach_chain, require_nza
    from services.register import numbering

    require_nza(settings := configure(config, data, quiet=True), "`next-number`")
    with reach_chain(settings) as chain:
        skipped = numbering.go_on_from(chain, number)
    lines = [f"The next signal gets number {number}."]
    if skipped:
        lines += [f"The register will never have the numbers {skipped[0]} to {skipped[-1]}."]
    output.print_result({"next_number": number, "was": skipped.start}, lines, as_json)
