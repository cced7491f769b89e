"""Fails on any circle between source files or between folders: cycles.py BUILD [FOLDER]...

Run it from the top of the checkout, after building. It looks at common, daemon, cli and tests/sim,
unless other folders are named. The first of them is the library that the others link to.

A module is a .c file with the .h file of the same name, or either alone. One module depends on
another if it includes its header, or if its object file uses a symbol that the other's defines.
Each program's symbols are looked up in that program and the library, never in another program.

Modules: no module may depend on itself through others.

Folders: inside each folder, the subfolders (each with all below it) and the folder's own files
(together) must not depend on each other in a circle. A file that defines `main` stands by itself,
above the other files of its folder: it may use a subfolder that uses those.

Tables have their own rule. A table is a .c file with an array whose initialiser names symbols of
modules in its folder or below it, which are its rows. problem/kind.c and problem/kinds/*.c are the
example. The table depends on its rows, and they need its header for the type that they fill in.
That is no real circle, as the header does not need the .c file. So:

- The rows, and whatever they depend on, may include the table's header. They still may not use a
  symbol of its .c file, directly or through other modules.
- The table's use of its rows does not count between folders. So rows in a subfolder may use the
  other modules beside the table, but none of those may use a row.

The exit status is 1 if there is a circle, and 2 if the build cannot be read."""
import json
import os
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

DEFAULT_FOLDERS = ["common", "daemon", "cli", "tests/sim"]
MOST_REASONS_SHOWN = 6

# For each node, the nodes that it depends on, with the symbols and includes that make it so.
Graph = dict[str, dict[str, set[str]]]


@dataclass(frozen=True)
class Use:
    """One file's dependence on another. Paths start at the top of the checkout."""
    user: Path
    used: Path
    symbol: str | None  # None for an #include

    def reason(self) -> str:
        return self.symbol or f"#include {self.used.name}"


@dataclass
class Unit:
    """One compiled .c file."""
    source: Path
    folder: Path  # the one of the checked folders that holds it
    target: Path  # where its object file is; Meson has one such folder for each program or library
    include_path: list[Path]
    defined: set[str]
    undefined: set[str]


def from_top(path: Path) -> Path:
    return Path(os.path.relpath(path.resolve()))


def module_of(path: Path) -> str:
    return str(path.with_suffix(""))


def code_of(path: Path) -> str:
    """The text of a C file without its comments."""
    literal_or_comment = r'''("(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*')|/\*.*?\*/|//[^\n]*'''
    return re.sub(literal_or_comment, lambda match: match[1] or " ", path.read_text(), flags=re.S)


def read_symbols(object_file: Path) -> tuple[set[str], set[str]]:
    """The global symbols that an object file defines, and those that it leaves to others."""
    listing = subprocess.run(["nm", "--portability", "--extern-only", object_file],
                             stdout=subprocess.PIPE, text=True, check=True).stdout
    kinds = {line.split()[0]: line.split()[1] for line in listing.splitlines()}
    undefined = {name for name, kind in kinds.items() if kind in "Uvw"}
    return kinds.keys() - undefined, undefined


def read_units(build: Path, folders: list[Path]) -> list[Unit]:
    units = []
    for entry in json.loads((build / "compile_commands.json").read_text()):
        directory = Path(entry["directory"])
        source, object_file = from_top(directory / entry["file"]), directory / entry["output"]
        include_path = [directory / word[2:] for word in shlex.split(entry["command"])
                        if word.startswith("-I")]
        units += [Unit(source, folder, object_file.parent, include_path, *read_symbols(object_file))
                  for folder in folders if source.is_relative_to(folder)]
    return units


def symbol_uses(units: list[Unit], library: Path) -> Iterable[Use]:
    definers = defaultdict(list)
    for unit in units:
        for symbol in unit.defined:
            definers[symbol].append(unit)
    for unit in units:
        for symbol in unit.undefined:
            found = definers[symbol]
            # Nearest first. What the library itself lacks, any program may be giving it.
            nearest = ([other for other in found if other.target == unit.target]
                       or [other for other in found if other.folder == unit.folder]
                       or [other for other in found if library in (other.folder, unit.folder)])
            yield from (Use(unit.source, other.source, symbol) for other in nearest)


def include_uses(units: list[Unit], folders: list[Path]) -> Iterable[Use]:
    files = {path: folder for folder in folders for path in folder.rglob("*.[ch]")}
    include_paths = {folder: list(dict.fromkeys(place for unit in units if unit.folder == folder
                                                for place in unit.include_path))
                     for folder in folders}
    for path, folder in files.items():
        for mark, name in re.findall(r'^\s*#\s*include\s*(["<])(.+?)[">]', code_of(path), re.M):
            places = ([path.parent] if mark == '"' else []) + include_paths[folder]
            header = next((place / name for place in places if (place / name).is_file()), None)
            if header and from_top(header) in files:
                yield Use(path, from_top(header), None)


def find_tables(uses: list[Use]) -> dict[Path, set[str]]:
    """The .c file of each table, and the modules that are its rows."""
    array_initialiser = r"\][^;={}]*=\s*\{(.*?)\}\s*;"
    listed = {path: set(re.findall(r"\w+", " ".join(
        re.findall(array_initialiser, code_of(path), re.S))))
        for path in {use.user for use in uses if use.symbol}}
    tables = defaultdict(set)
    for use in uses:
        if use.symbol and use.symbol in listed[use.user] and use.user.parent in use.used.parents:
            tables[use.user].add(module_of(use.used))
    return tables


def graph_of(edges: Iterable[tuple[str, str, str]]) -> Graph:
    graph: Graph = {}
    for user, used, reason in edges:
        if user != used:
            graph.setdefault(user, {}).setdefault(used, set()).add(reason)
    return graph


def reachable(graph: Graph, starts: Iterable[str]) -> set[str]:
    """The starts, and all that they depend on."""
    seen = set(starts)
    queue = list(seen)
    while queue:
        new = graph.get(queue.pop(), {}).keys() - seen
        seen |= new
        queue += new
    return seen


def module_graph(uses: list[Use], tables: dict[Path, set[str]]) -> Graph:
    """A table's header is a node of its own. Only what lies under the rows depends on that alone:
    for any other module, including the header is depending on the whole table, as usual."""
    under_rows = {
        table.with_suffix(".h"): reachable(
            graph_of((module_of(use.user), module_of(use.used), "")
                     for use in uses if use.user != table), rows)
        for table, rows in tables.items()}
    edges = []
    for use in uses:
        user = str(use.user) if use.user in under_rows else module_of(use.user)
        header_only = module_of(use.user) in under_rows.get(use.used, ())
        edges.append((user, str(use.used) if header_only else module_of(use.used), use.reason()))
    edges += [(module_of(header), str(header), "its own header") for header in under_rows]
    return graph_of(edges)


def folder_graph(uses: list[Use], tables: dict[Path, set[str]], mains: set[str]) -> Graph:
    """Each use links the two parts of the deepest folder that holds both of its files."""
    def part(path: Path, holder: Path) -> str:
        if path.parent == holder:
            return module_of(path) if module_of(path) in mains else f"{holder}/*.[ch]"
        return f"{holder / path.relative_to(holder).parts[0]}/"

    edges = []
    for use in uses:
        if module_of(use.used) not in tables.get(use.user, ()):
            holder = next(folder for folder in use.user.parents if folder in use.used.parents)
            edges.append((part(use.user, holder), part(use.used, holder),
                          f"{use.user.name}: {use.reason()}"))
    return graph_of(edges)


def find_circles(graph: Graph) -> list[list[str]]:
    """The strongly connected components of several nodes: circles that share a node are one."""
    below = {node: reachable(graph, [node]) for node in graph}
    components = {frozenset(other for other in below[node] if node in below.get(other, ()))
                  for node in graph}
    return sorted(sorted(component) for component in components if len(component) > 1)


def print_circle(graph: Graph, circle: list[str], nodes_are: str) -> None:
    print(f"a circle between {len(circle)} {nodes_are}: {', '.join(circle)}")
    for user in circle:
        for used in sorted(graph[user].keys() & circle):
            reasons = sorted(graph[user][used])
            more = len(reasons) - MOST_REASONS_SHOWN
            print(f"  {user} -> {used}: {', '.join(reasons[:MOST_REASONS_SHOWN])}"
                  + (f", and {more} more" if more > 0 else ""))


def main(arguments: list[str]) -> int:
    if not arguments or arguments[0].startswith("-"):
        print(__doc__, file=sys.stderr)
        return 2
    build, folders = Path(arguments[0]), [Path(name) for name in arguments[1:] or DEFAULT_FOLDERS]
    try:
        units = read_units(build, folders)
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"cycles.py: {error}; build everything in {build} first", file=sys.stderr)
        return 2
    if not units:
        print(f"cycles.py: {build} compiles nothing of these folders; run this from the top of the "
              "checkout", file=sys.stderr)
        return 2
    uses = [*symbol_uses(units, folders[0]), *include_uses(units, folders)]
    tables = find_tables(uses)
    mains = {module_of(unit.source) for unit in units if "main" in unit.defined}
    status = 0
    for nodes_are, graph in (("modules", module_graph(uses, tables)),
                             ("folders", folder_graph(uses, tables, mains))):
        for circle in find_circles(graph):
            print_circle(graph, circle, nodes_are)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
