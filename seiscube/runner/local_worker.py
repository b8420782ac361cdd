"""Loaded by each local worker process as it starts."""

import signal


def dask_setup(worker: object) -> None:
    # Ctrl-C reaches every process of the terminal. The driver alone acts on it, and stops us.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
