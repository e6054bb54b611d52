"""Carina beside VTK and libpng on chest-thin: the same scan, cameras and size, camera in, PNG out.

VTK takes its fastest ways without a GPU, and its quickest PNG level. Each side's first frame is
left out, since it builds caches. Carina is run as `carina render --cameras`.
"""
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import nibabel
import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.graph import MCP_Geometric
from vtkmodules import all as vtk
from vtkmodules.util.numpy_support import numpy_to_vtk

CARINA = os.environ.get("CARINA", "build/carina")
SIDE = 1024
OPACITY = {150: 0.0, 500: 0.9}
LEVEL, WIDTH = 450, 1700
MM_PER_PIXEL = 0.35
TARGETS = {"volume": 15, "endoscope": 4}
Camera = dict[str, list[float] | float]


def carina(*words: object) -> dict:
    done = subprocess.run([CARINA, *map(str, words)], check=True, capture_output=True, text=True)
    return json.loads(done.stdout)


class Scan:
    """A NIfTI file's voxels in the order of the patient's axes (LPS)."""

    def __init__(self, path: Path) -> None:
        image = nibabel.load(path)
        turn = nibabel.orientations.ornt_transform(nibabel.io_orientation(image.affine),
                                                   nibabel.orientations.axcodes2ornt("LPS"))
        image = image.as_reoriented(turn)
        self.path, self.values = path, np.asanyarray(image.dataobj)
        self.spacing = np.abs(np.diag(image.affine)[:3])
        self.origin = image.affine[:3, 3] * (-1, -1, 1)
        self.centre = self.origin + self.spacing * (np.array(self.values.shape) - 1) / 2

    def for_vtk(self, values: np.ndarray) -> vtk.vtkImageData:
        data = vtk.vtkImageData()
        data.SetDimensions(*values.shape)
        data.SetOrigin(*self.origin)
        data.SetSpacing(*self.spacing)
        data.GetPointData().SetScalars(numpy_to_vtk(values.astype(np.int16).ravel("F"), deep=True))
        return data


def camera(position: np.ndarray, target: np.ndarray, up: list[float], fov: float) -> Camera:
    return {"position": position.tolist(), "lookAt": target.tolist(), "up": up, "fov": fov}


def circle(centre: np.ndarray, count: int) -> list[Camera]:
    angles = 2 * np.pi * np.arange(count) / count
    return [camera(centre + (800 * np.sin(a), -800 * np.cos(a), 0), centre, [0, 0, 1], 30)
            for a in angles]


def tilted_slices(centre: np.ndarray, count: int) -> list[Camera]:
    return [camera(centre + (100, 200, height - 900), centre + (0, 0, height), [0, -1, 0], 30)
            for height in np.linspace(-100, 100, count)]


def descent(mask: Scan, count: int) -> list[Camera]:
    """From the top of the airways to their lowest wide part, keeping away from the wall."""
    box = ndimage.find_objects((mask.values > 0).astype(np.uint8))[0]
    room = ndimage.distance_transform_edt(np.pad(mask.values[box] > 0, 1), mask.spacing)
    wide = np.argwhere(room > 1.5)
    top, bottom = wide[wide[:, 2].argmax()], wide[wide[:, 2].argmin()]
    search = MCP_Geometric(np.where(room > 0, 1 / (room + 0.1) ** 3, -1), sampling=tuple(mask.spacing))
    search.find_costs([top], [bottom])
    voxels = np.array(search.traceback(bottom)) - 1 + [part.start for part in box]
    points = ndimage.gaussian_filter1d(mask.origin + mask.spacing * voxels, 2, axis=0)

    def at(index: float) -> np.ndarray:
        return points[int(index)] + index % 1 * (points[int(index) + 1] - points[int(index)])

    return [camera(at(index), at(index + 6), [0, -1, 0], 100)
            for index in np.linspace(15, len(points) - 10, count)]


def ray_cast(data: vtk.vtkImageData, mip: bool) -> vtk.vtkVolume:
    caster = vtk.vtkFixedPointVolumeRayCastMapper()
    caster.SetInputData(data)
    caster.SetAutoAdjustSampleDistances(False)
    caster.SetSampleDistance(min(data.GetSpacing()))
    caster.SetBlendMode(caster.MAXIMUM_INTENSITY_BLEND if mip else caster.COMPOSITE_BLEND)
    curve = vtk.vtkPiecewiseFunction()
    for value, opacity in ({LEVEL - WIDTH / 2: 0, LEVEL + WIDTH / 2: 1} if mip else OPACITY).items():
        curve.AddPoint(value, opacity)
    prop = vtk.vtkVolume()
    prop.SetMapper(caster)
    prop.GetProperty().SetScalarOpacity(curve)
    prop.GetProperty().SetInterpolationType(vtk.VTK_LINEAR_INTERPOLATION)
    prop.GetProperty().SetShade(not mip)
    white = vtk.vtkPiecewiseFunction()
    white.AddPoint(0, 1)
    prop.GetProperty().SetColor(white)
    return prop


def contour(data: vtk.vtkImageData, level: float) -> vtk.vtkPolyData:
    edges = vtk.vtkFlyingEdges3D()
    edges.SetInputData(data)
    edges.SetValue(0, level)
    edges.SetComputeScalars(False)
    edges.Update()
    return edges.GetOutput()


def png_writer(source: vtk.vtkAlgorithm, path: Path) -> vtk.vtkPNGWriter:
    writer = vtk.vtkPNGWriter()
    writer.SetInputConnection(source.GetOutputPort())
    writer.SetFileName(str(path))
    writer.SetCompressionLevel(1)
    return writer


def frames_of(prop: vtk.vtkProp, path: Path) -> Callable[[Camera], None]:
    scene, window = vtk.vtkRenderer(), vtk.vtkRenderWindow()
    scene.AddViewProp(prop)
    window.SetOffScreenRendering(True)
    window.SetSize(SIDE, SIDE)
    window.SetMultiSamples(0)
    window.AddRenderer(scene)
    screen = vtk.vtkWindowToImageFilter()
    screen.SetInput(window)
    screen.SetShouldRerender(False)
    writer = png_writer(screen, path)

    def draw(view: Camera) -> None:
        eye = scene.GetActiveCamera()
        eye.SetViewAngle(view["fov"])
        eye.SetViewUp(*view["up"])
        eye.SetFocalPoint(*view["lookAt"])
        eye.SetPosition(*view["position"])
        eye.SetClippingRange(0.2 if view["fov"] == 100 else 400, 1200)
        window.Render()
        screen.Modified()
        writer.Write()

    return draw


def slices_of(data: vtk.vtkImageData, path: Path) -> Callable[[Camera], None]:
    """Resliced and windowed on the processor, with no GL in the way."""
    reslice, grey = vtk.vtkImageReslice(), vtk.vtkImageMapToWindowLevelColors()
    reslice.SetInputData(data)
    reslice.SetInterpolationModeToLinear()
    reslice.SetOutputExtent(0, SIDE - 1, 0, SIDE - 1, 0, 0)
    reslice.SetOutputSpacing(MM_PER_PIXEL, MM_PER_PIXEL, 1)
    reslice.SetOutputOrigin(*[(1 - SIDE) / 2 * MM_PER_PIXEL] * 2, 0)
    reslice.SetBackgroundLevel(-1000)
    grey.SetInputConnection(reslice.GetOutputPort())
    grey.SetOutputFormatToLuminance()
    grey.SetLevel(LEVEL)
    grey.SetWindow(WIDTH)
    writer = png_writer(grey, path)

    def draw(view: Camera) -> None:
        back = np.subtract(view["position"], view["lookAt"])
        right = np.cross(view["up"], back)
        axes = np.array([right, np.cross(back, right), back])
        reslice.SetResliceAxesDirectionCosines(*(axes / np.linalg.norm(axes, axis=1)[:, None]).ravel())
        reslice.SetResliceAxesOrigin(*view["lookAt"])
        writer.Write()

    return draw


def elapsed_ms(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return (time.perf_counter() - start) * 1000


def race(scan: Scan, view: str, draw: Callable[[Camera], None], cameras: list[Camera],
         *options: object) -> bool:
    """VTK draws every eighth camera. Both end on the first, whose pictures must agree."""
    folder = scan.path.parent
    draw(cameras[0])
    theirs = np.mean([elapsed_ms(lambda: draw(each)) for each in cameras[::8][::-1]])
    (folder / "cameras").write_text("\n".join(map(json.dumps, cameras)))
    ours = carina("render", scan.path, "--view", view, "--cameras", folder / "cameras",
                  "--size", f"{SIDE}x{SIDE}", *options, "-o", folder / view)["msPerLaterFrame"]
    lit = [np.array(Image.open(path).convert("L")) > 12
           for path in (folder / "vtk.png", folder / view / "0000.png")]
    overlap = (lit[0] & lit[1]).sum() / (lit[0] | lit[1]).sum()
    met = theirs / ours >= TARGETS.get(view, 0) and overlap > 0.8
    print(f"{view:<20}{theirs:9.1f}{ours:11.1f}{theirs / ours:8.1f}x   pictures overlap {overlap:.2f}"
          + (f"; target {TARGETS[view]}x" if view in TARGETS else "") + ("" if met else "  MISSED"),
          flush=True)
    return met


def main(folder: Path) -> bool:
    source = Path(os.environ["CARINA_TEST_DATA"]) / "chest-thin/dicom"
    carina("convert", source, "-o", folder / "scan.nii")
    carina("segment", "airways", folder / "scan.nii", "-o", folder / "mask.nii")
    scan, mask, picture = Scan(folder / "scan.nii"), Scan(folder / "mask.nii"), folder / "vtk.png"
    data = scan.for_vtk(scan.values)
    wall, mapper = vtk.vtkActor(), vtk.vtkPolyDataMapper()
    around = ndimage.maximum_filter(mask.values > 0, 5)
    mapper.SetInputData(contour(scan.for_vtk(scan.values * around), -700))
    wall.SetMapper(mapper)
    wall.GetProperty().SetAmbient(0.2)
    window = ("--window", f"{LEVEL},{WIDTH}")
    print(f"{'ms a frame':<20}{'VTK':>9}{'Carina':>11}{'ratio':>9}")
    met = [race(scan, "volume", frames_of(ray_cast(data, False), picture), circle(scan.centre, 48),
                "--opacity", ",".join(f"{hu}:{share}" for hu, share in OPACITY.items())),
           race(scan, "endoscope", frames_of(wall, picture), descent(mask, 160), "--mask", mask.path),
           race(scan, "mip", frames_of(ray_cast(data, True), picture), circle(scan.centre, 24), *window),
           race(scan, "slice", slices_of(data, picture), tilted_slices(scan.centre, 96), *window,
                "--mm-per-pixel", MM_PER_PIXEL)]
    theirs = min(elapsed_ms(lambda: contour(data, 300)) for _ in range(2))
    helper = [Path(CARINA).parent / "tests/bench_stages", scan.path, str(theirs)]
    return subprocess.run(helper).returncode == 0 and all(met)


if __name__ == "__main__":
    if "DISPLAY" not in os.environ and shutil.which("xvfb-run"):
        os.execvp("xvfb-run", ["xvfb-run", "-a", sys.executable, "-B", __file__])
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(scratch)))
