"""Plots of a simulation study."""

import numpy as np

from xtail._inputs.arguments import one_of
from xtail._simulation import Study
from xtail._simulation.measures import MEASURES
from xtail.plot._canvas import Axes, axes, finish, focus, matplotlib, scale
from xtail.plot._sample import thinned

_BOX = {"whislo": 0.05, "q1": 0.25, "med": 0.5, "q3": 0.75, "whishi": 0.95}
_MOST_BOXES = 60
_LINEAR = "mean", "bias", "coverage"


def study_curves(study: Study, measure: str = "mean", *, ax: Axes | None = None) -> Axes:
    """Draw a measure against k for each output, with a band of two Monte Carlo standard errors.

    Args:
        study: A study of estimates at several k. Any other array is drawn along its last axis.
        measure: "mean", "bias", "relative_mse", "coverage", or another measure of a `Study`.
        ax: The axes to draw on; by default, a new figure's.
    """
    one_of("measure", measure, MEASURES)
    parts = _outputs(study)
    curves = [curve for name, part in parts.items() for curve in _curves(name, part, measure)]
    values = np.concatenate([y for _, _, y, _ in curves])
    if not np.isfinite(values).any():
        raise ValueError(f"the study has no {measure} to plot: {study.explain()}")

    ax = axes(ax)
    for name, x, y, error in curves:
        (line,) = ax.plot(x, y, label=name or None)
        low = y - 2 * error if measure in _LINEAR else np.maximum(y - 2 * error, y / 10)
        ax.fill_between(x, low, y + 2 * error, color=line.get_color(), alpha=0.18, lw=0)
    truths = _truths(parts) if measure == "mean" else np.array([0.0] * (measure == "bias"))
    for truth in truths:
        ax.axhline(truth, color="0.2", linestyle="--", linewidth=1)
    view = np.append(_worth_showing(values[np.isfinite(values)], measure), truths)
    scale(ax, "y", view, log=False if measure in _LINEAR else None)
    focus(ax, view, margin=0.1)
    by_k = all(_ranks(part) is not None for part in parts.values())
    return finish(ax, "k" if by_k else "position", measure.replace("_", " "))


def study_boxes(study: Study, *, ax: Axes | None = None) -> Axes:
    """Draw a box for each number of each output, and the truth if the study has it.

    A box spans the quartiles, and its whiskers the 5% and 95% quantiles of the replications.

    Args:
        study: A study of up to 60 numbers.
        ax: The axes to draw on; by default, a new figure's.
    """
    parts = _outputs(study)
    if (count := sum(np.size(part.mean) for part in parts.values())) > _MOST_BOXES:
        raise ValueError(
            f"study must hold at most {_MOST_BOXES} numbers for a box plot, got {count}; "
            "use study_curves, or simulate at fewer k"
        )
    boxes = [box for name, part in parts.items() for box in _boxes(name, part)]
    ax = axes(ax)
    drawn = ax.bxp(boxes, showfliers=False, patch_artist=True, medianprops={"color": "C0", "lw": 2})
    for patch in drawn["boxes"]:
        patch.set_facecolor(matplotlib("colors").to_rgba("C0", 0.18))
    known = [(j, box["truth"]) for j, box in enumerate(boxes, 1) if "truth" in box]
    if known:
        at, truths = np.transpose(known)
        ax.hlines(truths, at - 0.5, at + 0.5, color="0.2", linestyle="--", lw=1, label="truth")
    if sum(len(box["label"]) for box in boxes) > 50:
        for text in ax.get_xticklabels():
            text.set(rotation=30, horizontalalignment="right", rotation_mode="anchor")
    scale(ax, "y", np.array([[box[end] for end in _BOX] for box in boxes]))
    return finish(ax, "", "estimate")


def _worth_showing(values: np.ndarray, measure: str) -> np.ndarray:
    """A path explodes at its ends, which would flatten the part where a method works."""
    if measure not in _LINEAR:
        return np.quantile(values, [0, 0.85])
    low, high = np.quantile(values, [0.25, 0.75])
    reach = np.inf if measure == "coverage" else 1.5 * (high - low)
    return values[(values >= low - reach) & (values <= high + reach)]


def _outputs(study: Study) -> dict[str, Study]:
    if not isinstance(study, Study):
        raise TypeError(f"study must be the result of simulate, got {type(study).__name__}")
    return {str(name): study[name] for name in study} or {"": study}


def _ranks(study: Study) -> np.ndarray | None:
    """The k along the last axis, if they were asked for and not chosen by a rule."""
    if study.k is None or not np.ndim(study.k):
        return None
    k = study.k.reshape(-1, study.k.shape[-1])
    return k[0] if np.all(k == k[0].round()) and len(np.unique(k[0])) == k.shape[1] else None


def _named(name: str, place: tuple[int, ...]) -> str:
    return f"{name}{list(place)}" if place else name


def _curves(
    name: str, study: Study, measure: str
) -> list[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
    y, error, k = getattr(study, measure), study.standard_error(measure), _ranks(study)
    if not np.ndim(y):
        raise ValueError(
            f"{name or 'the statistic'} must be an array for a curve, got one number; "
            'simulate at k="all", or use study_boxes'
        )
    size = y.shape[-1]
    x = np.arange(size) if k is None else k
    kept = np.argsort(x)[np.union1d(thinned(1, size) - 1, np.arange(0, size, size // 600 + 1))]
    return [
        (_named(name, place), x[kept], y[place][kept], error[place][kept])
        for place in np.ndindex(y.shape[:-1])
    ]


def _boxes(name: str, study: Study) -> list[dict]:
    quantiles, truth, k = study.quantile(list(_BOX.values())), study.truth, _ranks(study)
    boxes = []
    for place in np.ndindex(quantiles.shape[1:]):
        label = _named(name, place)
        if k is not None:
            label = f"{_named(name, place[:-1])} k = {k[place[-1]]:.0f}".strip()
        box = dict(zip(_BOX, quantiles[:, *place], strict=True), label=label)
        boxes.append(box if truth is None else box | {"truth": truth[place]})
    return boxes


def _truths(parts: dict[str, Study]) -> np.ndarray:
    """The true values that hold along a whole curve."""
    known = [np.atleast_2d(part.truth) for part in parts.values() if part.truth is not None]
    return np.unique([t for x in known for t in x[..., 0][np.ptp(x, axis=-1) == 0]])
