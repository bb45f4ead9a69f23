"""The generated part of docs/reference.md: options from -help, types and functions from the manual pages in the sources."""
import os
import re
import subprocess
from pathlib import Path

MARK = "<!-- `make docs` writes the rest of this page. -->\n"
PREFIXES = r"(?:dm_hexforest|pc_chebgmg|pc_hdgpamg|sumfac|dm_plex_sumfac|mat_sumfac)_"
COORDINATES = {"-dm_hexforest_box_lower", "-dm_hexforest_box_upper"}  # here -1 is a number like any other
TOPICS = {"General": "", "Matrices": "Mat|MAT", "The forest": "DM", "DMPlex": "DMPlex", "Multigrid": "PC"}


def read_all(folder: str, pattern: str) -> str:
    return "\n".join(path.read_text() for path in sorted(Path(folder).rglob(pattern)))


def public_functions() -> list[str]:
    return re.findall(r"^PETSC_EXTERN [^(\n]*?(\w+)\(", read_all("include", "*.h"), re.M)


def options_in_source() -> set[str]:
    return set(re.findall(r'"(-[a-z_0-9]+)"', read_all("src", "*.c")))


def describe_default(option: str, printed: str, is_array: bool) -> str:
    """-help prints PETSC_DECIDE and PETSC_DEFAULT as numbers, and only the first entry of an array."""
    default = {"TRUE": "true", "FALSE": "false"}.get(printed, re.sub(r"\.(?=,|$)", "", printed))
    if default.split(",")[0] in ("-1", "-2") and option not in COORDINATES:
        return "automatic"
    return default + ",…" if default and is_array else default


def options_in_help() -> dict[str, tuple[str, str, str]]:
    """The default, the meaning and the setter of each option that our sources define."""
    ours, found = options_in_source(), {}
    for mat_type in ("sumfac", "sumfachdg"):
        command = [os.environ.get("BUILD", "build") + "/examples/poisson", "-help", "-mat_type", mat_type]
        for line in subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines():
            parts = re.fullmatch(r" +(-\w+):? <(?:now |current )?([^>]*?)( : [^>]*)?>:? (.*?) *\((\w*)\) *", line)
            if parts and parts[1] in ours and parts[1] not in found and (re.match("-" + PREFIXES, parts[1]) or parts[1] == "-dm_refine"):
                default = describe_default(parts[1], parts[2], is_array=not parts[3])
                found[parts[1]] = (default, parts[4].replace(" (choose one of)", ":"), parts[5])
    return found


def manual_pages() -> dict[str, tuple[str, str]]:
    """The text of each page, and the head of the function below it."""
    pages = re.findall(r"^/\*(?:@C?|MC)\n(.*?)\n(?:M\*/|@\*/\n(.*?)\n\{)", read_all("src", "*.[ch]"), re.M | re.S)
    return {text.split()[0]: (text, " ".join(head.split())) for text, head in pages}


def to_markdown(name: str, text: str, head: str) -> str:
    summary, *paragraphs = (paragraph.strip("\n") for paragraph in text.split("\n\n"))
    summary = " ".join(summary.split()).removeprefix(f"{name} - ").rstrip(".") + "."
    items, notes = [], []
    for paragraph in paragraphs:
        if re.fullmatch(r" *(Not |Logically |Neighbor-wise )?Collective.*", paragraph):
            summary += f" {paragraph.strip().capitalize()}."
        elif re.match(r" *(Input|Output|Options|Input/Output) .*:\n", paragraph):
            role = "(output) " if paragraph.lstrip().startswith("Output") else ""
            for item in re.split(r"\n[-+.] ", paragraph)[1:]:
                key, _, meaning = " ".join(item.split()).partition(" - ")
                items.append(f"- `{key}`: {role}{meaning}")
        elif not re.match(r" *(Level:|\.seealso)", paragraph):
            notes.append(re.sub(r"^ +", "", re.sub(r"^ *Notes?:\n", "", paragraph), flags=re.M).replace(".vb", "```").replace(".ve", "```"))
    return "\n\n".join(filter(None, [f"### {name}", head and f"`{head}`", summary, "\n".join(items), *notes])) + "\n"


def generate() -> str:
    pages = manual_pages()
    text = "\n## Options\n\n| Option | Default | Meaning | Function |\n|---|---|---|---|\n"
    for option, (default, meaning, setter) in options_in_help().items():
        link = f"[{setter}](#{setter.lower()})" if setter in pages else setter.removeprefix("None")
        text += f"| `{option}` | {default} | {meaning} | {link} |\n"
    names = [*sorted(name for name in pages if name.isupper()), *(name for name in public_functions() if name in pages)]
    for topic in TOPICS:
        chosen = [name for name in names if [other for other, start in TOPICS.items() if re.match(start, name)][-1] == topic]
        text += f"\n## {topic}\n" * bool(chosen) + "".join("\n" + to_markdown(name, *pages[name]) for name in chosen)
    return text


def updated(page: str) -> str:
    return page[:page.index(MARK)] + MARK + generate()
