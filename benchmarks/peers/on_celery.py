"""One empty hop on Celery, with the large prefetch that it advises for short tasks."""

import sys

from celery import Celery

url, source, target = sys.argv[1:]
app = Celery(broker=url)
app.conf.update(
    broker_transport_options={"confirm_publish": True},
    task_acks_late=True,
    task_ignore_result=True,
    worker_prefetch_multiplier=128,
    worker_enable_remote_control=False,
)


@app.task(name="hop")
def hop(xml):
    hop.apply_async([xml], queue=target)


quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
app.worker_main(["worker", "--pool=solo", f"--queues={source}", *quiet])
