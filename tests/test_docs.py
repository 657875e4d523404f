"""Runs the ``python`` and ``sh`` blocks of each page in order, in one namespace and folder."""

import re
import shlex
import sys
import types

import pytest
from support import ROOT, blocks_of

from experiments._cli import run
from experiments._cli.parser import build_parser

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FRAMES = ["--max-frames", "32"]
LOWER_LIMITS = {
    "ber": FRAMES,
    "awgn": FRAMES,
    "link": FRAMES,
    "throughput": FRAMES,
    "gap": ["--target-fer", "0.5", "--max-errors", "20"],
    "paper": ["--draws", "2"],
}
#: These install or take minutes. CI runs pip and make; the scripts and the cluster page have their own tests.
RUN_ELSEWHERE = re.compile(r"make |pip |git |cd |source |python3? -m |dask |latticesim .*--cluster")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("experiments._engine.workers.choice.worker_count", lambda workers: 1)
    monkeypatch.setattr("relay._registry._registered", {})  # so that the tutorial's scheme is removed again
    script = types.ModuleType("script")
    monkeypatch.setitem(sys.modules, "script", script)
    for language, text in blocks_of(page):
        if language == "python":
            exec(compile(text, str(page), "exec"), vars(script))
            continue
        for line in text.splitlines():
            if line.strip() and not RUN_ELSEWHERE.match(line):
                program, *arguments = shlex.split(line, comments=True)
                assert program == "latticesim"
                assert run(arguments + LOWER_LIMITS.get(arguments[0], [])) == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
    assert page.name == "README.md" or f"({page.relative_to(ROOT).as_posix()})" in PAGES[0].read_text(
        encoding="utf-8"
    )


def test_every_command_and_option_is_in_the_reference():
    reference = (ROOT / "docs" / "reference" / "cli.md").read_text(encoding="utf-8")
    for name, command in build_parser()._subparsers._group_actions[0].choices.items():
        assert f"`{name}`" in reference
        for option in re.findall(r"--[a-z-]+", command.format_usage()):
            assert f"`{option}" in reference, option
