"""Models with known answers."""

from seiscube.synthetic import faults, gathers, spectral
from seiscube.synthetic.faults import *  # noqa: F403
from seiscube.synthetic.gathers import *  # noqa: F403
from seiscube.synthetic.spectral import *  # noqa: F403

__all__ = [*faults.__all__, *gathers.__all__, *spectral.__all__]
