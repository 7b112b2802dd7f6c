"""One set of events, in other spellings, languages and layouts."""

import bz2
import io
import lzma
import re
import shlex
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io

import gpulp

UTC = pd.Series(
    pd.to_datetime(["1998-03-25 03:12:25", "1998-06-14 20:58:53", "1998-11-30 15:46:04"])
)
SOUTH, WEST = np.array([31.525, 32.25, 30.75]), np.array([71.125, 70.5, 72.875])
DEPTH, SIZE = np.array([10.5, 30.25, 2.0]), np.array([4.1, 5.2, 3.0])
REST = {"lat": -SOUTH, "lon": -WEST, "depth": DEPTH, "mag": SIZE}
PLAIN = pd.DataFrame({"time": UTC, **REST})
SERIAL = (UTC - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)


def written(pattern="%Y-%m-%d %H:%M:%S", hours=0.0):
    return (UTC + pd.Timedelta(hours=hours)).dt.strftime(pattern)


def timed(columns, sep=","):
    """The table with `columns` for its time."""
    return pd.DataFrame(columns | REST).to_csv(index=False, sep=sep)


def replaced(names, columns, **options):
    """The table with `columns` in place of those named."""
    kept = PLAIN.drop(columns=names.split())
    return pd.concat([kept, pd.DataFrame(columns)], axis=1).to_csv(index=False, **options)


def each(pattern, *columns):
    return [pattern.format(*values) for values in zip(*columns, strict=True)]


def parts(*headings):
    codes = ("%Y", "%m", "%d", "%H", "%M", "%S")
    return {heading: written(code) for heading, code in zip(headings, codes, strict=False)}


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return gpulp.read_catalog(io.BytesIO(data), **options)


def assert_is_right(found):
    assert np.abs(found["time"].values - UTC.to_numpy()).max() < np.timedelta64(2, "ms")
    values = found[["latitude", "longitude", "depth", "magnitude"]].to_dataarray()
    np.testing.assert_allclose(values, list(REST.values()), rtol=1e-6)


def notes(content):
    return " ".join(read(content).attrs["notes"])


@pytest.mark.parametrize(
    ("heading", "hours"),
    [
        ("Time (WITA)", 8),
        ("time_wit", 9),
        ("timeJST", 9),
        ("TIME [NPT]", 5.75),
        ("Time UTC+0530", 5.5),
        ("Time (UTC+5.5)", 5.5),
        ("Time (GMT +5.30)", 5.5),
        ("Time (UTC+5:45)", 5.75),
        ("Time (UTC−5)", -5),
        ("Time (UTC-03:30)", -3.5),
        ("time_utc_plus_8", 8),
        ("Time (+09:00)", 9),
        ("Time (Asia/Tokyo)", 9),
        ("time (america/la_paz)", -4),
        ("Origin time (IST; UTC+5:30)", 5.5),
        ("Hora local (UTC-5)", -5),
        ("Time (PST)", -8),
        ("发震时刻（北京时间）", 8),
        ("日時(日本時間)", 9),
        ("Время (МСК)", 3),
        ("Zeit (MEZ)", 1),
        ("Heure (TU)", 0),
        ("Time (yyyy-mm-dd hh:mm:ss)", 0),
        ("Unfamiliar (WIB)", 7),
    ],
)
def test_a_zone_in_a_heading(heading, hours):
    assert_is_right(read(timed({heading: written(hours=hours)})))


@pytest.mark.parametrize(
    ("comment", "hours"),
    [
        ("# timezone: Asia/Jakarta", 7),
        ("# All times in JST", 9),
        ("Times are local (GMT-5)", -5),
        ("% time zone = +05:30", 5.5),
        ("# Hora local (UTC-4)", -4),
        ("# Times are in CAT", 2),
        ("# Times are UTC, not local time", 0),
        ("# Downloaded on 2024-01-05 10:00 CET", 0),
        ("# Exported: 5 January 2024 (UTC+2)", 0),
        ("# Origin times and local magnitudes, WEST flank", 0),
        ("# Time and local magnitude of events near the wet well", 0),
        ("# Japan time series", 0),
        ("# Region: Pacific/Fiji", 0),
        ("# Times are in UTC; local time is UTC+3", 0),
        ("# Exported on 2020-05-01 10:00 CET; times are in WIB", 7),
        ("# Times are 3 hours behind UTC", -3),
        ("# utc_offset: 8", 8),
        ("# Events of 1998 (WIB)", 7),
        ("# Stations: KGT and ABC", 0),
        ("# Local time, UTC−05:00", -5),
    ],
)
def test_a_zone_in_a_comment(comment, hours):
    table = timed({"time": written(hours=hours)})
    assert_is_right(read(f"{comment}\n{table}"))
    assert_is_right(read(f"{table}\n{comment}\n"))


@pytest.mark.parametrize(
    ("zone", "hours"),
    [
        (" WITA", 8),
        (" (JST)", 9),
        (" UTC+5.5", 5.5),
        (" GMT−0500", -5),
        (" Asia/Tokyo", 9),
        ("+09:00[Asia/Tokyo]", 9),
        (" GMT+0900 (Japan Standard Time)", 9),
    ],
)
def test_a_zone_in_the_cells(zone, hours):
    assert_is_right(read(timed({"time": written(hours=hours) + zone})))
    clock = written("%H:%M:%S", hours) + zone
    assert_is_right(read(timed({"date": written("%d/%m/%Y", hours), "time": clock})))


LOCAL = written(hours=5.5)


@pytest.mark.parametrize(
    "content",
    [
        *(
            timed({heading: LOCAL})
            for heading in (
                "Time (IST)",
                "time_cst",
                "Time (XYZT)",
                "Local time",
                "Ortszeit",
                "Heure locale",
                "Time (Philippine Time)",
                "Hora (Lima)",
                "Time (CET/CEST)",
            )
        ),
        *(
            f"# {comment}\n" + timed({"time": LOCAL})
            for comment in (
                "Times are in IST",
                "Las horas son locales",
                "Indian Standard Time",
                "Times are in XYZT",
                "time zone: Eastern",
                "Times were converted between JST and UTC",
            )
        ),
        timed({"time": LOCAL + " IST"}),
        timed({"time": LOCAL + " local"}),
        timed({"time": LOCAL, "zone": "IST"}),
    ],
    ids=lambda content: content[:45],
)
def test_a_zone_in_doubt_is_asked_for(content):
    with pytest.raises(gpulp.InputError, match="--timezone"):
        read(content)
    assert_is_right(read(content, timezone="Asia/Kolkata"))


def test_pst_is_not_californian_in_the_philippines():
    with pytest.raises(gpulp.InputError, match="Asia/Manila"):
        read("Time (PST),lat,lon,mag\n2020-01-01 10:00,14,121,3\n")


def matlab(**variables):
    scipy.io.savemat(file := io.BytesIO(), variables, do_compression=True)
    return file.getvalue()


def zipped(text):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("events.csv", text)
    return file.getvalue()


def workbook(**sheets):
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, index=False)
    return file.getvalue()


def spaced(header, pattern, *columns):
    return "\n".join([header, *each(pattern, *columns)])


DATE, CLOCK, CSV = written("%Y-%m-%d"), written("%H:%M:%S"), PLAIN.to_csv(index=False)
HEADER, BODY = CSV.split("\n", 1)
VECTORS = {"time": SERIAL.to_numpy() + 693_960, **REST}
WAYS = {
    "zone column": timed({"time": written(hours=7), "tz": "Asia/Jakarta"}),
    "offset column": timed({"time": written(hours=-5), "utc_offset": -5}),
    "local beside UTC": timed({"Time (UTC+8)": written(hours=8), "Time (UTC)": written()}),
    "clock far from its date": pd.DataFrame({"Date": DATE, **REST, "Klokke": CLOCK}).to_csv(),
    "clock beside a duration": timed({"Date": DATE, "Duration": "00:01:30", "Start": CLOCK}),
    "clock beside parts": timed(parts("year", "month", "day") | {"Onset": CLOCK}),
    "clock called hour": timed(parts("año", "mes", "día") | {"hora": CLOCK}),
    "clock with a zone": timed({"Date": written("%F", 9), "JST": written("%T", 9)}),
    "clock as hhmmss": timed({"Date": DATE, "Orig": written("%H%M%S")}),
    "clock as hhmmss beside parts": timed(parts("yr", "mo", "dy") | {"time": written("%H%M%S")}),
    "clock as hhmm": timed(
        parts("Year", "Mo", "Da") | {"HrMn": written("%H%M"), "Sec": written("%S")}
    ),
    "clock as part of a day": timed({"date": SERIAL // 1, "time": SERIAL % 1}),
    "clock on day zero": timed({"date": DATE, "time": "1899-12-30 " + CLOCK}),
    "clock in French": timed({"date": written("%d/%m/%Y"), "heure": written("%Hh%Mm%Ss")}),
    "clock with points": timed({"Data": written("%d/%m/%Y"), "Ora": written("%H.%M.%S")}),
    "clock in hundredths": timed({"date": written("%Y%m%d"), "time": written("%H%M%S00")}),
    "clock in hours": timed({"date": DATE, "hour": SERIAL % 1 * 24}),
    "clock in seconds": timed({"date": DATE, "Seconds of day": SERIAL % 1 * 86400}),
    "German parts": timed(parts("Jahr", "Monat", "Tag", "Std", "Min", "Sek")),
    "parts out of order": timed(
        dict(reversed(parts("Yr", "Month", "Day", "Hr", "Mint", "Secnd").items()))
    ),
    "both hemispheres in one": replaced("lat lon", {"lat": SOUTH, "lon": WEST, "Hemisphere": "SW"}),
    "hemispheres in Chinese": replaced("lat lon", {"南纬": SOUTH, "西经": WEST}),
    "hemispheres before names": replaced(
        "lat lon", {"South latitude": SOUTH, "West longitude": WEST}
    ),
    "unit in a long heading": replaced("depth", {"Depth in yards below ground": DEPTH / 0.0009144}),
    "unit in a column": replaced("depth", {"depth": [10_500, 30.25, 2], "unit": ["m", "km", "km"]}),
    "second header": f"{HEADER}\nDatum,Breite,Länge,Tiefe,Stärke\n{BODY}",
    "JSON lines": PLAIN.to_json(orient="records", lines=True, date_format="iso"),
    "wrapped JSON": '{"meta": {"timezone": "Asia/Tokyo"}, "result": {"events": '
    + PLAIN.assign(time=written(hours=9)).to_json(orient="records")
    + "}}",
    "seconds apart": timed({"date": DATE, "time": written("%H:%M"), "Scnd": written("%S")}),
    "am and pm apart": timed({"date": DATE, "time": written("%I:%M:%S"), "x": written("%p")}),
    "unknown date": timed({"Tanggalan": DATE, "time": CLOCK}),
    "Hungarian parts": timed(parts("year", "month", "day", "óra", "perc", "mp")),
    "Turkish parts": timed(parts("Yıl", "Ay", "Gün", "Saat", "Dakika", "Saniye")),
    "parts beside a date": timed(
        {"date": DATE, "Hrs": written("%H"), "Mins": written("%M"), "Sek.": written("%S")}
    ),
    "day of the year": timed({"year": 1998, "doy": written("%j"), "time": CLOCK}),
    "date beside a decimal year": timed({"Date": written(), "DecYear": 1998.5}),
    "serial days": timed({"time": SERIAL}),
    "MATLAB's days": timed({"time": SERIAL + 693_960}),
    "modified Julian days": timed({"MJD": SERIAL + 15_018}),
    "Japanese dates": timed({"日時": written("%Y年%m月%d日 %H時%M分%S秒")}),
    "Spanish dates": timed(
        {
            "fecha": ["25 de marzo de 1998", "14 de junio de 1998", "30 de noviembre de 1998"],
            "hora": CLOCK,
        }
    ),
    "month names in a column": timed(
        parts("year", "x", "day", "hour", "min", "sec") | {"x": written("%b")}
    ).replace(",x,", ",month,"),
    "hemispheres in words": replaced(
        "lat lon", {"lat": SOUTH, "a": "Sur", "lon": WEST, "b": "Oeste"}
    ),
    "hemispheres at the end": replaced(
        "lat lon", {"lat": SOUTH, "lon": WEST, "Lat (N/S)": "S", "E/O": "O"}
    ),
    "hemispheres in headings": replaced("lat lon", {"Latitud Sur": SOUTH, "Lon (°W)": WEST}),
    "hemisphere in a comment": "# Longitudes are positive west\n" + replaced("lon", {"lon": WEST}),
    "hemispheres first": replaced(
        "lat lon", {"lat": each("S{}", SOUTH), "lon": each("{} BB", WEST)}
    ),
    "minutes in cells": replaced("lat", {"lat": ["31°31′30″S", "32 15.0 S", "-30:45:00"]}),
    "minutes in columns": replaced(
        "lat", {"lat_deg": SOUTH // 1, "lat_min": SOUTH % 1 * 60, "NS": "S"}
    ),
    "misspelt headings": replaced(
        "lat lon depth", {"Lattitude": -SOUTH, "epi_lon": -WEST, "Hypocentre depth": DEPTH}
    ),
    "errors beside values": replaced("", {"lat (err)": [1, 2, 3], "depth_error": [1, 2, 3]}),
    "accountants' negatives": replaced(
        "lat lon", {"lat": each("({})", SOUTH), "lon": each("{}-", WEST)}
    ),
    "feet": replaced("depth", {"depth_feet": DEPTH / 0.0003048}),
    "miles": replaced("depth", {"Depth, mi": DEPTH / 1.609344}),
    "centimetres": replaced("depth", {"Tiefe [cm]": DEPTH * 1e5}),
    "Russian metres": replaced("depth", {"Глубина (м)": DEPTH * 1e3}),
    "km below sea level": replaced("depth", {"Depth (b.m.s.l.)": DEPTH}),
    "feet in a comment": "# depths are in feet\n" + replaced("depth", {"depth": DEPTH / 0.0003048}),
    "thousands": replaced("depth", {"Depth (m)": each("{:,.0f}", DEPTH * 1e3)}),
    "units in cells": replaced(
        "depth mag", {"depth": ["10500 m", "30.25km", "2 Km"], "mag": ["ML 4.1", "5.2 Mw", "M3.0"]}
    ),
    "row of units": "time,lat,lon,depth,mag\nUTC+7,°S,°W,m,-\n"
    + "\n".join(each("{},{},{},{},{}", written(hours=7), SOUTH, WEST, DEPTH * 1e3, SIZE)),
    "row of formats": f"{HEADER}\n(yyyy-mm-dd hh:mm:ss),[degrees],[degrees],[km],[Richter]\n{BODY}",
    "totals": f"{CSV}Summe,,,42.75,12.3\nMean,-31.5,-71.5,14.25,4.1\n",
    "totals with no label": f"{CSV},-94.525,-214.5,42.75,12.3\n",
    "fence amid prose": f"Here is the table:\n\n~~~text\n{CSV}~~~\nAsk if you need more.\n",
    "pre in a page": f"<html><body>\n<h1>3 events, 1998</h1>\n<pre>{CSV}</pre>\n"
    "<p>Page 1, 2, 3</p>\n</body></html>",
    "Markdown": "\n".join(
        f"| {line.replace(',', ' | ')} |"
        for line in [HEADER, "---,:-:,---,---,--:", *BODY.splitlines()]
    ),
    "HTML": PLAIN.to_html(index=False),
    "blanks inside values": spaced(
        "Time Lat Lon Depth Mag",
        "{} WIB {} S {} W {} km {} ML",
        written(hours=7),
        SOUTH,
        WEST,
        DEPTH,
        SIZE,
    ),
    "blanks inside headings": spaced(
        "Date Time UTC+7 Lat S Lon W Depth m Mag",
        "{} {} {} {} {}",
        written(hours=7),
        SOUTH,
        WEST,
        DEPTH * 1e3,
        SIZE,
    ),
    "Hypoinverse's HYPO71": "19980325 0312 25.00 31S31.50  71  7.50  10.50 D 4.10 22\n"
    "19980614 2058 53.00 32S15.00  70 30.00  30.25 L 5.20  9\n"
    "19981130 1546  4.00 30S45.00  72W52.50   2.00 D 3.00 14\n",
    "HYPO71 in the south": " DATE    ORIGIN    LAT S    LONG W    DEPTH   \n"
    "980325  312 25.00 31-31.50  71- 7.50  10.50   4.10 22\n"
    "980614 2058 53.00 32-15.00  70-30.00  30.25*  5.20  9\n"
    "981130 1546  4.00 30-45.00  72-52.50   2.00   3.00 14\n",
    "hypoDD's first locations": "\n".join(
        each(
            "7 {} {} {} 0.0 0.0 ***** 1.0 1.0 1.0 {} {} 1",
            -SOUTH,
            -WEST,
            DEPTH,
            written("%Y %m %d %H %M %S.00"),
            SIZE,
        )
    ),
    "MATLAB vectors": matlab(**VECTORS),
    "MATLAB structure": matlab(catalog=VECTORS, coast=np.ones((9, 2))),
    "MATLAB fields and values": matlab(
        Catalog=np.array(list(VECTORS.items()), [("field", object), ("val", object)])
    ),
    "Parquet with a zone": PLAIN.assign(
        time=UTC.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    ).to_parquet(),
    "netCDF": bytes(PLAIN.to_xarray().to_netcdf(engine="scipy")),
    "zone on another sheet": workbook(
        about=pd.DataFrame({"Times are in WIB": []}),
        events=PLAIN.assign(time=UTC + pd.Timedelta("7h")),
    ),
    "zip": zipped(CSV),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_way_of_writing(way):
    assert_is_right(read(WAYS[way]))


@pytest.mark.parametrize(
    "content",
    [
        timed({"time": written("%d/%m/%y %H:%M:%S")}),
        timed({"time": written("%d-%b-%y %H:%M:%S")}),
        timed({"time": written("%y%m%d%H%M%S")}),
        timed({"date": written("%m/%d/%y"), "time": CLOCK}),
        timed({"date": written("%y%m%d"), "time": written("%H%M%S.00").str.lstrip("0")}, sep=" "),
        timed({"date": written("%d%m%Y"), "time": CLOCK}),
        timed(parts("yr", "mo", "dy", "hr", "mn", "sc") | {"yr": 98}),
        timed({"time": SERIAL + 15_018}).replace("time", "t"),
        timed({"date": DATE, "P onset": CLOCK, "S onset": "23:00:00"}),
        replaced("mag", {"M (local, revised)": SIZE, "M (first)": 1.0}),
        BODY,
        "\n".join(each("{} {:.3f} {:.3f} {} {}", written("%Y/%m/%d %H:%M %S.0"), *REST.values())),
    ],
    ids=lambda content: content[:60],
)
def test_the_first_remedy_that_a_refusal_offers_works(content):
    with pytest.raises(gpulp.InputError) as refusal:
        read(content)
    message = str(refusal.value).removesuffix(".")
    if "mjd (1998-03-25" in message:
        options = {"time_format": "mjd"}
    else:
        flag, value = shlex.split(message[message.index("--") :])[:2]
        options = {flag[2:].replace("-", "_"): value}
    assert_is_right(read(content, **options))


def test_the_notes_name_the_columns_and_what_was_assumed():
    said = notes(replaced("mag", {"ML": SIZE, "rms": 0.1, "gap": 90}))
    assert "time, lat as latitude, lon as longitude, depth, ML as magnitude." in said
    assert "Not used: rms, gap." in said
    assert "taken as UTC" in said
    assert "blasts may be among" in said
    assert not re.search("UTC|blasts", notes(timed({"time": written() + "Z", "type": "eq"})))


@pytest.mark.parametrize(
    ("content", "role"),
    [
        (replaced("depth", {"h": DEPTH}), "depth"),
        (replaced("time", {"date": DATE, "x": 1.5, "Klock": written("%H%M%S")}), "time"),
        (timed(parts("year", "month", "day", "hour", "minute", "tik")), "second"),
    ],
)
def test_a_column_that_may_be_lost_gets_a_caution_whose_remedy_works(content, role, caplog):
    remedy = re.search(rf'--columns "({role}=\w+)"', notes(content))[1]
    assert [record.levelname for record in caplog.records if remedy in record.message] == [
        "WARNING"
    ]
    assert_is_right(read(content, columns=remedy))


def test_columns_that_only_resemble_a_clock_or_a_hemisphere_are_left():
    found = read(timed({"date": DATE, "no": [100001, 100002, 100003]}))
    assert list(found["time"].values) == list(pd.to_datetime(DATE))
    found = read("time,lat,lon,mag,status\n2020-01-01 10:00,14,121,3,S\n")
    assert found["latitude"] == 14


def test_a_row_that_starts_with_a_hash_is_never_lost_in_silence():
    with pytest.raises(gpulp.InputError, match="line 3: days '#DIV/0!'"):
        read("days,mag\n0.5,3\n#DIV/0!,4\n1.5,3\n2,3\n")
    assert "1 rows that start as comments do" in notes(CSV.replace("1998-06-14 20:58:53", "#####"))


def test_one_wild_depth_does_not_make_metres_of_the_others():
    with pytest.raises(gpulp.InputError, match="line 3: depth"):
        read(replaced("depth", {"depth": [10, 9000, 12]}))


@pytest.mark.parametrize(
    "kind", ["mi", "co", "av", "QB.", "px", "rock slide", "Explosión", "Sprengung"]
)
def test_other_events_than_earthquakes_are_left_out(kind):
    assert gpulp.catalog.select(PLAIN.assign(type=["eq", kind, "induced"])).sizes["event"] == 2


def test_unknown_types_and_magnitude_types_are_kept():
    events = gpulp.catalog.select(PLAIN.assign(type=["eq", "zz", "zz"]))
    assert "does not know (2 zz)" in events.attrs["notes"][-1]
    events = gpulp.catalog.select(PLAIN.assign(type=["Mw", "Mi", "mb"]))
    assert list(events["magnitude_type"].values) == ["Mw", "Mi", "mb"]


@pytest.mark.parametrize(
    ("place", "encoding"),
    [
        ("Озеро Байкал", "cp1251"),
        ("四川汶川县", "gbk"),
        ("福島県沖", "cp932"),
        ("경북 경주시", "cp949"),
        ("Cañón", "cp1252"),
    ],
)
def test_a_code_page_is_found_and_named(place, encoding):
    found = read(PLAIN.assign(place=place).to_csv(index=False).encode(encoding))
    assert found["place"][0] == place
    assert encoding in " ".join(found.attrs["notes"])


@pytest.mark.parametrize(
    "content",
    [
        matlab(a=np.zeros((10_000, 10))),
        pd.concat([PLAIN] * 5000).reset_index(drop=True).to_parquet(),
        zipped(CSV * 1000),
        lzma.compress(CSV.encode() * 1000),
    ],
    ids=["MATLAB", "Parquet", "zip", "xz"],
)
def test_the_size_limit_holds_inside_containers(content):
    with pytest.raises(gpulp.InputError, match="max-bytes"):
        read(content, max_bytes=100_000)


def test_a_far_cell_of_a_workbook_is_refused_before_room_is_made_for_it():
    book = openpyxl.load_workbook(io.BytesIO(workbook(events=PLAIN)))
    book.active["ZZ2000"] = "stray"
    book.save(file := io.BytesIO())
    with pytest.raises(gpulp.InputError, match="column ZZ and row 2,000"):
        read(file.getvalue(), max_bytes=10**7)
