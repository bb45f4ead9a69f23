"""Adds what meshio leaves out of an Exodus file: the numbers and names of its blocks and sets, and its side sets."""
from pathlib import Path
from typing import Any

import numpy as np

from .model import Indices, Key, Source


def read_keys(file: Any, prefix: str) -> dict[int, Key]:
    """The blocks (eb), side sets (ss) or node sets (ns), by the index from 1 that their variables end in."""
    numbers = file[f"{prefix}_prop1"][:].tolist() if f"{prefix}_prop1" in file.variables else []
    names = [""] * len(numbers)
    if f"{prefix}_names" in file.variables:
        names = [row.tobytes().partition(b"\0")[0].decode(errors="replace").strip() for row in file[f"{prefix}_names"][:]]
    # meshio counts from 0, which stands for no group here.
    shift = int(0 in numbers)
    return {index: Key(name, number + shift) for index, (name, number) in enumerate(zip(names, numbers), 1)}


def add_sets(path: Path, source: Source) -> None:
    import netCDF4  # only this format needs it

    def indices(variable: str) -> Indices:
        return np.array(file[variable][:], dtype=np.int64) - 1

    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        file.set_auto_chartostring(False)
        # meshio lists the blocks as the file stores them, and Exodus counts elements by the index of their block.
        stored = [int(name.removeprefix("connect")) for name in file.variables if name.startswith("connect")]
        ends = np.cumsum([len(block.nodes) for block in source.blocks])
        elements = {index: np.arange(end - len(block.nodes), end) for index, block, end in zip(stored, source.blocks, ends)}
        by_number = np.concatenate([elements[index] for index in sorted(elements)])
        # The first two sides of a shell are its top and its bottom.
        is_shell = np.repeat([file[f"connect{index}"].elem_type.upper().startswith("SHELL") for index in stored], np.diff(ends, prepend=0))
        source.element_sets = {key: elements[index] for index, key in read_keys(file, "eb").items() if index in elements}
        for index, key in read_keys(file, "ss").items():
            if f"elem_ss{index}" in file.variables:
                members = by_number[indices(f"elem_ss{index}")]
                source.side_sets[key] = np.column_stack([members, indices(f"side_ss{index}") - 2 * is_shell[members]])
        for index, key in read_keys(file, "ns").items():
            if f"node_ns{index}" in file.variables:
                source.node_sets[key] = indices(f"node_ns{index}")
