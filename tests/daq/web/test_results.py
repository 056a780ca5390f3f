"""The routes of results: rounds, materials, the workbook and labels."""

import io
from urllib.parse import unquote

import numpy as np
import pytest

from daq.config.campaign import parse_campaign
from daq.config.lab import parse_lab
from daq.store import Store, StoreError
from daq.web import labels
from tests.daq.outputs.export.busy_lab import FILM, GLASS, LAB_TEXT, ODD, copy_busy_lab, power
from tests.daq.outputs.reading import read_workbook
from tests.daq.web.running import Running, campaign, ok, refusal, start, wait_for

pytestmark = pytest.mark.slow
OURS = {"campaign": "ours"}


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    lab = copy_busy_lab(tmp_path_factory, folder)
    lab.write_text(LAB_TEXT.replace("port: 8750", "port: 0"), "utf-8")
    with Running(folder, lab=lab) as running:
        yield running


def workbook_entries(running):
    return [each for each in running.records("audit") if each["action"] == "workbook"]


def test_the_page_gets_the_workbook_that_export_writes_and_it_is_audited(busy, sunsoak):
    reply = busy.client("viewer").get("/workbook", params=OURS)
    assert reply.headers["content-disposition"] == "attachment; filename*=UTF-8''ours.xlsx"
    sunsoak("export", busy.folder / "ours.xlsx", "--campaign", "ours", "--lab", busy.lab)
    served, written = map(read_workbook, (io.BytesIO(reply.content), busy.folder / "ours.xlsx"))
    for book in served, written:  # the station goes on reading between the two
        book["About"] = [row for row in book["About"] if row["Topic"] != "Data up to"]
    assert served == written
    [entry] = workbook_entries(busy)
    assert entry["message"] == "viewer (token) downloaded the workbook of ours."


def test_materials_are_compared_and_the_interval_holds_the_true_ratio(busy):
    client = busy.client("viewer")
    glass, film = ok(client.get("/materials", params=OURS))["properties"]["power"]
    assert (glass["finding"], glass["ratio"], film["finding"]) == ("base", None, "shorter")
    assert film["ratio"]["lower"] < 1 / 3 < film["ratio"]["upper"] < 1
    assert film["ratio"]["estimate"] == film["life"]["estimate"] / glass["life"]["estimate"]
    assert ok(client.get("/materials", params={"campaign": "neighbour"}))["properties"] == {}


def test_each_rival_path_follows_the_data_and_goes_on_to_failure(busy):
    fits = ok(busy.client("viewer").get("/fits", params=OURS))["fits"]
    [film] = [fit for fit in fits if fit["material"] == "film"]
    rivals = film["charts"]["rivals"]["c"]
    assert set(rivals["values"]) == {row["path"] for row in film["fit"]["paths"] if row["weight"]}
    for values in rivals["values"].values():
        for hours in 0, 36, 60:
            truth = np.mean([power(name, hours) for name in FILM])
            assert np.interp(hours, rivals["exposed"], values) == pytest.approx(truth, abs=0.3)
    assert rivals["values"][film["fit"]["paths"][0]["path"]][-1] < film["charts"]["threshold"]


def test_labels_are_for_all_or_for_those_chosen(busy):
    client = busy.client("viewer")
    every = ok(client.get("/labels", params=OURS))
    assert [label["name"] for label in every["labels"]] == [*GLASS, *FILM, "REF"]
    assert "set web.host to 0.0.0.0" in every["warning"]
    [label] = ok(client.get("/labels", params=OURS | {"specimen": ODD}))["labels"]
    address, _, route = label["url"].partition("/#/")
    assert (address, [*map(unquote, route.split("/"))]) == (busy.url, ["specimen", "ours", ODD])
    assert "no specimen 'N1'" in refusal(
        client.get("/labels", params=OURS | {"specimen": "N1"}), 404
    )
    for path in ("/labels", "/results", "/materials", "/workbook"):
        refusal(client.get(path, params={"campaign": "nobody"}), 404)


@pytest.mark.parametrize(
    ("settings", "asked_at", "address", "cure"),
    [
        ("web: {}", "http://localhost:8750/", "http://localhost:8750", "set web.host"),
        ("web: {names: [lab]}", "http://[::1]:8750/", "http://[::1]:8750", "set web.host"),
        ("web: {host: 0.0.0.0}", "http://127.0.0.1:8750/", "http://127.0.0.1:8750", "web.names"),
        ("web: {host: 0.0.0.0}", "http://192.0.2.7:8750/", "http://192.0.2.7:8750", None),
        ("web: {host: 192.0.2.7, names: [lab]}", "http://192.0.2.7:80/", "http://lab:80", None),
        ("web: {host: '::', names: [lab]}", "https://localhost:8750/", "https://lab:8750", None),
        ("web: {names: [one, two]}", "http://two/", "http://two", None),
        ("notify: {link: 'https://lab/a/'}", "http://127.0.0.1/", "https://lab/a", None),
        ("notify: {link: 'http://localhost'}", "http://lab/", "http://localhost", "notify.link"),
    ],
)
def test_the_address_is_one_that_a_phone_can_reach_or_it_says_what_to_set(
    tmp_path, settings, asked_at, address, cure
):
    lab = parse_lab(f"station: s\n{settings}", tmp_path / "lab.yaml")
    sheet = labels.label_sheet(lab, parse_campaign(campaign(), "c.yaml"), ["A1"], asked_at)
    assert sheet["labels"][0]["url"] == f"{address}/#/specimen/damp-heat/A1"
    assert sheet["warning"] is None if cure is None else cure in sheet["warning"]


def test_a_full_store_gives_its_workbook_and_a_nameless_viewer_is_audited(tmp_path, monkeypatch):
    def refuse(*_):
        raise StoreError("The disk is full.")

    with Running(tmp_path) as running:
        start(running.client("operator"))
        with monkeypatch.context() as full:
            full.setattr(Store, "commit", refuse)
            assert running.client().get("/workbook", params={"campaign": "damp-heat"}).is_success
        [entry] = wait_for(lambda: workbook_entries(running))
    assert entry["message"] == "A viewer downloaded the workbook of damp-heat."
