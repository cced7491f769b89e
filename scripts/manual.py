"""Makes dasf-network(5) from docs/reference/configuration.md, so that every key is described once.

Usage: manual.py SOURCE.md PAGE.5
"""
import re
import sys
from pathlib import Path

HEAD = r""".\" -*- coding: utf-8 -*-
.TH DASF\-NETWORK 5 "" dasf "File Formats"
.SH NAME
dasf\-network \- the configuration of a dasf network
.SH SYNOPSIS
.I /etc/dasf/network.yaml
.SH DESCRIPTION"""

TAIL = r""".SH SEE ALSO
.BR dasfctl (1),
.BR dasfd (8),
and the pages and examples in
.IR /usr/share/doc/dasf ."""


def inline(text: str) -> str:
    text = re.sub(r"\[([^]]+)\]\((?:[\w./-]*/)?(\w+\.md)[^)]*\)", r"\1 (\2)", text)
    text = re.sub(r"\[([^]`]+)\]\(#[^)]*\)", r"\1", text)
    text = re.sub(r"`([^`]+)`", lambda code: r"\fB" + code[1].replace("-", r"\-") + r"\fP", text)
    text = re.sub(r"\*\*([^*]+)\*\*", r"\\fI\1\\fP", text)
    return r"\&" + text


def table(lines: list[str]) -> list[str]:
    """The first column is the term, the second its meaning, and a third its default."""
    out = []
    for line in lines[2:]:
        term, meaning, *default = (inline(cell.strip()) for cell in line.strip("|").split("|"))
        out += [".TP", term, meaning + "."]
        out += [f"Default: {text}." for text in default if text != inline("")]
    return out


def convert(markdown: str) -> str:
    out = [HEAD]
    for block in markdown.strip().split("\n\n")[1:]:
        level, _, title = block.partition(" ")
        if level in ("##", "###"):
            out.append({"##": ".SH ", "###": ".SS "}[level] + title.replace("`", "").upper())
        elif level == "|":
            out += table(block.splitlines())
        else:
            out += [".PP", inline(block.replace("\n", " "))]
    return "\n".join([*out, TAIL]) + "\n"


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(convert(Path(sys.argv[1]).read_text("utf-8")), "utf-8")
