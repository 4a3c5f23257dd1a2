"""The styles of a transit assignment's layers."""

import pandas as pd
from qgis.core import QgsVectorLayer

from viario.processing.styles import transit_loads


def test_a_layer_without_stops_gets_the_rules_and_a_legend_for_boardings():
    layer = QgsVectorLayer("Point?field=boardings:double&field=transfers:double", "stops", "memory")
    transit_loads.boardings(layer, pd.DataFrame({"boardings": [], "transfers": []}, dtype=float))
    rules = layer.renderer().rootRule().children()
    assert [rule.label() for rule in rules] == ["25% or more transfer", "Other stops", "Boardings"]
    assert [sample.label() for sample in rules[-1].children()] == ["1", "0.2"]
