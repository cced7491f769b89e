"""scripts/cycles.py, the check of `./run lint` against circles, on small made-up trees of C."""
import json
import sys
from pathlib import Path

import pytest

from harness import ROOT, run

# These run no program of the build, so once is enough.
pytestmark = pytest.mark.optimised


def function(name, *calls):
    """C that defines a function and calls others, with no header between them."""
    return ("".join(f"void {call}(void);\n" for call in calls)
            + f"void {name}(void) {{ {''.join(f'{call}();' for call in calls)} }}\n")


TABLE = {
    "common/p/kind.h": "#pragma once\nstruct kind { void (*solve)(void); };\n"
                       "extern const struct kind kind_a;\n",
    "common/p/kind.c": '#include "p/kind.h"\nconst struct kind *const kinds[] = {&kind_a, 0};\n'
                       + function("kind_find"),
    "common/p/helper.c": '#include "p/kind.h"\n' + function("helper"),
    "common/p/kinds/a.c": '#include "p/kind.h"\n' + function("solve_a", "helper")
                          + "const struct kind kind_a = {solve_a};\n"}


@pytest.fixture
def check(tmp_path):
    """Writes and compiles a tree as Meson would. Returns what the script prints about it."""
    def check(files, status):
        build, commands = tmp_path / "build", []
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        for name in (name for name in files if name.endswith(".c")):
            output = f"{Path(name).parts[0]}.p/{name.replace('/', '_')}.o"
            (build / output).parent.mkdir(parents=True, exist_ok=True)
            words = ["cc", "-I../common", "-o", output, "-c", f"../{name}"]
            run(*words, cwd=build)
            commands.append({"directory": str(build), "command": " ".join(words),
                             "file": f"../{name}", "output": output})
        (build / "compile_commands.json").write_text(json.dumps(commands))
        return run(sys.executable, ROOT / "scripts" / "cycles.py", "build", cwd=tmp_path,
                   status=status).stdout
    return check


def test_calls_that_go_one_way_pass(check):
    assert check({"daemon/main.c": function("top", "a", "b"), "common/x/a.c": function("a", "b"),
                  "common/y/b.c": '#include "b.h"\n' + function("b"),
                  "common/y/b.h": '/*\n#include "x/a.h"\n*/\n', "common/x/a.h": ""}, 0) == ""


@pytest.mark.parametrize("folder", ["common/x", "daemon", "cli", "tests/sim"])
def test_circle_of_calls_is_printed_with_its_symbols(check, folder):
    calls = {"a": "b", "b": "c", "c": "a", "outside": "a"}
    lines = check({f"{folder}/{name}.c": function(f"do_{name}", f"do_{callee}")
                   for name, callee in calls.items()}, 1).replace(f"{folder}/", "").splitlines()
    assert lines == ["a circle between 3 modules: a, b, c",
                     "  a -> b: do_b", "  b -> c: do_c", "  c -> a: do_a"]


def test_an_include_closes_a_circle(check):
    printed = check({"cli/a.c": function("a", "b"), "cli/a.h": "", "cli/b.c": function("b"),
                     "cli/b.h": '#include "a.h"\n'}, 1)
    assert "cli/b -> cli/a: #include a.h" in printed


@pytest.mark.parametrize("up, down, parts", [
    ("common/x/a.c", "common/x/c.c", "common/x/, common/y/"),
    ("common/x/one/a.c", "common/x/two/c.c", "common/x/, common/y/"),
    ("common/a.c", "common/c.c", "common/*.[ch], common/y/")])
def test_circle_between_folders_needs_none_between_modules(check, up, down, parts):
    printed = check({up: function("a", "b"), "common/y/b.c": function("b", "c"),
                     down: function("c")}, 1)
    assert printed.startswith(f"a circle between 2 folders: {parts}\n") and "b.c: c" in printed


@pytest.mark.parametrize("name, status", [("main", 0), ("other", 1)])
def test_only_main_stands_above_the_other_files_of_its_folder(check, name, status):
    check({"cli/top.c": f"void start(void);\nint {name}(void) {{ start(); return 0; }}\n",
           "cli/command.h": "", "cli/commands/start.c": '#include "../command.h"\n'
           + function("start")}, status)


def test_symbols_of_two_programs_are_kept_apart(check):
    check({"daemon/a.c": function("first", "second"), "daemon/b.c": function("second"),
           "cli/a.c": function("first"), "cli/b.c": function("second", "first")}, 0)


def test_library_that_calls_into_a_program_fails(check):
    assert "common/x/a -> daemon/b: b" in check(
        {"common/x/a.c": function("a", "b"), "daemon/b.c": function("b", "a")}, 1)


def test_table_with_rows_in_a_subfolder_passes(check):
    check(TABLE, 0)


def test_table_of_functions_passes(check):
    check({"cli/command.h": "void start(void);\n",
           "cli/command.c": '#include "command.h"\nvoid (*const commands[])(void) = {start};\n',
           "cli/commands/start.c": '#include "../command.h"\n' + function("start")}, 0)


@pytest.mark.parametrize("caller", ["common/p/kinds/a", "common/p/helper"])
def test_row_that_calls_back_into_its_table_fails(check, caller):
    files = {**TABLE, f"{caller}.c": TABLE[f"{caller}.c"] + function("back", "kind_find")}
    assert f"{caller} -> common/p/kind: kind_find" in check(files, 1)


def test_only_the_table_may_use_a_row_from_the_folder_above(check):
    assert "other.c: solve_a" in check({**TABLE, "common/p/other.c": function("o", "solve_a")}, 1)


def test_table_excuses_no_circle_with_a_module_that_no_row_needs(check):
    files = {**TABLE, "common/p/kind.c": TABLE["common/p/kind.c"] + function("k", "other"),
             "common/p/other.c": '#include "p/kind.h"\n' + function("other")}
    assert "common/p/other -> common/p/kind: #include kind.h" in check(files, 1)


def test_missing_build_is_an_error_and_no_pass(tmp_path):
    done = run(sys.executable, ROOT / "scripts" / "cycles.py", "build", cwd=tmp_path, status=2)
    assert "build everything" in done.stderr
