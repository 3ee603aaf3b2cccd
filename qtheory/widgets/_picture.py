"""Draw a view with Matplotlib."""

from io import BytesIO
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.text import Text
from numpy import column_stack

from qtheory.widgets._layout import Layout, lay_out
from qtheory.widgets.marks import Mark, View
from qtheory.widgets.style import COLORS, STYLE

_POINTS_PER_PIXEL = 0.75
_MARKERS = {"dot": "o", "circle": "o", "cross": "x", "square": "s"}
_ANCHORS = {"start": "left", "middle": "center", "end": "right"}
# Fixed margins and plain text: automatic layout and mathtext would triple the time of a redraw.
_STYLE = STYLE | {"figure.constrained_layout.use": False, "text.parse_math": False}


def picture(view: View) -> bytes:
    """The view's panels, side by side, as a PNG image."""
    layouts = [lay_out(panel) for panel in view.panels]
    columns = 3 if len(layouts) == 1 else 2
    width, height = 8.4, 2.7
    below = 0.65 + 0.24 * max(-(-len(layout.legend) // columns) for layout in layouts)
    total = below + height + 0.35
    with matplotlib.style.context(_STYLE):
        figure = Figure(figsize=(width, total))
        share = 1 / len(layouts)
        for i, layout in enumerate(layouts):
            box = (i * share + 0.85 / width, below / total, share - 1.05 / width, height / total)
            _draw(figure.add_axes(box), layout)
            if layout.legend:
                figure.legend(
                    [_artist(mark) for mark in layout.legend],
                    [mark.label for mark in layout.legend],
                    loc="upper center",
                    bbox_to_anchor=((i + 0.54) * share, (below - 0.5) / total),
                    ncols=columns,
                    fontsize=9,
                    columnspacing=1,
                )
        image = BytesIO()
        figure.savefig(image, format="png", dpi=130, pil_kwargs={"compress_level": 3})
    return image.getvalue()


def _draw(axes: Axes, layout: Layout) -> None:
    for axis, ticks in ((axes.xaxis, layout.xticks), (axes.yaxis, layout.yticks)):
        axis.set_ticks([position for position, _ in ticks], [label for _, label in ticks])
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel=layout.xlabel, ylabel=layout.ylabel)
    axes.set_title(layout.title, y=1)
    axes.set_box_aspect(layout.aspect)
    for mark in layout.marks:
        if mark.x.size:
            axes.add_artist(_artist(mark)).set_zorder(2)


def _artist(mark: Mark) -> Artist:
    paint: dict[str, Any] = {"color": COLORS[str(mark.color)], "alpha": mark.opacity}
    size = mark.size * _POINTS_PER_PIXEL
    match mark.kind:
        case "line":
            return Line2D(mark.x, mark.y, linewidth=size, ls=mark.style, **paint)
        case "area":
            outline = column_stack([mark.x, mark.y]) if mark.x.size else [(0, 0)]
            return Polygon(outline, linewidth=0, **paint)
        case "points":
            paint |= {"marker": _MARKERS[mark.style], "markersize": size, "markeredgewidth": 1.4}
            fill = "none" if mark.style == "circle" else None
            return Line2D(mark.x, mark.y, linestyle="none", markerfacecolor=fill, **paint)
        case "text":
            anchor = _ANCHORS[mark.style]
            return Text(mark.x[0], mark.y[0], mark.label, ha=anchor, va="center", size=9, **paint)
