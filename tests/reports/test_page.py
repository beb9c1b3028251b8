"""The HTML report in headless Chromium."""

import os
import re
import shutil

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from orr_automation import check, report
from orr_automation._analysis import embedding
from orr_automation._api import report as reporting
from orr_automation._model.intent import Expectation, Group, Intent
from orr_automation._model.routes import RouteTable
from orr_automation._reports.page import traces
from tests.analysis.test_validation import DESIGN, snapshot
from tests.reference.test_reflection import BOTH, line
from tests.support import PREFIX, ROOT, cluster, intent, orr, route, unavailable

FLAGS = (
    "headless disable-gpu disable-quic no-first-run "
    "disable-background-networking disable-component-update disable-sync"
)


@pytest.fixture(scope="module")
def browser():
    programs = [shutil.which(name) for name in ("chromium", "chromedriver")]
    if not all(programs):
        unavailable("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = programs[0]
    for flag in FLAGS.split() + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(programs[1])) as driver:
        yield driver


@pytest.fixture
def show(browser, tmp_path):
    def opened(html):
        (tmp_path / "page.html").write_text(html, encoding="utf-8")
        browser.get((tmp_path / "page.html").as_uri())
        return browser

    yield opened
    assert browser.get_log("browser") == []  # no script error, and nothing blocked


def texts(page, selector):
    return [each.text for each in page.find_elements("css selector", selector)]


def test_the_verdict_comes_first_and_the_paths_differ(show):
    page = show(report(DESIGN, RouteTable.of(BOTH), snapshot=snapshot(pe="*east@rr")))
    assert texts(page, "body")[0].startswith("FAIL")
    assert "wrong-exit" in texts(page, ".findings .error")[0]
    assert texts(page, "#answer tbody tr") == [
        "ideal west 1 wins on distance pe → west",
        "predicted west 1 the only gateway on offer pe → west",
        "observed east 9 NOT as predicted pe → mid → rr → east",
    ]


def test_it_works_by_keyboard_and_without_colour(show):
    page = show(report(line({}), RouteTable.of(BOTH), failures=False))
    assert "west loses on distance at rr, by its own position" in texts(page, "#answer tr")[2]
    for _ in range(10):
        ActionChains(page).send_keys(Keys.TAB).perform()
        if page.switch_to.active_element.get_attribute("id") == "router":
            break
    ActionChains(page).send_keys("mid", Keys.TAB, Keys.TAB, Keys.ARROW_RIGHT).perform()
    assert texts(page, "#answer tr")[2].endswith("mid → rr → east")
    assert [" ".join(item.split()) for item in texts(page, "#legend li")] == [
        "1east (4)",
        "2west (1)",
    ]
    assert sorted(texts(page, "#map text:not(.name)")) == ["1", "1", "1", "1", "2"]
    before = page.find_element("css selector", "#map .link").get_attribute("d")
    ActionChains(page).send_keys(Keys.TAB, Keys.TAB, "+").perform()
    assert page.find_element("css selector", "#map .link").get_attribute("d") != before


def test_names_stay_text(show):
    name = "</script><img src=x onerror=alert(1)><!--'\""
    design = Intent.model_validate(
        {
            "version": 1,
            "asn": 64500,
            "routers": {name: {"loopback": "10.0.0.1", "angle": 5}, "rr": {"loopback": "10.0.0.2"}},
            "igp": {"links": [{"a": name, "b": "rr", "metric": 1}]},
            "clusters": {name: cluster("rr", "") | {"clients": [name]}},
            "groups": {name: {"clients": [name], "select": {"by": "policy", "gateways": [name]}}},
        }
    )
    page = show(report(design, RouteTable.of([route(name)]), title=name))
    assert page.find_elements("tag name", "img") == []
    for selector in ("h1", ".findings", "#legend", "#map", "#load", "#answer"):
        assert name in texts(page, selector)[0]


def test_a_large_table_is_bounded_and_says_so(show):
    many = [
        each._replace(prefix=f"10.{n // 256}.{n % 256}.0/24") for n in range(2000) for each in BOTH
    ]
    page = show(report(line({}), RouteTable.of([*many, *BOTH]), prefixes=[PREFIX]))
    assert "301 of 2,001 prefixes are traced" in texts(page, "#paths")[0]
    assert page.find_element("id", "prefix").get_attribute("value") == PREFIX


def test_a_sweep_of_some_prefixes_says_so_and_misses_no_expected_one(monkeypatch):
    monkeypatch.setattr(reporting, "SWEEP_EXITS", 0)
    monkeypatch.setattr(traces, "MOST", 1)
    other = "192.0.2.0/24"
    expect = (Expectation(prefixes=(PREFIX, other), gateways=("east", "west")),)
    table = RouteTable.of([*BOTH, *(each._replace(prefix=other) for each in BOTH)])
    html = report(line({}).model_copy(update={"expect": expect}), table)
    assert "no gateway hears" not in html
    assert html.index("swept on the 1 traced") < html.index('id="paths"')


def test_a_narrow_sweep_takes_the_roots_that_are_in_use(monkeypatch):
    monkeypatch.setattr(reporting, "SWEEP_ROUTERS", 0)
    empty = {"spare": Group(select={"by": "root", "roots": ["pe"]})}
    assert 'id="failures"' not in report(
        line({}).model_copy(update={"groups": empty}), RouteTable.of(BOTH)
    )
    placed = intent(
        "east-rr:1 rr-west:2",
        {"rr": {"positions": [{"roots": ["west"]}]}},
        clusters={"core": cluster("rr", "east west")},
    )
    assert "root west" in report(placed, RouteTable.of(BOTH))
    monkeypatch.setattr(reporting, "SWEEP_MOST", 2)
    assert "At this size no failure is swept;" in report(placed, RouteTable.of(BOTH))


def test_the_example_is_self_contained(show, tmp_path):
    out = tmp_path / "report.html"
    options = "--routes", "inventory/routes.csv", "--against", "inventory/plain.yaml"
    assert orr("report", *options, "--out", out, cwd=ROOT).returncode == 0
    page = show(out.read_text(encoding="utf-8"))
    assert texts(page, "h2") == [
        "Findings",
        "Paths",
        "Gateway load",
        "The change",
        "Single failures",
    ]
    assert re.fullmatch(
        r"[\d,]+ exits move, extra cost falls by 99%, up to \d+ sessions reset\.",
        texts(page, "#opening")[0],
    )
    assert page.find_element("id", "circle").is_displayed()
    assert page.execute_script("return performance.getEntriesByType('resource').length") == 0


LINKS = "w-a:1 a-b:1 b-rr:10 rr-c:5 c-e:1"
TWO_EXITS = RouteTable.of([route("w"), route("e")])
WEST = {"clients": ["a", "b"], "select": {"by": "root", "roots": ["w"]}}
RED = {"rd": "64500:1", "route_targets": ("64500:1",)}


def network(routers=None, **keys):
    """The reflector is nearer e. By it, a pays 17 for 1 and b pays 16 for 2."""
    return intent(LINKS, routers, clusters={"core": cluster("rr", "w a b c e")}, **keys)


def header(html):
    return re.findall(r'<p (?:id="opening"|class="caveat")>([^<]*)', html)


@pytest.mark.parametrize(
    ("new", "old", "sentence"),
    [
        ({}, None, "2 of 6 exits are farther than the ideal one, for an extra cost of 30."),
        (
            {"west": WEST},
            None,
            "Compared with no groups, 2 exits move, extra cost falls from 30 to 0.",
        ),
        ({}, {}, "No exit moves, extra cost stays at 30, no session resets."),
        (
            {"one": {"clients": ["a"], "add_path": "all"}},
            {},
            "1 exit moves, extra cost falls by 53%, 1 session resets.",
        ),
        (
            {},
            {"one": {"clients": ["a"], "add_path": "all"}},
            "1 exit moves, extra cost rises by 114%, 1 session resets.",
        ),
    ],
)
def test_it_opens_with_what_the_change_does(new, old, sentence):
    keys = {"families": ["ipv4", "vpnv4"]}  # one session carries both
    against = None if old is None else network(groups=old, **keys)
    html = report(network(groups=new, **keys), TWO_EXITS, against=against, failures=False)
    assert header(html) == [sentence]
    assert html.index('id="opening"') < html.index('class="figures"')


def test_a_lost_route_is_in_the_opening():
    cut = network(sessions=[{"a": "rr", "b": "c", "families": []}])
    assert header(report(cut, TWO_EXITS, against=network(), failures=False))[1] == (
        "1 exit ends up with no route, or with no stable one."
    )


def test_what_is_unmodelled_is_shown(show):
    entries = [
        {"router": "b", "text": "bgp bestpath <odd>"},
        {"router": "a", "text": "table-map x", "waived": "it only tags"},
        {"router": "c", "text": "nexthop y", "families": ["ipv6"]},
    ]
    page = show(report(network(unmodelled=entries), TWO_EXITS, failures=False))
    assert texts(page, "h1")[0].startswith("COULD NOT CHECK")
    assert texts(page, "header .caveat")[0].endswith("may be wrong: unmodelled.")
    assert texts(page, "#unmodelled tbody tr") == [
        "b bgp bestpath <odd> any route no verdict for b on up to 1 prefix",
        "a table-map x any route waived: it only tags",
        "c nexthop y ipv6 it moves none of these exits",
    ]
    for router, doubted in (("a", False), ("b", True)):
        Select(page.find_element("id", "router")).select_by_visible_text(router)
        assert page.find_element("id", "doubt").is_displayed() == doubted


def test_the_map_is_of_the_prefixs_family(show):
    prefix6 = "2001:db8:1::/48"
    routes = [route(at, prefix=prefix) for at in "we" for prefix in (PREFIX, prefix6)]
    design = network(groups={"west6": WEST | {"families": ["ipv6"]}})
    page = show(report(design, RouteTable.of(routes), failures=False))
    for prefix, groups, rings, way in ((PREFIX, 1, 1, "c → e"), (prefix6, 2, 2, "a → w")):
        Select(page.find_element("id", "prefix")).select_by_visible_text(prefix)
        Select(page.find_element("id", "router")).select_by_visible_text("a")
        assert (len(texts(page, "#legend li")), len(texts(page, "#map .ring"))) == (groups, rings)
        assert texts(page, "#answer tr")[2].endswith(way)


def with_vrfs(**keys):
    red = {"import": ["64500:1"]}
    routers = {name: {"vrfs": {"red": red}} for name in "wce"}
    routers |= {"a": {"vrfs": {"red": red, "pink": red}}, "b": {"vrfs": {"blue": {}}}}
    return network(routers, families=["vpnv4"], **keys)


def test_a_vpn_prefix_is_traced_in_each_vrf(show):
    page = show(report(with_vrfs(), RouteTable.of(route(at, **RED) for at in "we"), failures=False))
    assert sorted(texts(page, "#prefix option")) == [
        f"{PREFIX} in VRF {n}" for n in ("pink", "red")
    ]
    assert texts(page, "#answer tbody tr") == [
        "ideal w 1 wins on distance a → w",
        "predicted e 17 under 64500:1, w loses on distance at rr, by its own position "
        "a → b → rr → c → e",
    ]
    Select(page.find_element("id", "router")).select_by_visible_text("b")
    assert "here imports it" in texts(page, "#answer tr")[2]


def test_a_review_counts_moves_and_load_per_vrf():
    table = RouteTable.of(route(at, **RED) for at in "we")
    result = check(with_vrfs(groups={"west": WEST}), table, against=with_vrfs())
    # Both VRFs of a move, and b imports nothing. The reflector has no VRFs, and counts once.
    assert result.sections[0].rows == (("a", "e", "w", 2, -32),)
    assert result.sections[1].rows == (("e", 5, 3), ("w", 1, 3))


def test_a_vrf_that_stops_importing_loses_its_exit():
    table, old = RouteTable.of(route(at, **RED) for at in "we"), with_vrfs()
    bare = old.routers["c"].model_copy(update={"vrfs": old.routers["b"].vrfs})
    new = old.model_copy(update={"routers": old.routers | {"c": bare}})
    assert check(new, table, against=old).sections[0].rows == (("c", "e", None, 1, 0),)


def test_a_large_map_keeps_its_shape(monkeypatch):
    monkeypatch.setattr(embedding, "LANDMARKS", 30)
    places = np.random.default_rng(0).random((200, 2)) * 100
    points = embedding.embed(200, lambda starts: cdist(places[starts], places), rounds=10)
    assert np.abs(cdist(points, points) - cdist(places, places)).max() < 3
