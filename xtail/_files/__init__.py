"""Read samples of numbers from files, as people save them and as agencies publish them."""

from xtail._files.arguments import add_file_arguments, read_arguments
from xtail._files.column import Column, read_column

__all__ = ["Column", "add_file_arguments", "read_arguments", "read_column"]
