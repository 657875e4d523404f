"""MkDocs hook: append each command's options to the page of commands, as the parser describes them."""

import argparse
import re
from typing import Any

from experiments._cli.parser import build_parser


def _markdown(text: str) -> str:
    """Put a help text on one line, with its flags as code and no other markup."""
    escaped = re.sub(r"[*|]", r"\\\g<0>", " ".join(text.replace("%%", "%").split()))
    return re.sub(r"--[a-z][a-z0-9-]*", r"`\g<0>`", escaped)


def _row(action: argparse.Action) -> str:
    words = list(action.option_strings)
    if action.nargs != 0:
        words.append(str(action.metavar or f"{{{','.join(action.choices or [action.dest.upper()])}}}"))
    return f"| `{' '.join(words)}` | {_markdown(action.help or '')} |"


def section(name: str, command: argparse.ArgumentParser) -> str:
    """Describe one command in Markdown: its usage, its example, and a table for each group of options."""
    example = (command.epilog or "").splitlines()[-1].strip()
    parts = [f"### `{name}`", _markdown(command.description or "")]
    parts.append(f"```text\n{command.format_usage()}example: {example}\n```")
    for group in command._action_groups:
        if rows := [_row(action) for action in group._group_actions if action.dest != "help"]:
            parts.append(f"**{str(group.title).capitalize()}.** {_markdown(group.description or '')}")
            parts.append("\n".join(["| option | meaning |", "|---|---|", *rows]))
    return "\n\n".join(parts)


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    if page.file.src_uri != "reference/cli.md":
        return markdown
    (commands,) = (action for action in build_parser()._actions if isinstance(action.choices, dict))
    assert isinstance(commands.choices, dict)
    return "\n\n".join([markdown, *(section(name, command) for name, command in commands.choices.items())])
