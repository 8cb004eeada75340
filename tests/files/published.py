"""Simulated values in the forms that agencies and markets publish, each with its right reading."""

import datetime as dt
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

N = 120
X = (1 + np.random.default_rng(0).gamma(2, 3, N)).round(2)
DAYS = [dt.datetime(2001, 1, 1) + dt.timedelta(i) for i in range(N)]
HOURS = [dt.datetime(2001, 1, 30) + dt.timedelta(hours=i) for i in range(N)]
MONTHS = [dt.datetime(1990 + i // 12, 1 + i % 12, 1) for i in range(N)]
YEARS = [dt.datetime(1890 + i, 1, 1) for i in range(N)]


class Form(NamedTuple):
    above: str
    row: str | Callable  # of the date t, the value x, the same with a comma c, and the count i
    dates: list[dt.datetime]
    column: str | None = None
    below: str = ""

    def text(self, values=X):
        line = self.row.format if isinstance(self.row, str) else self.row
        cells = enumerate(zip(self.dates, values, strict=True))
        rows = [line(t=t, x=x, c=f"{x:.2f}".replace(".", ","), i=i) for i, (t, x) in cells]
        return "\n".join([*filter(None, [self.above]), *rows, self.below])


FORMS = {
    "buoy": Form(
        "#YY  MM DD hh mm WDIR WSPD  WVHT   PRES\n#yr  mo dy hr mn degT  m/s     m    hPa",
        "{t:%Y %m %d %H %M} {i:4} 99.0 {x:5.2f} 1013.{i}", HOURS, "WVHT",
    ),
    "buoy, real time": Form(
        "#YY  MM DD hh mm WDIR WVHT  DPD\n#yr  mo dy hr mn degT    m  sec",
        "{t:%Y %m %d %H %M}  MM {x:5.2f}   MM", HOURS[::-1],
    ),
    "buoy, old": Form("YY MM DD hh WD   WVHT", "{t:%y %m %d %H} {i:03} {x:5.2f}", HOURS, "wvht"),
    "rdb": Form(
        '# Made-up survey\n# retrieved: 2024-01-05 10:00:00 EST\n#\n#  TS   parameter\n'
        '#  149   00060   "Discharge, cubic feet\n#\n'
        "agency_cd\tsite_no\tdatetime\t149_00060_00003\t149_00060_00003_cd\n5s\t15s\t20d\t14n\t10s",
        "USGS\t01646500\t{t:%Y-%m-%d}\t{x}\tA", DAYS,
    ),
    "european climate": Form(
        "MADE-UP DATASET, file created on 05-01-2024\nTHESE DATA CAN BE USED FREELY\n\n"
        "FILE FORMAT (MISSING VALUE CODE IS -9999):\n\n01-06 SOUID: Source identifier\n"
        "08-15 DATE : Date YYYYMMDD\n17-21 RR   : precipitation amount in 0.1 mm\n"
        "23-27 Q_RR : Quality code for RR (0='valid'; 1='suspect'; 9='missing')\n\n"
        "This is the series of station X (STAID: 162).\n\n STAID, SOUID,    DATE,   RR, Q_RR",
        "   162,100522,{t:%Y%m%d},{x:5},    0", DAYS,
    ),
    "dutch": Form(
        "# BRON: MADE-UP INSTITUUT\n# STN      LON(east)   LAT(north)  ALT(m)  NAME\n"
        "# 260:       5.180       52.100       1.90  De Bilt\n# RH : Etmaalsom (in 0.1 mm)\n"
        "# STN,YYYYMMDD,   HH,   RH\n#",
        lambda t, x, **_: f"  260,{t:%Y%m%d},{t.hour:5},{x:5}", HOURS,
    ),
    "german": Form(
        "STATIONS_ID;MESS_DATUM;QN_8;  R1;eor", "         44;{t:%Y%m%d%H};    3;{x:6};eor", HOURS
    ),
    "runoff centre": Form(
        "# Title: STATION DATA FILE\n# missing values are indicated by -999.000\n"
        "# Latitude (DD): 51.75\n# Data lines: 120\n# DATA\nYYYY-MM-DD;hh:mm; Value",
        "{t:%Y-%m-%d};--:--;{x:10.2f}", DAYS,
    ),
    "climate data online": Form(
        '"STATION","NAME","LATITUDE","DATE","PRCP","PRCP_ATTRIBUTES"',
        '"USW00094728","CITY PARK, NY US","40.77898","{t:%Y-%m-%d}","{x}",",,W,2400"', DAYS,
    ),
    "australian": Form(
        "Product code,Bureau of Meteorology station number,Year,Month,Day,"
        "Rainfall amount (millimetres),Period over which rainfall was measured (days),Quality",
        "IDCJAC0009,066062,{t:%Y,%m,%d},{x},1,Y", DAYS, "rainfall amount",
    ),
    "british": Form(
        "Madeup\nLocation: 450900E 207200N, Lat 51.761 Lon -1.262, 63 metres amsl\n"
        "Estimated data is marked with a * after the value.\n"
        "   yyyy  mm   tmax    af    rain     sun\n              degC  days      mm   hours",
        lambda t, x, i, **_: f"   {t.year}  {t.month:2}   {i / 7:4.1f}   ---  {x:6.2f}"
        + ("*    41.0#  Provisional" if i > 115 else "     ---"), MONTHS, "rain",
    ),
    "river archive": Form(
        "file,timestamp,2024-01-05T10:00:00\ndatabase,id,made-up\nstation,id,39001\n"
        "station,name,Thames\ndataType,units,m3/s\ndata,first,2001-01-01\ndata,last,2001-04-30",
        "{t:%Y-%m-%d},{x}", DAYS,
    ),
    "reanalysis point": Form(
        "-BEGIN HEADER-\nDaily data\nLocation: Latitude  52.1   Longitude 5.2\n"
        "The value for missing source data: -999\nPREC     Precipitation (mm/day)\n-END HEADER-\n"
        "YEAR,DOY,PREC",
        "{t:%Y},{t:%j},{x}", DAYS,
    ),
    "forecast service": Form(
        "latitude,longitude,elevation,utc_offset_seconds,timezone\n52.5,13.4,38.0,0,GMT\n\n"
        "time,wind_gusts_10m (km/h)",
        "{t:%Y-%m-%dT%H:%M},{x}", HOURS,
    ),
    "logger": Form(
        '"TOA5","Mast","CR1000","1234","Std.32"\n"TIMESTAMP","RECORD","WS_Max"\n'
        '"TS","RN","meters/second"\n"","","Max"',
        '"{t}",{i},{x}', HOURS,
    ),
    "data server": Form(
        "station,time,wvht\n,UTC,m", "41001,{t:%Y-%m-%dT%H:%M:%SZ},{x}", HOURS
    ),
    "tides": Form(
        "Date Time, Water Level, Sigma, I, L", "{t:%Y-%m-%d %H:%M},{x},0.00{i},0,0", HOURS,
        "water level",
    ),
    "sea level, no header": Form("", "{t.year},{t.month},{t.day},{t.hour},{x}", HOURS),
    "french": Form("NUM_POSTE;NOM_USUEL;AAAAMMJJ;RR;QRR", "75114001;PARIS;{t:%Y%m%d};{x};1", DAYS),
    "swedish": Form(
        "Stationsnamn;Stationsnummer;Mäthöjd\nLund;53430;2.0\n\n"
        "Datum;Tid (UTC);Byvind;Kvalitet;;Tidsutsnitt:",
        lambda t, x, i, **_: f"{t:%Y-%m-%d;%H:%M:%S};{x};G" + ";;Från arkivet" * (i < 3), HOURS,
    ),
    "gauge, day first": Form("Datum;Uhrzeit;Pegel [cm]", "{t:%d.%m.%Y;%H:%M};{c}", HOURS),
    "factors": Form(
        "This file was created using the 202401 database.\nThe bill return is from X, Inc.\n\n"
        ",Mkt-RF,SMB",
        "{t:%Y%m},{x:8.2f},{i:8.2f}", MONTHS, "Mkt-RF",
        "\n Annual Factors: January-December\n,Mkt-RF,SMB\n  1990,   29.47,   -2.46\n"
        "  1991,   35.39,    4.41\n\nCopyright 2024 Somebody",
    ),
    "portfolios": Form(
        "Missing data are indicated by -99.99.\n\n  Value Weighted\n         Lo 10   Hi 10",
        "{t:%Y%m}{i:8.2f}{x:8.2f}", MONTHS, "Hi 10",
    ),
    "prices": Form(
        "Date,Open,High,Low,Close,Adj Close,Volume", "{t:%Y-%m-%d},1,2,1,2,{x},{i}00", DAYS,
        "adj close",
    ),
    "prices, three headers": Form(
        "Price,Close,Volume\nTicker,ABC,ABC\nDate,,", "{t:%Y-%m-%d},{x},{i}7", DAYS, "Close"
    ),
    "prices, newest first": Form(
        "Date,Close/Last,Volume", "{t:%m/%d/%Y},${x},{i}7", DAYS[::-1], "Close/Last"
    ),
    "prices, in words": Form(
        '"Date","Price","Vol.","Change %"', '"{t:%b %d, %Y}","{x}","1.{i}M","0.{i}%"', DAYS[::-1],
        "Price",
    ),
    "trading terminal": Form(
        "<DATE>\t<TIME>\t<OPEN>\t<CLOSE>", "{t:%Y.%m.%d}\t{t:%H:%M:%S}\t1.{i}\t{x}", HOURS, "close"
    ),
    "exchange": Form(
        "https://www.example.com\nunix,symbol,close",
        lambda t, x, **_: f"{t.replace(tzinfo=dt.UTC).timestamp() * 1000:.0f},BTC/USD,{x}", HOURS,
    ),
    "central bank": Form("observation_date,DGS10", "{t:%Y-%m-%d},{x}", DAYS, None, "2001-05-01,."),
    "annual maxima": Form("Water Year,Peak", "{t.year},{x}", YEARS),
    "decimal years": Form("% a series\n% year  value", "{t.year}.0  {x}", YEARS),
    "months by name": Form("Year,Month,Rain", "{t:%Y,%B},{x}", MONTHS),
}  # fmt: skip
