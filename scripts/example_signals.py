"""Writes config/signals, which the examples read. The result is committed, so run this only to
change it."""
import math
import random
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[1] / "config" / "signals"
# How strongly the talker reaches each microphone. config/lcmv.yaml steers with the same numbers.
TALKER = [1.0, 0.8, 0.6, 0.5, 0.3, 0.4, 0.9, 0.2, 0.1, 0.0, -0.1, 0.1]


def save(name: str, header: list[str], rows: list[list[float]]) -> None:
    lines = [",".join(header)] + [",".join(f"{round(x, 2) + 0:g}" for x in row) for row in rows]
    (FOLDER / name).write_text("\n".join(lines) + "\n")


def room(draw: random.Random) -> None:
    """Twelve microphones hear two fans. A talker speaks in class 1, and a radio plays in 2."""
    fans, radio = [[draw.gauss(0, 1) for _ in TALKER] for _ in range(2)], TALKER[::-1]
    rows = []
    for t in range(1000):
        label = 1 + t // 125 % 2
        talker = (label == 1) * 2 * math.sin(t / 3) * math.cos(t / 17)
        music, first, second = (label == 2) * draw.gauss(0, 1), draw.gauss(0, 1), draw.gauss(0, 1)
        rows.append([talker * a + music * b + first * c + second * d + draw.gauss(0, 0.3)
                     for a, b, c, d in zip(TALKER, radio, *fans)] + [talker, label])
    save("room.csv", [f"{node}{i}" for node in "abc" for i in range(1, 5)] + ["talker", "class"],
         rows)


def sparse(draw: random.Random) -> None:
    """Thirty samples of sixty channels, of which three make the target."""
    rows = [[round(draw.gauss(0, 1), 2) for _ in range(60)] for _ in range(30)]
    save("sparse.csv", [f"x{i}" for i in range(1, 61)] + ["target"],
         [row + [row[6] - 2 * row[24] + row[50]] for row in rows])


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    room(random.Random(1))
    sparse(random.Random(2))
