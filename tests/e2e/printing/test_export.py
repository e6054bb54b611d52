"""The export, phantom and measure commands, checked by admesh, hp2xx and plain parsers."""

import io
import json
import math
import os
import re
import struct
import subprocess
import tarfile
import tempfile
import unittest
import xml.etree.ElementTree as ElementTree
import zipfile
from pathlib import Path

import nibabel
import numpy as np
from PIL import Image

CRANIUM = Path("/usr/share/doc/invesalius-examples/examples/Cranium.inv3")
BALL_MM3 = 4 / 3 * math.pi * 20**3
REPAIRS = ["Total disconnected facets", "Degenerate facets", "Edges fixed", "Facets removed",
           "Facets added", "Facets reversed", "Backwards edges", "Normals fixed"]


def carina(*arguments):
    return subprocess.run([os.environ["CARINA"], *map(str, arguments)], capture_output=True, text=True)


def enclosed(vertices, triangles):
    a, b, c = (np.asarray(vertices, float)[np.asarray(triangles)[:, n]] for n in range(3))
    return np.einsum("ij,ij", a, np.cross(b, c)) / 6


def signed_area(points):
    x, y = np.asarray(points, float).T
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


class Export(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        for kind in "ball", "orientation":
            assert carina("phantom", kind, "-o", cls.folder / kind).returncode == 0
        cls.ball = [cls.folder / "ball/dicom", "--mask", cls.folder / "ball/ball.nii.gz"]

    def export(self, name, *arguments):
        done = carina("export", *arguments, "-o", self.folder / name)
        self.assertEqual(done.returncode, 0, done.stderr)
        return self.folder / name, json.loads(done.stdout)

    def assert_sound(self, path):
        """Returns admesh's count of parts and its volume."""
        report = subprocess.run(["admesh", path], capture_output=True, text=True, check=True).stdout
        for repair in REPAIRS:
            self.assertEqual(re.search(repair + r"\s*:\s*(\d+)", report)[1], "0", repair)
        parts, volume = re.search(r"Number of parts\s*:\s*(\d+)\s*Volume\s*:\s*(\S+)", report).groups()
        return int(parts), float(volume)

    def test_a_ball_keeps_its_volume(self):
        for arguments in self.ball, [self.ball[0], "--threshold", 0], [*self.ball, "--smooth", 100]:
            path, result = self.export("ball.stl", *arguments)
            self.assertAlmostEqual(self.assert_sound(path)[1] / BALL_MM3, 1, delta=0.01)
            self.assertAlmostEqual(result["volumeMm3"] / BALL_MM3, 1, delta=0.01)

    def test_every_format_holds_the_left_marker_in_millimetres(self):
        marker = [self.folder / "orientation/dicom", "--mask", self.folder / "orientation/markers.nii.gz", "--label", 1]
        lines = [line.split() for line in self.export("m.obj", *marker)[0].read_text().splitlines()]
        models = [([line[1:] for line in lines if line[0] == "v"],
                   [[int(n) - 1 for n in line[1:]] for line in lines if line[0] == "f"])]
        with zipfile.ZipFile(self.export("m.3mf", *marker)[0]) as archive:
            target = ElementTree.fromstring(archive.read("_rels/.rels"))[0].get("Target")
            model = ElementTree.fromstring(archive.read(target[1:]))
        self.assertEqual(model.get("unit"), "millimeter")
        models.append(([[v.get(axis) for axis in "xyz"] for v in model.findall(".//{*}vertex")],
                       [[int(t.get(f"v{n}")) for n in "123"] for t in model.findall(".//{*}triangle")]))
        glb = self.export("m.glb", *marker)[0].read_bytes()
        magic, version, total, length = struct.unpack_from("<4sIII", glb)
        self.assertEqual((magic, version, total), (b"glTF", 2, len(glb)))
        views = json.loads(glb[20 : 20 + length])["bufferViews"]
        parts = [glb[28 + length + view.get("byteOffset", 0) :][: view["byteLength"]] for view in views]
        models.append((np.frombuffer(parts[0], "<f4").reshape(-1, 3), np.frombuffer(parts[2], "<u4").reshape(-1, 3)))
        for vertices, triangles in models:
            np.testing.assert_allclose(np.asarray(vertices, float).mean(0), [45, 0, 0], atol=0.3)
            self.assertAlmostEqual(enclosed(vertices, triangles) / (4 / 3 * math.pi * 12**3), 1, delta=0.03)

    @unittest.skipUnless(CRANIUM.exists(), "needs invesalius-examples")
    def test_a_real_skull_needs_no_repair(self):
        with tarfile.open(CRANIUM) as archive:
            matrix = next(archive.extractfile(m).read() for m in archive if m.name.endswith("/matrix.dat"))
        skull = self.folder / "skull.nii"
        values = np.frombuffer(matrix, "<i2").reshape(108, 256, 256).T
        nibabel.save(nibabel.Nifti1Image(values, np.diag([-0.957, 0.957, 1.5, 1])), skull)
        self.assert_sound(self.export("skull.stl", skull, "--threshold", 226)[0])
        path, result = self.export("skull.stl", skull, "--largest", "--simplify", 0.1)
        self.assertLessEqual(result["errorMm"], 0.100001)
        self.assertLess(result["triangles"], 120_000)
        self.assertTrue(500_000 < self.assert_sound(path)[1] < 700_000)

    def test_an_airway_tree_and_its_shell_need_no_repair(self):
        chest = self.folder / "chest"
        self.assertEqual(carina("phantom", "chest", "--spacing", "1.2,1.2,1.5", "-o", chest).returncode, 0)
        airways = [chest / "airways.nii.gz", "--mask", chest / "airways.nii.gz", "--largest"]
        self.assertEqual(self.assert_sound(self.export("tree.stl", *airways)[0])[0], 1)
        self.assert_sound(self.export("shell.stl", *airways, "--shell", 2, "--open", "--simplify", 0.1)[0])

    def test_the_layers_of_a_ball_agree_in_every_format(self):
        layered = [*self.ball, "--pitch", 0.15, "--layer", 1]
        path, result = self.export("ball.zip", *layered)
        with zipfile.ZipFile(path) as archive:
            self.assertEqual(json.loads(archive.read("layers.json"))["count"], 40)
            pictures = [np.array(Image.open(io.BytesIO(archive.read(f"{n:05}.png"))).convert("L")) for n in range(40)]
        areas = [(picture == 255).sum() * 0.15**2 for picture in pictures]
        self.assertAlmostEqual(sum(areas) / BALL_MM3, 1, delta=0.01)

        drawing = ElementTree.parse(self.export("ball.svg", *layered)[0]).getroot()
        scale = float(drawing.get("width")[:-2]) / float(drawing.get("viewBox").split()[2])
        drawn = [-sum(signed_area([pair.split(",") for pair in contour.split()])
                      for contour in layer[0].get("d").split("M")[1:]) * scale**2 for layer in drawing]
        np.testing.assert_allclose(drawn, areas, atol=0.1)

        plot = self.folder / "plot.pbm"
        subprocess.run(["hp2xx", "-q", "-m", "pbm", "-t", "-d", "127", "-f", plot,
                        self.export("ball.hpgl", *layered)[0]], check=True, capture_output=True, cwd=self.folder)
        self.assertEqual(len(list(self.folder.glob("plot*.pbm"))), 40)
        inked = np.argwhere(~np.array(Image.open(self.folder / "plot.20.pbm").convert("1")))
        np.testing.assert_allclose(np.ptp(inked, axis=0) / 5, [40, 40], atol=0.8)

        self.assertLess(self.export("ball.chain", *layered)[1]["bytes"] * 100, np.size(pictures))
        self.assertEqual(result["layers"]["width"], pictures[0].shape[1])

    def test_bad_input_names_its_cause_and_writes_nothing(self):
        for code, words, name, arguments in [
            (1, "empty", "x.stl", [*self.ball, "--label", 9]),
            (1, "Nothing reaches 5000", "x.stl", [self.ball[0], "--threshold", 5000]),
            (1, "too fine", "x.zip", [*self.ball, "--pitch", 0.001]),
            (1, "too thin", "x.svg", [*self.ball, "--layer", 0.001]),
            (2, "must end in", "x.step", self.ball),
            (2, "not both", "x.stl", [*self.ball, "--threshold", 0]),
        ]:
            done = carina("export", *arguments, "-o", self.folder / name)
            self.assertEqual(done.returncode, code, words)
            self.assertIn(words, done.stderr)
            self.assertEqual(list(self.folder.glob("*x.*")), [])

    def test_a_geodesic_over_the_ball(self):
        mask = self.ball[2]
        result = json.loads(carina("measure", "geodesic", mask, "--from", "-20,0,0", "--to", "0,12,16").stdout)
        self.assertAlmostEqual(result["lengthMm"] / (10 * math.pi), 1, delta=0.01)
        np.testing.assert_allclose(np.linalg.norm(result["path"], axis=1), 20, atol=0.3)
        astray = carina("measure", "geodesic", mask, "--from", "99,0,0", "--to", "0,0,20")
        self.assertEqual(astray.returncode, 1)
        self.assertIn("--from is more than", astray.stderr)


if __name__ == "__main__":
    unittest.main()
