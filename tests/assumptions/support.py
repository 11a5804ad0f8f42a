import pandas as pd

from bestand.assumptions import read_cells
from bestand.tables.table import grid_of


def experience(basis="central", by=(), amounts=False, **columns):
    return read_cells(pd.DataFrame(columns), basis, by=by, amounts=amounts)


def cells_of(law, exposure=1e5, *, random=None, **axes):
    """Cells with the events that the force `law` expects: exactly those, or drawn by `random`."""
    grid = grid_of({name: pd.Index(levels) for name, levels in axes.items()})
    exposure = exposure(grid) if callable(exposure) else exposure
    expected = exposure * law(grid)
    return experience(by=list(axes), **grid, exposure=exposure, events=random.poisson(expected) if random else expected)


def warnings(result):
    return " ".join(entry.text.en for entry in result.findings if entry.level == "warning")


def texts(result):
    return " ".join(entry.text.en for entry in result.findings)
