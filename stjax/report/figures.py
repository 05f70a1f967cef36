"""Which picture each kind of result gets."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from stjax.core.errors import OptionError
from stjax.core.model import Model
from stjax.core.points import Data, Points
from stjax.core.targets import as_points, as_targets
from stjax.fitting.result import Fit
from stjax.io.results import gather
from stjax.kriging.indicators import IndicatorPrediction
from stjax.kriging.prediction import Prediction
from stjax.kriging.validation import CrossValidation
from stjax.report import diagnostics, maps, variograms
from stjax.report.canvas import Canvas, styled
from stjax.variography.result import Variogram
from stjax.variography.surveys import VariogramCloud, VariogramMap


def draw(
    subject: Any,
    other: Any = None,
    data: Points | None = None,
    title: str | None = None,
    canvas: Canvas | None = None,
) -> Figure:
    """The figure of `plot`."""
    canvas = canvas or Canvas()

    def named(default: str) -> str:
        return default if title is None else str(title)

    with styled():
        match subject, other:
            case Data(), None:
                return maps.draw_data(canvas, subject, named(f"{len(subject):,} observations"))
            case Fit(), None:
                found = variograms.quick_variogram(subject.data)
                return draw(found, subject.model, title=title, canvas=canvas)
            case Variogram(), None | Model() | Fit():
                model = other.model if isinstance(other, Fit) else other
                return variograms.draw_variogram(canvas, subject, model, named(subject._title()))
            case object(variogram=Variogram() as found, model=Model() as model), None:
                return draw(found, model, title=title, canvas=canvas)
            case VariogramCloud(), None:
                return variograms.draw_cloud(canvas, subject, named(subject._title()))
            case VariogramMap(), None:
                return variograms.draw_variogram_map(canvas, subject, named("Variogram map"))
            case CrossValidation(), None:
                return diagnostics.draw_validation(canvas, subject, named(subject._title()))
            case Model(), lags if lags is not None:
                values = {"covariance": _from_origin(subject, lags)}
                return maps.draw_layers(canvas, *gather(values, lags), named(""))
            case _, targets if targets is not None and _is_result(subject):
                points, layers = gather(subject, targets)
                if isinstance(subject, Prediction):
                    layers["standard deviation"] = np.sqrt(layers.pop("variance"))
                return maps.draw_layers(canvas, points, layers, named(""), data)
    given = " and ".join(f"a {type(x).__name__}" for x in (subject, other) if x is not None)
    raise OptionError(
        f"There is no plot of {given or None}. Give data, a fit, a variogram with or without a "
        "model, a cross-validation, a prediction or draws with their targets, or a model with a "
        "Grid of lags."
    )


def _is_result(subject: Any) -> bool:
    return isinstance(subject, Prediction | IndicatorPrediction | dict | list | tuple) or hasattr(
        subject, "__array__"
    )


def _from_origin(model: Model, lags: Any) -> Any:
    """The covariance between each point and the first variable at the origin."""
    points = as_points(lags)
    time, variable = (None if c is None else 0 for c in (points.time, points.variable))
    names = replace(points.names, raster=None)
    origin = Points(np.zeros((1, points.coords.shape[1])), time, variable, names=names)
    return np.reshape(model.matrix(points, origin), as_targets(lags).shape)
