"""The command line. It imports the rest only when a command runs, so that --help answers at once."""

import errno
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import bestand
from bestand.common.errors import CheckError, InputError
from bestand.reports.names import FILES
from bestand.study.progress import Progress

app = typer.Typer(
    help="From a life insurer's policy history and portfolio to the Zinsabschlag, in one report.",
    epilog="Exit status: 0 done, 2 bad input, 1 a failed internal check.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # they would print local variables, which may be personal data
)
_Study = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file, or a folder with a study.toml.")]


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"bestand {bestand.__version__}")
        raise typer.Exit


@app.callback()
def _start(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where the files go.")] = Path("demo"),
    policies: Annotated[int, typer.Option(min=1, max=10_000_000, metavar="N", help="Policies in force.")] = 100_000,
) -> None:
    """Write a synthetic insurer's files, and run its studies of last year and this year."""
    with _exit_status():
        with Progress(shown=True).stage("sample"):
            from bestand.demo.samples import write_demo
            from bestand.demo.two_years import LAST_YEAR

            study = write_demo(folder, policies, two_years=True)
        with Progress(shown=True).stage("last_year"):
            bestand.run(folder / LAST_YEAR)
        _run(study, None)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the files go.")],
    example: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="annual (the whole run), put (one policy), zinsabschlag-2007, options-2026, variable-annuities or "
            "solvency.",
        ),
    ] = "annual",
) -> None:
    """Write a commented study with small inputs, ready to run."""
    with _exit_status():
        from bestand.demo.samples import write_example

        study = write_example(folder, example)
        typer.echo(f"Wrote {study} and its synthetic inputs. Next: bestand run {study}")


@app.command()
def check(
    study: _Study,
    against: Annotated[
        Path | None, typer.Option(metavar="RESULTS", help="Also verify inputs and outputs by this folder's manifest.")
    ] = None,
) -> None:
    """Read every input and list all problems. Values nothing and writes nothing."""
    with _exit_status():
        typer.echo("\n".join([*bestand.check(study, against=against), "The study and its inputs are in order."]))


@app.command()
def run(
    study: _Study,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: results, beside the study.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Compute on this Dask cluster.")] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Reuse no stage of an earlier run.")] = False,
) -> None:
    """Run a study into a results folder."""
    with _exit_status():
        _run(study, out, scheduler, fresh)


@app.command()
def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A results folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="Another one.")],
    complete: Annotated[bool, typer.Option("--all", help="List every difference, with all digits.")] = False,
) -> None:
    """Show what changed between two results folders."""
    with _exit_status():
        typer.echo(bestand.diff(old, new).summary(complete=complete))


def _run(study: Path, out: Path | None, scheduler: str | None = None, fresh: bool = False) -> None:
    done = bestand.run(study, out, progress=True, scheduler=scheduler, fresh=fresh)
    places = [f"Report: {done.folder / FILES[name]}" for name in done.settings["formats"]]
    typer.echo("\n".join(["", done.summary(), "", *(places or [f"Results: {done.folder}"])]))


@contextmanager
def _exit_status() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        for problem in error.problems:
            typer.echo(f"error: {problem}", err=True)
        raise typer.Exit(2) from None
    except (MemoryError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        lack = "disk space" if isinstance(error, OSError) else "memory"
        typer.echo(f"error: there is too little {lack}. Free some, or make the study smaller.", err=True)
        raise typer.Exit(2) from None
    except CheckError as error:
        typer.echo(f"An internal check failed, and no result was written. {error}", err=True)
        raise typer.Exit(1) from None
