"""The native form of a JAX program, against XLA's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

jax = pytest.importorskip("jax")
jnp, lax = jax.numpy, jax.lax


def elementwise(x, i):
    y = jnp.abs(x)
    reals = jnp.cosh(x), jnp.arcsinh(x), lax.rsqrt(y), y**x, x**-3, jnp.sign(x), jnp.round(4 * x)
    return *reals, lax.clamp(-0.5, x, 0.5), i // 3, i % -3, lax.div(i, -2), lax.rem(i, 3), ~(x > 0)


def layout(x, i):
    cube = x.reshape(2, 2, 6)
    pieces = jnp.split(jnp.pad(x.T, ((1, 0), (0, 2)))[::2, ::-1], [1], axis=1)
    product = jnp.einsum("abi,cbi->cab", cube, cube)
    return *pieces, product, x.argmin(axis=0), x.max(axis=1), jnp.concat([x, x + i], axis=1)


def indexed(x, i):
    return (
        jnp.take_along_axis(x, i, axis=1, mode="clip"),
        jnp.take(x, i[0], axis=0, fill_value=7.0),
        x.at[:, i[1]].add(x * x),
        jax.vmap(lambda row, start: lax.dynamic_slice(row, (start,), (3,)))(x, i[:, 0]),
    )


def looped(x, i):
    def halved(row):
        return lax.while_loop(lambda y: jnp.abs(y).sum() > 5, lambda y: y / 2, row)

    fixed = lax.stop_gradient(x)
    stops = jax.vmap(halved)(fixed), halved(fixed / 100)
    return *stops, lax.fori_loop(0, 3, lambda j, y: jnp.tanh(y) + j, x), jnp.sin(x * x) * x + i


@pytest.mark.parametrize("function", [elementwise, layout, indexed, looped])
def test_values_and_gradients(jax, function):
    from xtail._backend import jax_foreign, jax_programs

    if not jax_foreign.available():
        pytest.skip("nothing can be compiled here")
    rng = np.random.default_rng(0)
    x, i = rng.standard_normal((4, 6)), rng.integers(-8, 8, (4, 6))

    def with_gradient(function):
        def total(x, i):
            results = list(function(x, i))
            return sum((y * y).sum() for y in results if y.dtype.kind == "f"), results

        return jax.jit(jax.grad(total, has_aux=True))

    whole = jax_programs.whole(jax.make_jaxpr(function)(x, i))
    lowered = with_gradient(whole).lower(x, i)
    assert not any(name in lowered.as_text() for name in ("gather", "rsqrt", "stablehlo.pad"))
    found, expected = lowered.compile()(x, i), with_gradient(function)(x, i)
    for ours, theirs in zip(*map(jax.tree.leaves, (found, expected)), strict=True):
        assert ours.dtype == theirs.dtype
        assert_allclose(ours, theirs, rtol=1e-12, atol=1e-13)
