"""One self-contained HTML page for any number of result folders."""

import base64
import json
from collections import defaultdict
from collections.abc import Iterator
from html import escape
from pathlib import Path

import tomli_w

from ems_phy.options.declaration import swept_in
from ems_phy.options.point import Point
from ems_phy.reporting.findings import findings
from ems_phy.reporting.plots.gallery import plots_of
from ems_phy.reporting.plots.layout import rendered
from ems_phy.reporting.tables import Table, tables_of
from ems_phy.reporting.units import Units
from ems_phy.results.records import Json, Result
from ems_phy.results.store import Store, read_stores
from ems_phy.support.errors import require
from ems_phy.support.files import write_atomically
from ems_phy.support.scalars import as_flag

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 78rem; margin: 2rem auto; padding: 0 1rem; background: #fff }
p { max-width: 50rem }
figure { margin: 1rem 0; display: inline-block; vertical-align: top; max-width: 100% }
img { max-width: 100%; display: block }
figcaption { padding: 0 1rem; color: #444; font-size: 14px }
div { overflow-x: auto }
h1, h2, h3 { overflow-wrap: anywhere }
td { max-width: 32rem; overflow-wrap: break-word }
table { border-collapse: collapse; font-size: 12px; line-height: 1.3; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .3rem; border-bottom: 1px solid #ddd; text-align: left; vertical-align: top }
pre { background: #f5f5f5; padding: 1rem; overflow-x: auto; font-size: 13px }
"""
_PIXELS_AN_INCH = 94


def _html_table(table: Table) -> str:
    return f"<h3>{escape(table.caption)}</h3>\n<div>{table.html()}</div>"


def _experiment(points: list[Json]) -> str:
    """An experiment file that runs these points again. Points that differ in one swept option share a table."""
    tables = [{name: value for name, value in point["settings"].items() if value is not None} for point in points]
    for name in ["ebn0_db", *swept_in(Point)[1:], "protocol"]:
        merged: dict[str, Json] = {}
        for table in tables:
            rest = json.dumps({key: value for key, value in table.items() if key != name}, sort_keys=True)
            if name in (kept := merged.setdefault(rest, table)) and name in table and kept[name] != table[name]:
                kept[name] = [*(kept[name] if isinstance(kept[name], list) else [kept[name]]), table[name]]
            elif (name in kept) != (name in table):
                merged[rest + name] = table
        tables = list(merged.values())
    return tomli_w.dumps({points[0]["command"]: tables if len(tables) > 1 else tables[0]})


def _sections(store: Store, complex: bool) -> Iterator[str]:
    by_title: defaultdict[str, list[Result]] = defaultdict(list)
    for result in store.results():
        by_title[result.title].append(result)
    require(by_title, "there are no finished batches to report")
    units = Units(complex)
    for title, results in by_title.items():
        yield f"<h2>{escape(title or 'Results')}</h2>"
        yield from (f"<p>{escape(paragraph)}</p>" for paragraph in findings(results, units))
        of_throughput = f"Throughput is in correctly delivered payload bits per {units.use}. "
        yield f"<p>{of_throughput * any(hasattr(r, 'throughput') for r in results)}Intervals are at 95%.</p>"
        for name, figure, caption in plots_of(results, complex):
            image, width = base64.b64encode(rendered(figure)).decode(), round(_PIXELS_AN_INCH * figure.get_figwidth())
            yield f'<figure style="width: {width}px"><img alt="Plot of {name}" src="data:image/png;base64,{image}">'
            yield f"<figcaption>{escape(caption)}</figcaption></figure>"
        yield from map(_html_table, tables_of(results, details=True, complex=complex))
        versions = ", ".join(sorted({result.version for result in results}))
        yield f"<h3>Settings</h3>\n<p>Made with ems-phy {escape(versions)}."
        if any(getattr(result, "delivered_information", None) is not None for result in results):
            yield "Give these to <code>simulate</code>, with your own PHY in place of its name.</p>"
        else:
            yield "Save a block as a file, and give it to <code>ems-phy run</code>.</p>"
        points = [point for point in store.requests() if point["fields"]["title"] == title]
        for command in dict.fromkeys(point["command"] for point in points):
            yield f"<pre>{escape(_experiment([point for point in points if point['command'] == command]))}</pre>"


def report(*folders: str | Path, out: str | Path | None = None, complex: bool = False) -> Path:
    """Write the page to `out`, by default `report.html` in the first folder, and give its path."""
    require(folders, "give at least one result folder")
    body = "\n".join(_sections(read_stores(folders), as_flag(complex, "complex")))
    first = Path(folders[0])
    path = Path(out or (first.parent if first.is_file() else first))
    path = path if out and path.suffix and not path.is_dir() else path / "report.html"
    require(path.suffix.lower() in (".html", ".htm"), f"the report is an HTML page, so it cannot be written to {path}")
    write_atomically(
        path,
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width">\n'
        f"<title>ems-phy report</title>\n<style>{_STYLE}</style>\n<h1>ems-phy report</h1>\n"
        f"{body}\n</html>\n",
    )
    return path
