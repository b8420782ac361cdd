"""How worker processes are set up."""

import signal

# dask's own setting makes glibc fetch fresh pages from the system for every temporary array.
# These are the values that glibc reaches by itself in an ordinary process.
ALLOCATOR = {"MALLOC_MMAP_THRESHOLD_": 2**25, "MALLOC_TRIM_THRESHOLD_": 2**26}


def dask_setup(worker: object) -> None:
    """Called in each local worker as it starts."""
    # Ctrl-C reaches every process of the terminal. The driver alone acts on it, and stops us.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
