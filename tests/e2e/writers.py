"""Small files of every format. `writers.py FOLDER` leaves one of each, to seed a fuzzer."""
import io
import struct
import sys
from pathlib import Path

import numpy as np

UNKNOWN_LENGTH = 0xFFFFFFFF


def wav(data, channels, bits, floats=False, layout="plain", rate=8000):
    """Layouts: plain, extensible, rf64, and pipe, whose lengths are placeholders."""
    tag, frame = 3 if floats else 1, channels * bits // 8
    form = struct.pack("<HHIIHH", 0xFFFE if layout == "extensible" else tag, channels, rate,
                       rate * frame, frame, bits)
    if layout == "extensible":
        form += struct.pack("<HHIH", 22, bits, 0, tag)
        form += bytes.fromhex("000000001000800000aa00389b71")
    body = b"fmt " + struct.pack("<I", len(form)) + form + b"LIST\3\0\0\0odd\0data"
    if layout == "rf64":
        body = b"ds64" + struct.pack("<IQQQI", 28, 0, len(data), len(data) // frame, 0) + body
    sizes = ([UNKNOWN_LENGTH] * 2 if layout in ("rf64", "pipe")
             else [len(body) + 8 + len(data), len(data)])
    return ((b"RF64" if layout == "rf64" else b"RIFF") + struct.pack("<I", sizes[0]) + b"WAVE"
            + body + struct.pack("<I", sizes[1]) + data)


def edf(samples, rate, onsets=None, count=None, size=2):
    """Records of a second, whose physical values are the digital ones. With onsets, EDF+D."""
    width = samples.shape[1]
    labels = [f"c{c + 1}" for c in range(width)] + ["EDF Annotations"] * bool(onsets)
    records = np.split(samples.astype("<i4"), len(samples) // rate)

    def fields(length, *values):
        return b"".join(str(value).encode("latin-1").ljust(length) for value in values)

    def each(length, value):
        return fields(length, *[value] * len(labels))

    data = (fields(8, "0" if size == 2 else "\xffBIOSEMI") + fields(80, "X", "X")
            + fields(8, "01.01.20", "00.00.00", 256 * (len(labels) + 1))
            + fields(44, "EDF+D" if onsets else "") + fields(8, count or len(records), 1)
            + fields(4, len(labels)) + fields(16, *labels) + each(80, "") + each(8, "µV")
            + (each(8, -32768) + each(8, 32767)) * 2 + each(80, "")
            + fields(8, *[rate] * width, *[16] * bool(onsets)) + each(32, ""))
    for r, record in enumerate(records):
        data += np.ascontiguousarray(record.T).view("u1").reshape(-1, 4)[:, :size].tobytes()
        if onsets:
            note = f"+{onsets[r]}\x14\x14\0+{onsets[r]}\x151\x14T{1 + r % 2}\x14\0"
            data += note.encode().ljust(16 * size, b"\0")
    return data


def annotations(notes):
    """An EDF+ file with no signal, and a record for each (onset, duration, text)."""
    fields = [(8, 0), (80, "X"), (80, "X"), (8, "01.01.20"), (8, "00.00.00"), (8, 512),
              (44, "EDF+C"), (8, len(notes)), (8, 0), (4, 1), (16, "EDF Annotations"), (88, ""),
              (8, 0), (8, 1), (8, -32768), (8, 32767), (80, ""), (8, 32), (32, "")]
    header = "".join(str(value).ljust(length) for length, value in fields)
    records = ["+0\x14\x14\0" + f"+{onset}" + f"\x15{duration}" * (duration > 0) + f"\x14{text}\x14"
               for onset, duration, text in notes]
    return (header + "".join(record.ljust(64, "\0") for record in records)).encode()


def npy(samples):
    file = io.BytesIO()
    np.save(file, samples)
    return file.getvalue()


def table(samples, separator=",", decimal=".", end="\n", header=True, cell="{}"):
    names = [[f"c{c + 1}" for c in range(samples.shape[1])]] * header
    rows = [[repr(float(value)).replace(".", decimal) for value in row] for row in samples]
    return "".join(separator.join(cell.format(text) for text in row) + end for row in names + rows)


def seeds():
    samples = np.arange(24).reshape(12, 2) * 37 - 400
    data = samples.astype("<i2").tobytes()
    yield from (wav(data, 2, 16, layout=how) for how in ("plain", "extensible", "rf64", "pipe"))
    yield from (edf(samples, 4), edf(samples, 4, [0, 1, 3], -1), edf(samples, 4, size=3))
    yield from (npy(samples), npy(samples.astype(">f4")), b"\1" + data[1:])
    yield ("%Sample Rate = 250 Hz\n" + table(samples / 8, cell='"{}"')).encode()
    yield ("sep=;\r\nTitle\r\n" + table(samples / 8, ";", ",", "\r\n")).encode("utf-16")
    yield table(samples / 8, " ", header=False).encode()
    yield ("boot\n" + table(samples) + "WARN: low\n1.5,2" + table(samples)).encode()
    yield b'c1,c2,Event\n10:00:01,"1,020"\n10:00:02,,"a\nb"\n,\n10:00:03,980\n10:00:04,"1,0'
    yield b"0;1\n1.112;121\n874;1 258\n1.056,5;234\nTotal;9\n"
    yield b"c1,c2\n1,2024-02-29T12:00:00.25Z\n2,2024-02-29 13:00:00.5+01:00\n"
    yield wav(data, 2, 16, layout="pipe") * 2
    yield wav(data, 2, 16) + data + b"LIST\4\0\0\0INFO"
    yield wav(samples.astype("<i4").tobytes(), 2, 32).replace(b"\x08\0\x20\0", b"\x08\0\x18\0")
    yield annotations([(0, 0, "T1"), (1, 0, "note"), (2, 1, "T2")])


if __name__ == "__main__":
    for number, seed in enumerate(seeds()):
        (Path(sys.argv[1]) / str(number)).write_bytes(seed)
