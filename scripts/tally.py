"""Adds up JUnit files into the line that ends `./run test`: tally.py STATUS FILE...

STATUS is that of the test runners, for a suite that crashes leaves no failure, or no file."""
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

# How the fixture `data` of tests/e2e/conftest.py begins its reason for a skip.
NO_RECORDINGS = "the recordings are not in "


def outcome(case: ElementTree.Element) -> str:
    tags = {child.tag for child in case}
    if tags & {"failure", "error"}:
        return "failed"
    return "skipped" if "skipped" in tags else "passed"


def explain_recordings(cases: list[ElementTree.Element]) -> None:
    reasons = [skip.get("message", "") for case in cases for skip in case.iter("skipped")]
    folders = [reason.removeprefix(NO_RECORDINGS) for reason in reasons
               if reason.startswith(NO_RECORDINGS)]
    if folders:
        print(f"{len(folders)} of the skipped tests need public recordings in {folders[0]}: "
              "PhysioNet's EEG Motor Movement/Imagery Dataset, CMU ARCTIC, and sample files of "
              "MNE-Python, OpenBCI and others. tests/recordings.md lists them.")


def main(status: int, paths: list[str]) -> int:
    cases = [case for path in paths if Path(path).exists()
             for case in ElementTree.parse(path).iter("testcase")]
    explain_recordings(cases)
    counts = Counter(map(outcome, cases))
    counts["failed"] = max(counts["failed"], int(status != 0))
    print(f"{counts['passed']} passed, {counts['failed']} failed, {counts['skipped']} skipped")
    return 1 if counts["failed"] or not counts["passed"] else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), sys.argv[2:]))
