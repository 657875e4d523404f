"""Runs the ``python`` and ``sh`` blocks of each page in order, in one namespace and folder."""

import re
import runpy
import shlex
import sys
import types

import pytest
from support import ROOT, blocks_of, flags_by_command

from experiments._cli import run
from experiments._cli.words import parse
from experiments._version import VERSION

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
            if line.strip() and not line.startswith("#") and not RUN_ELSEWHERE.match(line):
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


def test_every_page_is_in_the_navigation_and_linked_from_the_home_page():
    navigation = (ROOT / "mkdocs.yml").read_text(encoding="utf-8").partition("\nnav:")[2]
    listed = re.findall(r": (\S+\.md)$", navigation, re.MULTILINE)
    written = [page.relative_to(ROOT / "docs").as_posix() for page in PAGES[1:]]
    generated = [f"reference/api/{package}.md" for package in ("lattice", "channel", "relay", "experiments")]
    assert sorted(listed) == sorted(written + generated)
    home = (ROOT / "docs" / "index.md").read_text(encoding="utf-8")
    assert [page for page in written if f"({page})" not in home] == ["index.md"]


def test_every_command_and_option_is_in_the_reference():
    written = (ROOT / "docs" / "reference" / "cli.md").read_text(encoding="utf-8")
    hook = runpy.run_path(str(ROOT / "docs" / "_site" / "commands.py"))["on_page_markdown"]
    page = types.SimpleNamespace(file=types.SimpleNamespace(src_uri="reference/cli.md"))
    sections = dict(re.findall(r"^### `(\w+)`$(.*?)(?=^#|\Z)", hook(written, page), re.MULTILINE | re.DOTALL))
    flags = flags_by_command()
    assert sections.keys() == flags.keys()
    for name, section in sections.items():
        assert f"`{name}`" in written
        assert sorted(re.findall(r"^\| `(--[\w-]+).*` \| \S.* \|$", section, re.MULTILINE)) == sorted(
            flags[name]
        )
    assert set(re.findall(r"--[a-z][\w-]*", written)) <= {"--help"}.union(*flags.values())


def help_of(command, capsys):
    with pytest.raises(SystemExit):
        run([command, "--help"])
    return capsys.readouterr().out


@pytest.mark.parametrize("command", flags_by_command())
def test_the_help_groups_every_flag_and_ends_with_an_example_that_parses(command, capsys):
    text = help_of(command, capsys)
    heading, example = text.splitlines()[-2:]
    program, *arguments = shlex.split(example)
    assert (heading, program, parse(arguments).command) == ("example:", "latticesim", command)
    ungrouped = text.partition("\noptions:\n")[2].partition("\n\n")[0]
    assert re.findall(r"--[\w-]+", ungrouped) == ["--help"]


@pytest.mark.slow
def test_the_examples_of_the_help_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("experiments._engine.workers.choice.worker_count", lambda workers: 1)
    for command in flags_by_command():
        arguments = shlex.split(help_of(command, capsys).splitlines()[-1])[1:] + LOWER_LIMITS.get(command, [])
        assert run(arguments) == 0, arguments
        if command == "ber":  # the example of merge needs a second run
            assert run([*("second" if word == "first" else word for word in arguments), "--seed", "1"]) == 0


def test_the_citation_has_the_current_version():
    assert f"\nversion: {VERSION}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
