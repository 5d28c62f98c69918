"""Every `$ lifetest ...` line in the README and the manual runs, and prints what is shown under it."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from lifetest.cli import main

ROOT = Path(__file__).parents[2]


def shown_commands():
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        for block in re.findall(r"```console\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
            for command, output in re.findall(r"^\$ lifetest (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
                yield pytest.param(command, output, id=f"{page.name}: {command[:60]}")


@pytest.mark.parametrize(("command", "shown"), list(shown_commands()))
def test_command(command, shown, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "datasets", tmp_path / "datasets")
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(command)) == 0
    printed = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [
        line for line in shown.splitlines() if line.strip() not in ("", "...") and line.split() not in printed
    ] == []
