"""BrainVision and XDF files. `eeg_writers.py FOLDER` leaves some, to seed a fuzzer."""
import struct
import sys
from pathlib import Path

import numpy as np

BINARY_FORMATS = {"i2": "INT_16", "u2": "UINT_16", "i4": "INT_32", "f4": "IEEE_FLOAT_32"}
CHANNEL_FORMATS = {"int8": "<i1", "int16": "<i2", "int32": "<i4", "int64": "<i8",
                   "float32": "<f4", "double64": "<f8"}


def brainvision(samples, stored="<i2", vectorized=False, channels=None, markers=(), name="in",
                common=""):
    """The header, the markers and the data, at 250 Hz. ASCII is `stored` as its decimal mark."""
    channels = channels or [f"c{c + 1},,1,µV" for c in range(samples.shape[1])]
    lines = samples.T if vectorized else samples
    if stored in ".,":
        form = (f"[ASCII Infos]\nDecimalSymbol={stored}\nSkipLines={int(not vectorized)}\n"
                f"SkipColumns={int(vectorized)}\n")
        data = ("names\n" * (not vectorized) + "".join(
            "c " * vectorized + "  ".join(map(str, line)).replace(".", stored) + "\r\n"
            for line in lines)).encode()
    else:
        form = (f"[Binary Infos]\nBinaryFormat={BINARY_FORMATS[stored[1:]]}\n"
                + "UseBigEndianOrder=YES\n" * (stored[0] == ">"))
        data = lines.astype(stored).tobytes()
    start = f" File Version 1.0\n; A comment\n\n[Common Infos]\nDataFile={name}.eeg\n"
    header = (f"Brain Vision Data Exchange Header{start}MarkerFile={name}.vmrk\n"
              f"DataFormat={'ASCII' if stored in '.,' else 'BINARY'}\n"
              f"DataOrientation={'VECTORIZED' if vectorized else 'MULTIPLEXED'}\n"
              f"NumberOfChannels={samples.shape[1]}\nSamplingInterval=4000\n{common}\n{form}\n"
              "[Channel Infos]\n"
              + "".join(f"Ch{c}={text}\n" for c, text in enumerate(channels, 1)))
    return (header, f"Brain Vision Data Exchange Marker{start}\n[Marker Infos]\n"
            + "".join(f"Mk{m}={text}\n" for m, text in enumerate(markers, 1)), data)


def count(number):
    return struct.pack("<BB", 1, number) if number < 256 else struct.pack("<BI", 4, number)


def chunk(tag, content):
    return count(len(content) + 2) + struct.pack("<H", tag) + content


XDF_START = b"XDF:" + chunk(1, b'<?xml version="1.0"?><info><version>1.0</version></info>')
BOUNDARY = chunk(5, bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4"))


class XdfStream:
    """Makes the chunks of one stream."""

    def __init__(self, number, name, width=1, rate=100, form="double64", labels=()):
        self.id, self.form = struct.pack("<I", number), form
        channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
        self.header = chunk(2, self.id + (
            f'<?xml version="1.0"?>\n<info>\n<name>{name}</name><type>EEG</type><channel_count>'
            f"{width}</channel_count><nominal_srate>{rate}</nominal_srate><channel_format>{form}"
            f"</channel_format><desc><channels>{channels}</channels></desc></info>").encode())

    def values(self, row):
        if self.form == "string":
            return count(len(row.encode())) + row.encode()
        return np.asarray(row).astype(CHANNEL_FORMATS[self.form]).tobytes()

    def chunks(self, rows, times, size=50, every_stamp=True):
        """Unless there is to be `every_stamp`, only the first sample of each chunk has one."""
        samples = [(struct.pack("<Bd", 8, time) if every_stamp or t % size == 0 else b"\0")
                   + self.values(row) for t, (row, time) in enumerate(zip(rows, times))]
        parts = [samples[t:t + size] for t in range(0, len(samples), size)]
        return [chunk(3, self.id + count(len(part)) + b"".join(part)) for part in parts]

    def whole(self, rows, times, **options):
        return self.header + b"".join(self.chunks(rows, times, **options))

    def offsets(self, times, values):
        return b"".join(chunk(4, self.id + struct.pack("<dd", time, value))
                        for time, value in zip(times, values))

    def footer(self, samples):
        return chunk(6, self.id + f"<info><sample_count>{samples}</sample_count></info>".encode())


def seeds():
    samples = np.arange(24).reshape(12, 2) * 37 - 400
    markers = ["New Segment,,1,1,0", "Stimulus,S  1,2,1,0", r"Comment,a\1b,4,1,0", "Event,2,6,3,0"]
    for stored in ["<i2", ">i4", "<f4", ".", ","]:
        for vectorized in (False, True):
            header, marks, data = brainvision(samples / 4, stored, vectorized, markers=markers,
                                              common="DataPoints=12\n" * vectorized)
            yield b"\n====\n".join([header.encode(), marks.encode(), data])
    times = 10 + np.arange(12) / 100
    for number, form in enumerate(CHANNEL_FORMATS):
        signal = XdfStream(1, "eeg", 2, form=form, labels=["C3", "C4"])
        events = XdfStream(2, "events", rate=0, form="string" if number % 2 else form)
        first, *rest = signal.chunks(samples, times, 4, every_stamp=number % 3 == 0)
        yield (XDF_START + signal.header + first + BOUNDARY + b"".join(rest)
               + events.whole(["S1", "x", "2"] if number % 2 else [1, 3, 2], times[::4])
               + signal.offsets([5, 10, 15, 2][:number], [0, 1e-3, 0, 9]) + signal.footer(11))


if __name__ == "__main__":
    for number, seed in enumerate(seeds()):
        (Path(sys.argv[1]) / str(number)).write_bytes(seed)
