"""HTML pages to hand on. Their charts are drawn into them, so they need no script or network."""

import json
from typing import Any

import jinja2
from markupsafe import Markup

from fleetopt.common.wording import amount
from fleetopt.outputs.charts.parts import Chart
from fleetopt.outputs.sentences import with_labels
from fleetopt.resources import VERSION

# With its axes and legend, a chart then fits the page's column.
_WIDTH_PX = 640
_CHART_LOOKS = {
    "font": "Helvetica, Arial, sans-serif",
    "view": {"stroke": None},
    "axis": {"gridColor": "#e6e6e6"},
}


def page(template: str, **values: Any) -> str:
    """A template filled in. Every value is escaped, but for drawn charts."""
    loader = jinja2.PackageLoader("fleetopt.outputs")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters["labelled"] = with_labels
    return environment.get_template(template).render(version=VERSION, amount=amount, **values)


def drawn(chart: Chart) -> Markup:
    """A chart as SVG, in which Vega has escaped all text."""
    import vl_convert  # Slow to load.

    spec = chart.spec()
    spec["datasets"] = {
        name: json.loads(frame.to_json(orient="records")) for name, frame in chart.data.items()
    }
    spec.pop("autosize", None)
    for view in spec.get("vconcat", [spec]):
        view["width"] = _WIDTH_PX
    spec["config"] = _CHART_LOOKS
    return Markup(vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]))
