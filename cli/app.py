"""The table of commands. A new one is a file here and a name in the table."""

from typing import Annotated

import typer

from bubblecheck import __version__
from bubblecheck.cli import audit, classify, explosion, price, render, suite, validate
from bubblecheck.cli.terminal import guarded

app = typer.Typer(
    help="Prices under asset-price bubbles, computed in independent ways and cross-checked.",
    epilog="Exit status: 0 all agree, 1 a disagreement, 2 bad input, 3 something inconclusive.",
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

for _command in (
    validate.validate,
    price.price,
    classify.classify,
    audit.audit,
    explosion.explosion,
    suite.suite,
    render.render,
):
    app.command()(guarded(_command))


def _version(asked: bool) -> None:
    if asked:
        print(f"bubblecheck {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    app(prog_name="bubblecheck")
