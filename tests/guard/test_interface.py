"""Programs keep working: whatever call was valid in a release is valid now, and means the same."""

import json

import pytest

from tests.guard.interface import REQUIRED, STORED, interface, signature


def breaks(old, new):
    """How a call that fits the parameters `old` can fail on `new`."""
    old, new = ([parameter.split(" ", 2) for parameter in parameters] for parameters in (old, new))
    places = {name: at for at, (name, _, _) in enumerate(new)}
    for at, (name, kind, default) in enumerate(old):
        if name not in places:
            yield f"{name} is gone"
            continue
        _, new_kind, new_default = new[places[name]]
        if new_kind not in (kind, "positional_or_keyword") or (kind.startswith("positional") and places[name] != at):
            yield f"{name} has moved"
        if default not in (REQUIRED, new_default):
            yield f"the default of {name} has changed"
    known = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in known and default == REQUIRED and not kind.startswith("var_"):
            yield f"{name} is new and required"


@pytest.mark.parametrize("stored", sorted(STORED.glob("*.json")), ids=lambda path: path.stem)
def test_every_name_and_signature_of_a_release_still_works(stored):
    released, today = json.loads(stored.read_bytes()), interface()
    assert len(released) > 500
    assert [name for name in released if name not in today] == []
    assert [f"{name}: {fault}" for name, old in released.items() for fault in breaks(old, today[name])] == []


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, None),
        (lambda a=0, b=1, c=2: 0, None),
        (lambda a, *, c=2: 0, "b is gone"),
        (lambda a, d=0, b=1, *, c=2: 0, "b has moved"),
        (lambda a, *, b=1, c=2: 0, "b has moved"),
        (lambda a, b=1, *, c=3: 0, "the default of c has changed"),
        (lambda a, b=1, *, c=2, d: 0, "d is new and required"),
    ],
)
def test_each_kind_of_break_is_found(changed, fault):
    assert next(breaks(signature(lambda a, b=1, *, c=2: 0), signature(changed)), None) == fault
