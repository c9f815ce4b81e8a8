"""The largest signal crosses the link in both directions."""

import shutil
import sys
from pathlib import Path

import pytest

from tests.support import large


@pytest.mark.unforked
@pytest.mark.skipif(sys.platform != "linux", reason="NOT TESTED: this reads /proc")
def test_ten_of_the_largest_attachments_cross_both_ways_in_little_memory(two_serves, tmp_path):
    sites = two_serves(nza={"max_attachment_bytes": 1000, "max_message_bytes": 100_000})
    hashes = large.write_attachments(tmp_path / "in.xml", [large.MAX_ATTACHMENT] * 10, to=["015"])
    try:
        assert sites.command("008", "send", tmp_path / "in.xml").returncode == 0
        (tmp_path / "in.xml").unlink()
        sites.rest()
        assert sites.command("015", "receive", "--out", tmp_path / "inbox").returncode == 0
        assert large.attachment_hashes(next(tmp_path.glob("inbox/*.xml"))) == hashes
        peaks = [
            large.peak_megabytes(Path(f"/proc/{site.process.popen.pid}/status").read_text())
            for site in (sites.zn, sites.nza)
        ]
        print("Peak memory of ZN and NZa, in MB:", peaks)
        assert max(peaks) < 200
    finally:
        shutil.rmtree(tmp_path)
