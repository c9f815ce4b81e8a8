"""What the release stored still opens, and its work under way ends as it would have then."""

import pytest

from tests.release import frozen
from tests.release.answers import STORES, answers

ON_SERVERS = ("postgresql-in-place", "backup-on-servers")


@pytest.mark.parametrize(
    "store",
    [
        each if each == "sqlite-in-place" else pytest.param(each, marks=pytest.mark.slow)
        for each in STORES
    ],
)
def test_a_frozen_store_gives_the_answers_of_the_release(store, request, tmp_path, serve):
    stack = request.getfixturevalue("own_stack") if store in ON_SERVERS else None
    then = frozen.load("answers.json.xz")[store]
    now = answers(store, tmp_path, serve, stack)
    if store == "backup-embedded":  # what waited for a queue reaches its mailbox only now
        for samples in then["metrics"].values():
            samples[:] = [each for each in samples if each[1].get("le", "+Inf") == "+Inf"]
    del then["console"]["behandelaar"]["fields of /signals/{held}"]["to-008"]  # it is the reporter
    then["lookups"]["017"]["/v1/signals"] = []  # a mandate reads only what it has sent
    for name in (name for name in then if name.startswith("trace ")):
        for trace in then[name]:
            del trace["broker_problem"]  # a trace no longer asks the broker
    lower = list(lower_metrics(then.pop("metrics"), now["metrics"]))
    frozen.assert_none([*frozen.differences(then, now), *lower])


def lower_metrics(then, now):
    """A sample may have been split by a new label. SQLite rounds the seconds in a sum."""
    for moment, samples in then.items():
        for name, labels, least in samples:
            values = [v for n, has, v in now[moment] if n == name and labels.items() <= has.items()]
            if not values or sum(values) < least - 0.1:
                yield f"{name}{labels} {moment} was {least} and is {values}"
