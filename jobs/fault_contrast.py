"""A job in Python, for when the steps need arithmetic between them.

    python jobs/fault_contrast.py                             on a small built-in model
    python jobs/fault_contrast.py survey.zarr contrast.zarr   on a store from `seiscube convert`

It keeps the discontinuities that lie in strong reflections. Like any job it works out of core,
and resumes if it is interrupted.
"""

import argparse
from pathlib import Path

import xarray as xr

import seiscube as sc

parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
parser.add_argument("input", nargs="?", help="a store")
parser.add_argument("output", nargs="?", default=Path(__file__).with_suffix(".zarr"))
parser.add_argument("--overwrite", action="store_true")
arguments = parser.parse_args()

try:
    survey = sc.open(arguments.input) if arguments.input else sc.synthetic.faulted_survey()

    # Nothing is computed until `save`.
    faults = sc.lse(survey)
    strength = sc.envelope(sc.agc(survey))
    contrast = (faults * strength).assign_attrs(long_name="Fault contrast", units="1")

    results = xr.Dataset({"faults": faults, "contrast": contrast})
    sc.save(results, arguments.output, overwrite=arguments.overwrite)
except sc.SeiscubeError as error:
    raise SystemExit(str(error)) from None
print(f"Wrote {arguments.output}")
