"""Commands that need no daemon and no configuration."""

from pathlib import Path
from typing import Annotated

import typer

from counterpoise.commands.options import AsJson, progress
from counterpoise.console.output import print_json, show

app = typer.Typer()


@app.command()
def evaluate(
    sheet: Annotated[Path, typer.Argument(help="A worksheet.")],
    as_json: AsJson = False,
    monte_carlo: Annotated[
        str | None, typer.Option(metavar="N", help="Check each result with N trials, such as 1e6.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="For --monte-carlo.")] = 0,
    config: Annotated[
        Path | None,
        typer.Option(help="For a sheet that names stored runs, or items in the register."),
    ] = None,
) -> None:
    """Compute a worksheet."""
    from counterpoise import api
    from counterpoise.metrology.errors import naming
    from counterpoise.metrology.numbers import parse_number

    with naming("--monte-carlo"):
        trials = None if monte_carlo is None else int(parse_number(monte_carlo.replace("_", "")))
    worksheet = api.load(sheet, config=config)
    with naming(sheet):
        result = api.evaluate(
            worksheet, monte_carlo=trials, seed=seed, progress=progress("Monte Carlo")
        )
    if as_json:
        print_json(result.to_json())
    else:
        from counterpoise.reports.terminal import render_result

        show(render_result(result))
    raise typer.Exit(0 if result.satisfactory else 1)
