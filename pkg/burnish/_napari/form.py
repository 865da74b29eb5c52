"""The controls that say what to do, and the request that they stand for."""

from collections.abc import Sequence
from typing import Any

from napari.layers import Image, Labels
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSlider,
    QWidget,
)

from burnish._damage.noise import NOISE_KINDS
from burnish._inverse.operators import MAX_FACTOR
from burnish._napari.layers import PREVIEW
from burnish._napari.request import JOBS, Request, Source

_STEPS = 20  # Of the slider, to a strength of 1.
_STRONGEST = 3


class Choice(QComboBox):
    """Its values stay on this side of Qt, which would copy or convert them."""

    def __init__(self, texts: Sequence[str] = ()) -> None:
        super().__init__()
        self.values: list[Any] = []
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(10)
        self.offer([(text, text) for text in texts])

    @property
    def value(self) -> Any:
        return self.values[self.currentIndex()] if self.values else None

    def choose(self, value: Any) -> None:
        self.setCurrentIndex(self.values.index(value))

    def offer(self, items: Sequence[tuple[str, Any]]) -> None:
        """Keep what was chosen, if it is still on offer."""
        if list(items) == [(self.itemText(n), value) for n, value in enumerate(self.values)]:
            return
        chosen, self.values = self.value, [value for _, value in items]
        self.blockSignals(True)
        self.clear()
        self.addItems([text for text, _ in items])
        self.setCurrentIndex(self.values.index(chosen) if chosen in self.values else 0)
        self.blockSignals(False)


def _side_by_side(*widgets: Any) -> Any:
    row = QWidget()
    layout = QHBoxLayout(row)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget, stretch=int(widget is widgets[0]))
    return row


class Form(QWidget):
    changed = Signal()

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self._viewer = viewer
        self.layer, self.job, self.psf, self.mask = Choice(), Choice(list(JOBS)), Choice(), Choice()
        self.noise, self.depth = Choice(["auto", *NOISE_KINDS]), Choice()
        self.quality = Choice(["fast", "balanced", "best"])
        self.quality.choose("balanced")
        self.strength, self._strength_text = QSlider(Qt.Orientation.Horizontal), QLabel()
        self.strength.setRange(0, _STRONGEST * _STEPS)
        self.strength.setPageStep(_STEPS // 4)
        self.strength.setValue(_STEPS)
        self.factor = QDoubleSpinBox()
        self.factor.setRange(1, MAX_FACTOR)
        self.factor.setValue(2)
        self.new_mask = QPushButton("New mask")
        self.keep_flux = QCheckBox("Keep flux")
        self.floats = QCheckBox("Result as floats")
        self.background = QCheckBox("Draw in the background")
        self.background.setChecked(True)
        self.preview = QCheckBox("Preview the area in view")
        self.removed = QCheckBox("Show what was removed")

        strength = _side_by_side(self.strength, self._strength_text)
        mask = _side_by_side(self.mask, self.new_mask)
        rows = [
            ("layer", "Layer", self.layer, "The image to restore. It is not changed."),
            ("job", "Job", self.job, ""),
            ("psf", "PSF", self.psf, "An Image layer of a point of light, such as a bead."),
            ("mask", "Mask", mask, "A Labels layer, painted where pixels are missing."),
            ("factor", "Factor", self.factor, "How many times as wide and high."),
            ("depth_axis", "Depth", self.depth, "Planes along it are restored together."),
            ("noise", "Noise", self.noise, "Its kind. Its level is always measured."),
            ("quality", "Quality", self.quality, "How much time to trade for quality."),
            ("strength", "Strength", strength, "Above 1 removes more, and below 1 less."),
            ("keep_flux", "", self.keep_flux, "Keeps the sums over regions, for photometry."),
            ("floats", "", self.floats, "Keeps what lies between whole counts."),
            ("background", "", self.background, "Turns on napari's asynchronous rendering."),
            ("preview", "", self.preview, "Follows the slider and the view."),
            ("removed", "", self.removed, "The source less the result, on mid gray."),
        ]
        self._shown: set[str] = set()
        self._rows: dict[str, tuple[Any, Any]] = {}
        layout = QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name, label, widget, tip in rows:
            widget.setToolTip(tip)
            self._rows[name] = QLabel(label), widget
            layout.addRow(*self._rows[name])

        self.refresh()
        if viewer.layers.selection.active in self.layer.values:
            self.layer.choose(viewer.layers.selection.active)
        for choice in self.findChildren(Choice):
            choice.currentIndexChanged.connect(self._on_change)
        for box in self.findChildren(QCheckBox):
            box.toggled.connect(self._on_change)
        for number in self.strength, self.factor:
            number.valueChanged.connect(self._on_change)
        self.refresh()

    def _on_change(self, *unused: Any) -> None:
        self.refresh()
        self.changed.emit()

    def refresh(self) -> None:
        """Offer the viewer's layers as they now are, and show the rows that the job takes."""
        named = [(x.name, x) for x in self._viewer.layers if PREVIEW not in x.metadata]
        images = [item for item in named if isinstance(item[1], Image)]
        self.layer.offer(images)
        layer, job = self.layer.value, self.job.value
        self.psf.offer([("Find it", None), *(item for item in images if item[1] is not layer)])
        masks = [item for item in named if isinstance(item[1], Labels)]
        had_none = self.mask.count() < 2
        self.mask.offer([("NaN samples", None), *masks])
        if masks and had_none:
            self.mask.choose(masks[-1][1])
        names = [] if layer is None else self._viewer.dims.axis_labels[-layer.ndim : -2]
        names = [f"Axis {name}" if name.lstrip("-").isdigit() else name for name in names]
        axes = [(f"{name} ({layer.data.shape[n]} planes)", n) for n, name in enumerate(names)]
        self.depth.offer([("None", None), *axes])
        self._strength_text.setText(f"{self.strength.value() / _STEPS:.2f}")

        source = None if layer is None else Source.of(layer)
        is_whole = bool(source and source.levels[0].dtype.kind != "f" and not source.is_rgb)
        self._shown = {"layer", "job", *JOBS[job]} - (set() if axes else {"depth_axis"})
        more = {
            "floats": is_whole,
            "background": bool(source and source.is_lazy),
            "preview": job == "denoise",
            "removed": job != "upscale",
        }
        self._shown |= {name for name, is_shown in more.items() if is_shown}
        for name, widgets in self._rows.items():
            for widget in widgets:
                widget.setVisible(name in self._shown)

    def is_ticked(self, name: str) -> bool:
        return name in self._shown and bool(self._rows[name][1].isChecked())

    def request(self) -> Request | None:
        if self.layer.value is None:
            return None
        options = {
            "strength": self.strength.value() / _STEPS,
            "factor": self.factor.value(),
            "noise": self.noise.value,
            "quality": self.quality.value,
            "depth_axis": self.depth.value,
            "keep_flux": self.keep_flux.isChecked(),
        }
        for name, choice in ("psf", self.psf), ("mask", self.mask):
            if choice.value is not None:
                options[name] = Source.of(choice.value)
        source = Source.of(self.layer.value)
        return Request(self.job.value, source, options, self.is_ticked("floats"))
