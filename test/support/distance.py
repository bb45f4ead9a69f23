"""distance.py A B: the largest relative difference between the vectors or matrices that two binary files of PETSc hold, one by one."""
import struct
import sys
from pathlib import Path

MATRIX = 1211216
Entries = dict[tuple[int, int], float]


def read(path: str) -> list[Entries]:
    data, at, objects = Path(path).read_bytes(), 0, []
    integer = "i" if any(data[:4]) else "q"

    def take(kind: str, count: int) -> tuple[int, ...]:
        nonlocal at
        values = struct.unpack_from(f">{count}{kind}", data, at)
        at += count * struct.calcsize(kind)
        return values

    while at < len(data):
        kind, rows = take(integer, 2)
        if kind == MATRIX:
            _, count = take(integer, 2)
            row = [i for i, length in enumerate(take(integer, rows)) for _ in range(length)]
            places = list(zip(row, take(integer, count)))
        else:
            places = [(i, 0) for i in range(rows)]
        objects.append(dict(zip(places, map(float, take("d", len(places))))))
    return objects


def distance(ours: Entries, theirs: Entries) -> float:
    differences = [abs(ours.get(place, 0) - theirs.get(place, 0)) for place in ours.keys() | theirs.keys()]
    return max(differences) / max(map(abs, theirs.values())) if sum(differences) >= 0 else 1


if __name__ == "__main__":
    print("distance", max(distance(*pair) for pair in zip(read(sys.argv[1]), read(sys.argv[2]), strict=True)))
