"""The panel: a form, the buttons that start and stop its work, and what came of it."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any
from weakref import WeakSet

import napari
from qtpy.QtCore import QEvent, Qt, QTimer
from qtpy.QtGui import QFontDatabase
from qtpy.QtWidgets import (
    QHBoxLayout,
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from burnish._napari import jobs, layers
from burnish._napari.finding import Finding
from burnish._napari.form import Form
from burnish._napari.jobs import Outcome
from burnish._napari.plot import Plot
from burnish._napari.preview import Preview
from burnish._napari.request import Request
from burnish._napari.task import Task
from burnish._run.budget import Progress

# Milliseconds between looks at the viewer and the tasks. napari has no event for the area in view.
_WHILE_BUSY, _WHILE_IDLE = 10, 100
_DONE = {"denoise": "denoised", "deblur": "deblurred", "inpaint": "inpainted"}
_DONE |= {"destripe": "destriped", "upscale": "upscaled"}


def _paragraph() -> Any:
    label = QLabel()
    label.setWordWrap(True)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


def _cancel_all(tasks: Iterable[Task], *unused: Any) -> None:
    for task in tasks:
        task.cancel()


class Panel(QScrollArea):
    def __init__(self, napari_viewer: "napari.Viewer") -> None:
        super().__init__()
        # napari wraps what a plugin gets, and a wrapped layer is never the same object twice.
        self._viewer = viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self._work: tuple[Task, Callable[[Outcome], None]] | None = None
        self._unsubtracted: tuple[Any, Request, Outcome] | None = None  # The last run.
        self._tasks: WeakSet[Task] = WeakSet()
        self.destroyed.connect(partial(_cancel_all, self._tasks))
        self._is_looking = False
        self.preview = Preview(viewer, self._tell)

        self.form = Form(viewer)
        self.run_button, self.cancel_button = QPushButton("Run"), QPushButton("Cancel")
        self.bar, self.plot = QProgressBar(), Plot()
        self.message, self.found = _paragraph(), _paragraph()
        self.message.setStyleSheet("font-weight: bold")
        self.code = QPlainTextEdit()
        self.code.setReadOnly(True)
        self.code.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.code.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.code.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.code.setMinimumHeight(6 * self.code.fontMetrics().height())
        self._lay_out()
        self._say()

        self._timer = QTimer(self)
        self._timer.timeout.connect(self._look)
        self.form.changed.connect(self._look)
        self.form.new_mask.clicked.connect(self._add_mask)
        self.run_button.clicked.connect(self._run)
        self.cancel_button.clicked.connect(self._cancel)
        self._look()

    def _lay_out(self) -> None:
        buttons, content = QHBoxLayout(), QWidget()
        buttons.addWidget(self.run_button)
        buttons.addWidget(self.cancel_button)
        column = QVBoxLayout(content)
        column.addWidget(self.form)
        column.addLayout(buttons)
        for widget in self.bar, self.message, self.found, self.plot:
            column.addWidget(widget)
        column.addWidget(QLabel("The same in Python"))
        column.addWidget(self.code, stretch=1)
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setMinimumWidth(330)

    @property
    def is_busy(self) -> bool:
        return self._work is not None or self.preview.is_busy

    def event(self, event: Any) -> bool:
        # napari does not destroy a panel that is closed, but takes it from its dock.
        if event.type() == QEvent.Type.ParentChange and self.parent() is None:
            self.form.preview.setChecked(False)
            self._cancel()
            self._timer.stop()
        elif event.type() == QEvent.Type.Show:
            self._timer.start(_WHILE_IDLE)
        return bool(super().event(event))

    def _look(self) -> None:
        if self._is_looking:  # What is done below may change the form, which calls this.
            return
        self._is_looking = True
        try:
            self._update()
        finally:
            self._is_looking = False
        self._timer.start(_WHILE_BUSY if self.preview.is_busy else _WHILE_IDLE)

    def _update(self) -> None:
        self._watch_work()
        self.form.refresh()
        request = self.form.request()
        self._follow_view(request)
        if self._work is None and self._unsubtracted and self.form.is_ticked("removed"):
            self._subtract(*self._unsubtracted)
        line = request.line() if request else "# Open an image first."
        if line != self.code.toPlainText():
            self.code.setPlainText(line)
        self.run_button.setEnabled(request is not None and self._work is None)
        self.form.new_mask.setEnabled(request is not None)
        self.cancel_button.setEnabled(self._work is not None)
        self.bar.setVisible(self._work is not None)

    def _follow_view(self, request: Request | None) -> None:
        is_wanted = self.form.is_ticked("preview")
        if is_wanted and (self.preview.was_deleted or self._viewer.dims.ndisplay == 3):
            if not self.preview.was_deleted:
                self._say("The preview needs the 2-D view.")
            self.form.preview.setChecked(False)
            is_wanted = False
        if is_wanted and request:
            self._unsubtracted = None
            self.preview.follow(self.form.layer.value, request, self.form.is_ticked("removed"))
        else:
            self.preview.clear()

    def _say(self, *sentences: str) -> None:
        self.message.setText("\n".join(dict.fromkeys(sentences)))
        self.message.setVisible(bool(sentences))

    def _show(self, finding: Finding) -> None:
        self.found.setText(finding.words)
        self.plot.show_finding(finding)

    def _tell(self, task: Task) -> None:
        if task.error:
            self._say(task.error)
        elif task.result.finding:
            self._say(*task.warnings)
            self._show(task.result.finding)

    def _start(self, work: Callable[[Progress], Outcome], then: Callable[[Outcome], None]) -> None:
        task = Task(work)
        self._work = task, then
        self._tasks.add(task)
        self.bar.setRange(0, 0)

    def _watch_work(self) -> None:
        if self._work is None:
            return
        task, then = self._work
        if task.fraction:
            self.bar.setRange(0, 100)
            self.bar.setValue(int(100 * task.fraction))
        if task.is_over:
            self._work = None
            self._tell(task)
            if not task.error:
                then(task.result)

    def _cancel(self) -> None:
        """The thread ends at its next report of progress, and nothing waits for that."""
        if self._work is not None:
            self._work[0].cancel()
            self._work = None
            self._say("Cancelled.")
            self._look()

    def _run(self) -> None:
        self.form.preview.setChecked(False)
        self.form.refresh()
        if (request := self.form.request()) is None:
            return
        layer, self._unsubtracted = self.form.layer.value, None
        if self.form.is_ticked("background"):
            layers.draw_in_background()
        self._say()
        self._show(Finding(""))
        work = partial(jobs.restore, request, layers.point_in_view(self._viewer, layer))
        self._start(work, partial(self._add_result, layer, request))
        self._look()

    def _add_result(self, layer: Any, request: Request, outcome: Outcome) -> None:
        name = f"{layer.name} {_DONE[request.job]}"
        place = layers.place_of(layer, factor=request.factor)
        self._viewer.add_layer(layers.image_like(layer, outcome, name, place))
        if layer.blending == "additive":  # Or the noise would be added back to the result.
            layer.visible = False
        if request.factor == 1:
            self._unsubtracted = layer, request, outcome

    def _subtract(self, layer: Any, request: Request, outcome: Outcome) -> None:
        def add(removed: Outcome) -> None:
            name, place = f"{layer.name} removed", layers.place_of(layer)
            self._viewer.add_layer(layers.image_like(layer, removed, name, place))

        self._unsubtracted, point = None, layers.point_in_view(self._viewer, layer)
        self._start(partial(jobs.removed, request, outcome, point), add)

    def _add_mask(self) -> None:
        try:
            mask = layers.mask_for(self.form.layer.value)
        except MemoryError:
            self._say("A mask of this size does not fit in memory. Open a lazy Labels layer.")
            return
        self._viewer.add_layer(mask)
        mask.mode = "paint"
        self.form.refresh()
        self.form.mask.choose(mask)
