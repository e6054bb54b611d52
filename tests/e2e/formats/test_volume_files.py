"""NIfTI as nibabel writes it, and NRRD and MetaImage as their specifications lay them out."""
import gzip
import unittest
import zlib

import nibabel
import numpy as np
from scans import CORNER, GRADIENT, ScanTest, carina, turned

SIZE = (7, 6, 5)
ACROSS, DOWN = turned((3, 1, 2), 25)
STEPS = np.array([2 * ACROSS, 3 * DOWN, -4 * np.cross(ACROSS, DOWN)])  # Left-handed.
POINTS = CORNER + np.moveaxis(np.indices(SIZE), 0, -1) @ STEPS
VALUES = np.rint(POINTS @ GRADIENT)
TO_RAS = np.array([-1, -1, 1])


def affine(steps=STEPS, scale=1):
    return nibabel.affines.from_matvec((steps * TO_RAS * scale).T, CORNER * TO_RAS * scale)


def voxels(dtype, values=VALUES):
    return values.astype(dtype).tobytes("F")


def spaced(numbers):
    return " ".join(map(str, np.ravel(numbers)))


def nrrd(extra, sizes="7 6 5", before=""):
    vectors = ["(%r,%r,%r)" % tuple(v * TO_RAS) for v in (*STEPS, CORNER)]
    return (f"NRRD0004\n# a comment\ndimension: {len(sizes.split())}\nsizes: {sizes}\nspace: right-anterior-superior\n"
            f"space directions: {before}{' '.join(vectors[:3])}\nspace origin: {vectors[3]}\n{extra}\n\n").encode()


def metaimage(extra):
    return (f"ObjectType = Image\r\nNDims = 3\r\nDimSize = 7 6 5\r\nOffset = {spaced(CORNER)}\r\nElementSpacing = 2 3 4\r\n"
            f"TransformMatrix = {spaced(STEPS / [[2], [3], [4]])}\r\n{extra}\r\n").encode()


class VolumeFiles(ScanTest):
    def write(self, name, data):
        (self.root / name).write_bytes(data)
        return self.root / name

    def assert_right(self, path, values=VALUES, points=POINTS, tolerance=0.05):
        volume = self.convert(path)
        self.assertGreater(np.linalg.det(volume.affine), 0)
        np.testing.assert_allclose(volume.get_qform(), volume.get_sform(), atol=1e-4)
        np.testing.assert_allclose(self.values_at(volume, points), values, atol=tolerance)

    def test_nifti(self):
        only_qform = nibabel.Nifti1Image(VALUES, None)
        only_qform.set_qform(affine(), code=1)
        in_metres = nibabel.Nifti1Image(VALUES, affine(scale=0.001))
        in_metres.header.set_xyzt_units("meter")
        for name, image in {
            "short.nii.gz": nibabel.Nifti1Image(VALUES.astype("i2"), affine()),
            "scaled.nii": nibabel.Nifti1Image(VALUES, affine(), dtype="u2"),
            "big.nii": nibabel.Nifti1Image(VALUES, affine(), nibabel.Nifti1Header(endianness=">")),
            "two.nii": nibabel.Nifti2Image(VALUES.astype("i4"), affine()),
            "pair.hdr": nibabel.Nifti1Pair(VALUES, affine()),
            "qform.nii": only_qform,
            "metres.nii": in_metres,
        }.items():
            with self.subTest(name):
                image.to_filename(self.root / name)
                self.assert_right(self.root / name)

    def test_a_sheared_nifti_is_resampled(self):
        steps = STEPS + [[0, 0, 0], [0, 0, 0], DOWN]
        points = CORNER + np.moveaxis(np.indices(SIZE), 0, -1) @ steps
        nibabel.Nifti1Image(points @ GRADIENT, affine(steps)).to_filename(self.root / "a.nii")
        self.assert_right(self.root / "a.nii", points[:, 1:-1] @ GRADIENT, points[:, 1:-1])
        self.assertIn("tilted", self.notes)

    def test_four_dimensions_keep_their_time_and_fractions(self):
        values = np.random.default_rng(1).random((*SIZE, 3), "f4")
        image = nibabel.Nifti1Image(values, np.eye(4))
        image.header.set_xyzt_units("mm", "msec")
        image.header.set_zooms((1, 1, 1, 45))
        image.to_filename(self.root / "a.nii")
        carina("convert", self.root / "a.nii", "-o", self.root / "b.nii.gz")
        np.testing.assert_array_equal(nibabel.load(self.root / "b.nii.gz").get_fdata(), values)
        self.assertAlmostEqual(self.info(self.root / "b.nii.gz")[0]["phaseMs"], 45, 4)

    def test_nrrd(self):
        self.write("a.raw", b"skip" + voxels("<f4"))
        for name, data in {
            "raw.nrrd": nrrd("type: short\nencoding: raw\nendian: big") + voxels(">i2"),
            "gzip.nrrd": nrrd("type: double\nencoding: gzip\nendian: little") + gzip.compress(voxels("<f8")),
            "text.nrrd": nrrd("type: int\nencoding: ascii") + spaced(VALUES.T).encode(),
            "detached.nhdr": nrrd("type: float\nencoding: raw\nbyte skip: -1\ndata file: a.raw"),
        }.items():
            with self.subTest(name):
                self.assert_right(self.write(name, data))

    def test_a_nrrd_sequence_has_its_phases_first(self):
        header = nrrd("type: short\nencoding: raw\nkinds: list domain domain domain", "2 7 6 5", "none ")
        values = self.convert(self.write("a.nrrd", header + voxels("<i2", np.stack([VALUES, VALUES + 9])))).get_fdata()
        np.testing.assert_array_equal(values[:, :, ::-1], np.stack([VALUES, VALUES + 9], axis=-1))

    def test_metaimage(self):
        self.write("my scan.raw", voxels(">i2"))
        self.assert_right(self.write("a.mhd", metaimage("ElementType = MET_SHORT\nBinaryDataByteOrderMSB = True\nElementDataFile = my scan.raw")))
        self.assert_right(self.write("b.mha", metaimage("ElementType = MET_FLOAT\nCompressedData = True\nElementDataFile = LOCAL")
                                     + zlib.compress(voxels("<f4"))))

    def test_bad_files_name_the_cause(self):
        whole = nibabel.Nifti1Image(VALUES, affine()).to_bytes()
        packed = gzip.compress(whole)
        for name, data, words in (
            ("cut.nii", whole[:-1], "truncated"),
            ("cut.nii.gz", packed[:-12], "truncated"),
            ("checksum.nii.gz", packed[:-8] + bytes(4) + packed[-4:], "corrupt"),
            ("huge.nrrd", nrrd("type: short\nencoding: raw", "8000 8000 8000"), "past the limit"),
            ("large.nrrd", nrrd("type: short\nencoding: gzip", "1000 1000 1000"), "truncated"),
            ("bzip.nrrd", nrrd("type: short\nencoding: bzip2"), '"bzip2" is not supported'),
            ("up.nhdr", nrrd("type: short\nencoding: raw\ndata file: ../a.raw"), "outside the header's folder"),
            ("lost.mhd", metaimage("ElementType = MET_SHORT\nElementDataFile = b.raw"), '"b.raw" is missing'),
            ("flat.mha", metaimage("ElementType = MET_SHORT\nElementSpacing = 1 0 1\nElementDataFile = LOCAL"), "0 mm apart"),
        ):
            with self.subTest(name):
                message = carina("convert", self.write(name, data), "-o", self.root / "x.nii", status=1).stderr
                self.assertRegex(message, f"{name}: .*{words}")


unittest.main()
