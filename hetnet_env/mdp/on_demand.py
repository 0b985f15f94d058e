"""The live form of a public record, whose fields are worked out only if they are read."""

from dataclasses import fields
from typing import Any


class OnDemand:
    """Goes before a frozen dataclass among a class's bases. That class has a cached property for each field.

    The properties read the simulator's own arrays, so an instance holds only until those change.
    """

    _sources: dict[str, Any]

    def __init__(self, **sources: Any) -> None:
        vars(self).update(_sources=sources)

    def values(self) -> dict[str, Any]:
        """Return every field by its name."""
        return {each.name: getattr(self, each.name) for each in fields(self)}  # type: ignore[arg-type]

    def fill_in(self) -> None:
        """Work out every field now, so that they hold for good."""
        self.values()
        vars(self).update(_sources={})

    def __getstate__(self) -> dict[str, Any]:
        return self.values()
