"""What enhancing speech costs: processor time, memory and delay, and what the frame buys."""
import importlib.util
import os
import resource
import time

import numpy as np
from scipy import signal
from threadpoolctl import threadpool_limits

import speech
from harness import Network, resident_bytes
from recorders import PERIOD, Recorder

CASES = [(16000, 512), (16000, 1024), (16000, 2048), (16000, 4096), (48000, 4096), (48000, 8192)]


def network_in(folder, name):
    (folder / name).mkdir()
    return Network(folder / name)


def scenes_or_none(seeds):
    try:
        speech.room_model()
    except ImportError as error:
        print(f"  skipped: the room model cannot be loaded: {error}")
        return None
    return [speech.room(seed) for seed in seeds]


def at_rate(scene, rate):
    """The room has no sound above 8 kHz, so each microphone gets its own noise floor there."""
    factor = rate // scene.rate
    if factor == 1:
        return scene
    talker, noise = (signal.resample_poly(part, factor, 1, axis=0)
                     for part in (scene.speech, scene.noise))
    noise += 3e-4 * np.random.default_rng(1).standard_normal(noise.shape, np.float32)
    return speech.Scene(talker, noise, scene.active.repeat(factor), rate)


def processor_seconds(who, task):
    before = resource.getrusage(who)
    task()
    after = resource.getrusage(who)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def numpy_model():
    """Its module has the same name as the tests' own."""
    path = os.path.join(os.path.dirname(speech.room_model().__file__), "speech.py")
    spec = importlib.util.spec_from_file_location("speech_model", path)
    model = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(model)
    return model


def peak_bytes(network):
    network.launch()
    network.await_listening()
    network.ctl("start")
    network.ctl("wait")
    peak = max(resident_bytes(daemon.pid, "VmHWM") for daemon in network.daemons.values())
    network.close()
    return peak


def cost(folder, sheet):
    """a minute of four devices of four microphones, beside the NumPy model"""
    if not (scenes := scenes_or_none([1])):
        return
    scene, model, network = scenes[0], numpy_model(), network_in(folder, "cost")
    speech.set_up(network, scene)
    classes, mixture = model.frame_classes(scene.active, 2048), scene.mixture
    with threadpool_limits(1):
        daemons, numpy = np.median([
            [processor_seconds(resource.RUSAGE_CHILDREN, lambda: network.ctl("local")),
             processor_seconds(resource.RUSAGE_SELF,
                               lambda: model.enhance(mixture, scene.speech, classes))]
            for _ in range(3)], 0)
    sheet.show("processor time of all four daemons", daemons, "s")
    sheet.show("over that of the model", daemons / numpy, most=0.5)
    sheet.show("memory of the largest daemon", peak_bytes(network) / 2 ** 20, "MiB", most=40)


def live_delay(network, scene, frame, seconds=12):
    """Seconds from when a hop's first sample was taken until it is read from the output: the median
    and the 99th percentile. It counts the recorders' own period."""
    network.problem.update(kind="mwf", stft=frame)
    network.settings.update(live=True, rate=scene.rate, drift="blind")
    for number in range(4):
        network.add(input={"path": network.fifo(f"{number}.s16"), "width": 4})
    path = network.write_to(network.fifo("out.f32"))
    network.launch()
    network.await_listening()
    pipe = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    network.ctl("start")
    os.set_blocking(pipe, True)
    recorders = [Recorder(network.folder / f"{number}.s16", own, scene.rate)
                 for number, own in enumerate(np.hsplit(scene.cut(seconds + 2).mixture, 4))]
    delays, rows = [], 0
    with Recorder.running(recorders) as began:
        while rows < seconds * scene.rate:
            count = len(os.read(pipe, 1 << 20)) // 4
            delays.append(time.monotonic() - began - rows / scene.rate)
            rows += count
    network.close()
    os.close(pipe)
    return np.percentile(delays, [50, 99])


def frames(folder, sheet):
    """each frame: quality in six rooms, with and without labels, and the cost and delay in one"""
    if not (scenes := scenes_or_none(range(1, 7))):
        return
    for rate, frame in CASES:
        name, figures = f"{frame} at {rate} Hz", []
        for number, scene in enumerate(scenes):
            scene = at_rate(scene, rate)
            network, results = network_in(folder, f"{rate}-{frame}-{number}"), []
            path = speech.set_up(network, scene)
            network.problem["stft"] = frame
            seconds = processor_seconds(resource.RUSAGE_CHILDREN,
                                        lambda: results.append(network.json("local")))
            output = speech.read_wav(path)
            del network.nodes[0]["labels"]
            network.ctl("local")
            figures.append([speech.gain(scene, output), speech.stoi(scene, output),
                            speech.gain(scene, speech.read_wav(path)),
                            100 * speech.traffic(results[0]), seconds])
        for label, value, unit in zip(["gain", "STOI", "gain without labels", "traffic", "CPU"],
                                      np.mean(figures, 0), ["dB", "", "dB", "%", "s"]):
            sheet.show(f"{name}: {label}", value, unit)
        sheet.show(f"{name}: memory", peak_bytes(network) / 2 ** 20, "MiB", most=40)
        delays = live_delay(network_in(folder, f"{rate}-{frame}-live"), scene, frame)
        for label, delay in zip(["median", "99th percentile"], delays):
            sheet.show(f"{name}: delay beyond a frame, {label}",
                       1000 * (delay - frame / rate), "ms", most=30)
    print(f"  the delays count the recorders' period of {1000 * PERIOD:g} ms")
