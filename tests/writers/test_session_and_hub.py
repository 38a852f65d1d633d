from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.writers.samples import AWKWARD_NAME, LENGTHS, OUTPUTS, flat, publish, stepped


def session(folder, name="igv_session.xml"):
    return ElementTree.parse(folder / name).getroot()


def resources(folder, name="igv_session.xml"):
    return [resource.get("path") for resource in session(folder, name).iter("Resource")]


def stanzas(folder):
    lines = ([line for line in block.splitlines() if line[0] != "#"] for block in read_hub(folder).split("\n\n"))
    return [dict(line.split(" ", 1) for line in block) for block in lines if block]


def read_hub(folder):
    return (folder / "hub.txt").read_text()


def test_both_list_the_written_tracks_of_every_sample(tmp_path):
    folder = publish(tmp_path, stepped(), ["a", "b"], outputs=("prob", "seg", "session", "hub"))
    assert resources(folder) == ["a.prob.bw", "a.seg", "b.prob.bw", "b.seg"]
    hub, genome, *tracks = stanzas(folder)
    assert (hub["useOneFile"], genome) == ("on", {"genome": "hg38"})
    assert [track["bigDataUrl"] for track in tracks] == ["a.prob.bw", "a.intervals.bb", "b.prob.bw", "b.intervals.bb"]
    assert all((folder / track["bigDataUrl"]).is_file() for track in tracks)


def test_probability_is_drawn_by_its_maximum(tmp_path):
    folder = publish(tmp_path, stepped())
    assert session(folder).find(".//Track[@id='s.prob.bw']").get("windowFunction") == "max"
    assert [s["windowingFunction"] for s in stanzas(folder) if s.get("bigDataUrl") == "s.prob.bw"] == ["maximum"]


def test_names_stay_text(tmp_path):
    folder = publish(tmp_path, flat(), [AWKWARD_NAME, "x--y\n?>", "é", "è"], genome="hg38\ntrack x")
    names = {track.get("name") for track in session(folder).iter("Track")}
    assert {"b_a_b_c signal", "x--y ?> signal", "é segments"} <= names
    assert all((folder / path).is_file() for path in resources(folder))
    assert "<" not in read_hub(folder)
    assert len({stanza["track"] for stanza in stanzas(folder) if "track" in stanza}) == 4 * 4


@pytest.mark.parametrize(
    ("known", "genome"),
    [
        ({"genome": "GRCh37", "reference": "/data/ref.fa"}, "hg19"),
        ({"reference": "/data/ref.fa"}, "/data/ref.fa"),
        ({"lengths": {"chr1": 248_956_422} | LENGTHS}, "hg38"),
        ({"lengths": {"1": 248_956_000} | LENGTHS}, None),
    ],
)
def test_the_genome_is_named_only_when_known(tmp_path, known, genome):
    folder = publish(tmp_path, flat(), outputs=OUTPUTS[:-1], **{"genome": None} | known)
    assert session(folder).get("genome") == genome


def test_the_session_opens_on_the_data(tmp_path):
    assert session(publish(tmp_path / "one", flat())).get("locus") == "chr2:1-2000000"
    assert session(publish(tmp_path / "two", stepped())).get("locus") == "All"


def test_counts_are_scaled_to_the_typical_level(tmp_path):
    results = [
        replace(result, mean=np.full(len(result.mean), level))
        for result, level in zip(stepped(), (900, 40), strict=True)
    ]
    limits = session(publish(tmp_path, results, unit="reads per bin")).find(".//DataRange")
    assert (limits.get("minimum"), limits.get("maximum")) == ("0", "120")


def test_separate_runs_into_one_folder_keep_their_own(tmp_path):
    before = {file.name: file.read_bytes() for file in publish(tmp_path, flat(), ["a"]).iterdir()}
    for force in (False, True):
        publish(tmp_path, stepped(), ["b"], force=force)
        assert {name: (tmp_path / name).read_bytes() for name in before} == before
        assert resources(tmp_path, "b.igv_session.xml")[0] == "b.signal.bw"
        assert (tmp_path / "b.hub.txt").is_file()
    publish(tmp_path, stepped(), ["a"], force=True)
    assert session(tmp_path).get("locus") == "All"
    assert not (tmp_path / "a.igv_session.xml").exists()


def test_a_session_that_the_user_saved_is_never_replaced(tmp_path):
    (tmp_path / "igv_session.xml").write_text("<Session/>")
    assert resources(publish(tmp_path, flat(), force=True), "s.igv_session.xml")
    assert (tmp_path / "igv_session.xml").read_text() == "<Session/>"
