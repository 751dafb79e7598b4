import json
import re
import tracemalloc

import numpy as np
import pyproj
import pytest
from geodesy import assert_true_distances
from scipy.spatial.distance import pdist

from vcell_env import InputFileWarning, read_sites
from vcell_env.files.sites import geojson

LON_LAT = [[8.54111, 47.36667], [8.53377, 47.38012], [8.54402, 47.41125]]
NAMES = ("Zürich Süd", 'a "b" }', "7")


def feature(coordinates, kind="Point", **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(features, crs=None, **options):
    declared = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", "features": features, **declared}, **options)


FEATURES = [feature([*at, 410.0], NAME=name) for at, name in zip(LON_LAT, NAMES, strict=True)]
# What JSON forbids and programs write: NaN, a line end in a name, and a comma after the last item.
LAX = collection(FEATURES).replace('"NAME"', '"h": NaN, "NAME"').replace("h S", "h\nS")[:-2] + ",]}"
SAME_SITES = {
    "lax": LAX,
    "text sequence": "".join(f"\x1e{json.dumps(one)}\n" for one in FEATURES),
    "one line": collection(FEATURES),
    "indented, CRLF": collection(FEATURES, indent=2).replace("\n", "\r\n"),
    "UTF-16": collection(FEATURES, ensure_ascii=False).encode("utf-16"),
    "as QGIS declares it": collection(FEATURES, "urn:ogc:def:crs:OGC:1.3:CRS84"),
    "array of features": json.dumps(FEATURES),
    "a feature a line": "\n".join(map(json.dumps, FEATURES)),
}


@pytest.mark.parametrize("form", SAME_SITES)
def test_points_are_read_whatever_the_suffix(write, form):
    sites = read_sites(write(SAME_SITES[form], "export.txt"))
    assert (sites.names, sites.origin) == (NAMES, (8.54111, 47.38012))
    assert_true_distances(sites.xy, LON_LAT)


def test_a_multipoint_is_several_sites(write):
    sites = read_sites(write(json.dumps(feature(LON_LAT, "MultiPoint"))))
    assert sites.names is None
    assert_true_distances(sites.xy, LON_LAT)


@pytest.mark.parametrize(("crs", "unit"), [("EPSG:32632", None), (None, "m")])
def test_metres_are_declared_by_the_file_or_the_user(write, crs, unit):
    sites = read_sites(write(collection([feature([465000.5, 5247000])], crs)), unit=unit)
    assert (sites.xy.tolist(), sites.origin) == ([[465000.5, 5247000]], None)


@pytest.mark.parametrize("chunk_chars", [1, 2, 3, 7, 50])
def test_chunk_borders_change_no_values(write, monkeypatch, chunk_chars):
    monkeypatch.setattr(geojson, "_CHUNK_CHARS", chunk_chars)
    sites = read_sites(write(LAX))
    assert sites.names == NAMES
    assert_true_distances(sites.xy, LON_LAT)


def test_half_a_character_in_a_name_is_no_fault(write):
    content = collection([feature(LON_LAT[0], name="a\udc00\U0001f5fc")])
    assert read_sites(write(content)).names == ("a?\U0001f5fc",)


def test_a_feature_with_no_geometry_is_left_out_aloud(write):
    content = collection([FEATURES[0], {"type": "Feature", "geometry": None}, *FEATURES[1:]])
    with pytest.warns(InputFileWarning, match=r"without a position \(feature 2\)"):
        assert read_sites(write(content)).names == NAMES


# Web Mercator, World Mercator, plate carrée, a polar map, and the Swiss grid in feet and in km.
SWISS = "+proj=somerc +lat_0=46.95 +lon_0=7.44 +ellps=WGS84 +units="
STRETCHING = ["EPSG:3857", "EPSG:3395", "EPSG:4087", "EPSG:3413", SWISS + "us-ft", SWISS + "km"]


def projected(crs):
    transformer = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    return [transformer.transform(*at) for at in LON_LAT]


@pytest.mark.parametrize("crs", [*STRETCHING, "EPSG:2056", "EPSG:4807"])
def test_distances_are_true_whatever_the_projection(write, crs):
    sites = read_sites(write(collection(list(map(feature, projected(crs))), crs)))
    np.testing.assert_allclose(pdist(sites.xy), pdist(read_sites(write(LAX)).xy), rtol=1e-4)
    assert (sites.grid is not None) == (crs == "EPSG:2056")


def test_degrees_in_another_datum_are_converted(write):
    # Japan's geodetic origin, as officially given in the Tokyo datum, and from 2002 in the world's.
    tokyo = [139 + 44 / 60 + 40.5020 / 3600, 35 + 39 / 60 + 17.5148 / 3600]
    world = [139 + 44 / 60 + 28.8759 / 3600, 35 + 39 / 60 + 29.1572 / 3600]
    point = {"type": "Point", "coordinates": tokyo, "crs": {"properties": {"name": "EPSG:4301"}}}
    assert np.hypot(*read_sites(write(json.dumps(point)), origin=world).xy[0]) < 5


def test_a_datum_with_no_known_shift_is_warned_of(write):
    def in_crs(code):
        crs = {"properties": {"name": f"EPSG:{code}"}}
        return write(json.dumps({"type": "Point", "coordinates": [77.6, 24.1], "crs": crs}))

    with pytest.warns(InputFileWarning, match="no shift is known from its crs, Kalianpur 1880"):
        read_sites(in_crs(4243))
    read_sites(in_crs(4490))  # China's is centred on the Earth, and within a metre.


def test_a_converted_file_is_cropped_in_its_own_coordinates_or_in_degrees(write):
    xy = projected("EPSG:3857")
    path = write(collection(list(map(feature, xy)), "EPSG:3857"))
    # The second site is 1,595 m from the first, which Web Mercator writes as 2,355.
    for center in (xy[0], LON_LAT[0]):
        assert len(read_sites(path, crop_center=center, crop_radius_m=1700).xy) == 2
    for box in ((0, 0, 1e7, xy[1][1] + 1), (8, 47, 9, 47.4)):
        assert len(read_sites(path, crop_box=box).xy) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (collection([FEATURES[0], feature(LON_LAT, "LineString")]), "feature 2: its geometry is"),
        (collection([feature([8.5, None])]), "feature 1: [8.5, None] is not a pair"),
        (collection([feature([True, 47.5])]), "feature 1: [True, 47.5] is not a pair"),
        (collection([feature([465000, 5247000])]), 'for metres, set unit="m"'),
        (collection(FEATURES).replace("8.54402,", "8.54402"), "not valid JSON after 2 features"),
        (collection(FEATURES, "nowhere"), "unknown crs"),
        (collection([]), "lists no positions"),
        (collection(FEATURES)[:-30], "not valid JSON"),
        ("// exported\n" + collection(FEATURES), "near '// exported"),
        ('{"name": "表示"}'.encode("cp932"), "if it is not in Windows-1252, state its code page"),
    ],
    ids=lambda value: ascii(value)[-30:],
)
def test_a_faulty_file_is_explained(write, content, message):
    with pytest.raises(ValueError, match=r"sites\.geojson.*" + re.escape(message)):
        read_sites(write(content, "sites.geojson"))


@pytest.mark.parametrize("suffix", ["geojson", "csv"])
def test_files_are_streamed(write, suffix):
    note, count = "n" * 20_000, 700
    if suffix == "csv":
        content = "x,y,note\n" + "".join(f"{n},0,{note}\n" for n in range(count))
    else:
        content = collection([feature([n, 0], note=note) for n in range(count)])
    path = write(content, f"sites.{suffix}")
    tracemalloc.start()
    try:
        sites = read_sites(path, unit="m")
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert sites.xy[:, 0].tolist() == list(range(count))
    assert peak_bytes < 0.75 * len(content)
