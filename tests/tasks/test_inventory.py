import json
import traceback
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest
from nornir.core.inventory import Host, Hosts, Inventory
from nornir.core.plugins.inventory import InventoryPluginRegister

from orr_automation._api.deploy import open_inventory
from orr_automation._model.errors import InputError, OrrError
from orr_automation.tasks import orr_render
from tests.support import intent

HOSTS = "rr1: {hostname: rr1.example, groups: [core]}\n"
GROUPS = "core: {username: ops}\n"


def folder_of(tmp_path, files):
    for name, text in files.items():
        (tmp_path / "net" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "net" / name).write_text(text)
    return tmp_path / "net"


@pytest.mark.parametrize(
    ("files", "given"),
    [
        ({"hosts.yaml": HOSTS, "groups.yaml": GROUPS}, ""),
        ({"hosts.yml": HOSTS, "groups.yml": GROUPS}, "hosts.yml"),
        (
            {"hosts.yaml": HOSTS, "groups.yaml": GROUPS, "config.yaml": "logging: {level: DEBUG}"},
            "",
        ),
        (
            {
                "a/h.yaml": HOSTS,
                "a/g.yaml": GROUPS,
                "site.yaml": "inventory: {options: {host_file: a/h.yaml, group_file: a/g.yaml}}",
            },
            "site.yaml",
        ),
    ],
)
def test_layouts_open_from_any_folder_and_write_no_log(tmp_path, monkeypatch, files, given):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "defaults.yaml").write_text("port: 1")
    host = open_inventory(folder_of(tmp_path, files) / given).inventory.hosts["rr1"]
    assert (host.hostname, host.username, host.port) == ("rr1.example", "ops", None)
    assert not list(tmp_path.rglob("*.log"))


class Database:
    """An inventory plugin in the manner of NetBox's."""

    def __init__(self, api_token, site):
        self.token, self.site = api_token, site

    def load(self):
        if self.site == "nowhere":
            raise ValueError(f"403 for token {self.token}")
        return Inventory(Hosts(rr1=Host("rr1", hostname=f"rr1.{self.site}")))


@pytest.fixture
def plugin(monkeypatch):
    monkeypatch.setitem(InventoryPluginRegister.available, "Database", Database)
    return "inventory: {plugin: Database, options: {api_token: hunter22, site: %s}}"


def test_any_plugin_works(tmp_path, plugin):
    nornir = open_inventory(folder_of(tmp_path, {"config.yaml": plugin % "ams"}))
    assert nornir.inventory.hosts["rr1"].hostname == "rr1.ams"


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"notes.txt": ""}, "net: no Nornir inventory is here"),
        ({"hosts.yaml": "rr1:\n  password: hunter22: x\n"}, "hosts.yaml:2: invalid YAML"),
        (
            {"hosts.yaml": "a:\n  password: hunter22\n  password: b\n"},
            "hosts.yaml:3: a key is repe",
        ),
        ({"hosts.yaml": "a:\n  password: !!int hunter22\n"}, "cannot load the inventory"),
        ({"hosts.yaml": HOSTS}, "a group that is not defined"),
        ({"hosts.yaml": "a:\n  Hostnme: a.example\n"}, "hosts.yaml:2: unknown key"),
        ({"hosts.yaml": "- a\n- b\n"}, "hosts.yaml:1: expected keys and values"),
        ({"hosts.yaml": "a: {}\nb: hunter22\n"}, "hosts.yaml:2: expected keys and values"),
        ({"hosts.yaml": "a:\n  groups: core\n"}, "hosts.yaml:2: groups: expected a list"),
        ({"config.yaml": "runner: {plugin: threaded}"}, "hosts.yaml: cannot read"),
        ({"config.yaml": "inventory: {plugin: Absent}"}, "install the package"),
        ({"config.yaml": None}, "403 for token <hidden>"),
    ],
)
def test_errors_name_the_place_and_never_a_secret(tmp_path, plugin, files, said):
    files = {name: plugin % "nowhere" if text is None else text for name, text in files.items()}
    with pytest.raises(InputError) as caught:
        open_inventory(folder_of(tmp_path, files))
    assert said in str(caught.value)
    assert "hunter22" not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp1252"])
def test_files_are_read_as_windows_saves_them(tmp_path, encoding, caplog):
    files = {
        "config.yaml": "runner: {options: {num_workers: '7'}}  # für alle\n",
        "hosts.yaml": "rr1:\n  groups: [core]\n  port: '830'\n",
        "groups.yaml": "core: {password: hünter22}\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding=encoding, newline="\r\n")
    nornir = open_inventory(tmp_path)
    host = nornir.inventory.hosts["rr1"]
    assert (nornir.runner.num_workers, host.port, host.password) == (7, 830, "hünter22")
    assert "nter22" not in caplog.text


def test_nornirs_own_encoding_option_holds(tmp_path):
    (tmp_path / "config.yaml").write_text("inventory: {options: {encoding: cp1251}}")
    (tmp_path / "hosts.yaml").write_text("rr1: {username: Иван}", encoding="cp1251")
    assert open_inventory(tmp_path).inventory.hosts["rr1"].username == "Иван"


def test_names_and_credentials_stay_as_written(tmp_path):
    files = {
        "hosts.yaml": (
            "010: &a {hostname: 10.10, password: 0012, groups: [007], data: {rack: 12}}\n"
            "10: {<<: *a, password: 1e3, connection_options: {napalm: {username: 0x1F}}}\n"
            "true:\n"
        ),
        "groups.yaml": "007: {groups: [1.0]}\n1.0: {port: 22}",
        "defaults.yaml": "password: 0000",
        "config.yaml": "",
    }
    hosts = open_inventory(folder_of(tmp_path, files)).inventory.hosts
    assert {name: (h.hostname, h.password, h.port) for name, h in hosts.items()} == {
        "010": ("10.10", "0012", 22),
        "10": ("10.10", "1e3", 22),
        "true": (None, "0000", None),
    }
    assert hosts["10"].get_connection_parameters("napalm").username == "0x1F"
    assert hosts["010"]["rack"] == 12


def test_a_key_that_nornir_would_ignore_is_pointed_out(tmp_path, caplog):
    open_inventory(folder_of(tmp_path, {"hosts.yaml": "a: {}\nb: {password:hunter22}\n"}))
    assert "hosts.yaml:2: not read" in caplog.text
    assert "hunter22" not in caplog.text


class NetBoxStandIn(BaseHTTPRequestHandler):
    """A stand-in for NetBox's list of devices, in two pages."""

    def do_GET(self):
        allowed = self.headers["Authorization"] == "Token 0123456789abcdef"
        last = "offset" in self.path
        name, address = ("b", "192.0.2.2/32") if last else ("a", "192.0.2.1/32")
        device = {
            "name": name,
            "primary_ip": {"address": address},
            "platform": {"name": "FRR", "slug": "frr"},
        }
        following = f"http://127.0.0.1:{self.server.server_port}/api/dcim/devices/?offset=1"
        page = {"count": 2, "next": None if last else following, "results": [device]}
        self.send_response(200 if allowed else 403)
        self.end_headers()
        self.wfile.write(json.dumps(page).encode())

    def log_message(self, *_):
        pass


def test_netbox_gives_the_inventory(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("NB_TOKEN", "0123456789abcdef")
    with HTTPServer(("127.0.0.1", 0), NetBoxStandIn) as server:
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        options = {"nb_url": f"http://127.0.0.1:{server.server_port}", "use_platform_slug": True}
        config = {"inventory": {"plugin": "NetBoxInventory2", "options": options}}
        (tmp_path / "config.yaml").write_text(json.dumps(config))
        try:
            nornir = open_inventory(tmp_path)
            monkeypatch.setenv("NB_TOKEN", "not-the-right-token")
            with pytest.raises(OrrError) as refusal:
                open_inventory(tmp_path)
        finally:
            server.shutdown()
    hosts = {name: (host.hostname, host.platform) for name, host in nornir.inventory.hosts.items()}
    assert hosts == {"a": ("192.0.2.1", "frr"), "b": ("192.0.2.2", "frr")}
    assert "not-the-right-token" not in str(refusal.value)
    rendered = nornir.run(task=orr_render, intent=intent("a-b:1", platform="frr"))
    assert "neighbor 10.0.0.2 remote-as 64500" in rendered["a"].result
