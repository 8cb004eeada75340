import pytest

from xtail._files import read_column


@pytest.fixture
def read(tmp_path):
    """Save text or bytes to a file whose name says nothing, and read a column of it."""

    def save_and_read(content, **options):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_column(path, **options)

    return save_and_read


@pytest.fixture
def refusal(read):
    """The one-line message with which a file is refused."""

    def message(content, **options):
        with pytest.raises(ValueError, match=r"\A[^\n\r\x1b]+\Z") as caught:
            read(content, **options)
        return str(caught.value)

    return message
