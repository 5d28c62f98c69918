"""The commands and their `--help`."""

import argparse
import os
import sys
import textwrap
from collections.abc import Sequence
from typing import Any, NoReturn

import lifetest as lt
from lifetest.arguments import suggestion
from lifetest.cli import fits, forecasts, life_tables, rates
from lifetest.cli.flags import Flags, UsageError
from lifetest.cli.loading import add_input_flags
from lifetest.cli.output import add_output_flags
from lifetest.cli.terminal import write_text

COMMANDS: dict[str, Any] = {"rates": rates, "table": life_tables, "fit": fits, "forecast": forecasts}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See {self.prog} --help.")

    def print_help(self, file: Any = None) -> None:
        write_text(self.format_help(), file or sys.stdout)


def parse(argv: Sequence[str]) -> tuple[str, Flags]:
    """The command, and its flags."""
    parser = _Parser(
        prog="lifetest",
        description="Life-test and field-failure analysis of a table of units, for every part at once.",
        epilog="Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"lifetest {lt.__version__}")
    choice = parser.add_subparsers(dest="command", required=True, metavar="COMMAND", prog="lifetest")
    commands = {name: _add_command(choice, name, module) for name, module in COMMANDS.items()}
    namespace, strays = parser.parse_known_args(_file_first(list(argv)) or ["--help"])
    given = vars(namespace)
    command = given.pop("command")
    known = {flag for action in commands[command]._actions for flag in action.option_strings}
    if strays:
        near = suggestion(strays[0].partition("=")[0], known) if strays[0].startswith("-") else ""
        raise UsageError(f"lifetest {command} does not take {strays[0]!r}.{near} See lifetest {command} --help.")
    return command, Flags(given, known)


def _add_command(choice: Any, name: str, module: Any) -> argparse.ArgumentParser:
    parser = choice.add_parser(
        name,
        help=module.SUMMARY,
        description=f"{module.SUMMARY[0].upper()}{module.SUMMARY[1:]}.",
        usage="%(prog)s FILE [flags]",
        epilog="examples:\n" + textwrap.indent(module.EXAMPLES, "  "),
        formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, max_help_position=32),
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    parser.add_argument("file", metavar="FILE", help="CSV, TSV, text, xlsx or Parquet, or - for standard input")
    module.add_flags(parser)
    add_input_flags(parser, module.ROLES)
    add_output_flags(parser)
    return parser


def _file_first(argv: list[str]) -> list[str]:
    """A list such as `--by part` would swallow a file that is named last, so move that to the front."""
    named_last = len(argv) > 3 and argv[1].startswith("--") and (argv[-1] == "-" or os.path.isfile(argv[-1]))
    if named_last and argv[-2] not in ("--output", "-o", "--plot"):
        return [argv[0], argv[-1], *argv[1:-1]]
    return argv
