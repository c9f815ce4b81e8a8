"""The largest message passes both sites and the link, while others go on."""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support import large
from tests.support.messages import fs801, signal
from tests.support.waiting import until


@pytest.mark.skipif(sys.platform != "linux", reason="NOT TESTED: this reads /proc")
@pytest.mark.unforked
@pytest.mark.slow
def test_large_attachments_pass_in_less_memory_than_they_have(two_serves, tmp_path):
    """Four have 205 MB, which is enough to show it. `make sizes` sends all ten."""
    sites = two_serves(nza={"max_attachment_bytes": 1000, "max_message_bytes": 100_000})
    sizes = [large.MAX_ATTACHMENT] * 4
    hashes = large.write_attachments(tmp_path / "in.xml", sizes, cdata=True, to=["015"])

    def call(code, *arguments):
        access = ["--url", sites.zn.url, "--token", sites.token(code)]
        result, peak = large.measured(*arguments, *access, cwd=tmp_path)
        assert result.returncode == 0, result
        return peak

    try:
        with ThreadPoolExecutor() as pool:
            sending = pool.submit(call, "008", "send", "in.xml", "--wait")
            until(lambda: sites.get("008", "/v1/submissions")["items"], "ZN to have it", 120)
            other = sites.post("008", fs801(signal("klein"))).json()
            assert sites.decided("008", other["id"])["signals"][0]["number"] == 1  # it did not wait
        peaks = [sending.result(), call("015", "receive", "--out", "inbox", "--count", 1)]
        for site in (sites.zn, sites.nza):
            status = Path(f"/proc/{site.process.popen.pid}/status").read_text()
            peaks.append(large.peak_megabytes(status))
        print("Peak memory of send, receive, ZN and NZa, in MB:", peaks)
        assert max(peaks) < 200
        assert large.attachment_hashes(next(tmp_path.glob("inbox/*.xml"))) == hashes
    finally:
        shutil.rmtree(tmp_path)
