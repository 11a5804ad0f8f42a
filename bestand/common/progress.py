"""How a calculation tells its caller how far it has come."""

from collections.abc import Callable

Advance = Callable[[float], None]
"""Is told each share of the work that is done."""


def scaled(advance: Advance | None, share: float) -> Advance:
    """For a step that makes up `share` of the work."""
    return (lambda done: advance(done * share)) if advance else lambda _: None
