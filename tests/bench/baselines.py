"""What the daemons are measured against: NumPy in one process, on the same files of f32 frames."""
import contextlib

import numpy as np


def batches(paths, rows, widths):
    """Yields a list of rows x width arrays, one for each file. They are reused."""
    blocks = [np.empty((rows, width), "<f4") for width in widths]
    with contextlib.ExitStack() as stack:
        files = [stack.enter_context(open(path, "rb", buffering=0)) for path in paths]
        while all(file.readinto(block) == block.nbytes for file, block in zip(files, blocks)):
            yield blocks


def only_read(paths, rows, widths):
    """Through one buffer that stays in the cache, which is the fastest that read() goes."""
    room = bytearray(256 * 1024)
    for path in paths:
        with open(path, "rb", buffering=0) as file:
            while file.readinto(room):
                pass


def loop(paths, rows, widths):
    """DASF for the Wiener filter: float32 to compress, float64 to solve. The last file is d."""
    count, own = len(paths) - 1, widths[0]
    x = np.random.default_rng(1).normal(size=(count, own)) / (count * own)
    compressed, local = np.empty((count, rows), "f4"), np.empty((rows, own + count))
    for i, (*ys, d) in enumerate(batches(paths, rows, widths)):
        q = i % count
        others = [k for k in range(count) if k != q]
        narrow = x.astype("f4")
        for row, k in enumerate(others):
            np.dot(ys[k], narrow[k], out=compressed[row])
        compressed[-1] = d[:, 0]
        local[:, :own], local[:, own:] = ys[q], compressed.T
        moments = local.T @ local
        solution = np.linalg.solve(moments[:-1, :-1], moments[:-1, -1])
        x[q] = solution[:own]
        x[others] *= solution[own:, None]
    return x.reshape(-1, 1)


def centre(paths, rows, widths):
    """Solves each batch from all of its channels, in float64."""
    everything = np.empty((rows, sum(widths)))
    for blocks in batches(paths, rows, widths):
        np.concatenate(blocks, axis=1, out=everything)
        moments = everything.T @ everything
        x = np.linalg.solve(moments[:-1, :-1], moments[:-1, -1:])
    return x
