"""Model formulas. They may use columns, arithmetic and a fixed list of functions, and so cannot run code."""

import ast
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from tokenize import TokenError
from typing import Any

import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike
from patsy.parse_formula import parse_formula as parse_tree

from bestand.assumptions.experience.experience import MEASURES
from bestand.common import InputError, Text, reason_of, say, suggest, verbatim
from bestand.common.limits import COEFFICIENTS, FORMULA_CHARACTERS, FORMULA_TERMS, SPLINE_COLUMNS
from bestand.files.columns import standard_name
from bestand.tables.table import TIME_AXES


def _band(values: ArrayLike, *starts: float) -> pd.Categorical:
    """Classes that begin at each of `starts`."""
    names = [f"<{min(starts):g}", *(f"{start:g}+" for start in sorted(starts))]
    return pd.cut(np.asarray(values), [-np.inf, *sorted(starts), np.inf], right=False, labels=names)


def _select(duration: ArrayLike, years: int) -> pd.Categorical:
    """A class for each of the first `years` durations, set against all later ones."""
    if not isinstance(years, int) or not 1 <= years <= 25:
        raise ValueError(say("select needs 1 to 25 years, as in select(duration, 5)"))
    classes = np.where(np.asarray(duration) < years, np.asarray(duration, dtype=np.int64) + 1, 0)
    return pd.Categorical.from_codes(classes, [f"{years}+", *map(str, range(years))])


def _as_observed(classify: Callable[..., pd.Categorical]) -> Any:
    """`classify` with only the classes that occur in the fitted cells."""

    class Observed:
        def memorize_chunk(self, *arguments: Any) -> None:
            self.seen = classify(*arguments).remove_unused_categories().categories

        def memorize_finish(self) -> None:
            pass

        def transform(self, *arguments: Any) -> pd.Categorical:
            classes = classify(*arguments)
            if unseen := classes.remove_unused_categories().categories.difference(self.seen).tolist():
                raise ValueError(say("the class {name} has no exposure", name=unseen[0]))
            return classes.set_categories(self.seen)

    return patsy.stateful_transform(Observed)


FUNCTIONS = {
    "bs": patsy.bs,
    "C": patsy.builtins.C,
    "I": patsy.builtins.I,
    "band": _as_observed(_band),
    "select": _as_observed(_select),
    "log": np.log,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "minimum": np.minimum,
    "maximum": np.maximum,
}
SHAPE = "log_reference"
"""In a formula, the logarithm of the reference's force."""
SCALES = (
    *(*TIME_AXES, "month", "remaining_term", "policy_duration"),
    *("entry_age", "issue_year", "spread", "guaranteed_rate"),
)
"""Columns whose numbers have an order, however few they are."""
MOST_CLASSES = 12
"""A column of numbers with more values than this is a scale."""
_GRADUATION = re.compile(r"\s*graduate\(([^()]*)\)\s*(?:\+(.+))?", re.DOTALL)
_TOO_MANY = say("it has more than {most:,} coefficients, which is the limit", most=COEFFICIENTS)
_OPTIONS = {"df", "knots", "degree", "lower_bound", "upper_bound"}
_OPERATORS = (ast.USub, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.cmpop)
_SYNTAX = (ast.Expression, ast.Load, ast.Name, ast.UnaryOp, ast.BinOp, ast.Compare, *_OPERATORS)
_HISTORY_COLUMNS = ("event", "cause", "issue_date", "exit_date", "birth_date", "first_day", "last_day")
_RESERVED = {*MEASURES, *_HISTORY_COLUMNS, "exposure", "q", "lower", "upper", "basis"}


@dataclass(frozen=True)
class Formula:
    """A checked formula. `curved` are the variables that enter through a spline or a power.

    `selection` is the select period, if duration enters through select alone. `shaped`: it uses the reference's shape.
    A formula that begins with graduate(…) has the columns `graduated`, and `beside` are its further terms.
    `crossed` has the name and the variables of each term that has several.
    """

    text: str
    variables: tuple[str, ...]
    curved: frozenset[str]
    selection: int = 0
    shaped: bool = False
    graduated: tuple[str, ...] | None = None
    beside: str = ""
    crossed: tuple[tuple[str, tuple[str, ...]], ...] = ()

    def classes(self, design: pd.DataFrame, cells: pd.DataFrame) -> dict[str, pd.Series]:
        """Each cell's class, for each factor that makes classes. A number with two values is one too."""
        found = {}
        for factor, facts in design.design_info.factor_infos.items():
            if facts.type == "categorical":
                dummies = parse_formula(f"0 + {factor.code}").design(cells).to_numpy()
                labels = pd.Categorical.from_codes(dummies.argmax(axis=1), list(map(label, facts.categories)))
                found[factor.code] = pd.Series(labels, cells.index)
            elif factor.code in cells and cells[factor.code].nunique() == 2 and factor.code not in TIME_AXES:
                found[factor.code] = cells[factor.code].map(label).astype("category")
        return dict(sorted(found.items(), key=lambda item: self.text.find(item[0].partition("(")[0])))

    def design(self, cells: pd.DataFrame) -> pd.DataFrame:
        """The design matrix. Spline knots lie at the quantiles of these cells."""
        environment = patsy.EvalEnvironment([FUNCTIONS])
        with self._explained():
            plain = _plain(cells)
            if any(plain[name].nunique() > COEFFICIENTS for name in self.variables if plain[name].dtype == "category"):
                raise ValueError(_TOO_MANY)
            terms = patsy.incr_dbuilder(self.text, lambda: iter([plain]), environment, NA_action="raise")
            if len(terms.column_names) > COEFFICIENTS:
                raise ValueError(_TOO_MANY)
            return _finite(patsy.dmatrix(terms, plain, NA_action="raise", return_type="dataframe"))

    def design_like(self, fitted: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
        """The design matrix of other cells, with the knots and levels of `fitted`."""
        known = {
            factor.code: pd.CategoricalDtype(facts.categories)
            for factor, facts in fitted.design_info.factor_infos.items()
            if factor.code in cells and facts.categories
        }
        for name, dtype in known.items():
            if len(unseen := pd.Index(cells[name].unique()).difference(dtype.categories)):
                message = say("{name} {value} has no exposure in the fit, and so no rate. Merge it with codes.")
                raise InputError(message.format(name=name, value=str(unseen[0])))
        with self._explained():
            plain = _plain(cells.astype(known))
            return _finite(patsy.dmatrix(fitted.design_info, plain, NA_action="raise", return_type="dataframe"))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except (patsy.PatsyError, ValueError, TypeError, ArithmeticError) as error:
            message = say("the formula '{text}' cannot be applied: {reason}. Change that term.")
            raise InputError(message.format(text=self.text, reason=_reason(error))) from None


def _reason(error: Exception) -> Text:
    """Patsy wraps what a formula's function raises, and keeps only its English."""
    if isinstance(error, TypeError):
        return say("a function needs numbers and gets text")
    if isinstance(error, patsy.PatsyError) and (cause := error.__cause__):
        return say("Error evaluating factor: {kind}: {reason}", kind=type(cause).__name__, reason=reason_of(cause))
    return verbatim(error.message) if isinstance(error, patsy.PatsyError) else reason_of(error)


@lru_cache(maxsize=256)
def parse_formula(text: str) -> Formula:
    if graduation := _GRADUATION.fullmatch(text):
        return _parse_graduation(text, graduation[1], graduation[2] or "")
    if re.search(r"\bgraduate\s*\(", text):
        message = say("in the formula '{text}', graduate must come first and name columns: graduate(sex, age) + ….")
        raise InputError(message.format(text=text))
    try:
        _check_size(text)
        description = patsy.ModelDesc.from_formula(text)
        trees = [ast.parse(factor.code, mode="eval") for term in description.rhs_termlist for factor in term.factors]
    except InputError:
        raise
    except (patsy.PatsyError, SyntaxError, ValueError, AssertionError, RecursionError, TokenError):
        message = say("the formula '{text}' cannot be read. Write it like 'sex + bs(age, df=4)'.")
        raise InputError(message.format(text=text)) from None
    if description.lhs_termlist or not description.rhs_termlist:
        message = say("the formula '{text}' must be the right-hand side alone, such as 'sex + age' or '1'.")
        raise InputError(message.format(text=text))
    if any(token.type == "**" and token.args[0].type == "PYTHON_EXPR" for token in _nodes(parse_tree(text))):
        message = say("in the formula '{text}', ** crosses terms and is no power. Write a power as I(age ** 2).")
        raise InputError(message.format(text=text))
    variables = [name for tree in trees for name in _variables(tree, text)]
    curved = {name for tree in trees if any(map(_is_curve, ast.walk(tree))) for name in _variables(tree, text)}
    periods = [_select_period(tree) for tree in trees if "duration" in _variables(tree, text)]
    selection = max(periods, default=0) if all(periods) else 0
    names = tuple(name for name in dict.fromkeys(variables) if name != SHAPE)
    by_term = [(term.name(), _term_variables(term, text)) for term in description.rhs_termlist]
    crossed = tuple((name, of_term) for name, of_term in by_term if len(of_term) > 1)
    return Formula(text, names, frozenset(curved), selection, SHAPE in variables, crossed=crossed)


def _term_variables(term: patsy.Term, text: str) -> tuple[str, ...]:
    names = (name for factor in term.factors for name in _variables(ast.parse(factor.code, mode="eval"), text))
    return tuple(name for name in dict.fromkeys(names) if name != SHAPE)


def is_scale(values: pd.Series) -> bool:
    numbers = pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)
    return numbers and (values.name in SCALES or values.nunique() > MOST_CLASSES)


def graduation_text(columns: Sequence[str], beside: Sequence[str] = ()) -> str:
    return " + ".join([f"graduate({', '.join(columns)})", *beside])


def _parse_graduation(text: str, arguments: str, beside: str) -> Formula:
    columns = tuple(dict.fromkeys(name.strip() for name in arguments.split(",") if name.strip()))
    further = parse_formula(beside or "1")
    plain = all(name.isidentifier() and parse_formula(name).variables == (name,) for name in columns)
    if not plain or further.graduated is not None or further.shaped or set(columns) & set(further.variables):
        message = say(
            "in the formula '{text}', graduate takes the names of columns, and further terms may use only other "
            "columns. Write it like graduate(sex, age) + select(duration, 5)."
        )
        raise InputError(message.format(text=text))
    return replace(further, text=text, variables=(*columns, *further.variables), graduated=columns, beside=beside)


def _is_curve(node: ast.AST) -> bool:
    return isinstance(node, ast.Pow) or (isinstance(node, ast.Name) and node.id == "bs")


def _check_size(text: str) -> None:
    """Each * doubles the terms, so a short formula could take for ever to expand."""

    def terms(node: Any) -> int:
        counts = [terms(child) for child in node.args]
        if node.type in ("*", ":", "/"):
            return math.prod(counts) if node.type == ":" else math.prod(counts) + sum(counts)
        return 2 ** min(counts[0], 60) - 1 if node.type == "**" else sum(counts) or 1

    if len(text) > FORMULA_CHARACTERS or (text.strip() and terms(parse_tree(text)) > FORMULA_TERMS):
        message = say("the formula is too large. Keep to {terms} terms and {characters} characters.")
        raise InputError(message.format(terms=FORMULA_TERMS, characters=FORMULA_CHARACTERS))


def _select_period(tree: ast.Expression) -> int:
    match tree.body:
        case ast.Call(ast.Name("select"), [ast.Name("duration"), ast.Constant(int(years))]):
            return years
    return 0


def label(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _nodes(node: Any) -> Iterator[Any]:
    yield node
    for child in node.args:
        yield from _nodes(child)


def _variables(node: ast.AST, text: str) -> Iterator[str]:
    """The column names below `node`. Any syntax that is not on the list is refused."""
    children: Sequence[ast.AST] = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        if node.func.id not in FUNCTIONS:
            message = say("the formula '{text}' uses the unknown function {name}. {hint}")
            raise InputError(message.format(text=text, name=node.func.id, hint=suggest(node.func.id, FUNCTIONS)))
        children = children[1:]
    elif isinstance(node, ast.keyword) and node.arg in _OPTIONS:
        children = node.value.elts if isinstance(node.value, ast.List | ast.Tuple) else children
        if node.arg in ("df", "degree") and not _at_most(node.value, SPLINE_COLUMNS):
            message = say("in the formula '{text}', {option} must be a plain number up to {most}.")
            raise InputError(message.format(text=text, option=node.arg, most=SPLINE_COLUMNS))
    elif isinstance(node, ast.Name):
        if node.id in _RESERVED or node.id in FUNCTIONS or node.id.startswith("_"):
            message = say(
                "the formula '{text}' cannot use {name} as an attribute. Give the column another name with columns."
            )
            raise InputError(message.format(text=text, name=node.id))
        if (ours := standard_name(node.id)) not in (None, node.id):
            message = say("the formula '{text}' must call {name} by our name for it: write {ours}.")
            raise InputError(message.format(text=text, name=node.id, ours=ours))
        yield node.id
    elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow) and not _small_power(node):
        message = say("the formula '{text}' may raise a column only to a fixed power up to 9, as in I(age ** 2).")
        raise InputError(message.format(text=text))
    elif not isinstance(node, _SYNTAX) and not (isinstance(node, ast.Constant) and type(node.value) in (int, float)):
        message = say("the formula '{text}' may hold only columns, numbers, arithmetic and the functions {names}.")
        raise InputError(message.format(text=text, names=", ".join(FUNCTIONS)))
    for child in children:
        yield from _variables(child, text)


def _small_power(node: ast.BinOp) -> bool:
    called = {id(child.func) for child in ast.walk(node.left) if isinstance(child, ast.Call)}
    has_column = any(isinstance(child, ast.Name) and id(child) not in called for child in ast.walk(node.left))
    return has_column and _at_most(node.right, 9)


def _at_most(node: ast.AST, most: int) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, int | float) and node.value <= most


def _plain(cells: pd.DataFrame) -> pd.DataFrame:
    """Patsy is quick with categories and slow with text."""
    return cells.astype({name: "category" for name in cells if not pd.api.types.is_numeric_dtype(cells[name])})


def _finite(design: pd.DataFrame) -> pd.DataFrame:
    if infinite := [name for name in design if not np.isfinite(design[name]).all()]:
        raise ValueError(say("{term} is not finite everywhere", term=infinite[0]))
    return design
