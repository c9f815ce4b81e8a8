"""How thick the traffic of a seed is, against the workers' turns and the faults."""

from typing import NamedTuple


class Pace(NamedTuple):
    submissions: int  # in a seed, unless another number is asked for
    burst: int  # the most that partners send at once
    batch: int  # the most that a worker takes in a turn
    recent: int  # how many of the latest signals partners write about
    mishaps: float  # the share of each fault's chance that is left
    operating: float  # the weight of an operator's act, where a worker's turn has 80
    over_http: float  # the weight of a partner who uses the API, where one on the queues has 1
    large: float  # the weight of a large attachment, in about 100 reports


# A few messages among many faults, which is where a mistake shows soonest.
THIN = Pace(30, burst=1, batch=6, recent=6, mishaps=1, operating=3, over_http=1, large=2)
# Full batches and long lanes, with a fault now and then.
BUSY = Pace(
    1000, burst=300, batch=300, recent=200, mishaps=0.05, operating=2, over_http=0.05, large=0.1
)
