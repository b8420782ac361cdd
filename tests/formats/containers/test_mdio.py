import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
import zarr
from container_files import TRUTH, said, write_mdio, write_npy

import seiscube as sc


@pytest.mark.parametrize(
    "how",
    [
        {"headers": "struct"},
        {"headers": "structured"},
        {"zarr_format": 2},
        {"compressors": zarr.codecs.ZstdCodec()},
        {"compressors": None},
        {"shards": (16, 64, 128)},
    ],
)
def test_each_layout_gives_the_start_and_interval_that_its_axis_lost(how, tmp_path):
    found, doubts = said(sc.open, write_mdio(tmp_path / "a.mdio", **how))
    TRUTH.check(found)
    assert not doubts


def test_without_headers_the_start_and_a_rounded_interval_are_doubted(tmp_path):
    path = write_mdio(tmp_path / "a.mdio", headers=None)
    found, doubts = said(sc.open, path)
    replace(TRUTH, t0=0).check(found)
    assert "--t0" in doubts
    assert "taken as 2.5" in doubts
    found, doubts = said(sc.open, path, t0=800, dt=2.5)
    TRUTH.check(found)
    assert not doubts


def test_traces_that_start_at_different_times_are_doubted(tmp_path):
    assert "from 800 to 900" in said(sc.open, write_mdio(tmp_path / "a.mdio", delay=900))[1]


def test_depth_takes_its_unit_from_the_axis_or_says_what_it_assumed(tmp_path):
    path = write_mdio(tmp_path / "a.mdio", vertical="depth")
    assert "taken as m" in said(sc.open, path)[1]
    zarr.open_array(path / "depth").attrs["unitsV1"] = {"length": "ft"}
    found, doubts = said(sc.open, path)
    TRUTH.check(found, "depth")
    assert (found.depth.units, doubts) == ("ft", "")


@pytest.mark.filterwarnings("ignore::seiscube.errors.SeiscubeWarning")
def test_a_line_is_read_and_gathers_are_refused(tmp_path):
    values = TRUTH.zeros()[-1]
    line = xr.Dataset(
        {"amplitude": (("cdp", "time"), values)},
        {"cdp": TRUTH.crossline, "time": 4 * np.arange(TRUTH.count)},
        {"apiVersion": "1.1.3"},
    )
    line.to_zarr(tmp_path / "line", consolidated=False)
    xr.testing.assert_equal(sc.open(tmp_path / "line").amplitude.variable, line.amplitude.variable)
    line.expand_dims("offset").to_zarr(tmp_path / "gathers", consolidated=False)
    with pytest.raises(sc.SeiscubeError, match="only stacks"):
        sc.open(tmp_path / "gathers")


def _rewrite(path, change):
    path.write_bytes(change(path.read_bytes()))


def _shrink(path):
    path.write_text(json.dumps(json.loads(path.read_text()) | {"shape": [3, 3]}))


@pytest.mark.parametrize(
    "harm",
    [
        lambda at: (at / "amplitude/c/0/1/1").unlink(),
        lambda at: _rewrite(at / "amplitude/c/0/1/1", lambda raw: raw[:-50]),
        lambda at: _rewrite(at / "amplitude/c/0/1/1", lambda raw: b""),
        lambda at: _rewrite(at / "amplitude/zarr.json", lambda raw: raw[:40]),
        lambda at: _rewrite(at / "amplitude/zarr.json", lambda raw: b'{"shape": [1]}'),
        lambda at: _rewrite(at / "zarr.json", lambda raw: raw[:40]),
        lambda at: _shrink(at / "trace_mask/zarr.json"),
        lambda at: shutil.rmtree(at / "amplitude"),
        lambda at: shutil.rmtree(at / "inline/c"),
        lambda at: shutil.rmtree(at / "trace_mask/c"),
        lambda at: shutil.rmtree(at / "headers/c"),
    ],
)
def test_damage_is_never_read_as_dead_traces_or_zeros(harm, tmp_path):
    harm(path := write_mdio(tmp_path / "a.mdio"))
    with pytest.raises(sc.SeiscubeError, match="is damaged"):
        sc.open(path).load()


def test_a_chunk_of_dead_traces_may_be_absent(tmp_path):
    path = write_mdio(tmp_path / "a.mdio", replace(TRUTH, count=8), chunks=(2, 2, 8))
    assert not (path / "amplitude/c/0/0/0").exists()
    replace(TRUTH, count=8).check(sc.open(path))


def test_it_is_read_from_object_storage(s3, tmp_path):
    s3.put(str(write_mdio(tmp_path / "a.mdio")), "surveys/a.mdio", recursive=True)
    TRUTH.check(sc.convert("s3://surveys/a.mdio", tmp_path / "a.zarr"))
    s3.rm("surveys/a.mdio/amplitude/c/0/1/1")
    with pytest.raises(sc.SeiscubeError, match="c/0/1/1 is missing"):
        sc.open("s3://surveys/a.mdio").load()
    s3.put(str(write_npy(tmp_path / "a.npy")), "surveys/a.npy")
    with pytest.raises(sc.SeiscubeError, match="Copy it to a disk"):
        sc.open("s3://surveys/a.npy", dt=4)
