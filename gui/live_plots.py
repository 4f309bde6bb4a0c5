"""Angles, error and shank rate on one scrolling time axis."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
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
        angle, angle_legend = self._add_plot("Angle (deg)", stretch=5, least_span=4)
        error, error_legend = self._add_plot("Error (deg)", stretch=2, least_span=1)
        self._gait, gait_legend = self._add_plot("Shank rate (deg/s)", stretch=3, least_span=50)
        self._gait.setLabel("bottom", "Time (s)", color=_TEXT)
        for plot in (angle, error):
            plot.getAxis("bottom").setStyle(showValues=False)
        self.curves = {
            "reference": _curve(angle, angle_legend, "reference (the person)", palette.REFERENCE),
            "setpoint": _curve(angle, angle_legend, "setpoint", palette.SETPOINT),
            "commanded": _curve(angle, angle_legend, "commanded", palette.COMMANDED),
            "measured": _curve(angle, angle_legend, "measured", palette.MEASURED),
            "error": _curve(error, error_legend, "commanded \N{MINUS SIGN} measured", palette.ERROR),
            "shank_rate": _curve(self._gait, gait_legend, "shank rate", palette.SHANK_RATE),
        }
        self.heel_strikes = pg.ScatterPlotItem(symbol="t", size=11, pen=None, brush=palette.EVENT)
        self.other_events = pg.ScatterPlotItem(symbol="o", size=5, pen=None, brush=_TEXT)
        for marks, name in ((self.heel_strikes, "heel strike"), (self.other_events, "controller's event")):
            self._gait.addItem(marks)
            gait_legend.addItem(marks, name)
        self._labels: dict[tuple[float, str], Any] = {}
        self._scroll_to(0.0)

    def draw(self, view: View) -> None:
        time_s, commanded, setpoint, measured, reference = view.cycles.T
        traces = {"commanded": commanded, "setpoint": setpoint, "measured": measured, "error": commanded - measured}
        for name, values in traces.items():
            self.curves[name].setData(time_s, values)
        known = np.isfinite(reference)
        self.curves["reference"].setData(time_s[known], reference[known])
        self.curves["shank_rate"].setData(*view.shank_rate.T)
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

    def _add_plot(self, label: str, stretch: int, least_span: float) -> tuple[Any, Any]:
        """The legend gets a row of its own, so that it never covers a trace."""
        row = 2 * len(self._plots)
        legend = pg.LegendItem(colCount=4, labelTextColor=_TEXT, horSpacing=8)
        legend.layout.setContentsMargins(0, 0, 0, 0)
        self._canvas.addItem(legend, row=row, col=0)
        self._canvas.ci.layout.setAlignment(legend, Qt.AlignmentFlag.AlignRight)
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
        self._plots.append(plot)
        return plot, legend


def _curve(plot: Any, legend: Any, name: str, colour: str) -> Any:
    curve = plot.plot(pen=pg.mkPen(colour, width=1))
    curve.setDownsampling(auto=True, method="peak")
    legend.addItem(curve, name)
    return curve
