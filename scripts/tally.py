"""Adds up JUnit files into the line that ends `./run test`: tally.py STATUS FILE...

STATUS is that of the test runners, for a suite that crashes leaves no failure, or no file."""
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def outcome(case: ElementTree.Element) -> str:
    tags = {child.tag for child in case}
    if tags & {"failure", "error"}:
        return "failed"
    return "skipped" if "skipped" in tags else "passed"


def main(status: int, paths: list[str]) -> int:
    counts = Counter(outcome(case) for path in paths if Path(path).exists()
                     for case in ElementTree.parse(path).iter("testcase"))
    counts["failed"] = max(counts["failed"], int(status != 0))
    print(f"{counts['passed']} passed, {counts['failed']} failed, {counts['skipped']} skipped")
    return 1 if counts["failed"] or not counts["passed"] else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), sys.argv[2:]))
