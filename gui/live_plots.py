"""Angles, error and shank rate on one scrolling time axis."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QVBoxLayout, QWidget

from bench import palette
from gui.history import SHOWN_S, View
from hil.controllers.heel_strike import HEEL_STRIKE

_TEXT = "#333333"
_AXIS_WIDTH_PX = 62


class LivePlots(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._canvas = pg.GraphicsLayoutWidget()
        self._canvas.setBackground("white")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._canvas)
        self._plots: list[Any] = []
        self.curves: dict[str, Any] = {}
        angles = {
            "commanded": palette.COMMANDED,
            "setpoint": palette.SETPOINT,
            "measured": palette.MEASURED,
            "reference": palette.REFERENCE,
        }
        angle = self._add_plot("Angle (deg)", angles, stretch=5, least_span=4)
        error = self._add_plot("Error (deg)", {"error": palette.ERROR}, stretch=2, least_span=1)
        marks = _key("\N{BLACK DOWN-POINTING TRIANGLE}", palette.EVENT, "heel strike")
        marks += _key("\N{BULLET}", _TEXT, "controller's event")
        self._gait = self._add_plot("Rate (deg/s)", {"shank rate": palette.SHANK_RATE}, 3, 50, marks)
        self._gait.setLabel("bottom", "Time (s)", color=_TEXT)
        for plot in (angle, error):
            plot.getAxis("bottom").setStyle(showValues=False)
        self.curves["reference"].setZValue(-1)
        self.heel_strikes = pg.ScatterPlotItem(symbol="t", size=11, pen=None, brush=palette.EVENT)
        self.other_events = pg.ScatterPlotItem(symbol="o", size=5, pen=None, brush=_TEXT)
        self._gait.addItem(self.heel_strikes)
        self._gait.addItem(self.other_events)
        self._labels: dict[tuple[float, str], Any] = {}
        self._scroll_to(0.0)

    def draw(self, view: View) -> None:
        time_s, commanded, setpoint, measured, reference = view.cycles.T
        traces = {"commanded": commanded, "setpoint": setpoint, "measured": measured, "error": commanded - measured}
        for name, values in traces.items():
            self.curves[name].setData(time_s, values)
        known = np.isfinite(reference)
        self.curves["reference"].setData(time_s[known], reference[known])
        self.curves["shank rate"].setData(*view.shank_rate.T)
        start_s = self._scroll_to(time_s[-1] if len(time_s) else 0.0)
        self._mark([event for event in view.events if event[0] >= start_s], view)

    def _mark(self, events: list[tuple[float, str]], view: View) -> None:
        if events == list(self._labels):
            return
        gyro_s, rate = view.shank_rate.T
        heights = {event: float(np.interp(event[0], gyro_s, rate)) if len(rate) else 0.0 for event in events}
        for marks, strikes in ((self.heel_strikes, True), (self.other_events, False)):
            chosen = [event for event in events if (event[1] == HEEL_STRIKE) == strikes]
            marks.setData([time_s for time_s, _ in chosen], [heights[event] for event in chosen])
        for event in set(self._labels) - set(events):
            self._gait.removeItem(self._labels.pop(event))
        for event in events:
            if event not in self._labels:
                label = pg.TextItem("" if event[1] == HEEL_STRIKE else event[1], _TEXT, anchor=(0, 0.15))
                label.setPos(event[0], heights[event])
                self._gait.addItem(label, ignoreBounds=True)
                self._labels[event] = label

    def _scroll_to(self, now_s: float) -> float:
        start_s = max(now_s - SHOWN_S, 0.0)
        for plot in self._plots:
            plot.setXRange(start_s, start_s + SHOWN_S, padding=0.005)
        return start_s

    def _add_plot(self, label: str, traces: dict[str, str], stretch: int, least_span: float, marks: str = "") -> Any:
        """`traces` are names and colours. Their key gets a row of its own, so that it never covers them."""
        row = 2 * len(self._plots)
        keys = "".join(_key("\N{BLACK SQUARE}", colour, name) for name, colour in traces.items())
        self._canvas.addLabel(keys + marks, row=row, col=0, justify="right", color=_TEXT)
        plot = self._canvas.addPlot(row=row + 1, col=0, enableMenu=False)
        self._canvas.ci.layout.setRowStretchFactor(row + 1, stretch)
        plot.setLabel("left", label, color=_TEXT)
        for side in ("left", "bottom"):
            plot.getAxis(side).setTextPen(_TEXT)
            plot.getAxis(side).enableAutoSIPrefix(False)
        plot.getAxis("left").setWidth(_AXIS_WIDTH_PX)
        plot.showGrid(x=True, y=True, alpha=0.15)
        plot.setMouseEnabled(x=False, y=False)
        plot.setLimits(minYRange=least_span)
        plot.hideButtons()
        for name, colour in traces.items():
            self.curves[name] = plot.plot(pen=pg.mkPen(colour, width=1))
            self.curves[name].setDownsampling(auto=True, method="peak")
        self._plots.append(plot)
        return plot


def _key(symbol: str, colour: str, name: str) -> str:
    return f'&nbsp;&nbsp;&nbsp;&nbsp;<span style="color: {colour}">{symbol}</span> {name}'
