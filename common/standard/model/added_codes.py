"""The codes and organisations that an installation adds to the standard's lists.

They hold for the whole process, as that serves one installation. The settings give them at its
start, and the database adds those that earlier settings had.
"""

from collections.abc import Mapping

Lists = Mapping[str, Mapping[str, str]]  # by list and code, the label
Codes = tuple[tuple[str, str, str], ...]  # each as its list, its code and its label
ORGANISATIONS = "OrganisatieID"

offered: Codes = ()
known: Codes = ()  # those and the retired ones, which old signals still have


def offer(lists: Lists) -> None:
    global offered, known
    codes = tuple((name, *each) for name in sorted(lists) for each in sorted(lists[name].items()))
    if codes != offered:
        offered = known = codes


def remember(earlier: Codes) -> None:
    global known
    labels = {(name, code): label for name, code, label in (*earlier, *offered)}
    known = tuple((*key, label) for key, label in sorted(labels.items()))
