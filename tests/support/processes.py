"""What Linux says of this process."""

from contextlib import suppress
from pathlib import Path


def child_processes():
    """Their ids, whichever thread started them."""
    found = set()
    for listing in Path("/proc/self/task").glob("*/children"):
        with suppress(OSError):  # the thread has ended
            found.update(listing.read_text().split())
    return found


def resident_megabytes():
    fields = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(fields["VmRSS"].split()[0]) / 1024
