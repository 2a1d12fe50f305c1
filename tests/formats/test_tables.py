import gzip

import pytest

from mapdisc_formats.errors import InputError
from mapdisc_formats.files import text
from mapdisc_formats.files.spellings import parse_number
from mapdisc_formats.files.tables import open_table

CLEAN = "stop_name,lat\nSé,41.5\nFoz,-8.25\n"


def read(tmp_path, content):
    path = tmp_path / "t.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with open_table(path, ["stop_name", "lat"], aliases={"lat": ["latitude"]}) as table:
        return [(row.text("stop_name"), row.parse("lat", parse_number)) for row in table]


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\r\n"),
        CLEAN.replace(",", "\t").rstrip(),
        CLEAN.replace(",", ";").replace(".", ","),
        'sep=,\nStops, by lat\n\n"Stop Name", Latitude (°)\n Sé , "41,5"\n,\n  \nFoz,-8.25\n',
        "LAT|note|STOP-NAME\n41.5|x|Sé\n-8.25||Foz\n",
        "stop_name,lat\nSé,41.5\n\ufeffstop_name,lat\nFoz,-8.25\n",
    ],
)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content) == [("Sé", 41.5), ("Foz", -8.25)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "t.csv: the file is empty"),
        ("Title\nstop_name,lon\n", "t.csv:2: the header lacks the column lat"),
        ("stop_name,lat,Latitude\n", "t.csv:1: .* both stand for lat"),
        ("stop_name,lat\nSé,41,5\n", "t.csv:2: the row has 3 cells .* decimal comma"),
        ('Title\nstop_name,lat\n"two\nlines",1\n\nFoz,\x1b[1m\n', r"t.csv:6: lat: '\\x1b\[1m' is not a number"),
        ("stop_name,lat\nSé\n", "t.csv:2: lat is empty"),
        ('stop_name,lat\n"Sé,1\nFoz,2\n', "t.csv:2: a quote opens here"),
        (b"PK\x03\x04....", "workbook"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-10], "cut short"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_errors_name_file_line_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_guessed_code_page_is_told_and_other_columns_stay_as_written(tmp_path):
    path = tmp_path / "t.csv"
    path.write_bytes("Lat;My Note\n1;plain\n2;Süd, 1,5 \n".encode("cp1252"))
    with open_table(path, ["lat"]) as table:
        assert [table.header, *(row.cells for row in table)] == [["Lat", "My Note"], ["1", "plain"], ["2", "Süd, 1,5 "]]
        assert table.warning.endswith("t.csv:3: not UTF-8, so read as Windows-1252")


def test_missing_and_oversized_files_are_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="No such file"):
        text.read_text(tmp_path / "absent")
    monkeypatch.setattr(text, "MAX_LINE", 100)
    monkeypatch.setattr(text, "MAX_DOCUMENT", 200)
    with pytest.raises(InputError, match=r"t\.csv:4: the line is longer"):
        read(tmp_path, CLEAN + "x" * 300)
    with pytest.raises(InputError, match="larger than"):
        text.read_text(tmp_path / "t.csv")
