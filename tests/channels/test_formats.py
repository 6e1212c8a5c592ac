"""Every format gives back the values that were saved, and a damaged file our error."""

import contextlib
import subprocess
import sys

import h5py
import numpy as np
import pytest
from scipy import io

from channels.array_files import WRITERS
from icn_env import InputError, Scenario
from icn_env.arrays import open_array
from support import recorded, smooth_fading

GAINS = smooth_fading(4, 210, 3, ageing=0.3)


def random_for(name):
    return np.random.default_rng(list(name.encode()))


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("name", WRITERS)
def test_gains_come_back_in_any_order_of_axes(name, is_large, tmp_path, monkeypatch):
    random = random_for(f"{name} {is_large}")
    gains = smooth_fading(*random.integers([2, 30, 2], [6, 60, 5]), ageing=0.5)
    gains = gains.astype(random.choice([np.complex64, np.complex128]))
    unit = None if is_large or random.random() < 0.5 else "amplitude"
    gains, order = abs(gains) if unit else gains, random.permutation(3)
    axes = [["run", "time", "ap"][axis] for axis in order]
    if name == "v4.mat":  # which has only matrices
        gains, order, axes = gains[..., 0], [1, 0], ["time", "run"]
    wanted = Scenario(
        **recorded(gains, " ".join(["run", "time", "ap"][: gains.ndim]), recording_unit=unit)
    )
    if is_large:
        monkeypatch.setattr("icn_env.arrays.contents.PART_BYTES", 400)
        monkeypatch.setattr("icn_env.recorded.reader.MOST_VALUES_IN_MEMORY", 10)
    key = WRITERS[name](path := tmp_path / name, np.ascontiguousarray(gains.transpose(order)))
    read = Scenario(**recorded(path, axes, recording_unit=unit, recording_key=key)).recording
    assert read.sha256 == wanted.recording.sha256 and read.is_mapped == is_large


def damage(data, kind, random):
    at = int(random.integers(len(data)))
    if kind == "cut":
        return data[:at]
    if kind == "unwritten":  # as after a copy that had reserved its space
        return data[: at * 9 // 10].ljust(len(data), b"\0")
    at %= 512  # no format protects each value, so only its headers are hit
    return data[:at] + b"\xff" * 8 + data[at + 8 :] if at < 120 else bytes(at) + data[at:]


@pytest.mark.parametrize("name", WRITERS)
def test_a_damaged_file_gives_our_error_or_the_right_values(name, tmp_path):
    gains, random = GAINS[..., 0] if name == "v4.mat" else GAINS, random_for(name)
    axes = "run time" if name == "v4.mat" else "run time ap"
    key = WRITERS[name](path := tmp_path / name, gains)
    whole, wanted = path.read_bytes(), Scenario(**recorded(gains, axes)).recording
    path.write_bytes(damage(whole, "cut", random))
    with pytest.raises(InputError, match=r"cut off"):
        Scenario(**recorded(path, axes, recording_key=key))
    for kind in ("unwritten", "header"):
        path.write_bytes(damage(whole, kind, random))
        with contextlib.suppress(InputError):
            assert Scenario(**recorded(path, axes, recording_key=key)).recording == wanted


def test_a_parser_that_crashes_leaves_us_running(tmp_path):
    io.savemat(path := tmp_path / "a.mat", {"h": GAINS})
    data = path.read_bytes()
    path.write_bytes(data[: len(data) // 3].ljust(len(data), b"\0"))
    with pytest.raises(InputError, match="cut off or damaged"):
        open_array(path)


def test_one_of_several_arrays_must_be_named(tmp_path):
    ragged = np.array([GAINS[0], GAINS[1, :9], None], object)[:2]
    io.savemat(path := tmp_path / "a.mat", {"meas": {"h": GAINS}, "times": [5, 6, 7], "r": ragged})
    shown = r"meas/h \(4, 210, 3\).*times \(1, 3\) = \[5, 6, 7.*r/2 \(9, 3\).*recording_key"
    with pytest.raises(InputError, match=shown):
        open_array(path)
    with pytest.raises(InputError, match="did you mean 'meas/h'"):
        open_array(path, "meas/g")
    scenario = Scenario(**recorded(path, "time ap", recording_key="r{1}"))
    assert scenario.recording_report().startswith("Read r/1 in ")


def test_a_sound_file_is_not_called_damaged(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        packed = file.create_dataset("h", (4,), "f4", compression=32001, allow_unknown_filter=True)
        packed.id.write_direct_chunk((0,), b"1234")
        file["gone"] = h5py.ExternalLink("gone.h5", "h")
        file.flush()
        with pytest.raises(InputError, match="close it there"):
            open_array(path)
    with pytest.raises(InputError, match="links to something that is missing"):
        open_array(path, "gone")
    if subprocess.run([sys.executable, "-c", "import hdf5plugin"], capture_output=True).returncode:
        with pytest.raises(InputError, match=r"32001.*hdf5plugin"):
            open_array(path)


def test_limits_are_found_without_reading_the_values(tmp_path):
    shape = (10**7, 1000, 3)
    with (tmp_path / "a.npy").open("wb") as stream:
        header = {"descr": "<f4", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(stream, header)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("h", shape, "f4", chunks=True)
    for name in ("a.npy", "a.h5"):
        with pytest.raises(InputError, match=r"120\.0 GB, over the limit of 20 GB"):
            open_array(tmp_path / name)
    with h5py.File(tmp_path / "deep.h5", "w") as file:
        file["a/" * 2000 + "h"] = GAINS
    with pytest.raises(InputError, match="16 levels of nesting"):
        open_array(tmp_path / "deep.h5")


def test_a_second_array_in_a_npy_file_is_not_dropped(tmp_path):
    with (tmp_path / "a.npy").open("wb") as stream:
        for _ in range(2):
            np.save(stream, GAINS)
    with pytest.raises(InputError, match="bytes after its array"):
        open_array(tmp_path / "a.npy")


class Trap:
    def __reduce__(self):
        return pytest.fail, ("something was unpickled",)


@pytest.mark.parametrize("name", ["a.npy", "packed.npz"])
def test_nothing_is_unpickled(name, tmp_path):
    WRITERS[name](tmp_path / name, np.array([Trap()]))
    with pytest.raises(InputError, match="never unpickled"):
        open_array(tmp_path / name)
