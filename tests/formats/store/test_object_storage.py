"""Stores in buckets that refuse, mislead or differ: moto's S3 server, and mocks of the others."""

import pickle
import time
from functools import partial

import cloudpickle
import dask
import numpy as np
import pytest
import xarray as xr
from container_files import write_mdio, write_segysak
from fsspec.registry import _registry
from numpy.testing import assert_array_equal
from object_stores import Azure, Google, HttpResponseError, refuse_deletes, s3_error
from zarr.storage import FsspecStore

import seiscube as sc
from seiscube import files
from seiscube.formats import store
from seiscube.formats.store import folder as folder_module
from seiscube.formats.store import lease
from seiscube.formats.store.folder import Folder
from seiscube.formats.store.lease import Lease, living_holder

SAMPLES = np.random.default_rng(0).normal(size=(40, 6, 140)).astype("f4")
OLD, NEW = (sc.from_numpy(samples, dt=4) for samples in (SAMPLES, SAMPLES + 1))
ON_S3 = "s3://surveys/out.zarr"


@pytest.fixture(autouse=True)
def in_order():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture(params=["az", "gs"])
def bucket(request, monkeypatch):
    kind = {"az": Azure, "gs": Google}[request.param].fresh()
    monkeypatch.setitem(_registry, request.param, kind)
    kind.address = f"{request.param}://surveys"
    return kind


@pytest.mark.parametrize("kept", ["out.zarr/zarr.json", "manifest.json", "/done/", "amplitude/c/"])
def test_a_denied_delete_stops_an_overwrite_before_it_writes(s3, monkeypatch, kept):
    sc.save(OLD, ON_S3)
    before = s3.cat(s3.find("surveys/out.zarr/amplitude"))
    with monkeypatch.context() as patch:
        refuse_deletes(patch, s3, lambda key: kept in key)
        with pytest.raises(sc.SeiscubeError, match=r"AccessDenied.*your rights"):
            sc.save(NEW, ON_S3, overwrite=True)
    assert all(before[name] == s3.cat(name) for name in s3.find("surveys/out.zarr/amplitude"))
    if kept.endswith("/zarr.json"):
        assert_array_equal(sc.open(ON_S3).amplitude, SAMPLES)
    else:
        with pytest.raises(sc.SeiscubeError, match="unfinished"):
            sc.open(ON_S3)


def test_a_bucket_that_forbids_deletes_takes_a_new_store(s3, monkeypatch):
    with monkeypatch.context() as patch:
        refuse_deletes(patch, s3, lambda key: True)
        assert_array_equal(sc.save(OLD, ON_S3).amplitude, SAMPLES)
        assert living_holder(Folder(ON_S3)) is None


@pytest.mark.parametrize("lie", ["rm_file", "find"])
def test_a_delete_that_only_seems_to_work_is_noticed(bucket, monkeypatch, lie):
    sc.save(OLD, out := f"{bucket.address}/out.zarr")
    with monkeypatch.context() as patch:
        patch.setattr(bucket, lie, lambda *arguments, **options: [])
        with pytest.raises(sc.SeiscubeError, match=r"zarr\.json (is still there|could not be)"):
            sc.save(NEW, out, overwrite=True)
    assert_array_equal(sc.open(out).amplitude, SAMPLES)


def test_segy_is_converted_replaced_and_mended_on_azure_and_google(bucket, tmp_path):
    sc.export(NEW, tmp_path / "in.sgy")
    bucket().pipe(segy := f"{bucket.address}/in.sgy", (tmp_path / "in.sgy").read_bytes())
    sc.save(OLD, out := f"{bucket.address}/out.zarr")
    converted = sc.convert(segy, out, overwrite=True)
    assert_array_equal(converted.amplitude.isel(time=139), SAMPLES[..., 139] + 1)

    shard = bucket().cat_file(key := f"{out}/amplitude/c/0/0/0")
    for length in (0, 10, 100, len(shard) - 1):
        bucket().pipe(key, shard[:length])
        with pytest.raises(sc.SeiscubeError, match="is damaged"):
            converted.amplitude.isel(time=139).load()
    assert store.verify(out).damaged == ["amplitude/c/0/0/0"]
    assert_array_equal(sc.convert(segy, out).amplitude, SAMPLES + 1)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_another_program_s_store_in_a_bucket_can_go_to_a_worker(s3, tmp_path):
    xr.Dataset({"amplitude": OLD.amplitude.drop_attrs()}).to_zarr(tmp_path / "theirs.zarr")
    s3.put(str(tmp_path / "theirs.zarr"), ON_S3, recursive=True)
    sent = pickle.loads(cloudpickle.dumps(sc.open(ON_S3).amplitude))
    assert_array_equal(sent, SAMPLES)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "write", [partial(write_mdio, shards=(16, 64, 128)), write_segysak, partial(sc.save, OLD)]
)
def test_zarr_makes_no_client_of_its_own(bucket, tmp_path, monkeypatch, write):
    """One that adlfs made for zarr would print a traceback when Python exits."""
    write(tmp_path / "theirs")
    bucket().put(str(tmp_path / "theirs"), remote := f"{bucket.address}/theirs", recursive=True)
    monkeypatch.setattr(FsspecStore, "from_url", None)
    assert_array_equal(sc.open(remote).amplitude, sc.open(tmp_path / "theirs").amplitude)


def test_a_changed_file_has_another_identity(bucket):
    bucket().pipe(path := f"{bucket.address}/in.sgy", b"one")
    first = files.identity(path)
    assert files.identity(path) == first
    bucket().pipe(path, b"other")
    assert files.identity(path) != first


def test_a_refusal_is_one_line(bucket):
    sc.save(OLD, out := f"{bucket.address}/out.zarr")
    bucket.may_delete = False
    with pytest.raises(sc.SeiscubeError, match=r"403: .* RequestId:1\. Check"):
        sc.save(NEW, out, overwrite=True)


def test_a_client_s_plain_errors_are_one_line_and_ours_are_not_hidden(s3):
    with pytest.raises(sc.SeiscubeError, match="az://a: denied"), files.reaching("az://a"):
        raise RuntimeError("Failed to remove %s for %s", ["a"]) from HttpResponseError("denied")
    with pytest.raises(sc.SeiscubeError, match="traverse"), files.reaching("s3://"):
        s3.find("")
    with pytest.raises(RuntimeError), files.reaching("az://a"):
        raise RuntimeError("a slip of our own")


@pytest.fixture
def answering(monkeypatch):
    """A folder whose server gives these answers to conditional writes, as ``lands`` is written."""
    kind = Google.fresh()
    monkeypatch.setitem(_registry, "gs", kind)
    monkeypatch.setattr(folder_module, "_CONFLICT_PAUSES_S", (0, 0, 0))

    def make(answers, lands=None):
        def pipe_file(self, path, content, mode="overwrite"):
            if mode == "create" and lands:
                Google.pipe_file(self, path, lands)
            if mode == "create" and answers:
                raise s3_error(answers.pop(0))
            if mode == "overwrite" or not lands:
                Google.pipe_file(self, path, content)

        kind.pipe_file = pipe_file
        return Folder("gs://surveys/out.zarr")

    return make


@pytest.mark.parametrize(
    ("answers", "lands", "kept"),
    [
        ([], None, b"ours"),  # the condition is ignored
        ([], b"theirs", b"theirs"),  # and a rival's write came just after
        (["NotImplemented"] * 9, None, b"ours"),
        (["501"] * 9, None, b"ours"),
        (["ConditionalRequestConflict"], None, b"ours"),  # the rival's write failed too
        (["409"], b"theirs", b"theirs"),
        (["412"], b"theirs", b"theirs"),
        (["PreconditionFailed"], b"ours", b"ours"),  # our request was sent twice
    ],
)
def test_a_file_is_created_once_whatever_the_server_answers(answering, answers, lands, kept):
    folder = answering(list(answers), lands)
    assert folder.create("a", b"ours") == (kept == b"ours")
    assert not folder.create("a", b"late")
    assert folder.read("a") == kept


def test_a_lasting_refusal_is_not_taken_for_a_rival(answering):
    with pytest.raises(PermissionError), Lease(answering(["AccessDenied"] * 9)):
        pass


def test_a_lease_on_s3_ages_by_the_server_s_clock(s3, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(lease.socket, "gethostname", lambda: "elsewhere")
        Lease(Folder(ON_S3)).__enter__().stop_renewing()
    assert living_holder(Folder(ON_S3)).host == "elsewhere"
    monkeypatch.setattr(lease, "LIFETIME_SECONDS", 0.5)
    time.sleep(1.01)  # S3 stamps whole seconds
    assert living_holder(Folder(ON_S3), to_take_over=True) is None
    assert s3.find("surveys") == ["surveys/out.zarr/_seiscube/lease/1"]
