"""SOAP (Vyas and others, 2024): Adam in the basis that decorrelates each weight matrix's gradient.

For networks as small as ours, its cost is lost in that of an episode.
"""

from collections.abc import Iterable
from typing import Any

import torch

_BETA_1 = 0.9  # This is the decay of the gradient's running mean.
_BETA_2 = 0.98  # This is the decay of the running means of its squares.
_UPDATES_PER_BASIS = 5
_MAX_STEP = 2


class Soap(torch.optim.Optimizer):
    """The optimiser. For each matrix with gradient G, its state has these keys, which checkpoints store.

    - `updates`: the number of updates so far.
    - `mean`: the running mean of G.
    - `products`: the running means of G G^T and of G^T G.
    - `bases`: the approximate eigenvectors of those two, strongest first.
    - `square`: the running mean of the square of G, taken in those bases.
    """

    def __init__(self, parameters: Iterable[torch.Tensor]) -> None:
        super().__init__(parameters, {"lr": 1e-3})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for parameter in group["params"]:
                gradient = torch.atleast_2d(parameter.grad)
                state = self.state[parameter]
                if not state:
                    # Take no step yet, since a basis made from this very gradient would magnify its noise.
                    state.update(_initial_state(gradient))
                    continue
                state["updates"] += 1
                parameter -= group["lr"] * _adam_direction(state, gradient).view_as(parameter)
                _update_bases(state, gradient)


def _products(gradient: torch.Tensor) -> list[torch.Tensor]:
    return [gradient @ gradient.T, gradient.T @ gradient]


def _initial_state(gradient: torch.Tensor) -> dict[str, Any]:
    products = _products(gradient)
    bases = [torch.linalg.eigh(each.double()).eigenvectors.flip(1).float().contiguous() for each in products]
    return {
        "updates": 0,
        "mean": torch.zeros_like(gradient),
        "square": torch.zeros_like(gradient),
        "products": products,
        "bases": bases,
    }


def _adam_direction(state: dict[str, Any], gradient: torch.Tensor) -> torch.Tensor:
    """Update Adam's moments, and return its step, rotated back out of the bases."""
    left, right = state["bases"]
    state["mean"].lerp_(gradient, 1 - _BETA_1)
    state["square"].lerp_((left.T @ gradient @ right).square(), 1 - _BETA_2)
    scale = (state["square"] / (1 - _BETA_2 ** state["updates"])).sqrt() + 1e-10
    step = (left.T @ state["mean"] @ right) / scale / (1 - _BETA_1 ** state["updates"])
    # The mean can outgrow a scale that was measured in an earlier basis, so each step is bounded.
    return left @ step.clamp(-_MAX_STEP, _MAX_STEP) @ right.T


def _update_bases(state: dict[str, Any], gradient: torch.Tensor) -> None:
    """Update the running products, and now and then refresh the bases by one round of power iteration."""
    for axis, product in enumerate(_products(gradient)):
        mean_product = state["products"][axis].lerp_(product, 1 - _BETA_2)
        if state["updates"] % _UPDATES_PER_BASIS:
            continue
        basis = state["bases"][axis]
        projected = mean_product @ basis
        order = (basis * projected).sum(dim=0).argsort(descending=True)
        state["square"] = state["square"].index_select(axis, order)
        # A basis from a checkpoint is contiguous. This one must be too, so that a resumed run rounds alike.
        state["bases"][axis] = torch.linalg.qr(projected[:, order]).Q.contiguous()
