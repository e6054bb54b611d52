"""`segment` and `route` on real scans, against what their readers and sources say."""
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import nibabel
import numpy as np
from skimage import measure

CARINA = os.environ.get("CARINA", "build/carina")
DATA = Path(os.environ.get("CARINA_TEST_DATA", "/nonexistent"))
SCRATCH = tempfile.TemporaryDirectory()
MASK = Path(SCRATCH.name) / "mask.nii"
CHESTS = {"chest-thin": ((2.6, -8.7, -38.2), 3000), "chest-nodules": ((-11.7, 2.5, -59.0), 1100)}


def carina(*words):
    return subprocess.run([CARINA, *map(str, words)], capture_output=True, text=True, check=False)


def segment(kind, scan, *options):
    done = carina("segment", kind, scan, "-o", MASK, *options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), nibabel.load(MASK)


def label_at(image, lps):
    index = np.linalg.inv(image.affine) @ [-lps[0], -lps[1], lps[2], 1]
    return int(image.dataobj[tuple(np.rint(index[:3]).astype(int))])


class Usage(unittest.TestCase):
    def test_bad_usage_is_named(self):
        for words, message in ((["liver"], "not airways"), (["lumen"], "--seed"),
                               (["lungs", "--threshold", "5"], "segment lumen")):
            done = carina("segment", words[0], "scan", "-o", MASK, *words[1:])
            self.assertEqual(done.returncode, 2)
            self.assertIn(message, done.stderr)


@unittest.skipUnless(DATA.is_dir(), "CARINA_TEST_DATA is not set")
class RealScans(unittest.TestCase):
    def test_airways_are_deep_and_the_lobes_lie_where_they_should(self):
        for name, (trachea, least_mm) in CHESTS.items():
            with self.subTest(name):
                result, image = segment("airways", DATA / name / "dicom")
                self.assertEqual(label_at(image, trachea), 1)
                self.assertGreater(result["lengthMm"], least_mm)
                mask = np.asanyarray(image.dataobj)
                mask = mask[np.ix_(*[mask.any(others) for others in ((1, 2), (0, 2), (0, 1))])]
                self.assertLessEqual(1 - measure.euler_number(mask, connectivity=3), 10)
                x, y, z = ({b["name"]: b["to"][axis] for b in result["branches"]} for axis in range(3))
                self.assertLess(max(x[n] for n in ("RMB", "RUL", "RML", "RLL")), x["Trachea"])
                self.assertGreater(min(x[n] for n in ("LMB", "LUL", "LLL")), x["Trachea"])
                self.assertGreater(z["RUL"], max(z["RML"], z["RLL"]) + 20)
                self.assertLess(y["RML"], y["RLL"] - 10)
                self.assertGreater(z["LUL"], z["LLL"])
                self.assertLess(y["LUL"], y["LLL"])

    def test_what_two_readers_marked_is_found_and_measured(self):
        for name in CHESTS:
            with self.subTest(name):
                result, image = segment("nodules", DATA / name / "dicom")
                marked = [n for n in json.loads((DATA / name / "nodules.json").read_text()) if n["readers"] > 1]
                self.assertLessEqual(len(result["candidates"]), len(marked) + 3)
                for nodule in marked:
                    number = label_at(image, nodule["centre_lps_mm"])
                    self.assertGreater(number, 0)
                    wanted = np.mean(nodule["longest_axial_diameter_mm"])
                    self.assertAlmostEqual(result["candidates"][number - 1]["diameterMm"], wanted, delta=0.2 * wanted)

    def test_a_nodule_behind_the_left_hilum_is_reached_through_lb6(self):
        route = json.loads(carina("route", DATA / "chest-nodules/dicom", "--to", "72,77.3,-191.1").stdout)
        self.assertEqual([turn["name"] for turn in route["turns"]][:3], ["LMB", "LLL", "LB6"])

    def test_a_colon_and_vessels_get_centrelines(self):
        for name, seed, kind in (("colon.nii.gz", "-57,-86,-276", "dark"), ("head-angio.nii.gz", "50,7,-25", "bright")):
            with self.subTest(name):
                result, _ = segment("lumen", DATA / name, "--seed", seed)
                self.assertEqual(result["lumen"], kind)
                self.assertGreater(result["lengthMm"], 150)
                self.assertLess(result["volumeMl"], 1000)

    def test_other_scans_are_no_chest(self):
        for name in ("colon.nii.gz", "head-angio.nii.gz", "head-tilted/dicom"):
            with self.subTest(name):
                done = carina("segment", "lungs", DATA / name, "-o", MASK)
                self.assertEqual(done.returncode, 1)
                self.assertIn("not a chest CT", done.stderr)


if __name__ == "__main__":
    unittest.main()
