"""What a GPU would pay for: copies to the host, waits for the device, and calls from Python.

They are counted on CuPy's stand-in, where every read of an array goes through Python.
"""

import sys

import numpy as np
import pytest

import xtail as xt
from tests.backends import cupy_module
from tests.definitions import burr
from tests.methods import METHODS
from xtail._backend import Backend
from xtail._rules import RULES

QUIET = {"on_failure": "ignore", "confidence": 0.9}
CALLS = {str(method): lambda x, k, method=method: method(x, k=k, **QUIET) for method in METHODS}
CALLS |= {
    "auto": lambda x, k: xt.extreme_quantile(x, tail_prob=1e-3, **QUIET),
    "shortfall": lambda x, k: xt.expected_shortfall(x, tail_prob=1e-3, method="gpd", k=k, **QUIET),
    "exceedance": lambda x, k: xt.exceedance_probability(x, 9, method="weissman", k=k, **QUIET),
    "endpoint": lambda x, k: xt.endpoint(x, method="moment", k=k, **QUIET),
    "second_order": lambda x, k: xt.second_order(x, k=k, on_failure="ignore"),
    "lp_quantile": lambda x, k: xt.lp_quantile(x, np.divide(k, 99), power=1.5, on_failure="ignore"),
    "expectile": lambda x, k: xt.expectile(x, np.divide(k, 99), on_failure="ignore"),
    "bootstrap": lambda x, k: xt.tail_index(x, k=k, interval="bootstrap", resamples=40, **QUIET),
}
CALLS |= {rule: lambda x, k, rule=rule: xt.tail_index(x, k=rule, **QUIET) for rule in RULES}
CALLS["expected_quantile_discrepancy"] = lambda x, k: xt.tail_index(
    x, k="expected_quantile_discrepancy", resamples=2, **QUIET
)


class Meter:
    def __init__(self, monkeypatch, cupy):
        self.reads = self.steps = self.calls = 0
        for name in ("__bool__", "__int__", "__float__", "__index__", "get"):
            monkeypatch.setattr(cupy.ndarray, name, self._counted(getattr(cupy.ndarray, name)))
        for name in ("item", "tolist"):
            monkeypatch.setattr(cupy.ndarray, name, None, raising=False)
        until = Backend.until

        def counted_until(xp, done, step, state, limit):
            def counted_step(state):  # how long a search takes depends on the data: count it apart
                self.steps, before = self.steps + 1, self.calls
                state = step(state)
                self.calls = before
                return state

            before = self.calls
            state = until(xp, done, counted_step, state, limit)
            self.calls = before
            return state

        monkeypatch.setattr(Backend, "until", counted_until)

    def _counted(self, method):
        def read(*args, **keywords):
            self.reads += 1
            return method(*args, **keywords)

        return read

    def run(self, function, *args):
        def count(frame, event, _):
            self.calls += event == "call" and frame.f_globals.get("__name__", "").startswith(
                "xtail"
            )

        self.reads = self.steps = self.calls = 0
        sys.setprofile(count)
        try:
            function(*args)
        finally:
            sys.setprofile(None)
        return self.reads, self.steps, self.calls


@pytest.fixture
def cupy():
    module = cupy_module()
    if not getattr(module, "__cunumpy_fake__", False):
        pytest.skip("the reads of a real CuPy array cannot be counted")
    return module


@pytest.mark.parametrize("name", CALLS)
def test_no_copies_few_waits_and_no_call_per_row_or_k(name, cupy, monkeypatch):
    small, large = (cupy.asarray(burr(rows * 100).reshape(rows, 100)) for rows in (2, 9))
    CALLS[name](small, [10, 20])  # fills the caches
    meter = Meter(monkeypatch, cupy)
    _, _, few = meter.run(CALLS[name], small, [10, 20])
    reads, steps, many = meter.run(CALLS[name], large, list(range(8, 25, 2)))
    assert many <= (1.05 * few if "zhang" in name else few + 20)  # its grid grows as the root of k
    assert reads <= steps // 4  # none at all but to end a search, every fourth step


def test_the_meter_sees_a_wait(cupy, monkeypatch):
    assert Meter(monkeypatch, cupy).run(xt.tail_index, cupy.asarray(burr(100)))[0] == 1
