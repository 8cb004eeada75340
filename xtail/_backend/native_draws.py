"""NumPy's exponential draws from SFC64, as machine code: the same stream, but for rounding.

NumPy calls its generator through a pointer for each draw, which takes longer than the draw. The
method is the ziggurat of Marsaglia and Tsang (2000), with 256 layers.
"""

import functools
import math

import numpy as np

from xtail._backend.native import compiler, elementary
from xtail._backend.native.ir import INT, Module, Value

_DOUBLE, _WORD = np.dtype(np.float64), np.dtype(np.uint64)
_LAYERS, _EDGE, _AREA = 256, 7.69711747013104972, 0.0039496598225815571993


def fill_exponential(bits: np.random.SFC64, out: np.ndarray) -> None:
    """Fill a packed float64 array, and advance the generator. It needs a `compiler.machine()`."""
    state = bits.state
    _library().call("exponential", state["state"]["state"], _tables(), out, out.size)
    bits.state = state


@functools.cache
def _tables() -> np.ndarray:
    """For each layer: the step of x, the x below which all is under the curve, and the height."""
    edges = [_EDGE]
    while len(edges) < _LAYERS - 1:
        edges.append(-math.log(_AREA / edges[-1] + math.exp(-edges[-1])))
    rising = np.array(edges[::-1])
    widths, safe = np.r_[_AREA * math.exp(_EDGE), rising], np.r_[_EDGE, 0, rising[:-1]]
    return np.stack([widths / 2**53, safe, np.r_[1, np.exp(-rising)]])


@functools.cache
def _library() -> compiler.Library:
    module = Module()
    f = module.function("exponential", "pppi")
    home, tables, out = (
        x.of(t) for x, t in zip(f.arguments, (_WORD, _DOUBLE, _DOUBLE), strict=False)
    )
    state, filled = [f.variable(home[i]) for i in range(4)], f.variable(f.number(0, INT))

    def word() -> Value:
        a, b, c, counter = (x[0] for x in state)
        result = a + b + counter
        new = b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + result, counter + 1
        for place, x in zip(state, new, strict=True):
            place[0] = x
        return result

    def steps(bits: Value) -> Value:
        return (bits >> 11).to(INT).to(_DOUBLE)

    with f.repeat(lambda: filled[0] < f.arguments[3]):
        bits, i = word(), filled[0]
        layer = ((bits >> 3) & (_LAYERS - 1)).to(INT)
        out[i] = x = steps(bits) * tables[layer]
        filled[0] = i + 1
        with f.when(x >= tables[layer + _LAYERS]):
            u = steps(word()) * 2.0**-53
            with f.when(layer == 0):
                out[i] = _EDGE - elementary.log1p(-u)
            with f.when(layer != 0):
                high, low = (tables[layer + (2 * _LAYERS + j)] for j in (-1, 0))
                filled[0] = i + ((high - low) * u + low < elementary.exp(-x)).to(INT)
    for j, place in enumerate(state):
        home[j] = place[0]
    return compiler.load(module)
