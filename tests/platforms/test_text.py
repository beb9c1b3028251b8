import pytest
from ttp import ttp

from orr_automation import InputError, UncheckedError
from orr_automation._platforms.templates import identifier, plain_text, render_template
from orr_automation._platforms.text import parse_lines, sections
from tests.support import ROOT


@pytest.fixture
def template(tmp_path, monkeypatch):
    monkeypatch.setenv("ORR_TEMPLATES", str(tmp_path))
    return (tmp_path / "t.ttp").write_text


def test_the_first_row_that_matches_wins_on_every_line(template):
    template('# note\nmed: MED {{ med | to_int }}\nother: {{ text | re(".+") }}\n')
    assert parse_lines("t.ttp", "MED 1\n\n  x <y>\nMED\t1\n") == [
        ("med", {"med": 1}),
        ("other", {"text": "x <y>"}),
        ("med", {"med": 1}),
    ]


def test_a_line_that_is_not_understood_is_an_error(template):
    template("med: MED {{ med }}\n")
    with pytest.raises(UncheckedError, match=r"line 3 .* 'MED 1 2'"):
        parse_lines("t.ttp", "MED 1\n\nMED 1 2\n")


def test_a_broken_template_is_bad_input(template):
    template('med: {{ med | re("a b|c d") }}\n')
    with pytest.raises(InputError, match=r"t\.ttp"):
        parse_lines("t.ttp", "a b")


@pytest.mark.parametrize(
    ("name", "text"),
    [("t.ttp", b"# caf\xe9"), ("t.j2", b"# caf\xe9"), ("t.j2", b"{{ 'as ' + 64500 }}")],
)
def test_an_override_that_cannot_be_used_is_bad_input(template, tmp_path, name, text):
    (tmp_path / name).write_bytes(text)
    with pytest.raises(InputError, match=name):
        parse_lines(name, "a") if name.endswith(".ttp") else render_template(name)


def test_users_text_cannot_act_in_config():
    assert identifier("west-1") == "west-1"
    assert identifier("a b") != identifier("a;b")
    assert len(identifier("x" * 99)) == 32
    assert plain_text('up"; }\nno router bgp <&?') == "up no router bgp"


TEMPLATES = sorted((ROOT / "templates").glob("*/*.ttp"))


@pytest.mark.parametrize("file", TEMPLATES, ids=lambda file: f"{file.parent.name}/{file.stem}")
def test_ttp_itself_loads_each_template_and_none_hides_a_line(file):
    parser = ttp(data="\n  frobnicate the widget\n", template=str(file))
    parser.parse(one=True)
    assert len(parser._templates[0].groups) == 1
    assert not any(parser.result(structure="flat_list"))
    with pytest.raises(UncheckedError, match="frobnicate"):
        parse_lines(f"{file.parent.name}/{file.name}", "frobnicate the widget")


def test_ttp_itself_reads_output_as_it_is_printed():
    output = "\n    Neighbor AS:      64500\n  Channel ipv4\n"
    parser = ttp(data=output, template=str(ROOT / "templates" / "bird" / "protocols.ttp"))
    parser.parse(one=True)
    rows = [(row["line"], row["value"]) for row in parser.result(structure="flat_list")]
    assert rows == [("asn", "64500"), ("channel", "ipv4")]


def test_a_section_ends_where_the_terminal_goes_on():
    log = "r1#show a\nHeading\n  one\nTotal 1\nr1#show b\n  other\nHeading\n  two"
    assert sections(log, "Heading", "Total") == "Heading\n  one\nTotal 1\nHeading\n  two"
