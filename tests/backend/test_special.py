import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from xtail._backend import namespace

X = np.array([1e-6, 0.01, 0.5, 1.3, 1.5, 1.7, 3, 9, 40])
EXACT = {
    "gammaln": special.gammaln(X),
    "digamma": special.digamma(X),
    "trigamma": special.polygamma(1, X),
    "scaled_exp1": np.exp(X) * special.exp1(X),
}


@pytest.mark.parametrize("name", EXACT)
def test_special_functions(backend, name):
    value = backend.host(backend.call(lambda x: getattr(namespace(x), name)(x), X))
    tolerance = 1e-5 if backend.single else 1e-13
    assert_allclose(value, EXACT[name], rtol=tolerance, atol=tolerance)
