"""PyTorch: the standard as array-api-compat presents it, with first derivatives through roots."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import torch

from xtail._backend.base import Array, Backend

T = TypeVar("T")


class Torch(Backend):
    def to_host(self, x: Array) -> np.ndarray:
        return x.detach().cpu().numpy()

    def maximum(self, a: Array, b: Any) -> Array:
        return torch.maximum(a, b) if torch.is_tensor(b) else torch.clamp(a, min=b)

    def minimum(self, a: Array, b: Any) -> Array:
        return torch.minimum(a, b) if torch.is_tensor(b) else torch.clamp(a, max=b)

    def gammaln(self, x: Array) -> Array:
        return torch.special.gammaln(x)

    def digamma(self, x: Array) -> Array:
        return torch.special.digamma(x)

    def cummax(self, x: Array) -> Array:
        return torch.cummax(x, dim=-1).values

    def tracked(self, x: Array) -> bool:
        return x.requires_grad

    def constant(self, x: Array) -> Array:
        return x.detach()

    def implicit_root(
        self, residual: Callable[[Array], Array], search: Callable[[], tuple[Array, Array]]
    ) -> tuple[Array, Array]:
        with torch.no_grad():
            root, found = search()
        if not torch.is_grad_enabled() or not (value := residual(root)).requires_grad:
            return root, found
        probe = root.clone().requires_grad_()
        (slope,) = torch.autograd.grad(residual(probe).sum(), probe, retain_graph=True)
        usable = torch.isfinite(value) & torch.isfinite(slope) & (slope != 0)
        shift = torch.where(usable, value, 0.0) / torch.where(usable, slope, 1.0)
        return root - (shift - shift.detach()), found

    def differentiated_as(self, fast: Callable[[], T], plain: Callable[[], T], *inputs: Array) -> T:
        wanted = torch.is_grad_enabled() and any(x.requires_grad for x in inputs)
        return plain() if wanted else fast()


BACKEND = Torch
