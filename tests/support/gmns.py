"""A small GMNS folder: zone 10 at node 1, 2, then 3 directly or by way of 4, and zone 20 at node 5."""

MILE = 1609.344

CONFIG = "dataset_name,long_length,speed,crs\nTown,kilometer,kph,32633\n"
NODES = """node_id,x_coord,y_coord,node_type,zone_id
1,500000,0,centroid,10
2,501000,0,,
3,502000,0,,
4,501500,500,,
5,503000,0,centroid,20
"""
LINKS = """link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes
a,1,2,false,1,60,900,1
b,2,3,false,1,60,900,2
c,2,4,true,0.71,60,900,1
d,4,3,true,0.71,60,900,1
e,3,5,false,1,60,900,1
"""
DEMAND = "o_zone_id,d_zone_id,volume\n10,20,100\n"


def write_folder(folder, **files):
    """``files`` replace the usual ones or add to them; None leaves one out."""
    folder.mkdir(exist_ok=True)
    for name, text in {"config": CONFIG, "node": NODES, "link": LINKS, "demand": DEMAND, **files}.items():
        if text is not None:
            (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder
