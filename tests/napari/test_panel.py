"""The panel in the real napari, which finds it in the installed package. `make test-napari`."""

import subprocess
import sys
import threading

import dask
import dask.array as da
import napari
import numpy as np
import pytest
from napari.settings import get_settings
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtCore import Qt

import burnish
import seeds
from burnish._denoise.job import Denoising
from pictures import add_noise, color_photograph, photograph, tissue

PATIENCE = 120_000  # Milliseconds. Only a hang runs it out.
NOISY = add_noise(photograph(), 12)
STACK = add_noise(tissue(6, 48, 64), 12).astype(np.float32)
PLACE = {"scale": (2, 0.3, 0.4), "translate": (4, -5, 7), "rotate": 20}


@pytest.fixture
def viewer(qtbot):
    get_settings().experimental.async_ = False
    viewer = napari.Viewer()
    yield viewer
    viewer.close()


@pytest.fixture
def panel(viewer):
    return viewer.window.add_plugin_dock_widget("burnish", "Restore")[1]


@pytest.fixture
def until(qtbot):
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)


@pytest.fixture
def run(qtbot, panel, until):
    def run(**choices):
        panel.form.refresh()
        for name, value in choices.items():
            getattr(panel.form, name).choose(value)
        until(panel.run_button.isEnabled)
        qtbot.mouseClick(panel.run_button, Qt.MouseButton.LeftButton)
        until(lambda: not panel.is_busy)

    return run


def working():
    return [thread for thread in threading.enumerate() if thread.name == "burnish"]


def test_napari_finds_it_without_importing_it():
    script = (
        "import sys, npe2; manager = npe2.PluginManager.instance(); manager.discover();"
        "assert manager.get_manifest('burnish').contributions.widgets;"
        "assert 'burnish' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_stack_keeps_its_place_and_its_look(viewer, panel, run):
    assert not panel.run_button.isEnabled()
    look = {"colormap": "green", "contrast_limits": (30, 170), "gamma": 0.8, "blending": "additive"}
    source = viewer.add_image(STACK.copy(), name="cells", **PLACE, **look)
    run(depth=0)
    result = viewer.layers["cells denoised"]
    assert_array_equal(result.data, burnish.denoise(STACK, depth_axis=0))
    assert_array_equal(source.data, STACK)
    assert_allclose(result.data_to_world((1, 20, 30)), source.data_to_world((1, 20, 30)))
    assert (result.colormap.name, result.contrast_limits, result.gamma) == ("green", [30, 170], 0.8)
    assert not source.visible
    assert "noise of sigma 1" in panel.found.text()
    assert panel.plot.isVisible()
    exec(panel.code.toPlainText(), names := {"viewer": viewer})
    assert_array_equal(names["result"], result.data)


def test_an_enlargement_covers_the_same_ground(viewer, run):
    affine = np.array([[1, 0, 0, 0], [0, 1, 0.2, 9], [0, 0, 1.5, -3], [0, 0, 0, 1]])
    source = viewer.add_image(STACK[:2], affine=affine, **PLACE)
    run(job="upscale", quality="fast")
    result = viewer.layers[-1]
    assert result.data.shape == (2, 96, 128)
    assert_allclose(result.data_to_world((1, -0.5, -0.5)), source.data_to_world((1, -0.5, -0.5)))
    assert_allclose(result.data_to_world((1, 95.5, 127.5)), source.data_to_world((1, 47.5, 63.5)))


@pytest.mark.parametrize("kind", [np.asarray, da.from_array])
def test_a_painted_mask_is_filled(viewer, panel, run, kind):
    scratched = STACK.copy()
    scratched[2, 20:23, 30:33] = 255
    source = viewer.add_image(kind(scratched), **PLACE)
    viewer.dims.set_current_step(0, 2)
    panel.form.job.choose("inpaint")
    panel.form.new_mask.click()
    run()
    assert panel.message.text() == "The mask is empty; paint what is missing."
    mask = viewer.layers[-1]
    spot = (2, 21, 31)[-mask.ndim :]
    assert_allclose(mask.data_to_world(spot)[-2:], source.data_to_world((2, 21, 31))[-2:])
    mask.brush_size = 8
    mask.paint(spot, 1)
    run()
    assert not panel.message.text()
    filled = np.asarray(viewer.layers[-1].data)
    assert_array_equal(filled, burnish.inpaint(scratched, mask.data))
    assert filled[2, 21, 31] < 220


def test_an_image_layer_is_the_psf(viewer, panel, run):
    psf = burnish.motion_psf(7, 30)
    blurred = add_noise(burnish.Blur(psf, "reflect").forward(photograph()), 1)
    viewer.add_image(blurred)
    layer = viewer.add_image(psf)
    run(job="deblur", quality="fast", psf=layer)
    assert_array_equal(viewer.layers[-1].data, burnish.deblur(blurred, psf, quality="fast"))
    assert_array_equal(panel.plot.finding.pictures["PSF"], psf)
    layer.data = np.zeros((5, 5))
    run()
    assert panel.message.text().startswith("The PSF")
    assert len(viewer.layers) == 3


def test_a_blur_that_is_found_is_drawn(viewer, panel, run):
    psf = burnish.disc_psf(4)
    viewer.add_image(add_noise(burnish.Blur(psf, "reflect").forward(photograph(200, 200)), 1))
    run(job="deblur", quality="fast")
    assert panel.found.text().startswith("Found a blur of")
    with_psf = panel.plot.grab().toImage()
    panel.plot.finding.pictures["PSF"] = np.eye(9)
    assert panel.plot.grab().toImage() != with_psf


def test_what_was_removed_can_be_asked_for_afterwards(viewer, panel, run, until):
    noisy = np.clip(add_noise(color_photograph(), 12), 0, 255).astype(np.uint8)
    viewer.add_image(noisy, name="photo")
    run()
    panel.form.removed.setChecked(True)
    until(lambda: "photo removed" in viewer.layers)
    assert_array_equal(viewer.layers[2].data + viewer.layers[1].data, noisy)
    assert viewer.layers[2].rgb


def test_a_warning_is_a_message(viewer, panel, run):
    viewer.add_image(seeds.random(0).poisson(photograph() / 128).astype(np.uint8))
    run()
    assert "tick Result as floats" in panel.message.text()
    panel.form.floats.setChecked(True)
    run()
    assert (panel.message.text(), viewer.layers[-1].data.dtype) == ("", np.float32)


@pytest.mark.parametrize("is_pyramid", [False, True])
def test_a_lazy_layer_stays_lazy_and_off_the_gui_thread(
    viewer, run, until, monkeypatch, is_pyramid
):

    threads, undo = set(), Denoising.undo

    def watched(*arguments):
        threads.add(threading.current_thread())
        return undo(*arguments)

    monkeypatch.setattr(Denoising, "undo", watched)
    lazy = da.from_array(NOISY, 64) if is_pyramid else da.from_array(STACK, (1, 48, 64))
    viewer.add_image([lazy, lazy[::2, ::2]] if is_pyramid else lazy)

    with dask.config.set(scheduler="synchronous"):  # So that work is done where it is asked for.
        run(quality="fast")
        result = viewer.layers[-1]
        until(lambda: threads and result.loaded)
    assert threading.main_thread() not in threads
    data = result.data[0] if is_pyramid else result.data
    assert isinstance(data, da.Array)
    assert_array_equal(data, burnish.denoise(np.asarray(lazy), quality="fast"))


@pytest.mark.parametrize("how", ["cancel", "close"])
def test_a_long_run_shows_progress_and_can_be_stopped(viewer, panel, until, how):
    viewer.add_image(np.broadcast_to(NOISY.astype(np.float32), (3000, *NOISY.shape)))
    panel.form.refresh()
    panel.form.quality.choose("best")
    panel.run_button.click()
    until(lambda: panel.bar.maximum() == 100)
    assert not panel.run_button.isEnabled()
    panel.cancel_button.click() if how == "cancel" else viewer.window.remove_dock_widget(panel)
    assert panel.message.text() == "Cancelled."
    assert panel.run_button.isEnabled()
    until(lambda: not working())
    assert len(viewer.layers) == 1


def test_the_preview_follows_the_slider_and_the_view(viewer, panel, until):
    noisy = add_noise(np.stack([photograph(300, 300), photograph(300, 300).T]), 12)
    source = viewer.add_image(noisy, scale=(1, 2, 2), translate=(0, 50, -9))
    panel.form.preview.setChecked(True)

    def shows(strength):
        """Whether it lies over the area in view, and is the result there."""
        if panel.is_busy or (layer := panel.preview.layer) is None:
            return False
        corner = np.rint(source.world_to_data(layer.data_to_world((0, 0, 0)))).astype(int)
        first, last = source.corner_pixels[:, 1:]
        if [*corner, *layer.data.shape] != [plane, *first, 1, *(last + 1 - first)]:
            return False
        wanted = burnish.denoise(noisy[plane], strength=strength)
        inside = tuple(map(slice, first, last + 1))
        return np.std(layer.data[0] - wanted[inside]) < 1.2

    plane = viewer.dims.current_step[0]
    until(lambda: shows(1))
    assert viewer.layers.selection.active is source
    assert "noise of sigma 1" in panel.found.text()
    for step in range(19, 9, -1):
        panel.form.strength.setValue(step)
    until(lambda: shows(0.5))
    viewer.scene.camera.zoom *= 4
    viewer.dims.set_current_step(0, plane := 1 - plane)
    until(lambda: shows(0.5) and panel.preview.layer.data.shape[1] < 150)
    assert panel.form.layer.values == [source]
    source.contrast_limits = 50, 90
    until(lambda: panel.preview.layer.contrast_limits == [50, 90])

    panel.form.removed.setChecked(True)
    until(lambda: abs(panel.preview.layer.data.mean()) < 1)
    viewer.layers.remove(panel.preview.layer)
    until(lambda: not panel.form.preview.isChecked())
    assert list(viewer.layers) == [source]


def test_the_preview_goes_with_its_source_and_with_the_flat_view(viewer, panel, until):
    source = viewer.add_image(STACK)
    panel.form.preview.setChecked(True)
    until(lambda: len(viewer.layers) == 2)
    viewer.dims.ndisplay = 3
    until(lambda: len(viewer.layers) == 1)
    assert panel.message.text() == "The preview needs the 2-D view."
    viewer.dims.ndisplay = 2
    panel.form.preview.setChecked(True)
    until(lambda: len(viewer.layers) == 2)
    viewer.layers.remove(source)
    until(lambda: not viewer.layers and not panel.run_button.isEnabled())
