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
from bestand.common import CheckError, InputError, Language, reason_of, say

app = typer.Typer(
    help="From a life insurer's policy history and portfolio to the Zinsabschlag, in one report.",
    epilog="Exit status: 0 done, 2 bad input, 1 a failed internal check.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # they would print local variables, which may be personal data
)
_Study = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file, or a folder with a study.toml.")]
_Language = Annotated[
    Language, typer.Option(envvar="BESTAND_LANGUAGE", help="Of errors and the summary. The report's is in the study.")
]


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
    language: _Language = "en",
) -> None:
    """Write a synthetic insurer's files, and run its studies of last year and this year."""
    with _exit_status(language):
        from bestand.study.progress import Progress

        progress = Progress(True, language)
        with progress.stage("sample", say("Writing the sample files")):
            from bestand.demo.samples import write_demo
            from bestand.demo.two_years import LAST_YEAR

            study = write_demo(folder, policies, two_years=True)
        with progress.stage("last_year", say("Running last year's study")):
            bestand.run(folder / LAST_YEAR)
        _run(study, language)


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
    language: _Language = "en",
) -> None:
    """Write a commented study with small inputs, ready to run."""
    with _exit_status(language):
        from bestand.demo.samples import write_example

        study = write_example(folder, example)
        typer.echo(say("Wrote {study} and its synthetic inputs. Next: bestand run {study}", study=study).to(language))


@app.command()
def check(
    study: _Study,
    against: Annotated[
        Path | None, typer.Option(metavar="RESULTS", help="Also verify inputs and outputs by this folder's manifest.")
    ] = None,
    language: _Language = "en",
) -> None:
    """Read every input and list all problems. Values nothing and writes nothing."""
    with _exit_status(language):
        lines = bestand.check(study, against=against, language=language)
        typer.echo("\n".join([*lines, say("The study and its inputs are in order.").to(language)]))


@app.command()
def run(
    study: _Study,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: results, beside the study.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Compute on this Dask cluster.")] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Reuse no stage of an earlier run.")] = False,
    language: _Language = "en",
) -> None:
    """Run a study into a results folder."""
    with _exit_status(language):
        _run(study, language, out, scheduler, fresh)


@app.command()
def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A results folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="Another one.")],
    complete: Annotated[bool, typer.Option("--all", help="List every difference, with all digits.")] = False,
    language: _Language = "en",
) -> None:
    """Show what changed between two results folders."""
    with _exit_status(language):
        typer.echo(bestand.diff(old, new).summary(complete=complete, language=language))


def _run(
    study: Path, language: Language, out: Path | None = None, scheduler: str | None = None, fresh: bool = False
) -> None:
    from bestand.reports.names import FILES

    done = bestand.run(study, out, progress=True, scheduler=scheduler, fresh=fresh, language=language)
    places = [say("Report: {path}", path=done.folder / FILES[name]) for name in done.settings["formats"]]
    places = places or [say("Results: {path}", path=done.folder)]
    typer.echo("\n".join(["", done.summary(language), "", *(place.to(language) for place in places)]))


@contextmanager
def _exit_status(language: Language) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        for problem in error.texts:
            typer.echo(say("error: {problem}", problem=problem).to(language), err=True)
        raise typer.Exit(2) from None
    except (MemoryError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        lack = say("disk space") if isinstance(error, OSError) else say("memory")
        message = say("error: there is too little {lack}. Free some, or make the study smaller.", lack=lack)
        typer.echo(message.to(language), err=True)
        raise typer.Exit(2) from None
    except CheckError as error:
        message = say("An internal check failed, and no result was written. {reason}", reason=reason_of(error))
        typer.echo(message.to(language), err=True)
        raise typer.Exit(1) from None
