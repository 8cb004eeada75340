"""PyTorch: the standard as array-api-compat presents it, under autograd and `torch.func`."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
import torch
from torch.autograd import forward_ad
from torch.func import debug_unwrap

from xtail._backend.base import Array, Backend
from xtail._backend.records import flattened, refilled

T = TypeVar("T")

_ORDERS = 3  # of a root's derivatives. Each costs an evaluation of its equation.


class Torch(Backend):
    differentiates = True

    def to_host(self, x: Array) -> np.ndarray:
        plain = debug_unwrap(x.detach())
        if _transformed(x):  # inside a transformation, even `numpy` would wrap its argument again
            return np.array(plain.tolist(), str(x.dtype).removeprefix("torch.")).reshape(x.shape)
        return plain.cpu().numpy()

    def maximum(self, a: Any, b: Any) -> Array:
        a, b = (a, b) if torch.is_tensor(a) else (b, a)
        return torch.maximum(a, b) if torch.is_tensor(b) else torch.clamp(a, min=b)

    def minimum(self, a: Any, b: Any) -> Array:
        a, b = (a, b) if torch.is_tensor(a) else (b, a)
        return torch.minimum(a, b) if torch.is_tensor(b) else torch.clamp(a, max=b)

    def sign(self, x: Array) -> Array:
        return torch.where(x.isnan(), x, x.sign())  # array-api-compat's assigns through a mask

    def gammaln(self, x: Array) -> Array:
        return torch.special.gammaln(x)

    def digamma(self, x: Array) -> Array:
        return torch.special.digamma(x)

    def cummax(self, x: Array) -> Array:
        return torch.cummax(x, dim=-1).values

    def group_sums(self, x: Array, group: Array, groups: int) -> Array:
        x, group = torch.broadcast_tensors(x, group)
        return x.new_zeros((*x.shape[:-1], groups)).scatter_add(-1, group, x)

    def traced(self, x: Array) -> bool:
        return torch.is_tensor(x) and debug_unwrap(x).ndim > x.ndim  # `vmap` hides an axis

    def tracked(self, x: Array) -> bool:
        return _transformed(x) or x.requires_grad or forward_ad.unpack_dual(x).tangent is not None

    def run(self, function: Callable[..., T], plan: Hashable, *records: Any, cost: int) -> T:
        """A failed row's intermediate results may be NaN, and 0 times NaN would reach whatever the
        rows share. So each row gets its own view of an argument, where the derivative is cut."""
        arrays = flattened(records)
        rows = len(next(iter(arrays.values())))
        moving = {
            name: self.stretch(x, 0, rows) for name, x in arrays.items() if _differentiated(x)
        }
        result = super().run(function, plan, *refilled(records, arrays | moving), cost=cost)
        if not moving:
            return result
        name, value = next(iter((found := flattened(result)).items()))
        if value.is_floating_point() and not _differentiated(value):  # it rests on counts alone
            zero = sum(x[..., :0].sum() for x in moving.values())
            return refilled(result, found | {name: value + zero})
        failed = value.isnan().flatten(1).all(1)[:, None, None]
        if not any(map(_transformed, (value, *moving.values()))):
            for x in (x for x in moving.values() if x.requires_grad):
                x.register_hook(lambda g: g if g is None else torch.where(failed, 0.0, g))
        elif not _everywhere(~failed):  # `torch.func` has no hooks, so the work is done again
            cut = {name: torch.where(failed, x.detach(), x) for name, x in moving.items()}
            return super().run(function, plan, *refilled(records, arrays | cut), cost=cost)
        return result

    def until(self, done: Callable[[T], Array], step: Callable[[T], T], state: T, limit: int) -> T:
        return super().until(lambda now: _everywhere(done(now)), step, state, limit)

    def constant(self, x: Array) -> Array:
        return x.detach()

    def implicit_root(
        self, residual: Callable[[Array], Array], search: Callable[[], tuple[Array, Array]]
    ) -> tuple[Array, Array]:
        with torch.no_grad():
            root, found = search()
        root = root.detach()
        if not self.tracked(value := residual(root)):
            return root, found
        slope = _slope(residual, root, _transformed(value))
        usable = torch.isfinite(value) & torch.isfinite(slope) & (slope != 0)
        slope = torch.where(usable, slope, 1.0)
        # A Newton step of length 0 with a fixed slope makes one more order of derivative exact.
        for order in range(_ORDERS):
            shift = torch.where(usable, residual(root) if order else value, 0.0) / slope
            root = root - (shift - shift.detach())
        return root + _Limit.apply(root, _ORDERS), found

    def differentiated_as(self, fast: Callable[[], T], plain: Callable[[], T], *inputs: Array) -> T:
        return plain() if any(map(_differentiated, inputs)) else fast()

    def with_tangents(self, x: Array, smoother: Callable[..., Any], *others: Array) -> Array:
        return _WithTangents.apply(smoother, x, *others) if _differentiated(x) else x


def _transformed(x: Array) -> bool:
    """Whether `x` belongs to a transformation of `torch.func`."""
    return debug_unwrap(x) is not x


def _differentiated(x: Array) -> bool:
    """Whether a derivative may be taken through what is now computed from `x`."""
    if torch.is_grad_enabled() and (x.requires_grad or _transformed(x)):
        return True
    return forward_ad.unpack_dual(x).tangent is not None


def _everywhere(condition: Array) -> Array:
    """Whether `condition` holds in every sample of an enclosing `vmap` too."""
    return debug_unwrap(condition).all()


def _slope(function: Callable[[Array], Array], x: Array, transformed: bool) -> Array:
    """The derivative of an elementwise function, as a constant. `torch.func` refuses autograd's
    way, and `torch.utils.checkpoint` refuses that of `torch.func`."""
    if transformed:
        return torch.func.grad(lambda probe: function(probe).sum())(x).detach()
    with torch.enable_grad():
        probe = x.clone().requires_grad_()
        return torch.autograd.grad(function(probe).sum(), probe, retain_graph=True)[0].detach()


class _WithTangents(torch.autograd.Function):
    generate_vmap_rule = True

    @staticmethod
    def forward(smoother: Callable[..., Any], x: Array, *others: Array) -> Array:
        return x.clone()

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Array) -> None:
        ctx.smoother, *arrays = inputs
        ctx.save_for_backward(*arrays)
        ctx.save_for_forward(*arrays)

    @staticmethod
    def jvp(ctx: Any, _: None, tangent: Array, *others: Array) -> Array:
        return ctx.smoother(*ctx.saved_tensors)(tangent)

    @staticmethod
    def backward(ctx: Any, cotangent: Array) -> tuple[Array | None, ...]:
        x, *others = ctx.saved_tensors
        return None, ctx.smoother(x, *others).transposed(cotangent), *[None] * len(others)


class _Limit(torch.autograd.Function):
    """0, as a function of `x` that refuses more than so many derivatives."""

    generate_vmap_rule = True

    @staticmethod
    def forward(x: Array, orders: int) -> Array:
        return torch.zeros_like(x)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Array, int], output: Array) -> None:
        ctx.save_for_backward(inputs[0])
        ctx.save_for_forward(inputs[0])
        ctx.orders = inputs[1]

    @staticmethod
    def jvp(ctx: Any, *_: Array) -> Array:
        if not ctx.orders:
            raise NotImplementedError(
                f"on PyTorch, an estimate that solves an equation has only {_ORDERS} orders of "
                "derivative; JAX gives any order"
            )
        return _Limit.apply(*ctx.saved_tensors, ctx.orders - 1)

    @staticmethod
    def backward(ctx: Any, cotangent: Array) -> tuple[Array, None]:
        return _Limit.jvp(ctx), None


BACKEND = Torch
