"""Carina as a DICOMweb client, against an archive that misbehaves."""
import base64
import json
import subprocess
import threading
import unittest
from urllib.parse import quote

from mock import Archive
from served import NASTY, Daemon, PacsTest, multipart, until
from scans import series


class Client(PacsTest):
    @classmethod
    def setUpClass(cls):
        cls.archive, cls.outsider = cls.enterClassContext(Archive()), cls.enterClassContext(Archive())
        cls.daemon = cls.enterClassContext(Daemon(archives=[
            {"name": "once", "url": cls.archive.url + "/", "token": "secret", "attempts": 1, "timeoutSeconds": 100},
            {"name": "thrice", "url": cls.archive.url, "user": "carina", "password": "p:w"},
            {"name": "hasty", "url": cls.archive.url, "attempts": 1, "timeoutSeconds": 1}]))

    def setUp(self):
        super().setUp()
        self.scout = series([0], SeriesNumber=1, PatientName=NASTY, AccessionNumber=self.id()[-12:])
        self.uid = self.scout[0].StudyInstanceUID
        self.images = series(range(8), SeriesNumber=2, PatientName=NASTY, StudyInstanceUID=self.uid, AccessionNumber=self.id()[-12:])
        self.archive.hold(self.files(self.images + self.scout))

    def retrieve(self, archive="once"):
        return self.daemon.call("POST", f"/api/v1/archives/{archive}/retrievals?wait=1", {"studyUid": self.uid})

    def slices(self):
        return sorted(study["size"][2] for study in self.daemon.studies(self.uid))

    def assert_fails(self, reply, words):
        self.assertEqual((reply.status, reply.json()["error"]["code"]), (502, "upstream"))
        self.assertIn(words, reply.json()["error"]["message"])

    def test_searching_in_pages_with_credentials(self):
        self.archive.hold(self.files([image for _ in range(3) for image in series([0], PatientName=NASTY)]))
        pages = [self.daemon.api("GET", f"/archives/once/studies?limit=2&offset={offset}&patientName={quote('a&b=c #')}&from=2024-02-29")
                 for offset in (0, 2, 4)]
        self.assertEqual([(len(page["studies"]), page["more"]) for page in pages], [(2, True), (1, False), (0, False)])
        self.assertEqual(pages[0]["studies"][0]["patientName"], NASTY)
        self.assertTrue(self.archive.asked[0][0].endswith("&PatientName=a%26b%3Dc?%23&StudyDate=20240229-"))
        self.daemon.api("GET", "/archives/thrice/studies")
        self.assertEqual({sent for _, sent in self.archive.asked}, {"Bearer secret", "Basic " + base64.b64encode(b"carina:p:w").decode()})
        self.assertNotIn("secret", json.dumps(self.daemon.api("GET", "/archives")))
        self.archive.meddle = lambda handler: handler.answer(401)
        self.assert_fails(self.daemon.call("GET", "/api/v1/archives/thrice/studies"), "credentials")
        self.archive.meddle = lambda handler: handler.answer(200, b'[{"00100010":')
        self.assert_fails(self.daemon.call("GET", "/api/v1/archives/once/studies"), "cut short")

    def test_a_certificate_must_be_trusted(self):
        pem = self.root / "both.pem"
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=pacs", "-keyout", pem, "-out", pem,
                        "-addext", "subjectAltName=IP:127.0.0.1"], check=True, capture_output=True)
        with Archive(pem) as archive, Daemon(archives=[{"name": "known", "url": archive.url, "authority": str(pem)},
                                                       {"name": "unknown", "url": archive.url, "attempts": 1}]) as daemon:
            self.assert_fails(daemon.call("GET", "/api/v1/archives/unknown/studies"), "certificate")
            self.assertEqual(daemon.api("GET", "/archives/known/studies"), {"studies": [], "more": False})

    def test_a_broken_transfer_adds_nothing_of_its_series_and_a_retry_finishes(self):
        self.archive.meddle = lambda handler: handler.fetches and len(handler.found) > 1 and handler.answer(200, handler.body[:-6000])
        self.assert_fails(self.retrieve(), "broke off in mid-transfer. Only 6 of a series' 8")
        self.assertEqual(self.slices(), [1])
        self.archive.meddle = lambda handler: False
        report = self.retrieve().json()
        self.assertEqual((report["stored"], report["duplicates"], self.slices()), (8, 1, [1, 8]))

    def test_further_attempts_fetch_only_what_is_missing(self):
        self.archive.meddle = lambda handler: handler.fetches and len(handler.found) > 1 and handler.answer(200, handler.body[:-6000])
        self.assertEqual((self.retrieve("thrice").status, self.slices()), (200, [1, 8]))
        self.assertEqual(sum("/instances/" in path for path, _ in self.archive.asked), 2)

    def test_a_closed_body_that_lacks_an_instance_is_not_whole(self):
        stranger = self.files(series([7]))
        self.archive.meddle = lambda handler: handler.fetches and handler.answer(
            200, multipart([file for _, file in handler.found[:7]] + stranger))
        before = len(self.daemon.studies())
        self.assert_fails(self.retrieve(), "Only 7 of a series' 8")
        self.assertEqual((self.slices(), len(self.daemon.studies())), ([1], before + 1))

    def test_redirects_stay_below_the_configured_url(self):
        for location in (self.outsider.url + "/studies", "/other/studies", "/web/../other", "/web/%2e%2e/other", "/website/studies"):
            self.archive.asked.clear()
            self.archive.meddle = lambda handler: handler.answer(307, Location=location)
            self.assert_fails(self.retrieve("thrice"), "redirected")
            self.assertEqual((len(self.archive.asked), self.outsider.asked), (1, []), location)
        self.archive.meddle = lambda handler: handler.fetches and "?" not in handler.path and handler.answer(302, b"moved", Location=handler.path + "?moved")
        self.assertEqual((self.retrieve().status, self.slices()), (200, [1, 8]))
        self.assertTrue(all(path.startswith("/web/") for path, _ in self.archive.asked))

    def test_a_silent_archive_times_out_and_can_be_cancelled(self):
        over, reached = threading.Event(), threading.Event()
        self.addCleanup(over.set)
        self.archive.meddle = lambda handler: handler.fetches and (reached.set() or over.wait())
        job = self.daemon.api("POST", "/archives/once/retrievals", {"studyUid": self.uid})
        until(reached.is_set)
        self.daemon.api("DELETE", f"/jobs/{job['id']}")
        until(lambda: self.daemon.api("GET", f"/jobs/{job['id']}")["state"] == "cancelled")
        self.assert_fails(self.retrieve("hasty"), "did not answer for 1 s")
        self.assertEqual(self.slices(), [])

    def test_a_refusal_within_a_successful_reply_is_a_failure(self):
        study = self.retrieve().json()["studies"][-1]["id"]
        refusal = {"00081198": {"vr": "SQ", "Value": [{"00081197": {"vr": "US", "Value": [0xA700]}}]}}
        self.archive.meddle = lambda handler: handler.answer(202, json.dumps(refusal).encode())
        self.assert_fails(self.daemon.call("POST", f"/api/v1/studies/{study}/send/once?wait=1", {"kind": "picture"}), "A700")
        self.assertEqual([entry["outcome"] for entry in self.daemon.audit() if "sent to once" in entry["detail"]], ["upstream"])

    def test_a_launch_matches_exactly_whatever_the_archive_answers(self):
        def launch(query):
            found = self.daemon.api("GET", f"/launch?{query}")
            return len(found["studies"]), {study["studyUid"] for study in found["remote"]}

        self.archive.hold(self.files(self.images + series([0], PatientID="other")))
        by_accession = f"requestType=STUDY&accessionNumber={self.images[0].AccessionNumber}"
        self.assertEqual(launch(by_accession), (0, {self.uid}))
        self.assertEqual(launch("requestType=PATIENT&patientID=R1%5E%5E%5EWard")[1], {self.uid})
        self.retrieve()
        self.assertEqual(launch(by_accession), (1, set()))
        self.assertEqual(launch(f"requestType=STUDY&studyUID=1.2.3,{self.uid}"), (1, set()))
        self.assertEqual(launch("requestType=STUDY&accessionNumber=*"), (0, set()))
        self.assertEqual(self.daemon.call("GET", "/IHEInvokeImageDisplay?requestType=STUDY").status, 400)


unittest.main()
