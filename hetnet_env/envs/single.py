"""What the two single Gymnasium envs share."""

from typing import Any

import gymnasium as gym

from .adapter import RENDER_FPS, RENDER_MODES, Adapter
from .settings import warn_of_near_miss


class SingleEnv(Adapter, gym.Env):
    """A Gymnasium env over one network."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    def render(self) -> Any:
        return self._draw()

    def close(self) -> None:
        self._release()

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        if not hasattr(self, name):
            warn_of_near_miss(name)
        return super().set_wrapper_attr(name, value, force=force)
