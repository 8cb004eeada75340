"""Philox4x32-10 in Python's integers, and the checks that each backend's form of it must pass."""

import numpy as np
from scipy import stats

from xtail._backend import to_host
from xtail._backend.variates import seed_sequence


def philox(counter, key):
    (a, b, c, d), (k, m) = counter, key
    for _ in range(10):
        (p, q), (r, s) = divmod(0xD2511F53 * a, 2**32), divmod(0xCD9E8D57 * c, 2**32)
        a, b, c, d = r ^ b ^ k, s, p ^ d ^ m, q
        k, m = (k + 0x9E3779B9) % 2**32, (m + 0xBB67AE85) % 2**32
    return a, b, c, d


def assert_uniforms(kind, xp):
    assert philox((0, 0, 0, 0), (0, 0)) == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)
    key = divmod(int(seed_sequence(7).generate_state(1, "u8")[0]), 2**32)[::-1]
    random = kind(xp, seed_sequence(7), range(2**32 + 5, 2**32 + 7))
    for call in range(2):
        for (stream, place), x in np.ndenumerate(to_host(random.uniform((2, 3)))):
            low, high, *_ = philox((place, call << 16, 5 + stream, 1), key)
            assert x == (((high << 32 | low) >> 12) + 0.5) / 2**52


def assert_laws(kind, xp):
    random, size = kind(xp, seed_sequence(1), range(1)), (20_000,)
    draws = [(random.exponential(size), stats.expon), (random.normal(size), stats.norm)]
    for x, law in draws + [(random.gamma(a, size), stats.gamma(a)) for a in (0.3, 9)]:
        assert stats.kstest(to_host(x), law.cdf).pvalue > 1e-3
