"""Inputs for the manual's pictures that the sample town lacks, made from its layers. Each function returns a path."""

from __future__ import annotations

from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

import geopandas as gpd
import pandas as pd
from shapely.ops import substring

_HIGHWAYS = {"ring": "trunk", "arterial": "primary", "collector": "tertiary", "local": "residential"}
_ONEWAY = {"both": "no", "forward": "yes", "backward": "-1"}
_GAP_M = 3  # too wide to be joined, and narrow enough to be a near miss
_GROWTH = 1.5


def write_osm(roads: gpd.GeoDataFrame, folder: Path) -> str:
    """The roads as an OpenStreetMap file."""
    roads = roads.to_crs(4326)
    root = Element("osm", version="0.6")
    node_ids: dict[tuple[float, float], str] = {}
    for line in roads.geometry:
        for lon, lat in line.coords:
            if (lon, lat) not in node_ids:
                node_ids[lon, lat] = str(len(node_ids) + 1)
                SubElement(root, "node", id=node_ids[lon, lat], lon=f"{lon:.7f}", lat=f"{lat:.7f}")
    for road in roads.itertuples():
        way = SubElement(root, "way", id=str(road.link_id))
        for vertex in road.geometry.coords:
            SubElement(way, "nd", ref=node_ids[vertex])
        SubElement(way, "tag", k="highway", v=_HIGHWAYS[road.road_class])
        SubElement(way, "tag", k="oneway", v=_ONEWAY[road.direction])
    path = folder / "town.osm"
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
    return str(path)


def write_gmns(links: gpd.GeoDataFrame, zones: gpd.GeoDataFrame, folder: Path) -> str:
    """A built network as a GMNS folder."""
    folder = folder / "town in GMNS"
    folder.mkdir(exist_ok=True)
    places = {}
    for link in links.itertuples():
        places[link.from_node] = link.geometry.coords[0]
        places[link.to_node] = link.geometry.coords[-1]
    nodes = pd.DataFrame.from_dict(places, orient="index", columns=["x_coord", "y_coord"])
    nodes["zone_id"] = zones.set_index("node_id")["zone_id"].astype("Int64")
    nodes.loc[zones["node_id"], "node_type"] = "centroid"
    nodes.to_csv(folder / "node.csv", index_label="node_id")
    columns = {
        "from_node_id": links["from_node"],
        "to_node_id": links["to_node"],
        "directed": True,
        "length": links["length_m"] / 1000,
        "free_speed": links["speed_kmh"],
        "capacity": links["capacity"] / links["lanes"],
        "lanes": links["lanes"],
        "geometry": links.geometry.to_wkt(),
    }
    pd.DataFrame(columns).to_csv(folder / "link.csv", index_label="link_id")
    config = {"long_length": ["kilometer"], "speed": ["kph"], "crs": [links.crs.to_epsg()]}
    pd.DataFrame(config).to_csv(folder / "config.csv", index=False)
    return str(folder)


def write_faulty(roads: gpd.GeoDataFrame, folder: Path) -> str:
    """The roads with faults of digitising: lines that stop short, lost capacities, copies and one-way dead ends."""
    roads = roads.copy()
    local = roads[(roads["road_class"] == "local") & (roads["direction"] == "both")]
    ends = pd.Series([line.coords[at] for line in roads.geometry for at in (0, -1)]).value_counts()
    is_dead_end = local.geometry.apply(lambda line: 1 in (ends[line.coords[0]], ends[line.coords[-1]]))
    roads.loc[local[is_dead_end].sample(3, random_state=1).index, "direction"] = "forward"
    chosen = local[~is_dead_end].sample(9, random_state=1).index
    for row in chosen[:4]:
        line = roads.geometry[row]
        roads.loc[row, "geometry"] = substring(line, _GAP_M, line.length)
    roads.loc[chosen[4:7], "capacity"] = 0
    copies = roads.loc[chosen[7:]].assign(link_id=lambda copy: copy["link_id"] + len(roads))
    path = folder / "faulty roads.gpkg"
    pd.concat([roads, copies], ignore_index=True).to_file(path)
    return str(path)


def write_growth(matrix: pd.DataFrame, folder: Path) -> str:
    """A matrix's trip ends, after the productions of its first zone have grown by half."""
    productions = matrix.groupby("origin")["trips"].sum()
    productions.iloc[0] *= _GROWTH
    totals = pd.DataFrame({"productions": productions, "attractions": matrix.groupby("destination")["trips"].sum()})
    path = folder / "growth.csv"
    totals.to_csv(path, index_label="zone_id")
    return str(path)
