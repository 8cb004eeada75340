import numpy as np
import pytest

from tests.files.published import FORMS, X


@pytest.mark.parametrize("name", FORMS)
def test_values_and_dates(read, name):
    form = FORMS[name]
    result = read(form.text(), column=form.column)
    assert result.values.tolist() == X.tolist()
    assert result.dates[0].of_values().tolist() == np.array(form.dates, "M8[ms]").tolist()
    assert not result.warnings
