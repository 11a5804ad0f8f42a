"""What to do about a value that pydantic refuses."""

from pydantic_core import ErrorDetails

from bestand.common.errors import reason_of
from bestand.common.words import Text, say, verbatim

PAIR = say("Write a start and an end in square brackets")
_CURES = {
    "float_type": say("Write a number"),
    "finite_number": say("Write a finite number"),
    "int_type": say("Write a whole number, without quotes"),
    "bool_type": say("Write true or false, without quotes"),
    "string_type": say("Write text in quotes"),
    "date_type": say("Write a date such as 2025-12-31"),
    "tuple_type": PAIR,
    "too_long": PAIR,
    "too_short": say("Give at least one"),
    "dict_type": say("Write it as a section, or as { name = value }"),
    "model_type": say("Write it as a section, in square brackets on a line of its own"),
    "string_too_long": say("Write one character"),
    "string_pattern_mismatch": say("Write one plain character"),
}
_BOUNDS = {
    "ge": say("It must be at least {bound}"),
    "gt": say("It must be above {bound}"),
    "le": say("It must be at most {bound}"),
    "lt": say("It must be below {bound}"),
}


def cure_for(error: ErrorDetails) -> Text:
    """A sentence, which may lack its full stop. For a rare kind of fault it is pydantic's own, and English."""
    kind, context = error["type"], error.get("ctx", {})
    if kind == "value_error":
        return reason_of(context["error"])
    if kind == "literal_error":
        others, _, last = context["expected"].rpartition(" or ")
        return say("Write {value}", value=say("{a} or {b}", a=others, b=last) if others else last)
    if limit := next((key for key in _BOUNDS if key in context), None):
        cure = _BOUNDS[limit].format(bound=f"{context[limit]:g}")
        is_rate = context.get("le", context.get("lt", 2)) <= 1
        return cure + ". " + say('Write a rate as a decimal (0.0275) or as text ("2,75 %")') if is_rate else cure
    return _CURES.get(kind) or verbatim(error["msg"].replace("Input should be", "Write"))


def with_full_stop(text: Text) -> Text:
    return text if text.en.endswith((".", "?")) else text + "."
