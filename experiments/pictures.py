"""Draw the pictures of codes that the manual shows. Usage: python experiments/pictures.py docs/images"""

import sys
from pathlib import Path

import ems_phy
from ems_phy.link.links import Link
from ems_phy.reporting.plots.codes import design_picture, graph_picture
from ems_phy.reporting.plots.layout import save
from ems_phy.streaming.chain.codec import ChainCode
from ems_phy.streaming.chain.joint import joint_graph
from ems_phy.streaming.window.design import library


def main(folder: Path) -> None:
    link = ems_phy.tune("brq-ems", snr_db=10, boltzmann=0, demapper="exact")
    assert isinstance(link, Link) and isinstance(link.codec, ChainCode)
    plan = next(plan for plan in link.codec.plans if plan.rows.block_rows == 10)  # two of them spare
    graph = joint_graph(link.codec.format, plan.base, ((plan, 8),))
    title = "Newest block (left), failed block (right), and 8 revealed rows that tie them"
    save(graph_picture(graph, title, [plan.base.block_columns]), folder / "chain", ["png"])
    save(design_picture(library()["ems-3-pam8"]), folder / "window-design", ["png"])
    ems_phy.code_export("ems-3-pam8", folder / "window-episode.png", appends=[2, 1, 0])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
