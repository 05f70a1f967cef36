"""`plot`, which loads matplotlib only when it is called."""

from pathlib import Path
from typing import Any

from stjax.core.errors import OptionError
from stjax.core.points import Points
from stjax.io.files import replacing, require_writable


def plot(
    subject: Any,
    other: Any = None,
    *,
    data: Points | None = None,
    title: str | None = None,
    path: Any = None,
) -> Any:
    """A matplotlib figure of data or of a result.

        plot(data)                  a map and a histogram, and any series in time
        plot(variogram, model)      the model is optional; with time lags, surfaces too
        plot(fit)                   the variogram of its data, with its model
        plot(cloud), plot(map)      of `variogram_cloud` and `variogram_map`
        plot(prediction, targets)   maps of the mean and the standard deviation
        plot(draws, targets)        maps of the first draws; or of an array, or a dict of arrays
        plot(cross_validation)      observed against predicted, and the standardized errors
        plot(model, lags)           the covariance with the origin, on a `Grid` of lags

    Args:
        data: Observations whose places are marked on maps.
        path: A .png, .svg or .pdf file to write. Without one the figure is pyplot's, to be shown.
    """
    from stjax.report.canvas import Canvas, styled
    from stjax.report.figures import draw

    if data is not None and not isinstance(data, Points):
        raise OptionError(f"data is a {type(data).__name__}. Give the Data, such as fit.data.")
    if path is None:
        from matplotlib import pyplot

        return draw(subject, other, data, title, Canvas(pyplot.figure))
    require_picture(path := Path(path))
    figure = draw(subject, other, data, title)
    with replacing(path) as draft, styled():
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=120)
    return figure


def require_picture(path: Path) -> None:
    """Refuse, before any work is done, a path at which no picture can be made."""
    require_writable(path)
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise OptionError(f"A plot cannot be written as {path.name}. Use .png, .svg or .pdf.")
