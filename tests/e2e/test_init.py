"""`dasfctl init` and then `local`, on real recordings and on made-up exports of other devices."""
import json
import re

import numpy as np
import pytest
import scipy.linalg
import yaml
from scipy.signal import butter, iirnotch, lfilter, periodogram, sosfilt

from harness import DASFCTL, FULL, filter_of, read_output, run, total
from writers import edf


def draft(folder, *arguments):
    return yaml.safe_load(run(DASFCTL, "init", *arguments, cwd=folder).stdout)


def first_run(folder, *arguments):
    """The configuration that init writes, and the result of running it."""
    text = run(DASFCTL, "init", *arguments, cwd=folder).stdout
    (folder / "network.yaml").write_text(text)
    result = run(DASFCTL, "local", "-c", folder / "network.yaml", "--json").stdout
    return yaml.safe_load(text), json.loads(result)


def channels_of(config):
    return [channel for node in config["nodes"] for channel in node["input"]["channels"]]


def stream_of(config, role):
    return next(node[role] for node in config["nodes"] if role in node)


def prefiltered(x, settings, rate):
    if "highpass" in settings:
        x = sosfilt(butter(2, settings["highpass"], "high", fs=rate, output="sos"), x - x[0], 0)
    if "bandpass" in settings:
        x = sosfilt(butter(4, settings["bandpass"], "band", fs=rate, output="sos"), x - x[0], 0)
    if "lowpass" in settings:
        x = sosfilt(butter(4, settings["lowpass"], fs=rate, output="sos"), x - x[0], 0) + x[0]
    for frequency in settings.get("notch", []):
        x = lfilter(*iirnotch(frequency, 30, fs=rate), x - x[0], 0) + x[0]
    return x


def components(x):
    return np.linalg.eigh(x.T @ x)[1][:, :-3:-1]


def cosines(a, b):
    return np.abs(np.sum(a * b, 0)) / np.linalg.norm(a, axis=0) / np.linalg.norm(b, axis=0)


def nuisance_share(signal, rate, lines=(50, 60, 100, 120)):
    """The share of the power that is offset, or within 2 Hz of these frequencies."""
    signal = signal[np.isfinite(signal)]
    frequencies, power = periodogram(signal, rate, detrend=False)
    near = np.abs(frequencies[:, None] - np.array(lines)).min(1) <= 2
    return power[near | (frequencies < 0.1)].sum() / power.sum()


def eeg_of(path):
    """The channels that init should choose, their samples and their rate."""
    if path.suffix == ".edf":
        import mne
        raw = mne.io.read_raw_edf(path, verbose="error")
        return [name.rstrip(".") for name in raw.ch_names], raw.get_data().T, raw.info["sfreq"]
    if path.suffix == ".csv":
        columns, rate = (slice(1, 5), 256) if path.stem == "muse" else (slice(64), 160)
        table = np.loadtxt(path, delimiter=",", dtype=str)[:, columns]
        return table[0].tolist(), table[1:].astype(float), rate
    names = [f"EXG Channel {c}" for c in range(8)] if "v6" in path.name else list(range(2, 10))
    skipped = 6 if "v4" in path.name else 5
    return names, np.loadtxt(path, delimiter=",", skiprows=skipped, usecols=range(1, 9)), 250


OPENBCI = [f"devices/openbci-v{version}.txt" for version in (4, 5, 6)]
LONG = ["S001R03.csv", "S001R03.edf", "S001R04.edf", "S001R07.edf", "S001R11.edf"]


@pytest.mark.parametrize("name", ["devices/muse.csv", *OPENBCI, "eeg/S088R10.edf",
                                  *(f"eeg/{name}" for name in LONG[:None if FULL else 1])])
def test_a_first_run_gives_the_components_of_the_eeg(tmp_path, data, name):
    names, x, rate = eeg_of(data / name)
    config, result = first_run(tmp_path, data / name)
    assert channels_of(config) == names
    if name == "eeg/S001R03.csv":  # it gives no rate, and a stream's memory needs one
        assert "a guess" in (tmp_path / "network.yaml").read_text()
    else:
        assert config["run"].get("rate", rate) == rate
    expected = components(prefiltered(x, config["run"], rate))
    assert cosines(filter_of(result), expected).min() > 0.99
    assert nuisance_share(read_output(tmp_path / "fused.csv")[1][:, 0], rate) < 0.1
    if name.startswith("eeg"):
        assert total(result, "bytes_sent") <= 0.5 * total(result, "bytes_raw")


@pytest.mark.parametrize("nodes, seed", [(8, 1), *((nodes, seed) for nodes in (4, 8)
                                                   for seed in range(2, 12) if FULL)])
def test_a_first_run_on_eeg_saves_traffic_without_a_warning(tmp_path, data, nodes, seed):
    _, x, rate = eeg_of(data / "eeg/S001R03.edf")
    config = draft(tmp_path, data / "eeg/S001R03.edf", "--nodes", nodes)
    config["run"]["seed"] = seed
    (tmp_path / "network.yaml").write_text(yaml.safe_dump(config))
    done = run(DASFCTL, "local", "-c", tmp_path / "network.yaml", "--json")
    result = json.loads(done.stdout)
    assert not done.stderr and len(result["nodes"]) == nodes
    assert total(result, "bytes_sent") <= 0.5 * total(result, "bytes_raw")
    assert cosines(filter_of(result), components(prefiltered(x, config["run"], rate))).min() > 0.99


def test_the_three_openbci_layouts_agree(tmp_path, data):
    configs, results = zip(*(first_run(tmp_path, data / name) for name in OPENBCI))
    assert configs[0]["run"] == configs[1]["run"] == configs[2]["run"]
    for result in results[1:]:
        assert cosines(filter_of(result), filter_of(results[0])).min() > 0.99


def brain(rows, channels, seed=0):
    """Mixed sources of unequal strength, with more power at low frequencies, in µV."""
    random = np.random.default_rng(seed)
    sources = lfilter([1], [1, -0.8], random.normal(size=(rows, channels)), 0)
    mixing = np.linalg.qr(np.random.default_rng(channels).normal(size=(channels, channels)))[0]
    return sources * 20 * 0.7 ** np.arange(channels) @ mixing


def save(path, columns, header=True):
    cells = [np.asarray(column).astype(str) if np.asarray(column).dtype.kind != "f"
             else np.char.mod("%.6f", column) for column in columns.values()]
    rows = [list(columns)] * header + list(zip(*cells))
    path.write_text("".join(",".join(row) + "\n" for row in rows))
    return path


def named(names, x):
    return dict(zip(names, x.T))


ROWS = 2500
N = np.arange(ROWS)
NOISE = np.random.default_rng(1).normal(size=(ROWS, 12))


@pytest.mark.parametrize("signals, others", [
    ([f"EEG {c}" for c in range(1, 9)],
     ["Accelerometer X", "Gyroscope Y", "Battery Level", "Counter", "Validation Indicator"]),
    (["EEG.AF3", "EEG.T7", "EEG.Pz", "EEG.T8"],
     ["EEG.Counter", "EEG.Interpolated", "CQ.AF3", "EQ.T7", "MOT.Q0", "POW.AF3.Theta"]),
    (["RAW_TP9", "RAW_AF7", "RAW_AF8", "RAW_TP10"],
     ["Delta_TP9", "Alpha_AF7", "AUX_RIGHT", "Gyro_X", "HeadBandOn", "HSI_TP9", "PPG_IR"]),
    (["Fp1", "Fp2", "FCC3h", "Cz", "T3", "Oz", "M1"], ["VEOG", "ECG", "Resp", "SpO2", "EXG1"]),
    (["ch1", "ch2", "ch3"], ["AccX", "gyro_z", "Temp (C)", "TRIGGER", "Time (s)", "Unnamed: 0"]),
    (["EMG1", "EMG2", "EMG3", "force"], ["ax", "ay", "az"]),
    (["I", "II", "n", "s", "t"], []), (["a1", "a2", "a3", "b1"], []),
    (["acc_x", "acc_y", "acc_z"], ["temperature", "label"]),
])
def test_channels_are_left_out_by_name(tmp_path, signals, others):
    path = save(tmp_path / "x.csv", named(others[:2] + signals + others[2:],
                                          np.hstack([NOISE, NOISE[::-1]])[:200]))
    text = run(DASFCTL, "init", path).stdout
    assert channels_of(yaml.safe_load(text)) == signals
    assert all(name in text.split("version:")[0] for name in others)


def test_channels_without_names_are_left_out_by_behaviour(tmp_path):
    others = [N % 256, N // 2 % 100, -3 * N % 48, np.full(ROWS, 187500.0),  # counters, and railed
              np.where(N < 300, NOISE[:, 0], 187500), np.repeat(NOISE[::10, 1], 10) * 50,
              np.where(N % 10 == 0, NOISE[:, 2], 0), 1 + 0.002 * NOISE[:, 3],  # accelerometers
              (NOISE[:, 4] > 0) * 100, np.where(N % 500 == 0, 7, 0),  # digital, and markers
              np.where(N % 4 == 0, NOISE[:, 5] * 20, np.nan), 1.7e9 + N // 10 * 0.05]
    columns = dict(enumerate([others[0], *brain(ROWS, 8).T + 3000, *others[1:]]))
    config = draft(tmp_path, save(tmp_path / "x.csv", columns, header=False))
    assert channels_of(config) == list(range(2, 10))
    assert config["run"]["rate"] == 200


def test_a_column_of_notes_that_is_empty_at_first_is_left_out(tmp_path):
    notes = np.where(N == 2000, "eyes closed", "")
    config, _ = first_run(tmp_path, save(tmp_path / "x.csv", {"c": notes, **named("ab", NOISE)}))
    assert channels_of(config) == ["a", "b"]


def test_a_row_that_numbers_the_columns_is_taken_for_a_header(tmp_path):
    config, result = first_run(tmp_path, save(tmp_path / "x.csv", named("0123", brain(ROWS, 4))))
    assert stream_of(config, "input")["header"] is True
    assert result["nodes"][0]["samples"] == ROWS


def test_an_array_of_channels_by_samples_is_transposed(tmp_path):
    x = brain(ROWS, 4)
    np.save(tmp_path / "x.npy", np.ascontiguousarray(x.T))
    assert cosines(filter_of(first_run(tmp_path, "x.npy")[1]), components(x)).min() > 0.99


def test_a_channel_in_another_unit_is_left_out(tmp_path):
    content = bytearray(edf(np.round(100 * NOISE[:500, :3]).astype(int), 250))
    units = 256 + 3 * (16 + 80)  # after the labels and the transducers
    content[units:units + 24] = b"mV      uV      uV      "
    (tmp_path / "x.edf").write_bytes(content)
    assert channels_of(draft(tmp_path, "x.edf")) == ["c2", "c3"]


def test_nodes_with_different_units_get_a_warning(network):
    for name, unit in [("a", b"uV"), ("b", b"UV"), ("c", b"mV")]:
        content = bytearray(edf(np.round(100 * NOISE[:500, :2]).astype(int), 250))
        units = 256 + 2 * (16 + 80)
        content[units:units + 16] = 2 * unit.ljust(8)
        (network.folder / f"{name}.edf").write_bytes(content)
    network.problem["kind"], network.settings["batch"] = "pca", "all"
    network.add(input={"path": "a.edf"})
    network.add(input={"path": "b.edf"})
    assert not any("units" in warning for warning in network.json("check")["warnings"])
    network.add(input={"path": "c.edf"})
    for command, key in [("check", "warnings"), ("local", "check_warnings")]:
        assert any('node "n1" has uV and node "n3" mV' in warning
                   for warning in network.json(command)[key])


def sources(strengths, channels, rows=12000):
    """White sources of these amplitudes over weaker ones, and a mixing that spreads each evenly."""
    random = np.random.default_rng(3)
    amplitudes = np.r_[strengths, np.full(channels - len(strengths), 0.1)]
    return (random.normal(size=(rows, channels)) * amplitudes,
            np.linalg.qr(random.normal(size=(channels, channels)))[0])


@pytest.mark.parametrize("case, reason", [
    ("close", "too close in strength"), ("late", "last quarter"), ("narrow", "too little for"),
    ("local", "a node has too little"), ("gaps", "missing samples")])
def test_the_exact_filter_is_drafted_where_a_stream_would_miss_it(tmp_path, case, reason):
    x, mixing = sources([3, 1, 0.97 if case == "close" else 0.3], 4 if case == "narrow" else 24)
    if case == "late":
        x[-100:, 2] *= 200
    if case == "gaps":
        x[500::1000] = np.nan
    if case == "local":  # the last node's channels have sources of their own, and no others
        mixing = scipy.linalg.block_diag(sources([], 18)[1], np.eye(6))
    np.save(tmp_path / "x.npy", (x @ mixing).astype("f4"))
    config, result = first_run(tmp_path, "x.npy", "--nodes", 4)
    text = (tmp_path / "network.yaml").read_text()
    assert config["run"]["batch"] == "all" and reason in text and "times the raw bytes" in text
    assert cosines(filter_of(result), components(np.nan_to_num(x) @ mixing)).min() > 0.99


def test_few_channels_get_fewer_nodes_if_that_pays_for_a_stream(tmp_path):
    x = np.matmul(*sources([3, 1, 0.6], 8))
    np.save(tmp_path / "x.npy", x.astype("f4"))
    assert draft(tmp_path, "x.npy", "--nodes", 4)["run"]["batch"] == "all"
    config, result = first_run(tmp_path, "x.npy")
    assert 2 <= len(config["nodes"]) < 4
    assert total(result, "bytes_sent") <= 0.5 * total(result, "bytes_raw")
    assert cosines(filter_of(result), components(x)).min() > 0.99


def iso(seconds):
    return np.datetime64("2024-03-01T23:59:55") + (seconds * 1000).astype("timedelta64[ms]")


@pytest.mark.parametrize("name, times, rate", [
    ("time", N / 500, 500), ("Time (ms)", N, 1000), ("t", N * 4, 250), ("time", N / 173.61, 173.6),
    ("timestamp", np.round(1.7e9 + N / 256, 3), 256), ("TimeStamp", iso(N / 256), 256),
    ("stamp", 1700000000000000 + N * 5000, 200), ("micros", 900000000 + N * 2000, 500),
    ("when", iso(N / 128), 128), ("time", 1700000000 + (N + 77) // 128, 128),
    ("time", N / 250 + 60 * (N > 1000), 250), ("time", N // 12 * 12 / 256 + N % 12 * 1e-5, 256),
    ("time", N / 250 + 0.003 * NOISE[:, 0] + 9, 250), ("time", (N + N // 100) / 250, 250),
    ("time", N * 0.5, 2), ("sample", N, None),
])
def test_the_rate_comes_from_a_time_column(tmp_path, name, times, rate):
    config = draft(tmp_path, save(tmp_path / "x.csv", {name: times, **named("ab", NOISE)}))
    assert config["run"].get("rate") == rate
    assert channels_of(config) == ["a", "b"]


@pytest.mark.parametrize("rate, tones, notches", [
    (500, [], []), (500, [10], []), (500, [50], [50]), (1000, [60, 180], [60, 180]),
    (500, [100], [100]), (250, [60, 180], [60, 70]), (128, [50, 100], [50, 28]),
    (250, [60, 10], [60]), (160, [10, 50], [50]),
    (100, [60], [40]), (100, [50], []), (256, [49.6], [50]),
])
def test_mains_is_taken_out_with_its_harmonics_and_aliases(tmp_path, rate, tones, notches):
    n = np.arange(20 * rate)
    hum = sum((100 / (i + 1) * np.cos(2 * np.pi * tone * n / rate) for i, tone in enumerate(tones)),
              0 * n)
    x = brain(len(n), 4) + hum[:, None] * [1, 0.8, 0.5, 0.3] + 5000 + 100 * n[:, None] / rate
    np.save(tmp_path / "x.npy", x)
    settings = draft(tmp_path, "x.npy", "--rate", rate)["run"]
    assert settings.get("notch", []) == notches and settings["highpass"] == 1
    aliases = [abs(tone - rate * round(tone / rate)) for tone in tones if tone > 45]
    if aliases:
        x = prefiltered(x, settings, rate)
        assert nuisance_share(x @ components(x)[:, 0], rate, aliases) < 0.1
    else:
        assert "lowpass" not in settings


def test_without_a_rate_one_is_guessed_only_if_a_filter_needs_it(tmp_path):
    np.save(tmp_path / "clean.npy", NOISE)
    assert not {"rate", "highpass", "notch"} & set(draft(tmp_path, "clean.npy")["run"])
    hum = 200 * np.sin(2 * np.pi * 50 / 512 * N)
    np.save(tmp_path / "hum.npy", brain(ROWS, 4) + 900 + hum[:, None])
    first_run(tmp_path, "hum.npy")
    assert "a guess" in (tmp_path / "network.yaml").read_text()
    assert nuisance_share(read_output(tmp_path / "fused.csv")[1][:, 0], 512, [50]) < 0.1


def test_rows_of_zeros_under_an_offset_are_not_learned_from(tmp_path):
    x = brain(4 * ROWS, 4) + [9000, -4000, 700, 20000]
    np.save(tmp_path / "x.npy", np.insert(x, [0, 0, 5000], 0, axis=0))
    config, result = first_run(tmp_path, "x.npy", "--rate", 250)
    assert cosines(filter_of(result), components(prefiltered(x, config["run"], 250))).min() > 0.99
    np.save(tmp_path / "padded.npy", np.vstack([NOISE, np.zeros((50, 12))]))
    assert "missing" not in stream_of(draft(tmp_path, "padded.npy"), "input")


def test_skip_drops_the_first_rows_of_each_file(network):
    stream = {**network.raw("x", NOISE[:50, :2]), "path": ["x.f64", "x.f64"], "skip": 3}
    network.add(input=stream)
    network.problem["kind"], network.settings["batch"] = "pca", "all"
    output = network.write_to("out.csv", if_exists="overwrite")
    weights = filter_of(network.local())
    expected = np.tile(NOISE[3:50, :2], (2, 1)) @ weights
    assert np.allclose(read_output(output)[1], expected, atol=1e-5)
    stream["skip"] = 51
    assert "has only 50 rows" in network.refusal()
    stream["path"] = network.fifo("x.f64.f64")
    assert "`skip` is for a finished file" in network.refusal()


def test_running_twice_loses_no_file(tmp_path):
    path = save(tmp_path / "fused.csv", {"sample": N, **named("ab", NOISE)})
    (tmp_path / "fused-2.csv").write_text("mine")
    before = path.read_text()
    for _ in range(2):
        assert first_run(tmp_path, path)[0]["output"]["path"] == "fused-3.csv"
    assert path.read_text() == before and (tmp_path / "fused-2.csv").read_text() == "mine"
    assert (tmp_path / "fused-3.1.csv").read_text() == (tmp_path / "fused-3.csv").read_text()


def test_files_of_one_montage_are_read_one_after_another(tmp_path):
    first, second = brain(ROWS, 5, 1), brain(ROWS, 5, 2)
    save(tmp_path / "1.csv", named("abcde", first))
    save(tmp_path / "2.csv", {**named("dcba", second[:, 3::-1]), "e": 0 * N, "marker": N % 2})
    config, result = first_run(tmp_path, "1.csv", "2.csv")
    assert channels_of(config) == list("abcd")
    assert cosines(filter_of(result), components(np.vstack([first, second])[:, :4])).min() > 0.99


@pytest.mark.parametrize("names, delay", [("def", None), ("def", 100), ("abc", 100)])
def test_files_of_several_devices_become_a_node_each(tmp_path, names, delay):
    x, start = brain(ROWS, 6), delay or 0
    times = {"time": 1.7e9 + N / 250} if delay else {}
    save(tmp_path / "1.csv", {**times, **named("abc", x[:, :3])})
    save(tmp_path / "2.csv", {name: column[start:]
                              for name, column in {**times, **named(names, x[:, 3:])}.items()})
    config, result = first_run(tmp_path, "1.csv", "2.csv")
    assert [node["input"]["channels"] for node in config["nodes"]] == [list("abc"), list(names)]
    expected = components(prefiltered(x[start:], config["run"], 250))
    assert cosines(filter_of(result), expected).min() > 0.99


def test_estimate_finds_the_neighbours_of_c3(tmp_path, data):
    names, x, rate = eeg_of(data / "eeg/S001R03.edf")
    config, result = first_run(tmp_path, data / "eeg/S001R03.edf", "--task", "estimate")
    assert stream_of(config, "reference")["channels"] == ["C3"]
    kept = np.array(channels_of(config))[filter_of(result)[:, 0] != 0]
    assert sorted(kept) == ["C1", "C5", "Cp3", "Fc3"]
    real = 1e6 * prefiltered(x, config["run"], rate)[:, names.index("C3")]
    assert np.var(real - read_output(tmp_path / "estimate.csv")[1][:, 0]) < 0.02 * np.var(real)


def test_estimate_takes_the_channel_that_is_named(tmp_path):
    save(tmp_path / "1.csv", named("abc", NOISE))
    save(tmp_path / "2.csv", {"d": NOISE[:, :3] @ [1, -2, 3]})
    _, result = first_run(tmp_path, "1.csv", "2.csv", "--task", "estimate", "--channel", "D")
    assert np.allclose(filter_of(result)[:, 0], [1, -2, 3], atol=1e-3)


def test_classes_are_the_annotations_that_are_not_rest(tmp_path, data):
    paths = [data / "eeg/S001R03.edf", data / "eeg/S001R07.edf"]
    config = draft(tmp_path, *paths, "--task", "classes")
    assert stream_of(config, "labels") == {"path": [str(path.resolve()) for path in paths],
                                           "classes": ["T1", "T2"]}
    if FULL:  # the tutorial's figure
        _, result = first_run(tmp_path, *paths, "--task", "classes")
        assert result["quality"]["value"] == pytest.approx(63.2, abs=0.2)


@pytest.mark.parametrize("files", [["both.csv"], ["left.csv", "right.csv"]])
def test_classes_come_from_a_column_or_from_a_file_each(tmp_path, files):
    left, right = brain(ROWS, 4, 1), brain(ROWS, 4, 2) * [3, 1.5, 0.7, 0.3]
    labels = np.repeat([7, 0, 0, 9], ROWS)
    x = np.vstack([left, brain(2 * ROWS, 4, 3), right])
    save(tmp_path / "left.csv", named("abcd", left))
    save(tmp_path / "right.csv", named("abcd", right))
    save(tmp_path / "both.csv", {**named("abcd", x), "label": labels})
    config, result = first_run(tmp_path, *files, "--task", "classes", "--rate", 250, "--nodes", 2)
    left, right = (prefiltered(rows, config["run"], 250) for rows in (left, right))
    vectors = scipy.linalg.eigh(left.T @ left, right.T @ right)[1]
    assert cosines(filter_of(result), vectors[:, [3, 2, 0, 1]]).min() > 0.99


def test_the_classes_of_a_status_channel_are_its_triggers(tmp_path, data):
    import mne
    path = data / "formats/status-channel.bdf"
    triggers = mne.io.read_raw_bdf(path, verbose="error").get_data("Status").astype(int) & 0xFFFF
    config, _ = first_run(tmp_path, path, "--task", "classes")
    assert set(stream_of(config, "labels")["classes"]) <= set(triggers[0]) - {0}


def test_blinks_are_taken_out_of_the_eeg(tmp_path, data):
    names, x, rate = eeg_of(data / "eeg/S001R03.edf")
    config, _ = first_run(tmp_path, data / "eeg/S001R03.edf", "--task", "blinks")
    assert stream_of(config, "labels")["channels"] == ["Fpz"]
    before = 1e6 * prefiltered(x, config["run"], rate)
    after = np.hstack([read_output(tmp_path / output["path"])[1] for output in config["output"]])
    fpz, oz = names.index("Fpz"), names.index("Oz")
    blinks = before[:, fpz] > 150
    assert after[blinks, fpz].mean() < 0.3 * before[blinks, fpz].mean()
    assert np.corrcoef(before[:, oz], after[:, oz])[0, 1] > 0.99


def test_blinks_are_found_in_channels_without_names(tmp_path):
    blinks = np.convolve(np.arange(2 * ROWS) % 700 == 300, 400 * np.hanning(60), "same")
    np.save(tmp_path / "x.npy", brain(2 * ROWS, 6) + np.outer(blinks, [0, 0.2, 1, 0.4, 0.1, 0]))
    config, _ = first_run(tmp_path, "x.npy", "--task", "blinks", "--rate", 250, "--nodes", 1)
    assert stream_of(config, "labels")["channels"] == [3]
    assert abs(read_output(tmp_path / "cleaned-n1.csv")[1][blinks > 300, 2].mean()) < 30


def test_the_configuration_for_a_sound_file_also_reads_a_pipe(tmp_path, data):
    path = data / "audio/array5-extensible.wav"
    text = json.loads(run(DASFCTL, "init", path, "--nodes", 1, "--json").stdout)["configuration"]
    assert yaml.safe_load(text)["run"]["batch"] != "all"
    (tmp_path / "sound.yaml").write_text(re.sub("'.*extensible.wav'", "'-'", text))
    run(DASFCTL, "local", "-c", tmp_path / "sound.yaml", input=path.read_bytes())
    assert len(read_output(tmp_path / "fused.csv")[0]) == 94010


@pytest.mark.parametrize("words, said", [
    ("a.csv --task classes", "one file for each class"),
    ("a.csv --task classes --channel a", "too many values"),
    ("a.csv --task blinks --channel Fp3", 'did you mean "Fp1"'),
    ("a.csv --channel a", "no use for --channel"),
    ("a.csv --rate fast", "--rate takes"),
    ("a.csv --nodes 3", "each node needs one"),
    ("a.csv one.csv --nodes 1", "raise --nodes"),
    ("a.csv slow.csv", "slow.csv has 100 samples a second"),
    ("a.csv ./a.csv", "the same file"),
    ("one.csv --task estimate", "nothing to estimate it from"),
    ("flat.csv", "left out: flat"),
])
def test_init_refuses_with_the_way_out(tmp_path, words, said):
    for name, rate in [("a", 250), ("slow", 100)]:
        save(tmp_path / f"{name}.csv", {**named(["a", "Fp1"], NOISE[:99]), "time": N / rate})
    save(tmp_path / "one.csv", {"b": NOISE[:99, 0]})
    save(tmp_path / "flat.csv", {"b": np.ones(99)})
    assert said in run(DASFCTL, "init", *words.split(), cwd=tmp_path, status=2).stderr
