"""Hands the nodes and elements of an Abaqus deck to meshio, and adds the sets and surfaces, which meshio drops or confuses."""
import io
import re
from pathlib import Path
from typing import Any, Iterator, NamedTuple

import meshio
import numpy as np

from .model import BadMesh, Indices, Key, Source

MAX_INCLUDE_DEPTH = 10  # ends a file that includes itself
# meshio knows few of the names of elements. These patterns give the nodes, and the tables the shape for that many.
FAMILIES = [(r"[A-Z]*C3D(\d+)", {4: "tetra", 5: "pyramid", 6: "wedge", 8: "hexahedron", 10: "tetra10", 20: "hexahedron20", 27: "hexahedron27"}),
            (r"(?:[A-Z]*C2D|CP[ES]G?|[A-Z]*CG?AX|[A-Z]*M3D|R3D|D?S)(\d)", {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"}),
            (r"(?:T[23]D|DC1D|R2D)(\d)", {2: "line", 3: "line3"})]
# Abaqus's faces S1, S2, ... as sides of model.SIDES.
SIDE_OF_FACE = {2: {"S1": 0, "S2": 1, "S3": 2, "S4": 3, "E1": 0, "E2": 1, "E3": 2, "E4": 3},
                3: {"S1": 4, "S2": 5, "S3": 0, "S4": 1, "S5": 2, "S6": 3}}
UNSUPPORTED = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY"}  # they make or move nodes and elements


class Card(NamedTuple):
    keyword: str
    parameters: dict[str, str]
    lines: list[str]
    in_part: bool = False  # a part and the assembly each have their own names

    def words(self) -> list[str]:
        return [word.strip().strip('"') for line in self.lines for word in line.split(",") if word.strip()]


def read_lines(path: Path, depth: int = 0) -> Iterator[str]:
    """Without comments, and with included files in their places."""
    if depth > MAX_INCLUDE_DEPTH:
        raise BadMesh(f"{path.name} includes itself")
    for line in map(str.strip, path.read_text(encoding="utf-8-sig", errors="replace").splitlines()):
        if line.upper().startswith("*INCLUDE"):
            yield from read_lines(path.parent / line.partition("=")[2].strip(' "'), depth + 1)
        elif line and not line.startswith("**"):
            yield line


def read_cards(path: Path) -> list[Card]:
    cards, in_part = [Card("", {}, [])], False
    for line in read_lines(path):
        if not line.startswith("*"):
            cards[-1].lines.append(line)
            continue
        keyword, *settings = line[1:].split(",")
        parameters = {name.strip().upper(): value.strip(' "') for name, _, value in (setting.partition("=") for setting in settings)}
        keyword = keyword.strip().upper()
        in_part = keyword in ("PART", "INSTANCE") or (in_part and keyword not in ("END PART", "END INSTANCE"))
        cards.append(Card(keyword, parameters, [], in_part))
        if "INPUT" in parameters:
            cards[-1].lines.extend(read_lines(path.parent / parameters["INPUT"]))
    return cards


def teach_element_type(name: str) -> None:
    for pattern, shapes in FAMILIES:
        match = re.match(pattern, name)
        if match and int(match[1]) in shapes:
            meshio.abaqus._abaqus.abaqus_to_meshio_type[name] = shapes[int(match[1])]
            return


class Sets:
    """The sets of nodes or of elements. Their names ignore case, and those of the part follow the name of its instance."""

    def __init__(self, kind: str, numbers: list[int], instance: str) -> None:
        self.kind, self.instance = kind, instance
        self.index = {number: index for index, number in enumerate(numbers)}
        self.members: dict[str, list[int]] = {}
        self.cards: dict[str, tuple[Card, str]] = {}  # the first card of each set, and its name there
        if len(self.index) < len(numbers):
            raise BadMesh(f"it numbers two {kind}s alike, as separate parts do: merge the parts, or write a flat input file")

    def look_up(self, card: Card, word: str) -> list[int]:
        """A number or the name of a set."""
        number, of_part = word.rpartition(".")[2], f"{self.instance}.{word}"
        if number.isdecimal() and int(number) in self.index and word.upper() not in self.members:
            return [self.index[int(number)]]
        for name in (of_part, word) if card.in_part or "INSTANCE" in card.parameters else (word, of_part):
            if name.upper() in self.members:
                return self.members[name.upper()]
        raise BadMesh(f"a set or a surface names the {self.kind} or set {word}, which is not defined")

    def add(self, card: Card, name: str, members: list[int]) -> None:
        full_name = (f"{self.instance}.{name}" if card.in_part else name).upper()
        self.members.setdefault(full_name, []).extend(members)
        self.cards.setdefault(full_name, (card, name))

    def add_listed(self, card: Card) -> None:
        members = []
        if "GENERATE" in card.parameters:
            for line in card.lines:
                first, last, step = [*map(int, filter(str.strip, line.split(","))), 1][:3]
                wanted = range(first, last + 1, step)
                shorter = wanted if len(wanted) < len(self.index) else self.index
                members += [self.index[number] for number in shorter if number in wanted and number in self.index]
        else:
            members = [member for word in card.words() for member in self.look_up(card, word)]
        self.add(card, card.parameters[card.keyword], members)

    def by_key(self) -> dict[Key, Indices]:
        """Without Abaqus's internal sets. A set of the part has its short name, unless the assembly has that too."""
        sets = {}
        for full_name, (card, name) in self.cards.items():
            if "INTERNAL" not in card.parameters:
                key = Key(f"{self.instance}.{name}" if card.in_part and name.upper() in self.members else name)
                sets[key] = np.array(self.members[full_name], dtype=np.int64)
        return sets


class Deck:
    def __init__(self, path: Path) -> None:
        self.cards = read_cards(path)
        self.node_cards = [card for card in self.cards if card.keyword == "NODE" and card.lines]
        self.element_cards = [card for card in self.cards if card.keyword == "ELEMENT" and card.lines]
        instances = [card for card in self.cards if card.keyword == "INSTANCE"]
        self.instance = instances[0].parameters["NAME"] if instances else "part"
        for card in self.cards:
            if card.keyword in UNSUPPORTED or (card.keyword == "SYSTEM" and card.lines) or (card.keyword == "NODE" and "SYSTEM" in card.parameters):
                raise BadMesh(f"*{card.keyword} makes or moves a part of the mesh, which meshio does not follow: write every node and element out")
        if len(instances) > 1 or any(float(word) for card in instances for word in card.words()):
            raise BadMesh("its assembly has several instances, or moves one: write a flat input file, without parts and assemblies")

    def read_mesh(self) -> Any:
        lines = ["*NODE"] + [",".join([*filter(str.strip, line.split(",")), "0", "0"][:4]) for card in self.node_cards for line in card.lines]
        for card in self.element_cards:
            name = card.parameters["TYPE"].upper()
            teach_element_type(name)
            lines += [f"*ELEMENT, TYPE={name}", *card.lines]
        return meshio.read(io.StringIO("\n".join(lines)), "abaqus")

    def add_sets(self, source: Source) -> None:
        dim = max(block.dim for block in source.blocks)
        of_nodes = [[int(line.partition(",")[0]) for line in card.lines] for card in self.node_cards]
        of_elements = [[int(word) for word in card.words()[::1 + block.nodes.shape[1]]] for card, block in zip(self.element_cards, source.blocks)]
        nodes = Sets("node", [number for numbers in of_nodes for number in numbers], self.instance)
        elements = Sets("element", [number for numbers in of_elements for number in numbers], self.instance)
        for sets, keyword, cards, listed in ((nodes, "NSET", self.node_cards, of_nodes), (elements, "ELSET", self.element_cards, of_elements)):
            for card, numbers in zip(cards, listed):
                if keyword in card.parameters:
                    sets.add(card, card.parameters[keyword], [sets.index[number] for number in numbers])
            for card in self.cards:
                if card.keyword == keyword:
                    sets.add_listed(card)
        source.node_sets, source.element_sets = nodes.by_key(), elements.by_key()

        surfaces = [card for card in self.cards if card.keyword == "SURFACE"]
        of_assembly = {card.parameters["NAME"].upper() for card in surfaces if not card.in_part}
        for card in surfaces:
            name, kind = card.parameters["NAME"], card.parameters.get("TYPE", "ELEMENT").upper()
            key = Key(f"{self.instance}.{name}" if card.in_part and name.upper() in of_assembly else name)
            rows = [[word.strip(' "') for word in f"{line},".split(",")[:2]] for line in card.lines]
            if kind == "NODE":
                source.node_sets[key] = np.array([node for word, _ in rows for node in nodes.look_up(card, word)], dtype=np.int64)
            elif kind == "ELEMENT" and all(face.upper() in SIDE_OF_FACE.get(dim, {}) for _, face in rows):
                sides = [(element, SIDE_OF_FACE[dim][face.upper()]) for word, face in rows for element in elements.look_up(card, word)]
                source.side_sets[key] = np.array(sides, dtype=np.int64).reshape(-1, 2)
            else:
                source.notes.append(f"the surface {key} is not kept: it lists neither nodes nor faces S1, S2, ...")
