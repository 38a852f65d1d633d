"""igv.js, in Chromium and offline, reads what the real command wrote."""

import json
import re
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pybigtools
import pytest

from tests.conftest import TESTDATA
from tests.writers.samples import AWKWARD_NAME, bins, flat, make_result, publish

IGV = Path(__file__).parent / "node_modules" / "igv" / "dist" / "igv.min.js"
SUFFIXES = ("prob.bw", "mean.bw", "signal.bw", "intervals.bed", "intervals.bb", "seg", "vcf.gz")

# After a failed request igv.js turns to igv.org; the policy forbids that.
PAGE = """<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">
<meta http-equiv="Content-Security-Policy" content="default-src 'self' blob: data: 'unsafe-inline' 'unsafe-eval'">
<div id="igv"></div><script src="igv.min.js"></script><script>
async function show(options) {
  const offline = {loadDefaultGenomes: false, search: false};
  window.browser = await igv.createBrowser(document.getElementById("igv"), {...offline, ...options});
}
function sizes(text) {
  return {format: "chromsizes", url: URL.createObjectURL(new Blob([text]))};
}
async function features(name, chrom, fields, basesPerPixel = 1) {
  const [track] = browser.findTracks("name", name);
  const found = await track.getFeatures(chrom, 0, browser.genome.getChromosome(chrom).bpLength, basesPerPixel);
  return found.map(feature => fields.map(field => feature[field]));
}
</script>"""


class RangeHandler(SimpleHTTPRequestHandler):
    def do_GET(self):
        path = Path(self.translate_path(self.path))
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if not (asked and path.is_file()):
            return super().do_GET()
        first, data = int(asked[1]), path.read_bytes()
        part = data[first : int(asked[2]) + 1]
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {first}-{first + len(part) - 1}/{len(data)}")
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        self.wfile.write(part)

    def log_message(self, *_):
        pass


class Viewer:
    """A page with igv.js, served from the folder of outputs."""

    def __init__(self, page, folder):
        self.page = page
        self.folder = folder

    def call(self, function, *arguments):
        return self.page.run(f"{function}(...{json.dumps(arguments)})")

    def show(self, stem, locus):
        """Load each of the sample's tracks, named by its suffix."""
        lengths = json.loads((self.folder / f"{stem}.json").read_text())["lengths"]
        tracks = {suffix: {"name": suffix, "url": f"{stem}.{suffix}"} for suffix in SUFFIXES}
        tracks["vcf.gz"]["indexURL"] = f"{stem}.vcf.gz.tbi"
        tracks["prob.bw"]["windowFunction"] = "max"
        reference = self.call("sizes", "".join(f"{name}\t{length}\n" for name, length in lengths.items()))
        self.call("show", {"reference": reference, "locus": locus, "tracks": list(tracks.values())})

    def features(self, track, chrom, fields=("start", "end"), bases_per_pixel=1):
        return sorted(map(tuple, self.call("features", track, chrom, fields, bases_per_pixel)))


@pytest.fixture
def viewer(chromium, tmp_path):
    if not IGV.is_file():
        pytest.skip("igv.js is not installed: npm install --prefix tests/browser")
    shutil.copy(IGV, tmp_path)
    (tmp_path / "index.html").write_text(PAGE)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(RangeHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        origin = f"http://127.0.0.1:{server.server_port}/"
        page = chromium.open(origin)
        yield Viewer(page, tmp_path)
        server.shutdown()
    assert page.errors == []
    assert [url for url in page.requests if not url.startswith((origin, "blob:", "data:"))] == []


def test_every_track_of_a_real_run(viewer, cli, tmp_path):
    cli("run", TESTDATA / "sample.bw", "-o", tmp_path, "--genome", "test")
    viewer.show("sample", "chr1")
    for suffix in ("prob.bw", "mean.bw", "signal.bw"):
        written = list(pybigtools.open(str(tmp_path / f"sample.{suffix}")).records("chr1"))
        assert viewer.features(suffix, "chr1", ("start", "end", "value")) == written

    def rows(suffix):
        lines = (tmp_path / f"sample.{suffix}").read_text().splitlines()
        return [line.split("\t") for line in lines if "chr1\t" in line]

    bed = [(int(r[1]), int(r[2]), r[3], int(r[6]), int(r[7]), f"rgb({r[8]})") for r in rows("intervals.bed")]
    assert len(bed) >= 4
    for suffix in ("intervals.bed", "intervals.bb"):
        assert viewer.features(suffix, "chr1", ("start", "end", "name", "cdStart", "cdEnd", "color")) == bed
    segments = [(int(row[2]) - 1, int(row[3]), float(row[5])) for row in rows("seg")]
    assert viewer.features("seg", "chr1", ("start", "end", "value")) == segments
    start, end, allele = viewer.features("vcf.gz", "chr1", ("start", "end", "alternateBases"))[0]
    assert allele == "<DEL>"
    assert (start, end) == pytest.approx((80_300, 131_700), abs=3000)


def test_no_breakpoints_and_an_awkward_name(viewer, tmp_path):
    publish(tmp_path, flat(), [AWKWARD_NAME])
    viewer.show("b_a_b_c", "chr2")
    counts = [len(viewer.features(suffix, "chr2")) for suffix in SUFFIXES]
    assert counts == [1, 1, 2000, 0, 0, 1, 0]
    assert viewer.features("prob.bw", "chr2", ["value"]) == [(0,)]
    assert viewer.features("seg", "chr2", ["sample"]) == [(AWKWARD_NAME,)]


def test_a_one_gap_peak_keeps_its_height_when_zoomed_out(viewer, tmp_path):
    result = make_result("last", bins(100_000, 100), (50_000,), (0.0, 1.0))
    lengths = {f"scaffold_{i}": 1000 for i in range(600)} | {"last": 10_000_000}
    publish(tmp_path, [result], lengths=lengths)
    viewer.show("s", "last")
    zoomed_out = viewer.features("prob.bw", "last", ["value"], bases_per_pixel=10_000)
    assert len(zoomed_out) < len(viewer.features("prob.bw", "last"))
    assert max(zoomed_out) == pytest.approx([0.6])


def test_the_session(viewer, tmp_path):
    (tmp_path / "ref.fa").write_text(f">chr2\n{'N' * 100_000}\n")
    (tmp_path / "ref.fa.fai").write_text("chr2\t100000\t6\t100000\t100001\n")
    publish(tmp_path, [make_result("chr2", bins(100), (50,), (0.0, 1.0))], [AWKWARD_NAME], genome="ref.fa")
    viewer.call("show", {"sessionURL": "igv_session.xml"})
    assert viewer.features("b_a_b_c intervals", "chr2") == [(48_500, 51_500)]
    assert viewer.features("b_a_b_c calls", "chr2", ["alternateBases"]) == [("<DUP>",)]
    labels = viewer.page.run("[...browser.root.querySelectorAll('.igv-track-label')].map(label => label.textContent)")
    assert "b_a_b_c probability" in labels


def test_the_hub(viewer, tmp_path):
    publish(tmp_path, flat(), ["a", "b"], outputs=("prob", "hub"))
    groups = viewer.page.run("igv.loadHub(location + 'hub.txt').then(hub => hub.getGroupedTrackConfigurations('hg38'))")
    tracks = [(track["url"].rsplit("/", 1)[1], track["format"]) for group in groups for track in group["tracks"]]
    assert sorted(tracks) == [
        (f"{stem}.{end}", kind) for stem in "ab" for end, kind in [("intervals.bb", "bigBed"), ("prob.bw", "bigWig")]
    ]
