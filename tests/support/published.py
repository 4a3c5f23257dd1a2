"""Optimal Beckmann objectives from Transportation Networks for Research, and the settings they hold for."""

MILE_KM = 1.609344
OBJECTIVES = [
    ("SiouxFalls", {}, 4231335.2871074),
    ("Anaheim", {}, 1286032.171096),
    ("Winnipeg", {}, 827911.49462996),
    ("Chicago-Sketch", {"distance_weight": 0.04 / MILE_KM, "toll_weight": 0.02}, 17313018.7387477),
]


def tntp_files(data, network):
    folder = data / "tntp" / network
    return next(folder.glob("*_net.tntp")), next(folder.glob("*_trips.tntp"))
