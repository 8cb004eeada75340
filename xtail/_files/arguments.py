"""The command line's flags for reading a file."""

import argparse
from dataclasses import fields

from xtail._files.column import Column, read_column
from xtail._files.table import Options


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE, and a flag for each field of `Options`."""
    parser.add_argument(
        "file", metavar="FILE", help="CSV, TSV, text, xlsx, Parquet or npy; - is standard input"
    )
    add = parser.add_argument_group("reading the file").add_argument
    add("--column", metavar="NAME", help="the column to read: a name, or a position from 1")
    add("--by", metavar="COLUMN", help="treat each value of this column as a sample of its own")
    add("--sheet", metavar="NAME", help="the sheet of a workbook: a name, or a position from 1")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251 or shift_jis")
    add("--separator", metavar="CHAR", help="a character, or tab, space or none (one column)")
    add("--decimal", metavar="MARK", help="the decimal mark: point or comma")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row is names")
    add("--skip-rows", metavar="N", type=int, default=0, help="ignore the first N lines")
    add("--last-row", metavar="N", type=int, help="ignore everything after line N")
    add("--missing", metavar="TEXT", action="append", default=[], help="skip cells that hold TEXT")
    add("--keep-totals", action="store_true", help="read rows that look like totals as data")


def read_arguments(args: argparse.Namespace) -> Column:
    """Read the column that the flags of `add_file_arguments` ask for."""
    options = {field.name: getattr(args, field.name) for field in fields(Options)}
    return read_column(args.file, **options)
