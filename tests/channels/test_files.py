"""Reading recordings: every unit and order gives the same gains, and bad input a clear error."""

import copy
import itertools
import pickle
import tracemalloc

import numpy as np
import pytest

from icn_env import InputError, Network, RecordingWarning, Scenario, make_scenario
from icn_experiments import evaluate
from support import recorded, smooth_fading

GAINS = smooth_fading(4, 210, 3, ageing=0.3)
POWERS = (abs(GAINS) ** 2).astype(np.float32).astype(float)


def estimates(scenario):
    network = Network(scenario, 3)
    network.reset(0)
    return np.array([network.sound().estimated_snr for _ in range(3)])


@pytest.fixture
def all_files_are_large(monkeypatch):
    monkeypatch.setattr("icn_env.recorded.reader.MOST_VALUES_IN_MEMORY", 10)
    monkeypatch.setattr("icn_env.recorded.reader._VALUES_AT_ONCE", 500)


def test_a_mapped_file_gives_the_same_episodes(tmp_path, request):
    forms = [(GAINS, None), (POWERS.astype(">f8"), "power"), (np.float16(abs(GAINS)), "amplitude")]
    wanted = [Scenario(**recorded(x, recording_unit=unit)) for x, unit in forms]
    request.getfixturevalue("all_files_are_large")
    for index, (values, unit) in enumerate(forms):
        np.save(path := tmp_path / f"{index}.npy", np.asfortranarray(values))
        read = Scenario(**recorded(path, recording_unit=unit))
        assert read.recording.sha256 == wanted[index].recording.sha256 and read.recording.is_mapped
        np.testing.assert_allclose(estimates(read), estimates(wanted[index]), 1e-6)


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_every_order_of_axes_and_unit_gives_the_same_episodes(order):
    wanted = Scenario(**recorded(POWERS, recording_unit="power"))
    first, *rest = (["run", "time", "ap"][axis] for axis in order)
    levels_db = 10 * np.log10(POWERS)
    forms = {"power": POWERS, "amplitude": POWERS**0.5, "db": levels_db, "loss_db": -levels_db}
    for unit, x in forms.items():
        array, axes = x.transpose(order)[:, None, ..., None], [first, "-", *rest, "subcarrier"]
        read = Scenario(**recorded(array, axes, recording_unit=unit))
        assert read.recording == wanted.recording
        np.testing.assert_array_equal(estimates(read), estimates(wanted))


def test_the_scale_of_each_link_of_each_run_is_taken_out():
    scales = 10 ** np.random.default_rng(0).uniform(-6, 2, (4, 1, 3))
    plain, scaled = (estimates(Scenario(**recorded(x))) for x in (GAINS, GAINS * scales))
    np.testing.assert_allclose(scaled, plain, 1e-4)


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("runs", ["1::2", "1,3", [1, 3], range(1, 4, 2)])
def test_chosen_runs_and_aps_are_a_recording_of_their_own(runs, large, request, tmp_path):
    wanted = Scenario(**recorded(GAINS[1::2][..., [2, 0]]))
    if large:
        request.getfixturevalue("all_files_are_large")
    np.save(spoilt := tmp_path / "a.npy", changed(GAINS, np.s_[0], np.nan))
    chosen = Scenario(**recorded(spoilt, recording_runs=runs, recording_aps=[2, 0]))
    assert chosen.recording == wanted.recording != chosen.replace(recording_runs="1:").recording
    np.testing.assert_allclose(estimates(chosen), estimates(wanted), 1e-6)


def changed(array, place, value):
    array = array.copy()
    array[place] = value
    return array


POWER, AMPLITUDE, DB = ({"recording_unit": unit} for unit in ("power", "amplitude", "db"))
BAD = {
    r"shape \(4, 210, 3\), and axes are never guessed": {"recording": GAINS},
    "names 2 axes, but .* has 3": recorded(GAINS, "time ap"),
    "did you mean 'time'": recorded(GAINS, "run tiem ap"),
    "names run twice": recorded(GAINS, "run time run"),
    "- for an axis of length 4": recorded(GAINS, "- time ap"),
    "unit is never guessed": recorded(POWERS),
    "complex values are amplitudes": recorded(GAINS, **POWER),
    "nan at run 2, time 7, ap 1; NaN": recorded(changed(POWERS, (2, 7, 1), np.nan), **POWER),
    "inf at run 0": recorded(changed(POWERS, (0, 7, 1), np.inf), **POWER),
    "-1 at run 1, time 0, ap 0; no power is negative": recorded(changed(POWERS, 1, -1), **POWER),
    "if these are dB": recorded(10 * np.log10(POWERS) - 70, **AMPLITUDE),
    "look like dB, but recording_unit='amplitude'": recorded(
        10 * np.log10(POWERS) + 45, **AMPLITUDE
    ),
    "to loss_db for path losses": recorded(80 - 10 * np.log10(POWERS), **POWER),
    r"0\.000.* do not look like gains in dB": recorded(POWERS, **DB),
    "70.8 to 117, do not look like gains in dB": recorded(80 - 10 * np.log10(POWERS), **DB),
    "look like real or imaginary parts": recorded(GAINS.real, **DB),
    "join the two as real": recorded(GAINS[..., :1].view(float), "run time antenna", **AMPLITUDE),
    "where a path gain is about": recorded(GAINS, recording_gains="absolute"),
    "no power at antenna 1,": recorded(GAINS * [1, 1e-3, 1], "run time antenna"),
    "no power at subcarrier 0, 2,": recorded(GAINS * [0, 1, 0], "run time subcarrier"),
    "far more power at subcarrier 0 ": recorded(GAINS * [500, 1, 1], "run time subcarrier"),
    "50.00% of the values .* are zero": recorded(changed(GAINS, np.s_[:, 105:], 0)),
    "0.95% of the values .* are zero": recorded(changed(GAINS, np.s_[:, 7::105], 0)),
    "numpy.fft.fft": recorded(GAINS, "run time tap"),
    "all zeros at run 3, ap 2": recorded(changed(GAINS, np.s_[3, :, 2], 0)),
    "too short for an episode: its 199 samples.*=99": recorded(GAINS[:, :199]),
    "recording_step_ms=0.3 does not divide cycle_ms=1": recorded(GAINS, recording_step_ms=0.3),
    "does not divide delay_ms=0.5": recorded(GAINS, recording_step_ms=1),
    "set recording_step_ms": recorded(GAINS, delay_ms=0),
    "Python objects": recorded(np.array([[1.0], None], object), "run"),
    "neither a path nor an array": recorded([[1.0], [1.0, 2.0]], "run time"),
    "holds bool": recorded(POWERS > 1),
    r"shape \(0, 210, 3\)": recorded(GAINS[:0]),
    "no fading": recorded(GAINS[0, :3], "device ap"),
    "aps=4, but .* has 3 APs": recorded(GAINS, aps=4),
    "recording has 3 but devices=5": recorded(GAINS, "run time device", devices=5),
    "recording_runs='2:9'": recorded(GAINS, recording_runs="2:9"),
    "recording_runs='2'": recorded(GAINS, recording_runs=2),
    "without a run axis": recorded(GAINS[0], "time ap", recording_runs=":1"),
    "no effect on an array": recorded(GAINS, recording_key="h"),
    "without a time axis": recorded(GAINS[0], "run ap", recording_step_ms=0.5),
    "recording_unit='db' has no effect without a recording": {"recording_unit": "db"},
    "unknown recording_gains": recorded(GAINS, recording_gains="relative"),
    "each choose the site": recorded(GAINS, recording_gains="absolute", snr_db=3),
    "each choose the channel": recorded(GAINS, fading="a.py:B"),
    "^speed_mps=2 does not go with the recording": recorded(GAINS, speed_mps=2),
    "top_speed_mps=2 does not go": recorded(GAINS, top_speed_mps=2),
    "does not exist": recorded("nowhere.npy"),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_refused_by_name(message):
    with pytest.raises(InputError, match=message):
        Network(Scenario(**BAD[message]), cycles=100)


@pytest.mark.parametrize("k_factor", [0, 3, 10, 100])
@pytest.mark.parametrize("scale", [1, 10, 30, 100])
def test_linear_values_are_not_taken_for_db(k_factor, scale):
    amplitudes = scale * abs(GAINS + np.sqrt(k_factor)) / np.sqrt(1 + k_factor)
    read = Scenario(**recorded(amplitudes, **AMPLITUDE)).recording
    assert read.mean_powers.mean() == pytest.approx(scale**2, rel=0.15)


@pytest.mark.filterwarnings("error")
def test_levels_in_db_and_a_quantisers_zeros_are_read():
    assert Scenario(**recorded(10 * np.log10(POWERS) + 50, **DB)).aps == 3
    counts = np.round(4 * GAINS)
    assert (counts == 0).mean() > 0.01 and Scenario(**recorded(counts)).aps == 3


def test_a_device_without_a_path_is_an_outage_and_the_result_says_why():
    gains = changed(1e-4 * GAINS[:, :3], np.s_[:, 1], 0)
    with pytest.warns(RecordingWarning, match="No AP reaches device 1,"):
        result = evaluate("mvr", **recorded(gains, "run device ap", recording_gains="absolute"))
    assert result.outage == 1 and "No AP reaches device 1," in result.warnings[0]


@pytest.mark.usefixtures("all_files_are_large")
def test_a_large_array_keeps_the_values_that_were_hashed():
    scenario = Scenario(**recorded(array := np.float32(POWERS), **POWER))
    seen = estimates(scenario)
    np.sqrt(array, out=array)
    np.testing.assert_array_equal(estimates(scenario), seen)


def test_a_large_file_is_mapped_shared_and_sent_by_name(tmp_path, monkeypatch):
    monkeypatch.setattr("icn_env.recorded.reader._VALUES_AT_ONCE", 2**16)
    np.save(path := tmp_path / "a.npy", np.tile(np.float32(POWERS), (4000, 1, 1)))
    estimates(Scenario(**recorded(GAINS)))  # compiling allocates too
    tracemalloc.start()
    first, second = (Scenario(**recorded(path, **POWER)) for _ in range(2))
    seen, peak = estimates(first), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 3
    assert first.recording is second.recording is copy.deepcopy(first).recording
    sent = pickle.dumps(first)
    assert len(sent) < 10_000
    np.testing.assert_array_equal(estimates(pickle.loads(sent)), seen)

    np.lib.format.open_memmap(path)[0] = 1
    path.touch()
    with pytest.raises(InputError, match="changed while it was in use"):
        estimates(first)
    with pytest.raises(InputError, match="not the recording that was first read"):
        pickle.loads(sent)


def test_a_small_recording_travels_whole_and_ignores_later_changes(tmp_path):
    np.save(path := tmp_path / "a.npy", array := np.float32(POWERS))
    scenarios = [Scenario(**recorded(each, **POWER)) for each in (path, array)]
    seen = estimates(scenarios[0])
    path.unlink()
    array[:] = 1
    for scenario in scenarios:
        np.testing.assert_array_equal(estimates(pickle.loads(pickle.dumps(scenario))), seen)


def test_a_scenario_file_names_a_recording_beside_it_but_no_code(tmp_path):
    (tmp_path / "data").mkdir()
    np.save(tmp_path / "data" / "run.npy", GAINS)
    file = tmp_path / "hall.toml"
    file.write_text('recording = "data\\run.npy"\nrecording_axes = ["run", "time", "ap"]\n')
    scenario = make_scenario("ICN-Factory-v0", file, recording_runs=":2")
    assert scenario.recording == Scenario(**recorded(GAINS[:2])).recording
    assert (scenario.aps, scenario.top_speed_mps, scenario.site) == (3, None, "inf-dl")
    assert make_scenario(**scenario.settings()) == scenario
    file.write_text('fading = "evil.py:Run"')
    with pytest.raises(InputError, match="would run code"):
        make_scenario(scenario=file)
