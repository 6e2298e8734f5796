"""The commands and their options."""

from __future__ import annotations

import argparse
from pathlib import Path

from filtgen.version import VERSION

_EXIT_CODES = (
    "exit codes: 0 done; 1 a requirement fails or --check found stale files; 2 bad spec, file or usage"
)


def _assignment(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f"'{text}' must be a parameter's name, =, and what it is to be")
    return name, value


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="filtgen",
        description="Compiles a YAML filter spec to C that is shown to meet it.",
        epilog=_EXIT_CODES,
    )
    top.add_argument("--version", action="version", version=f"filtgen {VERSION}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def overrides(subcommand: argparse.ArgumentParser) -> None:
        subcommand.add_argument(
            "--set",
            metavar="KEY=VALUE",
            action="append",
            default=[],
            help="override a key, such as format=q31 or filter.0.cutoff=1kHz",
        )

    def command(name: str, module: str, summary: str, specs: str | int = 0) -> argparse.ArgumentParser:
        subcommand = commands.add_parser(
            name, help=summary, description=summary, epilog=_EXIT_CODES, allow_abbrev=False
        )
        subcommand.set_defaults(handler=(module, name), templates=None)
        if specs:
            what = "spec files, or folders of them" if specs == "+" else "a spec file"
            subcommand.add_argument("specs", metavar="SPEC", nargs=specs, type=Path, help=what)
            overrides(subcommand)
        if specs and name not in ("export", "compare"):
            subcommand.add_argument(
                "--templates",
                metavar="DIR",
                type=Path,
                help="templates that replace the built-in ones of the same name",
            )
        return subcommand

    def output(
        subcommand: argparse.ArgumentParser, metavar: str, summary: str, required: bool = False
    ) -> None:
        subcommand.add_argument("-o", "--output", metavar=metavar, type=Path, required=required, help=summary)

    subcommand = command("generate", "generate", "write STEM.h and STEM.c, if the requirements hold", "+")
    output(subcommand, "DIR", "where the files go (default: here)")
    subcommand.add_argument(
        "--check", action="store_true", help="write nothing; fail if the files are not current"
    )
    subcommand.add_argument("--depfile", metavar="FILE", type=Path, help="list the inputs for make or Ninja")
    subcommand.add_argument(
        "--selftest", action="store_true", help="add NAME_selftest() and its reference vectors"
    )
    subcommand.add_argument("-q", "--quiet", action="store_true", help="print only warnings and errors")

    subcommand = command("check", "check", "analyse, then compile the C and measure it", "+")
    subcommand.add_argument(
        "--json", action="store_true", help="one JSON object per spec, each on its own line"
    )
    subcommand.add_argument(
        "-v", "--verbose", action="store_true", help="also show how each figure was reached"
    )
    subcommand.add_argument(
        "--sweep", action="store_true", help="also show plain rounding at each word length"
    )
    subcommand.add_argument(
        "--no-compile", action="store_true", help="run only the analysis, with no C compiler"
    )

    subcommand = command("run", "single", "send a WAV, CSV or NPY recording through the generated code", 1)
    subcommand.add_argument("input", metavar="INPUT", type=Path)
    output(subcommand, "OUTPUT", "a .wav, .csv, .tsv, .txt or .npy file", required=True)
    subcommand.add_argument(
        "--column",
        metavar="NAME",
        action="append",
        default=[],
        help="a column or channel to filter, by name or from 1; repeatable",
    )
    for option, metavar, summary in (
        ("--tune", "NAME=VALUE", "hold a parameter at a value, such as motor=250Hz; repeatable"),
        ("--tune-column", "NAME=COLUMN", "take a parameter from a column, sample by sample; repeatable"),
    ):
        subcommand.add_argument(
            option, metavar=metavar, type=_assignment, action="append", default=[], help=summary
        )
    subcommand.add_argument(
        "--no-compile", "--model", action="store_true", help="use the bit-exact Python model"
    )

    subcommand = command("report", "single", "one page of verdicts and plots", 1)
    output(subcommand, "FILE", "a .html page, or the main plots as .png or .svg (default: STEM.html)")

    subcommand = command("cost", "cost", "flash, RAM, stack and cycles on the emulated target", "+")
    subcommand.add_argument("--clock", metavar="HZ", help="the core's clock, such as 80MHz, for the CPU load")
    subcommand.add_argument(
        "--json", action="store_true", help="one JSON object per spec, each on its own line"
    )

    subcommand = command("export", "single", "the design's coefficients, for other tools", 1)
    subcommand.add_argument("--to", choices=("json", "csv", "cmsis"), type=str.lower, required=True)
    output(subcommand, "FILE", "(default: standard output)")

    subcommand = command("import", "importing", "write a spec from another tool's file")
    subcommand.set_defaults(handler=("importing", "import_"))
    subcommand.add_argument(
        "file", metavar="FILE", type=Path, help="C, .fcf, miniDSP or equaliser text, or an export"
    )
    output(subcommand, "SPEC", "(default: standard output)")
    overrides(subcommand)
    subcommand.add_argument("--pick", metavar="NAME", help="one of the file's filters, if it holds several")
    subcommand.add_argument(
        "--as", dest="read_as", metavar="LAYOUT", help="how to read the numbers, if import asks"
    )
    subcommand.add_argument("--force", action="store_true", help="replace SPEC if it exists")

    subcommand = command(
        "compare", "importing", "compare CMSIS-DSP's kernel for an array with filtgen's code", 1
    )
    subcommand.add_argument("--kernel", metavar="NAME", help="the kernel in use, such as df1_fast_q15")
    subcommand.add_argument("--json", action="store_true", help="one JSON object")

    subcommand = command("new", "starting", "a commented starter spec")
    subcommand.add_argument(
        "file", metavar="FILE", nargs="?", type=Path, help="a new file (default: standard output)"
    )
    output(subcommand, "FILE", "the same as giving FILE")

    subcommand = command("schema", "starting", "the JSON Schema of a spec, for editors")
    output(subcommand, "FILE", "(default: standard output)")

    subcommand = command("path", "starting", "the file for a Makefile or a CMakeLists.txt to include")
    subcommand.add_argument("kind", choices=("make", "cmake"))
    return top
