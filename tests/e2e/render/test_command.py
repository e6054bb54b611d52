"""`carina render` from outside, with pictures read back by Pillow."""
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import nibabel
import numpy as np
from PIL import Image, ImageSequence

MARKER = np.array([22.0, -14.0, 8.0])  # To the patient's left, front and head.
RADIUS = 7
# Right and up in the picture, in mm, as radiologists read each plane.
SEEN_AT = {"axial": (22, 14), "coronal": (22, 8), "sagittal": (-14, 8)}
SCALE = ["--size", "200x160", "--mm-per-pixel", "0.5"]


def write_scan(path, values):
    """NIfTI is RAS, so the first two axes of this array run against LPS."""
    affine = np.diag([1.0, 1.0, 1.5, 1.0])
    affine[:3, 3] = (-40, -30, -22.5)
    image = nibabel.Nifti1Image(values, affine)
    image.header.set_xyzt_units("mm", "msec")
    if values.ndim == 4:
        image.header.set_zooms((1, 1, 1.5, 200))
    nibabel.save(image, path)


def ball(radius):
    i, j, k = np.mgrid[:81, :61, :31]
    points = np.stack([40 - i, 30 - j, 1.5 * k - 22.5], axis=-1)
    inside = np.clip(0.5 + (radius - np.linalg.norm(points - MARKER, axis=-1)) / 3, 0, 1)
    return (2000 * inside - 1000).astype(np.int16)


def spot(picture, threshold=20):
    """Right and up from the middle, and the diameter, in mm."""
    rows, columns = np.nonzero(np.array(picture.convert("RGB"))[..., 0] > threshold)
    return ((columns.mean() + 0.5 - picture.width / 2) / 2,
            (picture.height / 2 - rows.mean() - 0.5) / 2, np.sqrt(len(rows) / np.pi))


class Render(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        write_scan(self.folder / "scan.nii", ball(RADIUS))
        write_scan(self.folder / "mask.nii", (ball(RADIUS) > 0).astype(np.uint8))

    def carina(self, *words, scan="scan.nii"):
        return subprocess.run([os.environ["CARINA"], "render", scan, *words], cwd=self.folder,
                              capture_output=True, text=True)

    def picture(self, *words, output="out.png", scan="scan.nii"):
        done = self.carina(*words, "-o", output, scan=scan)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.result = json.loads(done.stdout)
        path = self.folder / output
        return None if path.is_dir() else self.enterContext(Image.open(path))

    def cameras(self, *lines):
        (self.folder / "cameras.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
        return ["--cameras", "cameras.jsonl"]

    def test_each_view_shows_the_marker_on_the_right_side_at_true_scale(self):
        views = [["surface", "--threshold", "0"], ["volume", "--opacity=0:0,1:1"],
                 ["volume", "--isosurfaces", "0:1:ff8080:0.5"], ["mip", "--window", "0,2"],
                 ["slice", "--slab", "60", "--window", "0,2"]]
        for view in views:
            for plane, (right, up) in SEEN_AT.items():
                with self.subTest(view=view, plane=plane):
                    seen = spot(self.picture("--view", *view, "--plane", plane, "--at", "0,0,0", *SCALE))
                    np.testing.assert_allclose(seen, (right, up, 2 * RADIUS), atol=0.35)
        self.assertEqual(self.result["edges"], {"left": "A", "right": "P", "top": "H", "bottom": "F"})

    def test_a_section_shows_the_scan_on_the_cut(self):
        picture = self.picture("--view", "section", "--threshold", "0", "--window", "0,4000", *SCALE)
        self.assertEqual(picture.getpixel((100, 80)), (191, 191, 191))
        self.assertEqual(picture.getpixel((10, 10)), (0, 0, 0))

    def test_cameras_give_numbered_frames_from_inside_a_lumen(self):
        cameras = [{"position": list(MARKER + (x, 0, 0)), "lookAt": [22, -14, 50], "up": [0, -1, 0],
                    "fov": 100} for x in (-3, 0, 3)]
        self.picture("--view", "endoscope", "--mask", "mask.nii", "--size", "90x70",
                     *self.cameras(*cameras), output="frames")
        files = sorted((self.folder / "frames").iterdir())
        self.assertEqual([file.name for file in files], ["0000.png", "0001.png", "0002.png"])
        self.assertEqual(len({file.read_bytes() for file in files}), 3)
        with Image.open(files[1]) as frame:
            self.assertEqual(frame.size, (90, 70))
            self.assertGreater(np.array(frame.convert("RGB"))[..., 0].min(), 60)

    def test_a_loop_plays_at_its_true_rate(self):
        write_scan(self.folder / "beat.nii", np.stack([ball(r) for r in (7, 5, 6)], axis=-1))
        for output in ("loop.png", "loop.gif"):
            loop = self.picture("--view", "volume", "--opacity", "0:0,1:1", "--loop", *SCALE,
                                output=output, scan="beat.nii")
            frames = [(spot(frame)[2], frame.info["duration"]) for frame in ImageSequence.Iterator(loop)]
            self.assertEqual(sum(duration for _, duration in frames), 600)
            np.testing.assert_allclose([size for size, _ in frames[::5]], (14, 10, 12), atol=0.35)
            self.assertTrue(frames[0][0] > frames[2][0] > frames[5][0])

    def test_an_animation_may_mix_grey_and_coloured_frames(self):
        cameras = [{"position": [0, -500, 8], "lookAt": [0, y, 8], "up": [0, 0, 1]} for y in (20, -14)]
        loop = self.picture("--view", "slice", "--mask", "mask.nii", *SCALE, *self.cameras(*cameras),
                            output="loop.apng")
        tints = [np.ptp(np.array(frame.convert("RGB")), axis=2).max() for frame in ImageSequence.Iterator(loop)]
        self.assertEqual([tint > 100 for tint in tints], [False, True])

    def test_stereo_transparency_and_jpeg(self):
        common = ["--view", "volume", "--size", "60x40"]
        self.assertEqual(self.picture(*common, "--stereo", "side-by-side").size, (120, 40))
        clear = self.picture(*common, "--transparent", "--quality", "refined")
        self.assertEqual(clear.getchannel("A").getextrema(), (0, 255))
        self.assertEqual(self.picture(*common, output="out.jpg").format, "JPEG")

    def test_mistakes_are_named(self):
        blind = self.cameras({"position": [0, 0, 0], "lookAt": [0, 0, 0], "up": [0, 0, 1], "fov": 30})
        (self.folder / "broken.jsonl").write_text('\n{"position": [1, 2]}\n')
        for words, code, message in [
                (["xray"], 2, "endoscope, surface"), (["mip", "--size", "0x9"], 2, "--size"),
                (["volume", "--opacity", "5:0,1:1"], 2, "must rise"),
                (["volume", "--opacity", "5"], 2, "HU:PER_MM"),
                (["slice", "--window", "liver"], 2, "lung, mediastinum"),
                (["section", "--cut-plane", "0,0,0,0,0,0"], 2, "a point and a direction"),
                (["mip", *blind], 1, "line 1: The camera looks at its own position"),
                (["mip", "--cameras", "broken.jsonl"], 1, "line 2"),
                (["mip", "--loop"], 1, "several phases"), (["endoscope"], 1, "Without --mask"),
                (["surface", "--mask", "absent.nii"], 1, "absent.nii")]:
            with self.subTest(words=words):
                done = self.carina("--view", *words, "-o", "out.png")
                self.assertEqual((done.returncode, done.stdout), (code, ""))
                self.assertIn(message, done.stderr)
                self.assertFalse((self.folder / "out.png").exists())


if __name__ == "__main__":
    unittest.main()
