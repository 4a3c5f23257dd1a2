"""``tariffzones`` through Processing, checked independently on a real feed."""

import geopandas as gpd
import pandas as pd
import pytest
from support.running import Run, qgis_process
from support.tariffs import checked


def test_bart_through_the_command_line_and_back_into_its_feed(data, tmp_path):
    feed = data / "transit/bart/bart_gtfs_2016.zip"
    table = data / "transit/bart/od_fares_2016-10_weekday.csv"
    imported = Run("importgtfs", FEED=feed, OUTPUT_STOPS=tmp_path / "stops.gpkg", OUTPUT_LINKS=tmp_path / "links.gpkg")
    results = qgis_process(
        "tariffzones",
        STOPS=imported["OUTPUT_STOPS"],
        LINKS=imported["OUTPUT_LINKS"],
        FARES=table,
        MAX_ZONES=6,
        RISING_PRICES="false",
        ENGINE="stock",
        MAX_ITERATIONS=40_000,
        RESTARTS=3,
        OUTPUT=tmp_path / "zoned.shp",
        OUTPUT_ZONES=tmp_path / "zones.gpkg",
        OUTPUT_PRICES=tmp_path / "prices.csv",
        REPORT=tmp_path / "report.html",
    )
    stops = gpd.read_file(results["OUTPUT"])
    links = gpd.read_file(imported["OUTPUT_LINKS"])
    prices = pd.read_csv(tmp_path / "prices.csv")
    fares = pd.read_csv(table).rename(columns={"fare_usd": "fare"})
    assert (len(links), stops["zone"].nunique()) == (47, results["ZONE_COUNT"])
    assert checked(stops, prices, links, fares) == pytest.approx(results["OBJECTIVE"])
    assert results["OBJECTIVE"] <= 3.825
    assert "Winners and losers" in (tmp_path / "report.html").read_text()

    copy = Run(
        "exportfares", FEED=feed, STOPS=results["OUTPUT"], PRICES=tmp_path / "prices.csv", OUTPUT=tmp_path / "new.zip"
    )
    again = Run(
        "importgtfs",
        FEED=copy["OUTPUT"],
        OUTPUT_STOPS="memory:",
        OUTPUT_LINKS="memory:",
        OUTPUT_FARES=tmp_path / "fares.csv",
    )
    new = pd.read_csv(again["OUTPUT_FARES"])
    assert len(new) == 45 * 44
    assert checked(stops, prices, links, new) == pytest.approx(0, abs=1e-9)


def test_the_sample_town_gets_a_styled_fare_map(town, tmp_path):
    names = {"STOPS": "stops", "LINKS": "lines", "FARES": "fares", "DEMAND": "riders"}
    layers = {name: town["ROADS"].replace("=roads", f"={layer}") for name, layer in names.items()}
    outputs = {"OUTPUT": tmp_path / "stops.gpkg", "OUTPUT_ZONES": tmp_path / "zones.gpkg", "OUTPUT_PRICES": "memory:"}
    run = Run("tariffzones", **layers, **outputs, METHOD="clustering", MAX_ZONES=3, PRICE_STEP=0.1, REVENUE_FLOOR=100)
    assert run["REVENUE"] >= run["REVENUE_BEFORE"]
    assert all(price == round(price, 1) for price in run.column("price", "OUTPUT_PRICES"))
    for name in ("OUTPUT", "OUTPUT_ZONES"):
        layer = run.layer(name)
        assert [category.label() for category in layer.renderer().categories()] == ["Zone 1", "Zone 2", "Zone 3"]
