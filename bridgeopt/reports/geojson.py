"""A table with coordinates as GeoJSON points (RFC 7946)."""

from pathlib import Path

import polars as pl

_ROWS_AT_ONCE = 50_000


def write_geojson(path: Path, table: pl.DataFrame) -> None:
    """A feature a line. A row without `latitude` and `longitude` has no geometry."""
    place = ("longitude", "latitude")
    point = pl.format('{{"type":"Point","coordinates":[{},{}]}}', *place).fill_null("null")
    properties = pl.struct(pl.exclude(place)).struct.json_encode()
    feature = pl.format('{{"type":"Feature","geometry":{},"properties":{}}}', point, properties)
    with path.open("wb") as file:
        file.write(b'{"type":"FeatureCollection","generator":"Made by bridgeopt","features":[\n')
        for index, rows in enumerate(table.iter_slices(_ROWS_AT_ONCE)):
            file.write(b",\n" * bool(index))
            file.write(rows.select(feature.str.join(",\n").cast(pl.Binary)).item())
        file.write(b"\n]}\n")
