"""Times `find-person` in a register whose signals each have a PDF of their own."""

import random
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from common import logs
from tests.support.chains import Embedded
from tests.support.documents import pdf, person
from tests.support.messages import bijlage, fs801, signal

_WORDS = "de zorg nota januari behandeling van cliënt bedrag uren wijkverpleging is niet geleverd"


def main(count=4000, lines=40):
    logs.configure("error", "text")
    dice, words = random.Random(1), _WORDS.split()

    def invented(nth):
        text = [" ".join(dice.choices(words, k=10)).capitalize() + "." for _ in range(lines)]
        text.append("Aan Jan de Vries." if nth % 400 == 0 else f"Nota {nth}.")
        parties, files = [person(f"Naam{nth}")], [bijlage(pdf(text))]
        return signal(f"K{nth}", "nobody", parties=parties, attachments=files)

    with tempfile.TemporaryDirectory() as folder, closing(Embedded(Path(folder))) as chain:
        for first in range(0, count, 500):
            chain.send(fs801(*map(invented, range(first, min(first + 500, count)))))
        for which in ("the first search, which reads every PDF", "a later search"):
            started = time.perf_counter()
            said = chain.command("find-person", "Jan de Vries", "3 mei 1980", "--reason", "Meting")
            assert f"Found: {len(range(0, count, 400))}." in said.stdout, said.stderr
            print(f"{count:,} signals, {which}: {time.perf_counter() - started:.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
