import pytest

from orr_automation._api.load import load_intent
from tests.readers.samples import load, problems, write
from tests.support import shared

# Synthetic: a repeated label, parallel links, a loop, and a node without coordinates.
GML = """Creator "a [tool]"
graph [
  node [ id 0 label "S&#227;o Paulo" Latitude 0 Longitude 0 graphics [ x 1 ] ]
  node [ id 1 label "Paris" Latitude 0.0 Longitude 1.0 ]
  node [ id 2 label "Paris" ]  # a comment
  edge [ source 0 target 1 weight 10.0 ]
  edge [ source 1 target 0 weight 20 ]
  edge [ source 1 target 2 ]
  edge [ source 2 target 2 ]
]
"""
GRAPHML = """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="n" for="node" attr.name="label"/><key id="w" for="edge" attr.name="weight"/>
  <key id="y" for="node" attr.name="Latitude"/><key id="x" for="node" attr.name="Longitude"/>
  <graph edgedefault="undirected">
    <node id="0"><data key="n">São Paulo</data><data key="y">0</data><data key="x">0</data></node>
    <node id="1"><data key="n">Paris</data><data key="y">0</data><data key="x">1</data></node>
    <node id="2"><data key="n">Paris</data></node>
    <edge source="0" target="1"><data key="w">10.0</data></edge>
    <edge source="1" target="0"><data key="w">20</data></edge>
    <edge source="1" target="2"/>
    <edge source="2" target="2"/>
  </graph>
</graphml>
"""
REPETITA = """NODES 3
label x y
San+Jose,+CA1 0.0 0.0
b 0.0 0.0
c 0.0 0.0

EDGES 4
label src dest weight bw delay
L0 0 1 10 1 1
L1 1 2 5 1 1
L2 1 0 20 1 1
L3 2 1 5 1 1
"""
LINKS = "a,b,metric,reverse_metric,area\nx,y,10,20,0\ny,z,5,,1\n"


def with_topology(folder, content, options="", rest=""):
    write(folder, content, "map")
    topology = f"{{file: map, loopbacks: 10.0.0.0/29, {options}}}"
    return load(folder, f"version: 1\nasn: 1\nigp: {{topology: {topology}}}\n{rest}")


def links(intent):
    return [(x.a, x.b, x.metric, x.reverse_metric) for x in intent.igp.links]


@pytest.mark.parametrize(
    "content", [GML, GRAPHML, GRAPHML.replace("utf-8", "iso-8859-1").encode("latin-1")]
)
@pytest.mark.parametrize(
    ("rule", "metrics"),
    # One degree of the equator is 111.2 km.
    [("", (10, 20, 7)), ("metric_from: distance", (111, 111, 7))],
)
def test_graphs(tmp_path, content, rule, metrics):
    intent = with_topology(tmp_path, content, f"default_metric: 7, {rule}")
    ends = [("sao-paulo", "paris-1"), ("paris-1", "sao-paulo"), ("paris-1", "paris-2")]
    assert links(intent) == [(*pair, m, None) for pair, m in zip(ends, metrics, strict=True)]
    assert [r.loopback for r in intent.routers.values()] == ["10.0.0.1", "10.0.0.2", "10.0.0.3"]


def test_directions_are_joined(tmp_path):
    assert links(with_topology(tmp_path, REPETITA)) == [
        ("san-jose-ca1", "b", 10, 20),
        ("b", "c", 5, None),
    ]
    both = "From;To;Cost\nx;y;10\nY.;X;20\n"
    assert links(with_topology(tmp_path, both, "directed: true")) == [("x", "y", 10, 20)]
    assert len(links(with_topology(tmp_path, both, "directed: false"))) == 2


def test_a_yed_drawing(tmp_path):
    nodes = "".join(
        f'<node id="n{n}"><data key="d"><y:Shape><y:NodeLabel>R{n}</y:NodeLabel></y:Shape></data>'
        "</node>"
        for n in (1, 2)
    )
    text = f"""<graphml><key id="c" for="edge" attr.name="cost"><default>3</default></key>
    <graph edgedefault="directed"><node id="site"><graph>{nodes}</graph></node>
    <edge source="n1" target="n2"/></graph></graphml>"""
    intent = with_topology(tmp_path, text)
    assert (list(intent.routers), links(intent)) == (["r1", "r2"], [("r1", "r2", 3, None)])


def test_declared_routers_keep_their_names_and_loopbacks(tmp_path):
    rest = "routers: {Y: {loopback: 10.0.0.1}, z: {angle: 5}}\ndefaults: {routers: {platform: frr}}"
    intent = with_topology(tmp_path, LINKS, rest=rest)
    assert {n: (r.loopback, r.angle, r.platform) for n, r in intent.routers.items()} == {
        "Y": ("10.0.0.1", None, "frr"),
        "x": ("10.0.0.2", None, "frr"),
        "z": ("10.0.0.3", 5, "frr"),
    }
    assert links(intent) == [("x", "Y", 10, 20), ("Y", "z", 5, None)]
    assert [link.area for link in intent.igp.links] == ["0", "1"]


def test_names_in_other_scripts_stay_whole(tmp_path):
    intent = with_topology(tmp_path, "a,b,metric\nZürich HB,ガス,1\nガス,Майкоп,1\n")
    assert list(intent.routers) == ["zurich-hb", "ガス", "майкоп"]


def test_ids_attributes_and_loopbacks_from_the_file(tmp_path):
    text = 'graph [ node [ id 1 label "A" loopback "10.9.9.9" ] node [ id 2 label "B" ]'
    text += " edge [ source 1 target 2 weight 1 TE_cost 4 ] ]"
    intent = with_topology(tmp_path, text, "names: id, attribute: te-cost")
    assert links(intent) == [("1", "2", 4, None)]
    assert intent.routers["1"].loopback == "10.9.9.9"


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        (GML, 8, "1 link without a metric"),
        (GML[:-3], 2, "breaks off"),
        (GML.replace("id 2", "id 1"), 5, "duplicate node id"),
        (GML.replace("source 1 target 2", "source 1 target 9"), 8, "no node has id '9'"),
        (GML.replace("weight 20 ]", "weight 20"), 8, "out of place"),
        (GML.replace("edge [ source 1 target 2", "egde [ source 1 target 2"), 8, "out of place"),
        (GRAPHML[:-30], 12, "not valid XML"),
        (GRAPHML.replace('<edge source="1" target="2"/>', "<hyperedge/>"), 11, "not read"),
        ('<!DOCTYPE g [<!ENTITY a "aaaa">]>\n<graphml>&a;</graphml>', 1, "entity"),
        ("<graphml>" + "<a>" * 100, 1, "nested deeper"),
        ("graph [" + " a [" * 100, 1, "nested deeper"),
        (REPETITA.replace("L3 2 1 5 1 1\n", ""), 7, "breaks off after 3 of 4"),
        (REPETITA.replace("EDGES 4", "EDGES 3"), 12, "more edges"),
        (REPETITA.replace("EDGES 4", "EDGES 3").replace("L3 2 1 5 1 1", ""), 10, "no way back"),
        (LINKS.replace("10", "1.000"), 2, "expected a whole number"),
        (LINKS.replace("10", "0"), 2, "below 1"),
        (LINKS.replace("reverse_metric", "revers_metric"), 1, "unknown column"),
        (LINKS.replace("y,z", "y,"), 3, "lacks an end"),
        (LINKS.replace("y,z", "y,y"), 3, "to itself"),
        ("a,b,metric\nx,y,1\ny,x,2\n", 3, "two ways of one"),
        ("a,b,metric\n", None, "no links"),
        ("hello", None, "not GraphML, GML, Repetita, a lab"),
    ],
)
def test_bad_topologies(tmp_path, content, line, words):
    rest = "clusters: {c: {reflectors: [y]}}"
    [problem] = problems(with_topology, tmp_path, content, rest=rest)
    assert (problem.file, problem.line) == (str(tmp_path / "map"), line)
    assert words in problem.message


def test_nodes_need_loopbacks(tmp_path):
    write(tmp_path, LINKS, "map")
    [problem] = problems(load, tmp_path, "version: 1\nasn: 1\nigp: {topology: map}")
    assert "3 nodes without a loopback: x, y and z" in problem.message


def costs(intent):
    ways = (((a, b, metric), (b, a, back or metric)) for a, b, metric, back in links(intent))
    return sorted(way for both in ways for way in both)


def test_published_maps(tmp_path):
    files = sorted(shared("data/topologies").glob("*/*"))
    assert len(files) == 14
    loaded = {}
    for file in files:
        rule = "file" if file.suffix == ".graph" else "distance"
        topology = {"file": str(file), "loopbacks": "10.0.0.0/16", "metric_from": rule}
        igp = {"topology": topology | {"default_metric": 100}}
        intent = loaded[file.name] = load(tmp_path, {"version": 1, "asn": 1, "igp": igp})
        text = file.read_text()
        if file.suffix == ".graphml":
            assert len(intent.routers) == text.count("<node ")
            assert len(intent.igp.links) == text.count("<edge ")
            twin = loaded[f"{file.stem}.gml"]
            assert (intent.routers, costs(intent)) == (twin.routers, costs(twin))
    # That case was made from the same map by other means.
    case = load_intent(shared("cases/isp-mrt/intent.yaml"))
    assert costs(loaded["rf1239_real_hard.graph"]) == costs(case)


LINKS_IN = "version: 1\nasn: 64500\nigp: {topology: {file: input, loopbacks: 10.0.0.0/24%s}}"


def test_rows_that_were_sorted_above_the_header_are_no_title(tmp_path):
    write(tmp_path, "Links, by Ann, in May\nams,vie,5\nsource,target,metric\nvie,zrh,7\n")
    [problem] = problems(load, tmp_path, LINKS_IN % "")
    assert (problem.line, problem.message) == (
        2,
        "this looks like a row, but the header is below it",
    )


def test_a_metric_under_another_name_is_pointed_out(tmp_path, caplog):
    write(tmp_path, "a,b,OSPF cost\nams,vie,5\n")
    assert load(tmp_path, LINKS_IN % ", attribute: OSPF cost").igp.links[0].metric == 5
    assert not caplog.text
    assert load(tmp_path, LINKS_IN % ", default_metric: 1").igp.links[0].metric == 1
    assert "every link gets the default metric; 'ospfcost' is not read" in caplog.text


@pytest.mark.parametrize(
    ("header", "options", "metrics", "warning"),
    [
        ("igp_metric,notes", "", (1, None), ""),
        ("metric,metric_back", "", (1, 2), ""),
        ("OSPF cost,Reverse OSPF cost", "attribute: ospf_cost", (1, 2), ""),
        ("Cost A,Cost B", "attribute: cost a, reverse_attribute: cost b", (1, 2), ""),
        ("Cost A,Cost B", "attribute: cost a", (1, None), "'costb' is not read"),
        ("Cost,ISIS metric", "attribute: ISIS metric", (2, None), ""),
        ("metric,cost", "", (1, None), "the metric is 'metric'; 'cost' is not read"),
        ("metric,Status", "", (1, None), "not read: column 'Status'"),
    ],
)
def test_each_column_is_used_or_named(tmp_path, caplog, header, options, metrics, warning):
    intent = with_topology(tmp_path, f"a,b,{header}\nx,y,1,2\n", options)
    assert links(intent) == [("x", "y", *metrics)]
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("a,b,ISIS metric,Cost\nx,y,1,2\n", "'cost' and 'isismetric' could each be the metric"),
        ("a,b,cost,Cost\nx,y,1,2\n", "two columns are named 'cost'"),
        (GML.replace("weight 20", "weight 20 cost 1"), "could each be the metric"),
        (GML.replace("weight", "label"), "if 'label' holds it"),
    ],
)
def test_a_doubtful_metric_is_asked_about(tmp_path, content, words):
    [problem] = problems(with_topology, tmp_path, content)
    assert words in str(problem)


def test_labels_and_states_in_a_drawing(tmp_path, caplog):
    text = """<graphml><graph><node id="x"><data key="overload">1</data></node><node id="y"/>
    <edge source="x" target="y"><data key="d"><y:EdgeLabel>5</y:EdgeLabel></data>
    <data key="status">down</data></edge></graph></graphml>"""
    assert links(with_topology(tmp_path, text, "default_metric: 1")) == [("x", "y", 1, None)]
    assert all(w in caplog.text for w in ("'label' is not", "links' 'status'", "nodes' 'overload'"))
    assert links(with_topology(tmp_path, text, "attribute: label")) == [("x", "y", 5, None)]


def test_areas_as_data_tools_write_them(tmp_path):
    intent = with_topology(tmp_path, "a,b,metric,area\nx,y,1,0.0\ny,z,1,1.0\nx,w,1,NaN\n")
    assert [link.area for link in intent.igp.links] == ["0", "1", "0"]


CONTAINERLAB = """name: lab
topology:
  defaults: {kind: linux}
  nodes:
    R1: {labels: {loopback: 10.9.9.9}}
    r2:
    r3:
    pc1:
    sw: {kind: bridge}
  links:
    - {endpoints: ["R1:eth1", "r2:eth1"], vars: {metric: 5}}
    - type: veth
      endpoints: [{node: r2, interface: e2, vars: {metric: 7}}, {node: sw, interface: a}]
    - endpoints: [r3:eth1, sw:b]
    - endpoints: [pc1:eth1, sw:c]
    - endpoints: [r3:eth2, host:r3]
"""
NETLAB = """module: [ospf, bgp]
bgp.as: 1
groups:
  upstreams: {members: [up], bgp.as: 2}
nodes:
  a:
  b: {id: 1}
  c: {ospf.area: 0.0.0.1, loopback.ipv4: 10.9.9.9/32}
  up:
  pc: {device: linux}
links:
  - a-up
  - [a, pc]
  - {a: {ospf.cost: 3}, b: , ospf: {cost: 5}}
  - {group: edge, ospf.area: 1, members: [b-c]}
  - {interfaces: [a, {node: c}], ospf: false}
"""


def test_containerlab(tmp_path, caplog):
    intent = with_topology(tmp_path, CONTAINERLAB, "default_metric: 1, exclude: ['PC*']")
    assert links(intent) == [("r1", "r2", 5, None), ("r2", "r3", 7, 1)]
    assert (list(intent.routers), intent.routers["r1"].loopback) == (["r1", "r2", "r3"], "10.9.9.9")
    assert "its config is not read" in caplog.text


def test_netlab(tmp_path, caplog):
    intent = with_topology(tmp_path, NETLAB, "default_metric: 10")
    assert links(intent) == [("a", "b", 3, 5), ("b", "c", 10, None)]
    assert [link.area for link in intent.igp.links] == ["0", "1"]
    assert [r.loopback for r in intent.routers.values()] == ["10.0.0.2", "10.0.0.1", "10.9.9.9"]
    assert "left out as hosts or of other ASes: up and pc" in caplog.text
    isis = "module: [isis]\nnodes: {a: , b: {isis.type: level-1-2}}\n"
    isis += "links: [{a: , b: , isis.metric: 4}]"
    [link] = with_topology(tmp_path, isis).igp.links
    assert (link.metric, link.level) == (4, "2")


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        (CONTAINERLAB.replace("r3:eth1", "r4:eth1"), 14, "no node is named 'r4'"),
        (NETLAB.replace("a-up", "a-down"), 12, "no node is named 'down'"),
        (NETLAB.replace("b: ,", "bb: ,"), 14, "no node is named 'bb'"),
        (NETLAB + "vlans: {red: }", 17, "`vlans` is not read"),
        (NETLAB, 15, "without a metric"),
    ],
)
def test_bad_labs(tmp_path, content, line, words):
    [problem] = problems(with_topology, tmp_path, content)
    assert (problem.line, words in problem.message) == (line, True)
