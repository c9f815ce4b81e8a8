"""The largest signal, from `send` through the gateway to `receive`."""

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
def test_700_megabytes_pass_in_little_memory_while_others_are_answered(gateway, tmp_path):
    hashes = large.write_attachments(tmp_path / "in.xml", [large.MAX_ATTACHMENT] * 10, cdata=True)

    def call(code, *arguments):
        access = ["--url", gateway.url, "--token", gateway.token(code)]
        result, peak = large.measured(*arguments, *access, cwd=tmp_path)
        assert result.returncode == 0, result
        return peak

    try:
        with ThreadPoolExecutor() as pool:
            sending = pool.submit(call, "008", "send", "in.xml", "--wait")
            until(lambda: any(gateway.data.glob("staging/*/*")), "the gateway to read it")
            other = gateway.send("015", fs801(signal(to=["005"], owner="015"), sender="015"))
            assert other["signals"][0]["number"] == 1  # it came later, and did not wait
        peaks = [sending.result(), call("004", "receive", "--out", "inbox", "--count", 1)]
        peaks.append(
            large.peak_megabytes(Path(f"/proc/{gateway.process.popen.pid}/status").read_text())
        )
        print("Peak memory of send, receive and serve, in MB:", peaks)
        assert max(peaks) < 200
        assert large.attachment_hashes(next(tmp_path.glob("inbox/*.xml"))) == hashes
    finally:
        shutil.rmtree(tmp_path)
