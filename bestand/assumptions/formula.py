"""Model formulas. They may use columns, arithmetic and a fixed list of functions, and so cannot run code."""

import ast
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from tokenize import TokenError
from typing import Any

import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike
from patsy.parse_formula import parse_formula as parse_tree

from bestand.assumptions.experience import MEASURES
from bestand.common.errors import InputError, suggest
from bestand.files.columns import standard_name


def _band(values: ArrayLike, *starts: float) -> pd.Categorical:
    """Classes that begin at each of `starts`."""
    names = [f"<{min(starts):g}", *(f"{start:g}+" for start in sorted(starts))]
    return pd.cut(np.asarray(values), [-np.inf, *sorted(starts), np.inf], right=False, labels=names)


FUNCTIONS = {
    "bs": patsy.bs,
    "C": patsy.builtins.C,
    "I": patsy.builtins.I,
    "band": _band,
    "log": np.log,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "minimum": np.minimum,
    "maximum": np.maximum,
}
_OPTIONS = {"df", "knots", "degree", "lower_bound", "upper_bound"}
_SYNTAX = (
    ast.Expression,
    ast.Load,
    ast.Name,
    ast.UnaryOp,
    ast.USub,
    ast.BinOp,
    ast.Add,
    ast.Sub,
    ast.Mult,
    ast.Div,
    ast.Pow,
    ast.Compare,
    ast.cmpop,
)
_RESERVED = {
    *MEASURES,
    "exposure",
    "q",
    "lower",
    "upper",
    "basis",
    "event",
    "cause",
    "issue_date",
    "exit_date",
    "birth_date",
    "last_day",
}


@dataclass(frozen=True)
class Formula:
    """A checked formula. `curved` are the variables that enter through a spline or a power."""

    text: str
    variables: tuple[str, ...]
    curved: frozenset[str]

    def design(self, cells: pd.DataFrame) -> pd.DataFrame:
        """The design matrix. Spline knots lie at the quantiles of these cells."""
        environment = patsy.EvalEnvironment([FUNCTIONS])
        with self._explained():
            return _finite(
                patsy.dmatrix(self.text, _plain(cells), environment, NA_action="raise", return_type="dataframe")
            )

    def design_like(self, fitted: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
        """The design matrix of other cells, with the knots and levels of `fitted`."""
        with self._explained():
            return _finite(patsy.dmatrix(fitted.design_info, _plain(cells), NA_action="raise", return_type="dataframe"))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except (patsy.PatsyError, ValueError, TypeError) as error:
            reason = (
                "a function needs numbers and gets text"
                if isinstance(error, TypeError)
                else getattr(error, "message", str(error))
            )
            raise InputError(f"the formula '{self.text}' cannot be applied: {reason}. Change that term.") from None


def parse_formula(text: str) -> Formula:
    try:
        description = patsy.ModelDesc.from_formula(text)
        trees = [ast.parse(factor.code, mode="eval") for term in description.rhs_termlist for factor in term.factors]
    except (patsy.PatsyError, SyntaxError, ValueError, AssertionError, RecursionError, TokenError):
        raise InputError(f"the formula '{text}' cannot be read. Write it like 'sex + bs(age, df=4)'.") from None
    if description.lhs_termlist or not description.rhs_termlist:
        raise InputError(f"the formula '{text}' must be the right-hand side alone, such as 'sex + age' or '1'.")
    if any(token.type == "**" and token.args[0].type == "PYTHON_EXPR" for token in _nodes(parse_tree(text))):
        raise InputError(f"in the formula '{text}', ** crosses terms and is no power. Write a power as I(age ** 2).")
    variables: list[str] = []
    curved: set[str] = set()
    for tree in trees:
        names = list(_variables(tree, text))
        variables += names
        if any(
            isinstance(node, ast.Pow) or (isinstance(node, ast.Name) and node.id == "bs") for node in ast.walk(tree)
        ):
            curved.update(names)
    return Formula(text, tuple(dict.fromkeys(variables)), frozenset(curved))


def _nodes(node: Any) -> Iterator[Any]:
    yield node
    for child in node.args:
        yield from _nodes(child)


def _variables(node: ast.AST, text: str) -> Iterator[str]:
    """The column names below `node`. Any syntax that is not on the list is refused."""
    children: Sequence[ast.AST] = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        if node.func.id not in FUNCTIONS:
            raise InputError(
                f"the formula '{text}' uses the unknown function {node.func.id}. {suggest(node.func.id, FUNCTIONS)}"
            )
        children = children[1:]
    elif isinstance(node, ast.keyword) and node.arg in _OPTIONS:
        children = node.value.elts if isinstance(node.value, ast.List | ast.Tuple) else children
    elif isinstance(node, ast.Name):
        if node.id in _RESERVED or node.id in FUNCTIONS or node.id.startswith("_"):
            raise InputError(
                f"the formula '{text}' cannot use {node.id} as an attribute. Give the column another name with columns."
            )
        if (ours := standard_name(node.id)) not in (None, node.id):
            raise InputError(f"the formula '{text}' must call {node.id} by our name for it: write {ours}.")
        yield node.id
    elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow) and not _small_power(node):
        raise InputError(f"the formula '{text}' may raise a column only to a fixed power up to 9, as in I(age ** 2).")
    elif not isinstance(node, _SYNTAX) and not (isinstance(node, ast.Constant) and type(node.value) in (int, float)):
        raise InputError(
            f"the formula '{text}' may hold only columns, numbers, arithmetic and the functions {', '.join(FUNCTIONS)}."
        )
    for child in children:
        yield from _variables(child, text)


def _small_power(node: ast.BinOp) -> bool:
    has_column = any(isinstance(child, ast.Name) for child in ast.walk(node.left))
    return (
        has_column
        and isinstance(node.right, ast.Constant)
        and isinstance(node.right.value, int | float)
        and node.right.value <= 9
    )


def _plain(cells: pd.DataFrame) -> pd.DataFrame:
    """Patsy is quick with categories and slow with text."""
    return cells.astype({name: "category" for name in cells if not pd.api.types.is_numeric_dtype(cells[name])})


def _finite(design: pd.DataFrame) -> pd.DataFrame:
    if infinite := [name for name in design if not np.isfinite(design[name]).all()]:
        raise ValueError(f"{infinite[0]} is not finite everywhere")
    return design
