"""How DICOM values, pixels and text are stored."""
import base64
import os
import unittest
from pathlib import Path

import numpy as np
import pydicom
from pydicom.data import get_charset_files
from pydicom.encaps import encapsulate
from scans import SHAPE, ScanTest, carina, enhanced, ramp, series, store

# i * 37 % 1500 - 700 for 16 x 12 pixels, as OpenJPH encodes it.
HTJ2K = base64.b64decode("""
/0//UQApQAAAAAAQAAAADAAAAAAAAAAAAAAAEAAAAAwAAAAAAAAAAAABjwEB/1AACAACAAAACv9SAAwAAgABAAIEBEAB/1wACiCI
kJCQiIiI/2QAFwABT3BlbkpQSCBWZXIgMC4zMS4wLv+QAAoAAAAAAO8AAf+TwAAtQEMD7Glqm3kazcIT8uYFnBEBlZcAwAAWpAAB
a8AAFohcwlAk3vJJSW0uckj9BeuCEAGXAGRoiWMMHq+Qap3s5xoKjwBvf4xgQLgAumnXFRtiXZfRDEX/GAAU2ADAAC3YAAXo8AAL
THYZA4nYtauLXQiiy+l2CPLHCX/hHp+jDuOCW30A291uu+10+chSXWinXWRod4za3U677bTbTurtxtjudttt92JdfNZSC7XzRDtP
tPNEO0+08+QAevX66+Q+va6RjAZWGMCnUgHsstNOO3Zp98oFAjKD5QnIC3sA/9k=
""")
DATA = os.environ.get("CARINA_TEST_DATA")


class Syntaxes(ScanTest):
    def test_as_other_toolkits_write_them(self):
        for tool in ("dcmconv +ti", "dcmconv +tb", "dcmconv +td", "dcmconv +ti -F", "dcmconv +tb -F", "dcmcrle",
                     "dcmcjpeg", "dcmcjpls", "gdcmconv --j2k"):
            with self.subTest(tool):
                images = series([0, 2])
                self.assert_ramp(self.save(images, *tool.split()), images)

    def test_enhanced_multiframe_plain_and_in_fragments(self):
        images = series([6, 4, 2, 0])
        for k, image in enumerate(images):
            store(image, ramp(image), slope=1 / (k + 1), intercept=-900 - k)
        for tool in ("", "dcmconv +tb", "dcmcjpeg +fs 1 -ot", "dcmcrle", "gdcmconv --j2k"):
            with self.subTest(tool):
                self.assert_ramp(self.save(enhanced(images), *tool.split()), images)

    def encapsulated(self, syntax, data):
        (image,) = series([0], Rows=12, Columns=16)
        store(image, np.zeros((12, 16)), intercept=0, dtype="<i2")
        path = self.save([image]) / "0.dcm"
        image.add_new("PixelData", "OB", encapsulate([data]))
        image["PixelData"].is_undefined_length = True
        image.file_meta.TransferSyntaxUID = pydicom.uid.UID(syntax)
        with path.open("wb") as file:
            stream = pydicom.filebase.DicomFileLike(file)
            stream.is_little_endian, stream.is_implicit_VR = True, False
            stream.write(bytes(128) + b"DICM")
            pydicom.filewriter.write_file_meta_info(stream, image.file_meta)
            pydicom.filewriter.write_dataset(stream, image)
        return path

    def test_high_throughput_jpeg_2000(self):
        volume = self.convert(self.encapsulated("1.2.840.10008.1.2.4.201", HTJ2K))
        np.testing.assert_array_equal(volume.get_fdata().T.ravel(), np.arange(192) * 37 % 1500 - 700)

    def test_video_is_refused_by_name(self):
        done = carina("convert", self.encapsulated("1.2.840.10008.1.2.4.102", bytes(64)), "-o", self.root / "x.nii", status=1)
        self.assertIn("0.dcm: The transfer syntax 1.2.840.10008.1.2.4.102 is not supported", done.stderr)

    @unittest.skipUnless(DATA, "needs CARINA_TEST_DATA")
    def test_a_real_slice_in_fifteen_syntaxes(self):
        folder = Path(DATA, "transfer-syntaxes")
        plain = pydicom.dcmread(folder / "CTImage.dcm")
        truth = plain.pixel_array * float(plain.RescaleSlope) + float(plain.RescaleIntercept)
        for path in folder.glob("CTImage.dcm_*"):
            with self.subTest(path.name):
                error = np.abs(self.convert(path).get_fdata()[..., 0].T - truth)
                lossy = path.name.split(".")[-2] in ("50", "51", "53", "55", "81", "91")
                self.assertEqual("with loss" in self.notes, lossy)
                step = max(float(pydicom.dcmread(path).RescaleSlope), 20)  # Baseline JPEG has 8 bits.
                self.assertLessEqual(np.median(error) if lossy else error.max(), step if lossy else 0)


class Values(ScanTest):
    def test_beyond_sixteen_signed_bits_and_fractions(self):
        for offset, tolerance, options in ((41000, 0.6, dict(intercept=0)), (3e6, 0.6, dict(dtype="<u4")),
                                           (0, 0.03, dict(slope=0.05, intercept=-1000)),
                                           (0, 0.6, dict(slope=-1, intercept=2000))):
            images = series([0, 2, 4])
            for image in images:
                store(image, ramp(image, offset), **options)
            self.assert_ramp(self.save(images), images, offset, tolerance=tolerance)

    def test_unused_bits_are_masked(self):
        for high_bit in (11, 13):
            images = series([0, 2])
            for image in images:
                store(image, ramp(image), intercept=0, dtype="<i2")
                bits = (np.frombuffer(image.PixelData, "<u2") & 0xFFF) << (high_bit - 11) | 0x8000
                image.BitsStored, image.HighBit, image.PixelData = 12, high_bit, bits.astype("<u2").tobytes()
            self.assert_ramp(self.save(images), images)

    def test_monochrome1_keeps_its_values(self):
        images = series(PhotometricInterpretation="MONOCHROME1")
        self.assert_ramp(self.save(images), images)

    def test_decimal_commas(self):
        images = series([0, 2])
        folder = self.save(images)
        for path in folder.iterdir():
            path.write_bytes(path.read_bytes().replace(b"0.9\\0.7", b"0,9\\0,7").replace(b"-17.5", b"-17,5"))
        self.assert_ramp(folder, images)

    def test_colour_becomes_luminance(self):
        colour = np.stack([*np.indices(SHAPE) * 5, np.full(SHAPE, 200)], axis=-1)
        for planar, tool in ((0, ""), (1, ""), (1, "dcmcrle"), (0, "dcmcjpeg +eb +q 98"), (0, "dcmcjpls"), (0, "gdcmconv --j2k")):
            with self.subTest(planar=planar, tool=tool):
                (image,) = series([0], Modality="US", SamplesPerPixel=3, PhotometricInterpretation="RGB",
                                  PlanarConfiguration=planar, SOPClassUID=pydicom.uid.UltrasoundImageStorage)
                store(image, np.moveaxis(colour, 2, 0) if planar else colour, intercept=0, dtype="u1")
                grey = self.convert(self.save([image], *tool.split())).get_fdata()[..., 0].T
                np.testing.assert_allclose(grey, colour @ (0.299, 0.587, 0.114), atol=2)


class Text(ScanTest):
    def test_names_agree_with_pydicom_in_every_character_set(self):
        paths = [path for path in get_charset_files("chr*.dcm") if "PixelData" in pydicom.dcmread(path)]
        self.assertGreater(len(paths), 10)
        for path in paths:
            with self.subTest(path):
                self.assertEqual(self.info(path)[0]["patientName"], str(pydicom.dcmread(path).PatientName).rstrip("^="))


unittest.main()
