"""Site lists in workbooks, GIS files, arrays and archives, and files that are none of these."""

import bz2
import gzip
import io
import pickle
import re
import sqlite3
import tarfile
import zipfile

import numpy as np
import openpyxl
import pyogrio
import pyproj
import pytest
import scipy.io
import shapely
from geodesy import assert_true_distances

from vcell_env import InputFileWarning, read_gains, read_sites
from vcell_env.files import formats, read_arrivals
from vcell_env.files.tables import workbooks

LON_LAT = [[8.541, 47.367], [8.534, 47.38], [8.544, 47.411]]
NAMES = ("Zürich", "北站", "7")
XY = np.array([[0, 0], [300, 400], [1250.5, -20], [80, 900]])
CSV = "name,lon,lat\n" + "".join(f"{n},{x},{y}\n" for n, (x, y) in zip(NAMES, LON_LAT, strict=True))
KML = (
    '<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{}</Document></kml>'
)
PLACEMARKS = "".join(
    f"<Folder><name>f</name><Placemark><name>{name}</name><Point><coordinates>\n{x}, {y},0\n"
    "</coordinates></Point></Placemark></Folder>"
    for name, (x, y) in zip(NAMES, LON_LAT, strict=True)
)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def layer(path, crs="EPSG:4326", name="sites", shapes=None):
    to_crs = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    shapes = shapes or [shapely.Point(to_crs.transform(*at)) for at in LON_LAT]
    fields = [np.array(NAMES, dtype=object)], ["NAME"]
    kind = shapes[0].geom_type
    pyogrio.raw.write(
        path, shapely.to_wkb(shapes), *fields, layer=name, crs=crs, geometry_type=kind
    )
    return path


def archive(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return path


def zipped_shapefile(folder):
    layer(folder / "sites.shp")
    return archive(folder / "a.zip", {f"gis/{p.name}": p.read_bytes() for p in folder.iterdir()})


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


ROWS = [["Our sites"], [], ["name", "lon", "lat"], ["Zürich", *LON_LAT[0]]]
ROWS += [["北站", "8,534", "47.38"], [7, *LON_LAT[2]]]
SAME_SITES = {
    "workbook": lambda at: workbook(at / "a.xlsx", notes=[["Read me"]], sites=ROWS),
    "shapefile": lambda at: layer(at / "sites.shp"),
    "shapefile in Web Mercator": lambda at: layer(at / "sites.shp", "EPSG:3857"),
    "zipped shapefile": zipped_shapefile,
    "GeoPackage": lambda at: layer(
        layer(at / "a.gpkg"), name="roads", shapes=[shapely.LineString(LON_LAT)] * 3
    ),
    "KML": lambda at: written(at / "a.kml", KML.format(PLACEMARKS)),
    "KMZ": lambda at: archive(at / "a.kmz", {"doc.kml": KML.format(PLACEMARKS), "i.png": "i"}),
    "ZIP": lambda at: archive(
        at / "a.zip", {"../sites.csv": CSV, "__MACOSX/._sites.csv": "x", "README.txt": "x"}
    ),
}


@pytest.mark.parametrize("form", SAME_SITES)
def test_each_format_gives_the_same_sites(tmp_path, form):
    sites = read_sites(SAME_SITES[form](tmp_path))
    assert sites.names == NAMES
    assert sites.origin == pytest.approx((8.541, 47.38))
    assert_true_distances(sites.xy, LON_LAT)


def test_a_workbooks_numbers_are_never_taken_for_grouped_thousands(tmp_path):
    path = workbook(tmp_path / "a.xlsx", sites=[["x", "y"], [1.234, "700,5"], [300, 400]])
    assert read_sites(path).xy.tolist() == [[1.234, 700.5], [300, 400]]


def test_workbooks_hold_gains_and_packets_too(tmp_path):
    sheets = {"a": [["time_s", "user", "bits"], [0.5, 1, 800]], "gains": [[-100, -110]]}
    path = workbook(tmp_path / "a.xlsx", **sheets)
    gain = read_gains(path, axes="user,bs", unit="db", variable="gains")
    np.testing.assert_allclose(gain.ravel(), [1e-10, 1e-11])
    assert read_arrivals(path).bits.tolist() == [800]


@pytest.mark.parametrize("line", [1, 2, 3])
def test_a_workbooks_failed_cells_remove_no_user_bs_or_site(tmp_path, line):
    rows = [[-100.5, -110.5, -90], [-101.5, -111.5, -91]]
    rows.insert(line - 1, ["#NUM!"] * 3)
    path = workbook(tmp_path / "a.xlsx", notes=[["Read me"]], gains=rows)
    with pytest.raises(ValueError, match=f"line {line}, column 1: '#NUM!' is no number"):
        read_gains(path, axes="user,bs", unit="db")
    with pytest.raises(ValueError, match=f"line 1, column {line}: '#NUM!' is no number"):
        read_gains(workbook(path, gains=zip(*rows, strict=True)), axes="user,bs", unit="db")
    with pytest.raises(ValueError, match=f"line {line + 1}, column 1 .*'#NUM!' is not a coord"):
        read_sites(workbook(path, sites=[["x", "y", "z"], *rows]))


def test_failed_cells_show_in_an_opendocument_sheet(tmp_path):
    number = '<table:table-cell office:value-type="float" office:value="-100"/>'
    failed = (
        '<table:table-cell table:formula="of:=1/0" office:value-type="string" '
        'office:string-value="" calcext:value-type="error"><text:p>#DIV/0!</text:p>'
        "</table:table-cell>"
    )
    rows = "".join(f"<table:table-row>{cell * 2}</table:table-row>" for cell in (number, failed))
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<table:table table:name="a">{rows}</table:table>',
    }
    with pytest.raises(ValueError, match="line 2, column 1: '#DIV/0!' is no number"):
        read_gains(archive(tmp_path / "a.ods", members), axes="user,bs", unit="db")


def test_where_failed_cells_cannot_show_empty_rows_and_edges_are_pointed_out(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "_with_failed_cells_as_text", lambda path: None)  # as for .xls
    rows = [["Title"], [], [-100, -110, "#NUM!"], ["#NUM!"] * 3, [-90, -95, "#NUM!"]]
    with pytest.warns(InputFileWarning, match="': line 4, column 3 seems empty"):
        read_gains(workbook(tmp_path / "a.xlsx", gains=rows), axes="user,bs", unit="db")


def test_a_stray_cell_in_the_far_corner_is_refused_before_it_fills_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD3000"] = "x", "stray"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match="reaches to cell XFD3000"):
        read_sites(tmp_path / "a.xlsx")


def test_a_shapefile_is_read_again_when_only_its_projection_changes(tmp_path):
    path = layer(tmp_path / "sites.shp", "EPSG:3857")
    assert read_sites(path).origin is not None
    path.with_suffix(".prj").unlink()
    assert read_sites(path).origin is None
    path.with_suffix(".shx").unlink()
    with pytest.raises(ValueError, match=r"needs its \.shx file"):
        read_sites(path)


def test_references_to_other_files_are_not_followed(write):
    target = write(KML.format(PLACEMARKS), "target.kml")
    link = f"<NetworkLink><Link><href>{target}</href></Link></NetworkLink>"
    virtual = f'<?xml version="1.0"?><OGRVRTDataSource><a>{target}</a></OGRVRTDataSource>'
    with pytest.raises(ValueError, match="links to other files, which are not read"):
        read_sites(write(KML.format(link), "link.kml"))
    with pytest.raises(ValueError, match="XML of the kind 'OGRVRTDataSource', not KML"):
        read_sites(write(virtual, "sites.shp"))
    with pytest.raises(ValueError, match=r"the \.shp file beside it is not a shapefile"):
        read_sites(write(b"\x00\x00\x27\x0a".ljust(100), "sites.shx"))


@pytest.mark.parametrize(
    "variables",
    [
        {"xy": XY, "count": 4},
        {"bs": XY.T},
        {"with_height": np.vstack([XY.T, np.full(4, 25)])},
        {"z": XY @ [1, 1j]},
        {"x_km": XY[:, 0] / 1000, "y_km": XY[:, 1] / 1000},
    ],
    ids=lambda variables: next(iter(variables)),
)
def test_positions_in_arrays(tmp_path, variables):
    scipy.io.savemat(tmp_path / "a.mat", variables)
    np.savez(tmp_path / "a.npz", **variables)
    for name in ("a.mat", "a.npz"):
        np.testing.assert_allclose(read_sites(tmp_path / name).xy, XY)


def test_an_array_that_could_be_read_two_ways_is_not_read_in_silence(tmp_path):
    np.save(path := tmp_path / "a.npy", XY[:3].T)
    with pytest.warns(InputFileWarning, match=r"each row of shape \(2, 3\) was read as one"):
        read_sites(path)
    np.save(path, np.column_stack([range(4), XY]))
    with pytest.raises(ValueError, match="its first column counts"):
        read_sites(path)
    np.testing.assert_array_equal(read_sites(path, columns=(2, 3)).xy, XY)
    np.save(path, np.ones((5, 4)))
    with pytest.raises(ValueError, match=r"shape \(5, 4\) is no list of positions"):
        read_sites(path)


def test_the_limit_counts_what_an_archive_unpacks_to(tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "MAX_FILE_BYTES", 1000)
    with pytest.raises(ValueError, match="larger than the limit"):
        read_sites(archive(tmp_path / "a.zip", {"sites.csv": CSV * 100}))


def test_a_fault_in_an_archive_names_the_member(tmp_path):
    with pytest.raises(ValueError, match=r"a\.zip/sites\.csv, line 3"):
        read_sites(archive(tmp_path / "a.zip", {"sites.csv": CSV.replace("47.38", "?")}))


def tar():
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as packed:
        packed.addfile(tarfile.TarInfo("sites.csv"))
    return file.getvalue()


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("create table sites (x, y)")
    content = connection.serialize()
    connection.close()
    return content


OTHER_FILES = {
    "a PDF document": b"%PDF-1.7\n\xe2\xe3",
    "a web page": b"<!DOCTYPE html><html>Not found</html>",
    "a bzip2 archive": bz2.compress(CSV.encode()),
    "a tar archive": gzip.compress(tar()),
    "an SQLite database": database(),
    "a Python pickle": pickle.dumps(XY),
    "a binary file of an unknown kind": XY.tobytes(),
}


@pytest.mark.parametrize("kind", OTHER_FILES)
@pytest.mark.parametrize("read", [read_sites, read_gains, read_arrivals])
def test_any_other_file_is_named_for_what_it_is(write, read, kind):
    with pytest.raises(ValueError, match=f"this is {re.escape(kind)}") as raised:
        read(write(OTHER_FILES[kind]))
    assert "encoding" not in str(raised.value)


@pytest.mark.parametrize("form", ["workbook", "GeoPackage", "KML", "ZIP"])
def test_a_file_that_is_cut_short_is_named(tmp_path, write, form):
    whole = SAME_SITES[form](tmp_path).read_bytes()
    with pytest.raises(ValueError, match=r"cut: (damaged or cut short|not valid XML)"):
        read_sites(write(whole[: len(whole) // 2], "cut"))
