"""Scope, coverage, secrets, fingerprints, timers and the journal, without routers."""

import pytest

from orr_automation._model.errors import InputError
from orr_automation._model.routes import RouteTable
from orr_automation._tasks import coverage, journal
from orr_automation._tasks.readings import Reading
from orr_automation._tasks.rollout import Timing
from orr_automation._tasks.scope import Scope, matching
from orr_automation._tasks.secrets import Scrubber
from tests.support import intent, route

ROUTERS = ["rr1", "rr2", "pe[1]", "a,b"]


@pytest.mark.parametrize(
    ("given", "found"),
    [
        (["rr2", "rr1"], ("rr1", "rr2")),
        (["rr*"], ("rr1", "rr2")),
        (["rr1, pe[1]"], ("rr1", "pe[1]")),
        ("a,b", ("a,b",)),
        ([], ()),
    ],
)
def test_limit_takes_names_lists_and_patterns(given, found):
    assert matching(given, "--limit", ROUTERS) == found


@pytest.mark.parametrize("given", ["rr3", "", "rr1,"])
def test_a_limit_that_matches_nothing_never_means_everything(given):
    with pytest.raises(InputError, match="matches no router"):
        matching([given], "--limit", ROUTERS)


def test_a_router_without_a_platform_is_named():
    scope = Scope(intent("a-b:1", {"a": {"platform": "bird"}}))
    assert scope.judged == ("a",)
    assert [(each.code, each.routers) for each in scope.findings()] == [("not-managed", ("b",))]
    with pytest.raises(InputError, match="has a platform"):
        Scope(intent("a-b:1"))


def test_a_sample_reaches_every_gateway():
    routes = [route("big", prefix=f"198.18.{number}.0/24") for number in range(250)]
    table = RouteTable.of([*routes, route("small", prefix="198.18.77.128/25")])
    chosen = coverage.sampled(table, 5)
    assert len(set(chosen)) == 5
    assert "198.18.77.128/25" in chosen
    assert str(coverage.Coverage(chosen, table)) == "a sample of 5 of 251 prefixes"
    assert set(coverage.sampled(table, 300)) == set(table.prefixes)


@pytest.mark.parametrize("text", ["10.0.0.0/8; reload", "10.0.0.1/8", "fe80::%x|y/64", ""])
def test_only_prefixes_reach_router_commands(text):
    assert coverage.listed([" 2001:DB8::/32"]) == ("2001:db8::/32",)
    with pytest.raises(InputError, match="is not a prefix"):
        coverage.listed([text])


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("login p@ss\\word failed", "login <hidden> failed"),
        ("('ops', 'p@ss\\\\word')", "('ops', '<hidden>')"),
        ("GET /?p=p%40ss%5Cword", "GET /?p=<hidden>"),
        ("lab is not a label", "<hidden> is not a label"),
        ("from-the-environment", "<hidden>"),
        ("https://me:other@host/api", "https://<hidden>@host/api"),
        (
            " neighbor 10.0.0.1 password 7 0822455D\n next",
            " neighbor 10.0.0.1 password <hidden>\n next",
        ),
        ('+ authentication-key "$9$abc";', "+ authentication-key <hidden>;"),
        ("the password is wrong; set ORR_PASSWORD", "the password is wrong; set ORR_PASSWORD"),
        ("set a password on both ends", "set a password on both ends"),
        ("a password here, then: password x", "a password here, then: password <hidden>"),
        ("no password encrypted 0822", "no password <hidden>"),
        ("cannot read /keys/id", "cannot read /keys/id"),
    ],
)
def test_secrets_are_hidden(monkeypatch, text, shown):
    monkeypatch.setenv("NB_TOKEN", "from-the-environment")
    monkeypatch.setenv("MAX_TOKENS", "1")
    settings = [{"password": "p@ss\\word", "extras": {"secret": "lab", "key_file": "/keys/id"}}]
    assert Scrubber(settings)(text) == shown


def test_a_fingerprint_follows_config_but_not_clocks_or_passwords():
    def fingerprint(text):
        return Reading(text, pending=False, reverts_itself=True).fingerprint

    config = "Mon Jan  5 10:00:00.1 UTC\n!! Last change at 09:00\nrouter bgp 1\n password x\n"
    assert fingerprint(config) == fingerprint(config.replace(":00", ":07").replace(" x", " y"))
    assert fingerprint(config) != fingerprint(config.replace("bgp 1", "bgp 2"))


def test_timers_outlast_the_transaction_and_fire_last_wave_first():
    timing, pace = Timing(timeout=60, hold=2), 3
    first, second, third = (timing.timer(left, pace) for left in (3, 2, 1))
    longest_wave = 60 + 2 * pace
    assert third > longest_wave + 2 + pace
    assert first >= longest_wave + second >= 2 * longest_wave + third


def test_the_lock_has_one_holder_and_numbers_count_up(tmp_path):
    with journal.locked(tmp_path):
        with pytest.raises(journal.BusyError), journal.locked(tmp_path):
            pass
        journal.begin(tmp_path).write(stage="done")
    with journal.locked(tmp_path):
        assert journal.begin(tmp_path).number == 2
    assert [journal.read(tmp_path, n).journal.stage for n in (1, None)] == ["done", "planning"]


@pytest.mark.parametrize("text", ['{"version": 3, "started": "2030-01-01T00:00:00Z"}', '{"vers'])
def test_a_journal_that_cannot_be_read_is_never_taken_for_none(tmp_path, text):
    (tmp_path / "000001.json").write_text(text)
    with pytest.raises(InputError, match=r"000001\.json"):
        journal.read(tmp_path)
