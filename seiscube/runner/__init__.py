"""Job files, and the clusters that they run on."""

from seiscube.runner.running import run

__all__ = ["run"]
