"""The sample town's other layers, for tests that have the ``town`` fixture of tests/processing."""


def sample_layer(town, name):
    return town["ROADS"].replace("layername=roads", f"layername={name}")
