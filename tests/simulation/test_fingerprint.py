import functools
import os
import subprocess
import sys

import numpy as np
import pytest

from xtail._simulation.fingerprint import changes, fingerprint

SCRIPT = """
import functools, numpy as np, scipy.stats, xtail as xt
LEVEL, TABLE, NAMES, LAW = 1.96, np.arange(5.0), {"a", "b", "c"}, scipy.stats.t(3)
OPTIONS = {"k": 30}

def helper(x, scale=2):
    return scale * x

class Rule:
    def __init__(self, shift):
        self.shift = shift

    def __call__(self, x):
        return x + self.shift

rule, twice = Rule(7), functools.partial(helper, scale=8)

def statistic(x):
    '''Whether the test rejects.'''
    fit = xt.tail_index(x, method="hill", **OPTIONS).value  # the estimate
    return rule(twice(helper(fit))) + TABLE[len(NAMES)] * LAW.mean() > LEVEL
"""


def of(script):
    names = {"__name__": "__main__"}
    exec(script, names)
    return fingerprint(statistic=names["statistic"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1.96", "2.58", "LEVEL was 1.96 and is now 2.58"),
        ("> LEVEL", ">= LEVEL", "statistic has changed"),
        ('"hill"', '"moment"', "statistic has changed"),
        ("scale * x", "scale + x", "helper has changed"),
        ("scale=2", "scale=3", "scale was 2 and is now 3"),
        ("scale=8", "scale=9", "twice"),
        ("arange(5.0)", "arange(1.0, 6)", "TABLE has changed"),
        ('"k": 30', '"k": 31', "OPTIONS['k'] was 30"),
        ("Rule(7)", "Rule(6)", "rule.shift was 7"),
        ("x + self", "x - self", "__call__ has changed"),
        ("t(3)", "t(4)", "LAW"),
        ('"c"}', '"d"}', "NAMES has changed"),
    ],
)
def test_a_change_is_named(old, new, words):
    assert words in " ".join(changes(of(SCRIPT), of(SCRIPT.replace(old, new))))


@pytest.mark.parametrize(
    ("old", "new"),
    [("the estimate", "Hill's"), ("Whether", "If"), ("fit", "gamma"), ("\ndef", "\n\n\ndef")],
)
def test_comments_and_local_names_do_not_count(old, new):
    assert of(SCRIPT) == of(SCRIPT.replace(old, new))


def test_another_process_agrees():
    ending = (
        "\nfrom xtail._simulation.fingerprint import *\nprint(fingerprint(statistic=statistic))"
    )
    environment = os.environ | {"PYTHONHASHSEED": "12345"}
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT + ending], env=environment)
    assert printed.decode().strip() == str(of(SCRIPT))


def test_it_sees_through_wrappers(jax):
    def wrapped(z):
        return fingerprint(f=jax.jit(functools.cache(lambda x: np.abs(x) > z)))

    assert not changes(wrapped(1.96), wrapped(1.96))
    assert "z was 1.96" in changes(wrapped(1.96), wrapped(2.58))[0]
