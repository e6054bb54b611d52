"""Carina as a DICOMweb server."""
import io
import json
import unittest
from urllib.parse import quote

import numpy as np
import pydicom
from PIL import Image
from scipy.ndimage import binary_erosion
from served import NASTY, Daemon, PacsTest, files_in, multipart, read, until
from scans import enhanced, item, ramp, series

AS_STORED = 'multipart/related; type="application/dicom"; transfer-syntax=*'
JAPANESE = "Yamada^Tarou=山田^太郎=やまだ^たろう"


def path_of(image, depth=3):
    steps = [f"/studies/{image.StudyInstanceUID}", f"/series/{image.SeriesInstanceUID}", f"/instances/{image.SOPInstanceUID}"]
    return "".join(steps[:depth])


def picture(data):
    return np.array(Image.open(io.BytesIO(data)).convert("L"), float)


class Server(PacsTest):
    @classmethod
    def setUpClass(cls):
        cls.daemon = cls.enterClassContext(Daemon())

    def stored(self, images, *tool):
        files = self.files(images, *tool)
        self.assertEqual(self.daemon.stow(files).status, 200)
        return files

    def test_storing_says_what_became_of_each_part(self):
        images, (stranger,) = series(range(3)), series([0])
        files, path = self.files(images), path_of(images[0], 1)
        self.assertEqual(self.daemon.stow(multipart(files)[:-20]).status, 400)
        self.assertEqual(self.daemon.web(path).status, 404)
        self.assertEqual(self.daemon.call("POST", "/dicom-web/studies", b"{}", Content_Type="text/plain").status, 415)
        self.assertEqual(self.daemon.stow([b"no DICOM"]).status, 409)
        reply = self.daemon.stow([*files, *self.files([stranger]), b"no DICOM"], path)
        answer = pydicom.Dataset.from_json(reply.json())
        self.assertEqual(reply.status, 202)
        self.assertEqual({one.ReferencedSOPInstanceUID for one in answer.ReferencedSOPSequence}, {one.SOPInstanceUID for one in images})
        self.assertEqual([one.ReferencedSOPInstanceUID for one in answer.FailedSOPSequence], [stranger.SOPInstanceUID])
        self.assertEqual((len(answer.OtherFailuresSequence), answer.RetrieveURL), (1, f"{self.daemon.url}/dicom-web{path}"))
        self.assertEqual(self.daemon.web(path_of(stranger, 1)).status, 404)
        self.assertEqual(self.daemon.web(path, AS_STORED).parts(), files)
        until(lambda: [study for study in self.daemon.studies(images[0].StudyInstanceUID) if study["size"][2] == 3])
        told = {entry["action"] for entry in self.daemon.audit() if images[0].StudyInstanceUID in entry["detail"]}
        self.assertEqual(told, {"import", "search", "export"})

    def test_searching(self):
        first = series(range(2), PatientID="Q1", PatientName=NASTY, StudyDate="20240229", AccessionNumber="A%1", SeriesNumber=4)
        second = series([0], PatientID="Q1", PatientName=NASTY, StudyDate="20240229", AccessionNumber="A%1", Modality="MR",
                        StudyInstanceUID=first[0].StudyInstanceUID)
        third = series([0], PatientID="Q2", StudyDate="20230101", SpecificCharacterSet=["", "ISO 2022 IR 87"], PatientName=JAPANESE)
        self.stored(first + second + third)

        def found(query, resource="/studies"):
            return [pydicom.Dataset.from_json(one) for one in self.daemon.web(f"{resource}?{quote(query, '=&')}").json()]

        for query, expected in {"PatientID=Q?": "Q1 Q2", "00100020=Q2": "Q2", "PatientID=Q": "", "AccessionNumber=A%1": "Q1",
                                "AccessionNumber=%": "", "PatientName=yamada*": "Q2", "PatientName=山田^太郎": "Q2",
                                "PatientName=neil&fuzzymatching=true&PatientID=Q*": "Q1", "PatientName=neil": "", "StudyDate=20240101-": "Q1",
                                "StudyDate=-20231231": "Q2", "ModalitiesInStudy=MR&PatientID=Q*": "Q1", "PatientID=Q*&limit=1&offset=1": "Q2",
                                f"StudyInstanceUID=1.2,{third[0].StudyInstanceUID}": "Q2"}.items():
            self.assertEqual(" ".join(study.PatientID for study in found(query)), expected, query)
        (study,) = found("PatientID=Q1")
        self.assertEqual((study.PatientName, sorted(study.ModalitiesInStudy), study.NumberOfStudyRelatedSeries,
                          study.NumberOfStudyRelatedInstances), (NASTY, ["CT", "MR"], 2, 3))
        self.assertEqual([one.NumberOfSeriesRelatedInstances for one in found("SeriesNumber=4", path_of(first[0], 1) + "/series")], [2])
        self.assertEqual([one.SOPInstanceUID for one in found("InstanceNumber=2&PatientID=Q1", "/instances")], [first[1].SOPInstanceUID])
        self.assertIn("additional", self.daemon.web("/studies?limit=1").headers["Warning"])
        self.assertIn("ignored", self.daemon.web("/studies?PatientNmae=x").headers["Warning"])
        self.assertEqual([self.daemon.web(f"/studies?{query}").status for query in ("PatientID=none", "StudyDate=2024", "limit=x")], [204, 400, 400])
        self.assertEqual(self.daemon.web("/studies", "text/html").status, 406)
        self.assertEqual(self.daemon.web(path_of(third[0]) + "/metadata").json()[0]["00100010"]["Value"],
                         [dict(zip(("Alphabetic", "Ideographic", "Phonetic"), JAPANESE.split("=")))])
        self.assertNotIn("Neil", self.daemon.log())

    def test_metadata_is_what_pydicom_reads(self):
        (image,) = enhanced(series(range(3), PatientName=NASTY, ImageComments='a\\b "c"', FrameIncrementPointer=0x00181063,
                                   DiffusionBValue=0.1, ICCProfile=b"\1\2\3\4", ImageType=["A", "", "C"]))
        expected = read(*self.stored([image]))
        (described,) = self.daemon.web(path_of(image, 2) + "/metadata").json()
        url = described.pop("7FE00010")["BulkDataURI"]
        self.assertEqual(self.daemon.call("GET", url.removeprefix(self.daemon.url)).parts(), [expected.PixelData])
        del expected.PixelData
        self.assertEqual(pydicom.Dataset.from_json(described), pydicom.Dataset(expected))

    def test_compressed_instances_come_as_stored_or_decoded(self):
        for tool in (["dcmcjpls"], ["dcmcrle"], ["gdcmconv", "--j2k"], ["dcmconv", "+tb"]):
            (image,) = enhanced(series(range(3)))
            files = self.stored([image], *tool)
            self.assertEqual(self.daemon.web(path_of(image), AS_STORED).parts(), files)
            plain = read(*self.daemon.web(path_of(image)).parts())
            self.assertEqual((plain.file_meta.TransferSyntaxUID, plain.PixelData), (pydicom.uid.ExplicitVRLittleEndian, image.PixelData))
            frames = self.daemon.web(path_of(image) + "/frames/3,1").parts()
            self.assertEqual(frames, [plain.pixel_array[2].tobytes(), plain.pixel_array[0].tobytes()])
        self.assertEqual(self.daemon.web(path_of(image), AS_STORED.replace("*", "1.2.840.10008.1.2.4.50")).status, 406)
        self.assertEqual([self.daemon.web(f"{path_of(image)}/frames/{n}").status for n in (0, 4)], [400, 404])

    def test_colour_survives_decoding(self):
        (image,) = series([0], SOPClassUID=pydicom.uid.SecondaryCaptureImageStorage, Modality="OT")
        rgb = np.full((image.Rows, image.Columns, 3), (200, 90, 30), np.uint8)
        image.update(dict(SamplesPerPixel=3, PhotometricInterpretation="RGB", PlanarConfiguration=0, BitsAllocated=8, BitsStored=8, HighBit=7))
        image.add_new("PixelData", "OB", rgb.tobytes())
        del image.RescaleSlope, image.RescaleIntercept
        self.stored([image], "dcmcjpeg", "+eb", "+un")
        plain = read(*self.daemon.web(path_of(image), AS_STORED.replace("*", pydicom.uid.ExplicitVRLittleEndian)).parts())
        np.testing.assert_allclose(plain.pixel_array, rgb.astype(int), atol=3)
        shown = Image.open(io.BytesIO(self.daemon.web(path_of(image) + "/rendered", "image/png").body))
        np.testing.assert_allclose(np.array(shown.convert("RGB")), rgb.astype(int), atol=3)

    def test_a_rendered_image_is_its_values_through_the_window(self):
        images = series(range(3))
        self.stored(images)
        path = path_of(images[1]) + "/rendered?window=50,400,linear"
        expected = 255 * np.clip((ramp(images[1]) - 50) / 400 + 0.5, 0, 1)
        np.testing.assert_allclose(picture(self.daemon.web(path, "image/png").body), expected, atol=1)
        for accept, kind in (("*/*", "JPEG"), ("image/png;q=0.5, image/gif", "GIF")):
            self.assertEqual(Image.open(io.BytesIO(self.daemon.web(path, accept).body)).format, kind)
        self.assertEqual(picture(self.daemon.web(path + "&viewport=200,100").body).shape, (100, 95))
        self.assertEqual(len(self.daemon.web(path_of(images[0], 2) + "/rendered").parts()), 3)
        self.assertEqual(max(picture(self.daemon.web(path_of(images[0], 1) + "/thumbnail").body).shape), 128)
        self.assertEqual([self.daemon.web(path + "&viewport=9,9,0,0,-9,9").status, self.daemon.web(path, "video/mp4").status], [400, 406])

    def test_volumes_are_never_mirrored(self):
        folder, truth = self.phantom("orientation")
        files = files_in(folder / "dicom")
        self.daemon.stow(files)
        path = path_of(read(files[0]), 2)
        ball = np.array(max(truth["spots"], key=lambda spot: spot["centre"][0])["centre"])

        def rendered(query):
            module, image = self.daemon.web(f"{path}/{query}&viewport=120,100&renderedvolumetricmetadata=yes", "image/png").parts()
            return pydicom.Dataset.from_json(json.loads(module)[0]), picture(image)

        def assert_ball_at(module, seen, right, up):
            rows, columns = np.nonzero(seen)
            offset = (ball - module.ViewpointLookAtPoint) / module.PixelSpacing[0]
            np.testing.assert_allclose((columns.mean(), rows.mean()), (59.5 + offset @ right, 49.5 - offset @ up), atol=1)

        # What lies to the right and above for each side that is looked at; +x is left and +y back.
        sides = {"a": ((1, 0, 0), (0, 0, 1)), "p": ((-1, 0, 0), (0, 0, 1)), "l": ((0, 1, 0), (0, 0, 1)),
                 "r": ((0, -1, 0), (0, 0, 1)), "f": ((1, 0, 0), (0, -1, 0)), "h": ((-1, 0, 0), (0, -1, 0))}
        for letter, (right, up) in sides.items():
            for resource in ("rendered3d?", "renderedmpr?mprslab=400&"):
                module, grey = rendered(f"{resource}orientation={letter}&renderingmethod=maximum_ip&window=1000,100")
                assert_ball_at(module, binary_erosion(abs(grey - 128) < 40), right, up)
        centre = ",".join(map(str, ball * (0, 1, 1)))
        behind = ",".join(map(str, ball * (0, 1, 1) + (0, 1, 0)))
        module, grey = rendered(f"renderedmpr?viewpointlookat={centre}&viewpointposition={behind}&viewpointup=0,0,-1&window=1000,100")
        assert_ball_at(module, binary_erosion(abs(grey - 128) < 40), (1, 0, 0), (0, 0, -1))
        self.assertEqual((module.ReformattingOperationType, module.WindowCenter), ("MPR", 1000))
        module, grey = rendered("rendered3D?orientation=a")
        column = round(ball[0] / module.PixelSpacing[0])
        self.assertEqual((module.RenderingMethod, grey[49, 60 + column] > 60, grey[49, 59 - column] > 60), ("VOLUME_RENDERED", True, False))
        least, mean, most = (rendered(f"rendered3d?renderingmethod={method}_ip&window=0,2400")[1][49, 60 + column]
                             for method in ("minimum", "average", "maximum"))
        self.assertTrue(least < mean < most)
        np.testing.assert_allclose((least, most), (255 * 200 / 2400, 255 * 2200 / 2400), atol=2)
        self.assertEqual(self.daemon.web(path + "/rendered3d?viewport=32,32").headers["Content-Type"], "image/jpeg")
        for query in ("orientation=x", "orientation=a&viewpointup=0,0,1", "viewpointup=0,1,0", "renderingmethod=x", "viewport=9999,9"):
            self.assertEqual(self.daemon.web(f"{path}/rendered3d?{query}").status, 400, query)

    def test_a_study_of_reports_alone_can_be_deleted(self):
        (report,) = series([0], Modality="SR", SOPClassUID=pydicom.uid.ComprehensiveSRStorage)
        del report.PixelData, report.BitsAllocated
        self.stored([report])
        (listed,) = until(lambda: self.daemon.api("GET", "/reports")["reports"])
        self.daemon.api("DELETE", f"/reports/{listed['id']}")
        self.assertEqual(self.daemon.web(path_of(report, 1)).status, 404)
        self.assertFalse((self.daemon.root / "data" / "dicom" / listed["id"]).exists())

    def test_a_modality_table_is_warned_of(self):
        images = series(range(2), ModalityLUTSequence=item(ModalityLUTType="HU"))
        self.assertEqual(["Modality LUT" in warning for warning in self.info(self.save(images))[0]["warnings"]], [True])


unittest.main()
