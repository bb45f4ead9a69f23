"""Writes the part in the forms that today's Gmsh on a common machine does not save. Run it in this folder, after save.geo."""

import gzip
import re
import struct
from pathlib import Path


class Section:
    """Turns the words of a section into binary: i is an int, n a count or a size, and d a double."""

    def __init__(self, text, order, size):
        self.words, self.order, self.size, self.bytes = iter(text.split()), order, size, b""

    def take(self, kinds):
        values = [(float if kind == "d" else int)(next(self.words)) for kind in kinds]
        self.bytes += struct.pack(self.order + kinds.replace("n", self.size), *values)
        return values


def entities(section, old):
    for dim, count in enumerate(section.take("nnnn")):
        for _ in range(count):
            section.take("i" + "d" * (6 if old or dim else 3))
            for _ in range(2 if dim else 1):
                section.take("i" * section.take("n")[0])


def nodes(section, old):
    for _ in range(section.take("nn" if old else "nnnn")[0]):
        count = section.take("iiin")[3]
        section.take("iddd" * count if old else "n" * count + "ddd" * count)


def elements(section, old):
    for _ in range(section.take("nn" if old else "nnnn")[0]):
        kind, count = section.take("iiin")[2:]
        section.take(("i" if old else "n") * count * (1 + {3: 4, 5: 8}[kind]))


def to_binary(name, order, size):
    writers = {"Entities": entities, "Nodes": nodes, "Elements": elements}
    result, old = b"", name == "format40.msh"
    for title, text in re.findall(r"\$(\w+)\n(.*?)\n\$End\1", Path(name).read_text(), re.DOTALL):
        section = Section(text, order, size)
        if title in writers:
            writers[title](section, old)
        elif title == "MeshFormat":
            section.bytes = f"{text.split()[0]} 1 {struct.calcsize(order + size)}\n".encode() + struct.pack(order + "i", 1)
        else:
            section.bytes = text.encode()
        result += f"${title}\n".encode() + section.bytes + f"\n$End{title}\n".encode()
    return result


Path("format40-binary.msh").write_bytes(to_binary("format40.msh", "<", "q"))
Path("big-endian32.msh").write_bytes(to_binary("format41.msh", ">", "i"))
Path("compressed.msh.gz").write_bytes(gzip.compress(Path("format41.msh").read_bytes(), mtime=0))
Path("utf16.msh").write_bytes(Path("format22.msh").read_text().replace("\n", "\r\n").encode("utf-16"))
Path("carriage-returns.msh").write_bytes(Path("format22.msh").read_bytes().replace(b"\n", b"\r"))
