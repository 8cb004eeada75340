"""The command line's flags for reading a file."""

import argparse
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from xtail._files.column import Column, read_column
from xtail._files.samples import RETURNS
from xtail._files.table import Options

_REPEATED: dict[str, Any] = {"action": "append", "default": []}


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE, and a flag for each field of `Options`."""
    formats = "CSV, text, xlsx, Parquet, NetCDF or npy, perhaps compressed; - is standard input"
    parser.add_argument("file", metavar="FILE", help=formats)
    add = parser.add_argument_group("choosing the values").add_argument
    add(
        "--column", metavar="NAME", **_REPEATED, help="a name or a position from 1; may be repeated"
    )
    add("--all-columns", action="store_true", help="every column of measurements, each on its own")
    add("--by", metavar="COLUMN", help="treat each value of this column as a sample of its own")
    add("--where", metavar="COLUMN=VALUE", **_REPEATED, help="keep only these rows")
    add("--missing", metavar="TEXT", **_REPEATED, help="skip cells that hold this text or number")
    add("--zero", metavar="TEXT", **_REPEATED, help="count such cells as 0, as for a trace, T")
    add("--returns", nargs="?", const="log", choices=RETURNS, help="from prices (default: log)")
    add("--date", metavar="COLUMNS", help="the dates: a column, several such as Y,M,D, or none")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="how to read a date such as 01/02/03")
    add = parser.add_argument_group("reading the file").add_argument
    add("--member", metavar="NAME", help="the file in a zip archive: a name, or a position from 1")
    add("--sheet", metavar="NAME", help="the sheet of a workbook: a name, or a position from 1")
    add("--table", metavar="N", help="of several tables: a position from 1, or all to join them")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251 or shift_jis")
    add("--separator", metavar="CHAR", help="a character, or tab, space or none (one column)")
    add("--decimal", metavar="MARK", help="the decimal mark: point or comma")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row is names")
    add("--skip-rows", metavar="N", type=int, default=0, help="ignore the first N lines")
    add("--last-row", metavar="N", type=int, help="ignore everything after line N")
    add("--keep-totals", action="store_true", help="read rows that look like totals as data")


def read_arguments(args: argparse.Namespace, beside: Mapping[str, str] | None = None) -> Column:
    """Read the columns that the flags of `add_file_arguments` ask for."""
    options = {field.name: getattr(args, field.name) for field in fields(Options)}
    return read_column(args.file, beside=beside, **options)
