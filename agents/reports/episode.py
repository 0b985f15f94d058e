"""One policy's episode on one network, as the GIF and the replay page take it."""

from typing import NamedTuple

from ..policies.binding import Frame
from ..policies.policy import Policy


class Episode(NamedTuple):
    name: str
    policy: Policy
    frames: list[Frame]  # The first is the start, and one follows for each step.

    @property
    def title(self) -> str:
        return f"{self.name} (privileged)" if self.policy.privileged else self.name
