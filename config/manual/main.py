"""Rewrites what the manual takes from the product; with --check, tests that the manual is true instead."""
import difflib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import reference
import tutorial

GENERATED = {Path("docs/reference.md"): reference.updated, Path("docs/tutorial.md"): tutorial.updated}
PAGES = [Path("README.md"), Path("CONTRIBUTING.md"), Path("CHANGELOG.md"), *sorted(Path("docs").glob("*.md")),
         *sorted(Path("bench").glob("*/README.md"))]
# What a fragment of C may use without declaring it.
CONTEXT = """extern DM dm, adapted; extern DMLabel label; extern SNES snes; extern KSP ksp; extern PC pc; extern Mat A, J; extern PetscViewer viewer;
extern Vec u, b, x, q, next, indicator, flux, positions; extern PetscInt hot, copper; extern PetscReal error; extern void *ctx;
extern DMHexForestPointFn Exact;"""


def check(what: str, faults: list[str]) -> bool:
    print("FAILED" if faults else "ok", what, *(f"\n  {fault}" for fault in faults))
    return not faults


def compile_errors(code: str) -> list[str]:
    """Definitions go to file scope, and the other lines into a function."""
    code = code.replace("\n...\n", "\n")
    definition = re.compile(r"^(?:#.*\n|(?:static|typedef|int main)\b(?:.*[;}]\n|(?:.*\n)+?}.*\n))", re.M)
    source = f"#include <petscsumfac.h>\n#include <petscdmplex.h>\n#include <petscts.h>\n{CONTEXT}\n{''.join(definition.findall(code))}"
    source += f"PetscErrorCode Fragment(void) {{\n{definition.sub('', code)}return 0; }}\n"
    flags = "-Iinclude -fsyntax-only -Wall -Wno-unused -Werror -xc -"
    command = shlex.split(f"{os.environ['CC']} {os.environ['PETSC_CFLAGS']} {flags}")
    done = subprocess.run(command, input=source, capture_output=True, text=True)
    return re.findall(r"error: .*", done.stderr) or ["the compiler failed"] if done.returncode else []


def anchors(page: Path) -> list[str]:
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


def link_faults(page: Path) -> list[str]:
    faults = []
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        if "://" in file:
            continue
        target = page.parent / file if file else page
        if not target.exists():
            faults.append(f"no file {file}")
        elif anchor and anchor not in anchors(target):
            faults.append(f"no heading {file}#{anchor}")
    return faults


def check_page(page: Path) -> bool:
    text, headers, options = page.read_text(), reference.read_all("include", "*.h"), reference.options_in_source()
    named = set(re.findall(r"\b((?:DMHexForest|PCChebGMG|PCHDGPAMG|MatSumFac|DMPlexSumFac)\w+)\(", text)) if page.name != "architecture.md" else set()
    faults = link_faults(page)
    faults += [f"no function {name}" for name in named if not re.search(rf"\b{name}\(", headers)]
    faults += [f"no option {name}" for name in re.findall(rf"(?<![\w-])-{reference.PREFIXES}\w*[a-z]\b", text) if name not in options]
    faults += [error for code in re.findall(r"^```c\n(.*?)^```", text, re.M | re.S) for error in compile_errors(code)]
    return check(f"{page}: its links, functions and options exist, and its code compiles", faults)


def check_all() -> bool:
    results = [check_page(page) for page in PAGES]
    for path, updated in GENERATED.items():
        changes = difflib.unified_diff(path.read_text().splitlines(), updated(path.read_text()).splitlines(), n=0, lineterm="")
        results.append(check(f"{path} is what `make docs` writes", list(changes)[2:20]))
    text = Path("docs/reference.md").read_text()
    ours = [option for option in sorted(reference.options_in_source()) if re.match("-" + reference.PREFIXES, option)]
    results.append(check("the reference has every option", [option for option in ours if not re.search(rf"`{option}\b", text)]))
    results.append(check("the reference has every public function", [name for name in reference.public_functions() if f"### {name}\n" not in text]))
    return all(results)


if __name__ == "__main__":
    if sys.argv[1:] == ["--check"]:
        sys.exit(not check_all())
    for path, updated in GENERATED.items():
        path.write_text(updated(path.read_text()))
