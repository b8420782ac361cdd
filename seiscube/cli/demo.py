"""The whole route, on surveys that need no file."""

import itertools
import os
from pathlib import Path

from seiscube.cli.options import say
from seiscube.errors import SeiscubeError

_OUTPUTS = ("survey.sgy", "survey.zarr", "faults.zarr", "faults.png", "channel.png")


def demo(folder: str | None = None, /, *, overwrite: bool = False) -> None:
    """Make a faulted survey, take it from SEG-Y to a fault map, and draw a channel in colour.

    Parameters
    ----------
    folder
        Where to put the files. By default a new folder, seiscube-demo, is made here.
    overwrite
        Replace the files of an earlier demo in that folder.
    """
    import seiscube as sc

    here = Path(folder or ("seiscube-demo" if overwrite else _unused_folder()))
    segy, store, result, fault_map, channel_map = (here / name for name in _OUTPUTS)
    for name in _OUTPUTS:
        if os.path.lexists(here / name) and not overwrite:
            raise SeiscubeError(
                f"{here / name} already exists. Name another folder, or add --overwrite."
            )

    sc.export(sc.synthetic.faulted_survey(), segy, overwrite=overwrite)
    say(f"Made a faulted survey   {segy}")
    cube = sc.convert(segy, store, overwrite=overwrite)
    say(f"Converted it            {store}")
    say("Finding faults (the first run compiles the kernels, which takes 10 s or more)")
    faults = sc.save(sc.lse(cube, dip="auto"), result, overwrite=overwrite)
    say(f"Ran steered LSE         {result}")
    sc.plot(
        faults, time=float(cube.time[cube.time.size // 2]), output=fault_map, overwrite=overwrite
    )
    say(f"Drew the faults         {fault_map.absolute()}")

    channel = sc.synthetic.branching_channel()
    sc.plot(
        sc.rgb(channel), time=channel.attrs["target_time"], output=channel_map, overwrite=overwrite
    )
    say(f"Drew a buried channel   {channel_map.absolute()}")
    say("Next, on a file of your own: seiscube scan survey.sgy")


def _unused_folder() -> str:
    names = itertools.chain(["seiscube-demo"], (f"seiscube-demo-{n}" for n in itertools.count(2)))
    return next(name for name in names if not os.path.lexists(name))


COMMANDS = [demo]
