"""How much is read. A file past a limit is refused in seconds, before it fills the memory."""

from typing import NamedTuple


class Limit(NamedTuple):
    most: int
    what: str
    remedy: str

    def check(self, size: int) -> None:
        if size > self.most:
            raise ValueError(f"this is past the limit of {self.most:,} {self.what}; {self.remedy}")


_IN_PYTHON = "split the file, or load it in Python and pass the array to xtail"

LINE = Limit(20_000_000, "characters in a line", "put each value on a line of its own")
COLUMNS = Limit(20_000, "columns", "keep only those that are needed")
ROWS = Limit(50_000_000, "rows", _IN_PYTHON)
CELLS = Limit(250_000_000, "cells", "ask for fewer columns or groups, or " + _IN_PYTHON)
WORKBOOK = Limit(20_000_000, "cells in a workbook", "save the sheet as CSV")
WORKBOOK_SIZE = Limit(2_000_000_000, "bytes in an unpacked workbook", WORKBOOK.remedy)
UNPACKED = Limit(2_000_000_000, "bytes unpacked or piped", "give the path of the unpacked file")
