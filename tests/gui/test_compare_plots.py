"""Review's plots of a whole campaign."""

from dataclasses import replace

import numpy as np
import pyqtgraph as pg

from groundstation.analysis.study import load_study
from groundstation.gui.plots.compare_plots import ComparePlots
from groundstation.gui.theme import LIGHT

SWITCH_ROW = 10


def test_the_overlay_marks_a_direction_switch(qtbot, campaign):
    study = load_study([campaign])
    member = study.groups[0].members[0]
    curve = replace(member.curve, sigma=np.where(np.arange(len(member.curve.time_s)) < SWITCH_ROW, -1, 1))
    group = replace(study.groups[0], members=(replace(member, curve=curve),))
    plots = ComparePlots()
    qtbot.addWidget(plots)
    plots.show_study(replace(study, groups=(group,)), LIGHT)

    [marks] = [item for item in plots.overlay.items if isinstance(item, pg.ScatterPlotItem)]
    assert np.ravel(marks.getData()).tolist() == [curve.time_s[SWITCH_ROW], curve.theta_deg[SWITCH_ROW]]
