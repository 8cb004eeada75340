"""Open a file by what it holds, whatever its name says."""

import re

from xtail._files.containers import Source, unwrap
from xtail._files.formats import ghcn
from xtail._files.formats.arrays import outline_npy, outline_parquet
from xtail._files.formats.netcdf import outline_netcdf
from xtail._files.formats.workbook import sheet_text
from xtail._files.table import Options, Outline
from xtail._files.text.decoding import decoded
from xtail._files.text.outline import outline_text

_STORED = {
    rb"\x93NUMPY": outline_npy,
    rb"PAR1[\0-\x08\x0e-\x1f]": outline_parquet,
    rb"CDF[\x01\x02\x05]|\x89HDF\r\n": outline_netcdf,
}
_SAVE, _UNPACK = "save the table as CSV, xlsx, Parquet, NetCDF or npy", "unpack it first"
_PANDAS = "convert it to CSV, for example with pandas.{}(FILE).to_csv(OUT)".format
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": ("an old or password-protected Excel file", "save it as xlsx or CSV"),
    rb"%PDF": ("a PDF", _SAVE),
    rb"GRIB...[\x01\x02]": ("a GRIB file", "convert it with: cdo -f nc copy FILE OUT.nc"),
    rb"BUFR...[\x02-\x04]": ("a BUFR file", _SAVE),
    rb"\x0e\x03\x13\x01": ("an HDF4 file", "convert it to NetCDF"),
    rb"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard archive", _UNPACK),
    rb"\x1f\x9d": ("a Unix .Z archive", _UNPACK),
    rb".{257}ustar[\0 ]": ("a tar archive", _UNPACK),
    rb"SQLite format 3\0": ("an SQLite database", "export the table as CSV"),
    rb"ARROW1\0|FEA1\0": ("an Arrow or Feather file", _PANDAS("read_feather")),
    rb"MATLAB \d\.\d MAT": ("a MATLAB file", "save the table as CSV with writematrix"),
    rb"RD[AX][23]\n|X\n\0\0\0[\x02\x03]": ("an R data file", "save the table with write.csv"),
    rb"<stata_dta>": ("a Stata file", _PANDAS("read_stata")),
    rb"\$FL[23]@": ("an SPSS file", _PANDAS("read_spss")),
    rb"\0{12}\xc2\xea\x81\x60": ("a SAS file", _PANDAS("read_sas")),
    rb"\x80[\x04\x05]\x95": ("a Python pickle", _SAVE),
    rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*": ("an image", _SAVE),
    rb"(?i:(\xef\xbb\xbf)?\s*<(!doctype html|html|table))": (
        "a web page (HTML)",
        "if a download failed, repeat it, and ask for CSV",
    ),
    rb"(\xef\xbb\xbf)?\s*<\?xml": ("an XML file", _PANDAS("read_xml")),
    rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[\[{]|\[[-\d][^\n]*,[^\n]*\s*\Z)': (
        "JSON",
        _PANDAS("read_json"),
    ),
}


def open_table(source: Source, options: Options, notes: list[str]) -> Outline:
    source = unwrap(source, options, notes)
    if source.document == "xlsx":
        return outline_text(sheet_text(source, options, notes), options, notes, sheet=True)
    if source.document:
        raise ValueError(f"this is {source.document}, which xtail does not read; {_SAVE}")
    if options.sheet is not None:
        raise ValueError("this is not an xlsx workbook; leave out --sheet")
    start = source.start()
    for mark, outline in _STORED.items():
        if re.match(mark, start):
            if options.table not in (None, "all", 1, "1"):
                raise ValueError(f"there is no --table {options.table}, only 1 table")
            return outline(source, options, notes)
    for mark, (kind, remedy) in _UNREAD.items():
        if re.match(mark, start, re.DOTALL):
            raise ValueError(f"this is {kind}, which xtail does not read; {remedy}")
    text = decoded(source, options.encoding, notes)
    if ghcn.DAILY.match(start):
        return ghcn.outline_daily(text, options, notes)
    return outline_text(text, options, notes)
